"""The power that a design needs once it is scaled to deliver just its targets."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, root

from ..inputs.checks import Array
from ..inputs.problem import LN2, decibels, prepare, total_power
from ..numerics import controlled_numerics
from ..passes.averages import linear_rates
from ..passes.layers import layer_rates
from ..passes.rates import average_rates, design_sample_rates
from ..results.design import Design
from ..solver.descent.balance import balance
from ..solver.search.goal import Goal
from ..solver.sqp.constraints import largest_fraction

_MAX_LOG_POWER = 30  # 130 dB; the root finder may try anything if there is no root
_RATE_TOLERANCE = 1e-5  # relative
Streams = int | tuple[int, ...]  # one count for all users, or one per user


@dataclass(frozen=True, eq=False)
class Compared:
    """One line of the comparison. A reference is no design, and has only a power."""

    equal_rate_db: float  # NaN if no scaling meets the targets
    power_db: float = np.nan  # before scaling
    fresh_rates: Array | None = None  # what it then delivers, bit, (users,)
    linear_db: float = np.nan  # like the first, if each stream is decoded by itself
    streams: Streams | None = None  # if this count was chosen as the best
    by_streams: tuple["Compared", ...] = ()  # a design for each count that was tried


def trimmed_db(
    channels: Array, precoders: list[Array], rates: Array, *, linear: bool = False
) -> float:
    """The power once each user's precoder is scaled to give just its rate, or NaN.

    With `linear`, that is the rate of a user that decodes each stream by itself.
    """
    problem = prepare(channels, streams=[matrix.shape[1] for matrix in precoders])
    goal, stacked = Goal(problem, LN2 * rates), np.hstack(precoders)
    with controlled_numerics():
        if linear:
            trimmed = _trimmed_for_linear_rates(goal, stacked)
        else:
            point = balance(goal, stacked, cost_error=1e-12)
            trimmed = None if point is None else point.precoders
    return np.nan if trimmed is None else float(decibels(total_power(trimmed)))


def at_equal_rates(
    fresh: Array, precoders: list[Array], rates: Array, *, linear: bool = False
) -> Compared:
    """What a design costs and delivers on fresh samples; `linear` adds `linear_db`."""
    return Compared(
        trimmed_db(fresh, precoders, rates),
        float(decibels(total_power(np.hstack(precoders)))),
        average_rates(fresh, precoders),
        trimmed_db(fresh, precoders, rates, linear=True) if linear else np.nan,
    )


def design_at_equal_rates(fresh: Array, design: Design) -> Compared:
    """The same. With common streams, all get one scale and the shares are set anew."""
    if not design.common_precoder.size:
        return at_equal_rates(fresh, design.precoders, design.targets)
    problem = prepare(fresh, streams=[matrix.shape[1] for matrix in design.precoders])
    precoders = np.hstack([*design.precoders, design.common_precoder])

    @controlled_numerics()
    def surplus(gain_db: float) -> float:
        rates, _ = layer_rates(problem, precoders * 10 ** (gain_db / 20))
        return largest_fraction(rates, LN2 * design.targets) - 1

    gain_db = (
        brentq(surplus, -3, 30, xtol=1e-5) if surplus(30) > 0 > surplus(-3) else np.nan
    )
    delivered = np.mean(design_sample_rates(fresh, design), axis=1)
    return Compared(design.power_db + gain_db, design.power_db, delivered)


def _trimmed_for_linear_rates(goal: Goal, precoders: Array) -> Array | None:
    """Each user's precoder scaled until its linear rate is on target, if it can be."""

    def scaled(log_powers: Array) -> Array:
        return goal.scaled(precoders, log_powers.clip(-_MAX_LOG_POWER, _MAX_LOG_POWER))

    def surplus(log_powers: Array) -> Array:
        return LN2 * linear_rates(goal.problem, scaled(log_powers)) / goal.targets - 1

    found = root(surplus, np.zeros(goal.users), tol=_RATE_TOLERANCE)
    return scaled(found.x) if abs(found.fun).max() < _RATE_TOLERANCE else None
