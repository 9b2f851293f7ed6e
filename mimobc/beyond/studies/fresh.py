"""Samples of the paper's model that a design has not seen."""

import numpy as np
from numpy.typing import NDArray

from mimobc.paper.scenario import mean_plus_error

from ..inputs.channels import checked_sizes
from ..inputs.checks import checked_count, checked_number

_BLOCKS = 64  # of fresh samples, so that the model's temporary arrays are small


def fresh_channels(
    seed: int,
    *,
    used: int,
    samples: int,
    users: int = 2,
    rx: int = 6,
    tx: int = 8,
    error_variance: float = 1.0,
) -> NDArray[np.complex128]:
    """Draw new samples around the means of `paper_channels(seed, samples=used, ...)`.

    They share no random number with that call. The other arguments must be the same
    as in that call.

    Returns:
        A (users, samples, rx, tx) array.

    Raises:
        ValueError: A count, the seed or the variance is not valid.
    """
    shape = tuple(checked_sizes(users=users, samples=samples, tx=tx, rx=rx).values())
    variance = checked_number("error_variance", error_variance, zero_allowed=True)
    used = checked_count("used", used, least=0)
    rng = np.random.default_rng(checked_count("seed", seed, least=0))
    angles = rng.uniform(0, 2 * np.pi, shape[0])
    channels = np.empty(shape, dtype=np.complex128)
    parts = [*channels.real, *channels.imag]  # each is a user's
    for part in parts:  # pass over the numbers of the used samples
        rng.standard_normal(used * part[0].size)
    for part in parts:
        part[...] = rng.standard_normal(part.shape)
    for block in np.array_split(channels, _BLOCKS, axis=1):
        block[...] = mean_plus_error(angles, block, variance).conj()
    return channels.swapaxes(2, 3)
