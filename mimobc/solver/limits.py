"""Limits on the power of antennas, in the form that the solvers take."""

import numpy as np

from ..core.checks import Array
from ..core.errors import InfeasibleError
from ..core.limits import Label, members
from ..core.numbering import user_names
from ..core.problem import Problem, blocks

INAUDIBLE = 1e-30  # the SNR at which an antenna is as good as off


def limit_rows(
    power_limits: list[float] | None, groups: list[Label] | None, tx: int
) -> tuple[Array, Array]:
    """The finite limits above zero as in `Goal`, and which antennas are off, (tx,)."""
    if power_limits is None:
        return np.empty((0, tx)), np.zeros(tx, dtype=bool)
    limits = np.array(power_limits)
    _, antennas = members(groups, tx)
    kept = (limits > 0) & np.isfinite(limits)
    return antennas[kept] / limits[kept, None], antennas[limits == 0].any(axis=0)


def switch_off_in_place(
    problem: Problem,
    rates: Array,
    power_limits: list[float] | None,
    groups: list[Label] | None,
) -> tuple[Array, Array]:
    """Set the channels to zero on the antennas whose limit is zero.

    Returns `limit_rows`, in which a limit too small to be heard counts as zero.
    """
    if power_limits is None:
        return limit_rows(None, groups, problem.tx)
    peak = max(np.abs(block).max() for h in problem.channels for block in blocks(h))
    audible = [0 if p * peak**2 < INAUDIBLE else p for p in power_limits]
    inverse_limits, off = limit_rows(audible, groups, problem.tx)
    for channel in problem.channels:
        channel[..., off] = 0
    if deaf := [k for k, h in enumerate(problem.channels) if rates[k] and not h.any()]:
        names = user_names(deaf)
        reason = f"power_limits switch off every antenna that reaches {names}"
        raise InfeasibleError(reason, True, 0.0)
    return inverse_limits, off
