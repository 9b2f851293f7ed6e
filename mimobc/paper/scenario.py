"""Section 5: the settings and the channels of the paper's simulation."""

import math

import numpy as np

from .checks import check_array_size, checked_count, checked_sizes
from .model import Array, herm

RATES = (8.5, 7.5)  # ρ, in bit
STREAMS = 4  # of each user
STEP_SIZE = 2.0  # s₀; like γ, it suits only powers near 10
THRESHOLD = 1e-5  # γ, a linear power
FRESH_SAMPLES = 5000  # their mean rate is exact to about 0.01 bit
_BLOCKS = 64  # of fresh samples, so that the model's temporary arrays are small


def draw_channels(
    seed: int = 0,
    *,
    users: int = 2,
    samples: int = 1000,
    rx: int = 6,
    tx: int = 8,
    error_variance: float = 1.0,
    correlation: float = 0.0,
) -> Array:
    """Draws samples of the model (26), by default those of section 5.

    `error_variance` is that of each entry of the error. The errors at the transmit
    antennas m and n have the correlation r^|m−n|, where r is `correlation`.

    Returns:
        H, (users, samples, rx, tx).

    Raises:
        ValueError: The seed, a size, the variance or the correlation is not valid.
    """
    shape = _checked_shape(users, samples, tx, rx)
    rng = _generator(seed)
    phi = rng.uniform(0, 2 * np.pi, shape[0])
    gaussian = rng.standard_normal(shape) + 1j * rng.standard_normal(shape)
    return herm(_mean_plus_error(phi, gaussian, error_variance, correlation))


def fresh_channels(
    seed: int = 0,
    *,
    used: int,
    users: int = 2,
    samples: int = FRESH_SAMPLES,
    rx: int = 6,
    tx: int = 8,
    error_variance: float = 1.0,
    correlation: float = 0.0,
) -> Array:
    """Draws new samples of (26) for the users of `draw_channels(seed, samples=used)`.

    Give both calls the same model.

    Returns:
        H, (users, samples, rx, tx), with the means of that call and none of its errors.

    Raises:
        ValueError: As in `draw_channels`.
    """
    shape = _checked_shape(users, samples, tx, rx)
    used, rng = checked_count("used", used, least=0), _generator(seed)
    check_array_size(used * math.prod(shape) // shape[1])
    phi = rng.uniform(0, 2 * np.pi, shape[0])
    channels = np.empty(shape, dtype=complex)
    parts = [*channels.real, *channels.imag]  # each is a user's
    for part in parts:  # pass over the numbers of the used samples
        rng.standard_normal(used * part[0].size)
    for part in parts:
        part[...] = rng.standard_normal(part.shape)
    for block in np.array_split(channels, _BLOCKS, axis=1):
        block[...] = _mean_plus_error(phi, block, error_variance, correlation).conj()
    return channels.swapaxes(2, 3)


def _mean_plus_error(phi: Array, gaussian: Array, variance: float, r: float) -> Array:
    """Returns (26) for (K,) angles φ and (K, M, N, rx) Gaussians of variance 2."""
    if not 0 <= variance < np.inf:
        raise ValueError(f"error_variance must be 0 or more; got {variance}")
    if not -1 <= r <= 1:
        raise ValueError(f"correlation must be from -1 to 1; got {r}")
    N = gaussian.shape[2]
    steering = np.exp(1j * np.outer(phi, np.arange(N)))
    error = np.sqrt(variance / 2) * gaussian
    for n in range(1, N):  # each antenna keeps the share r of its neighbour's error
        error[:, :, n] = r * error[:, :, n - 1] + np.sqrt(1 - r**2) * error[:, :, n]
    return steering[:, None, :, None] + error


def _checked_shape(users: int, samples: int, tx: int, rx: int) -> tuple[int, ...]:
    return tuple(checked_sizes(users=users, samples=samples, tx=tx, rx=rx).values())


def _generator(seed: int) -> np.random.Generator:
    if np.isscalar(seed):  # and not one of NumPy's generators
        seed = checked_count("seed", seed, least=0)
    return np.random.default_rng(seed)
