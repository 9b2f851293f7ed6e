"""Section 4: a test for targets that given MAC precoders cannot meet at any power."""

import numpy as np
from numpy.linalg import pinv

from .model import Array, herm


def mmse_matrix(mu: Array, Theta: Array, xi: Array, *, noise: float = 1.0) -> Array:
    """Computes the least errors (24) for the MAC precoders √ξ τ and σ² = `noise`.

    Returns:
        E, (d, d), which has these errors on its diagonal.
    """
    mean = mu.T * np.sqrt(xi)  # E[Υ]
    covariance = np.einsum("b,bnm->nm", xi, Theta) + noise * np.eye(len(mean))
    return np.eye(len(xi)) - herm(mean) @ pinv(covariance, hermitian=True) @ mean


def passes_sum_mmse_test(mu: Array, Theta: Array, xi: Array, split: Array) -> bool:
    """Applies the test (25), with ≥ for the printed ≤.

    Returns:
        Whether the split passes. False proves that these τ cannot meet it with any
        multiple of these ξ, but other τ or ξ may. True proves nothing.
    """
    floor = np.trace(mmse_matrix(mu, Theta, xi, noise=0)).real
    return bool((2.0**-split).sum() >= floor)
