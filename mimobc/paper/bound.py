"""Section 3: from a target on the rate to targets on the streams' errors."""

import numpy as np
from numpy.linalg import eigh, eigvalsh

from .model import Array, PerUser, error_covariance


def average_mmse(H: PerUser, P: PerUser, k: int) -> Array:
    """Averages user k's error covariance over the samples, as in (9).

    Returns:
        E[Σ_k | v], (d_k, d_k). Its diagonal holds the average MMSEs.
    """
    return error_covariance(H, P, k).mean(axis=0)


def decorrelate(H: PerUser, P: PerUser) -> list[Array]:
    """Rotates the precoders so that each E[Σ_k | v] is diagonal, as in (9).

    Returns:
        Each user's P_k U_k, (N, d_k), with its best stream first.
    """
    return [P[k] @ eigh(average_mmse(H, P, k))[1] for k in range(len(P))]


def rate_bounds(H: PerUser, P: PerUser, k: int) -> tuple[float, float]:
    """Bounds user k's average rate from below, by (10).

    Returns:
        The per-stream bound and the sum-MMSE bound, in bit.
    """
    lam = eigvalsh(average_mmse(H, P, k))
    return -np.log2(lam).sum(), -len(lam) * np.log2(lam.mean())
