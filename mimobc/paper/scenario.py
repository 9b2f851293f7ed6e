"""Section 5: the settings and the channels of the paper's simulation."""

import numpy as np

from .checks import checked_count
from .model import Array, herm

RATES = (8.5, 7.5)  # ρ, in bit
STREAMS = 4  # of each user
STEP_SIZE = 2.0  # s₀; like γ, it suits only powers near 10
THRESHOLD = 1e-5  # γ, a linear power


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
    negative or not finite, or if the seed or a size is not a valid whole number.
    """
    K, M = checked_count("users", users), checked_count("samples", samples)
    N, R = checked_count("tx", tx), checked_count("rx", rx)
    if np.isscalar(seed):  # and not one of NumPy's generators
        seed = checked_count("seed", seed, least=0)
    if not 0 <= error_variance < np.inf:
        raise ValueError(f"error_variance must be 0 or more; got {error_variance}")
    rng = np.random.default_rng(seed)
    phi = rng.uniform(0, 2 * np.pi, K)
    shape = K, M, N, R
    gaussian = rng.standard_normal(shape) + 1j * rng.standard_normal(shape)
    return herm(mean_plus_error(phi, gaussian, error_variance))


def mean_plus_error(phi: Array, gaussian: Array, error_variance: float) -> Array:
    """Returns (26) for (K,) angles φ and (K, M, N, rx) Gaussians of variance 2."""
    steering = np.exp(1j * np.outer(phi, np.arange(gaussian.shape[2])))
    return steering[:, None, :, None] + np.sqrt(error_variance / 2) * gaussian
