"""The channel model of the paper's section 5."""

import numpy as np
from numpy.typing import NDArray

from .checks import checked_count, checked_number


def paper_channels(
    seed: int = 0,
    *,
    users: int = 2,
    samples: int = 1000,
    rx: int = 6,
    tx: int = 8,
    error_variance: float = 1.0,
) -> NDArray[np.complex128]:
    """Draw samples of (26): a steering vector at a random angle plus Gaussian errors.

    Returns (users, samples, rx, tx), meaning y = Hx + n; this is the paper's Hᴴ.
    `error_variance` is that of one entry, so 1 is the paper's covariance R·I.
    The angles depend on `seed` and `users` alone: more samples refine the same
    distribution.
    """
    sizes = {"users": users, "samples": samples, "tx": tx, "rx": rx}
    shape = tuple(checked_count(name, size) for name, size in sizes.items())
    variance = checked_number("error_variance", error_variance, zero_allowed=True)
    rng = np.random.default_rng(checked_count("seed", seed, least=0))
    angles = rng.uniform(0, 2 * np.pi, shape[0])
    channels = np.empty(shape, dtype=np.complex128)
    channels.real = rng.standard_normal(shape)
    channels.imag = rng.standard_normal(shape)
    channels *= np.sqrt(variance / 2)
    channels += np.exp(1j * np.outer(angles, np.arange(tx)))[:, None, :, None]
    return np.conjugate(channels, out=channels).swapaxes(2, 3)


def fresh_channels(seed: int, *, used: int, samples: int) -> NDArray[np.complex128]:
    """New samples around the means of `paper_channels(seed, samples=used)`.

    Returns (users, samples, rx, tx) at the paper's sizes, sharing no random number
    with that call.
    """
    drawn = 4 * used  # two users' real and imaginary parts
    return paper_channels(seed, samples=drawn + samples)[:, drawn:]
