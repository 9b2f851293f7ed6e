"""Each rival gets the number of streams that suits it, and its receivers, best."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InfeasibleError
from .trimming import Compared, Streams

_TIE_DB = 0.005  # within this, the fewest streams win, on any processor


def with_best_streams(
    judged: Callable[[Any], Compared], counts: Iterable[Streams]
) -> Compared:
    """The best of `judged(count)`. Each count is one for all users, or one per user.

    Its `linear_db` is the best for linear receivers, and may be from another count.
    """
    tried = []
    for count in counts:
        try:
            tried.append(replace(judged(count), streams=count))
        except (InfeasibleError, ValueError):  # or too many bits on too few streams
            tried.append(Compared(np.nan))
    best = replace(_least(tried), by_streams=tuple(tried))
    return replace(best, linear_db=for_linear_receivers(best).linear_db)


def for_linear_receivers(line: Compared) -> Compared:
    """The line's best design for those receivers, with `equal_rate_db` for them."""
    tried = line.by_streams or [line]
    return _least([replace(one, equal_rate_db=one.linear_db) for one in tried])


def _least(lines: Sequence[Compared]) -> Compared:
    """The first with about the least power; the last, if none reaches the rates."""
    reaching = [line for line in lines if not np.isnan(line.equal_rate_db)]
    if not reaching:
        return lines[-1]
    least_db = min(line.equal_rate_db for line in reaching)
    return next(line for line in reaching if line.equal_rate_db <= least_db + _TIE_DB)
