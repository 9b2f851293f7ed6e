"""The check of the rate targets that a reader has typed."""

import numpy as np
from numpy.typing import ArrayLike

from ..paper.model import Array

_IMPOSSIBLE_RATE = 1e4  # bit; 250 streams at the limit of double precision


def checked_rates(rates: ArrayLike, users: int) -> Array:
    """Return the (users,) targets in bit, from one value for all or one per user."""
    targets = np.ravel(rates)
    if len(targets) not in (1, users):
        raise ValueError(
            f"rates has {len(targets)} values for {users} user(s); "
            "expected one value for all, or one per user"
        )
    is_real = targets.dtype.kind in "iuf"
    if not (is_real and np.isfinite(targets).all() and targets.min() >= 0):
        raise ValueError(f"rates must be finite numbers, zero or more; got {rates!r}")
    if targets.max() > _IMPOSSIBLE_RATE:
        raise ValueError(
            f"a rate of {targets.max():g} is beyond double precision. Rates are in bit "
            "per channel use, not bit/s: divide by the bandwidth in Hz"
        )
    return np.resize(targets, users).astype(float)
