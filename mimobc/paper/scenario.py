"""Section 5: the channels of the paper's simulation."""

import numpy as np

from .model import Array, herm


def draw_channels(
    seed: int = 0,
    *,
    users: int = 2,
    samples: int = 1000,
    rx: int = 6,
    tx: int = 8,
    error_variance: float = 1.0,
) -> Array:
    """Returns samples of (26) as H, (users, samples, rx, tx), by default section 5's.

    `error_variance` is that of each entry of the error. Raises ValueError if it is
    negative or not finite.
    """
    if not 0 <= error_variance < np.inf:
        raise ValueError(f"error_variance must be 0 or more; got {error_variance}")
    rng = np.random.default_rng(seed)
    phi = rng.uniform(0, 2 * np.pi, users)
    shape = users, samples, tx, rx
    gaussian = rng.standard_normal(shape) + 1j * rng.standard_normal(shape)
    return herm(mean_plus_error(phi, gaussian, error_variance))


def mean_plus_error(phi: Array, gaussian: Array, error_variance: float) -> Array:
    """Equation (26) for the angles φ, (K,), in the paper's shape (K, M, N, rx).

    `gaussian` has that shape too, with real and imaginary parts of variance 1.
    """
    steering = np.exp(1j * np.outer(phi, np.arange(gaussian.shape[2])))
    return steering[:, None, :, None] + np.sqrt(error_variance / 2) * gaussian
