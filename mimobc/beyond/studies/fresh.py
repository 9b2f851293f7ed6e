"""Samples of the paper's model that a design has not seen."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from mimobc import paper

from ..inputs.checks import checked_count, checked_number, checked_sizes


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
    sizes = checked_sizes(users=users, samples=samples, tx=tx, rx=rx)
    variance = checked_number("error_variance", error_variance, zero_allowed=True)
    used = checked_count("used", used, least=0)
    seed = checked_count("seed", seed, least=0)
    return paper.fresh_channels(seed, used=used, error_variance=variance, **sizes)
