"""From a random start to precoders on target: the phase that the paper leaves out.

A random start may not meet the targets at any power. But for any budget, the largest
fraction of the targets is a problem that is always feasible. So the budget rises in
stages, and each stage starts from the last: a continuation method in the power.
"""

from typing import NamedTuple

import numpy as np

from ...inputs.checks import Array
from ...inputs.problem import total_power
from ..search.goal import START_POWER_FACTOR, Goal, start_powers
from ..search.precision import highest_power, power_ceiling
from ..search.stopping import SearchResult, StopReason
from .balance import Point, balance
from .steps import descend, with_restarted_streams

STAGE_STEPS = 100  # the next stage goes on from wherever this one ends
_ROUGH = 1e-3  # the cost's error, or its tolerance, where a search only passes through
_STAGE_TOLERANCE = 1e-6  # tight, since the last stage gives the fraction to report
_OVERSHOOT = 2  # times the predicted rise of the log power, since rates saturate
_LOG_RISE = (1.5, 4)  # 7 to 17 dB per stage: few stages, yet each start is warm
_RISE_AFTER_FAILURE = 100.0  # nothing is known of the rise that is needed
_MIN_ELASTICITY = 1e-9  # where power no longer helps, avoid a division by zero
_BUDGET_RISE = 30  # 15 dB per stage towards a known budget,
_LAST_RISE = 10  # until it is this near


class Start(NamedTuple):
    """A point on target. Without one, the largest fraction that was met, and why."""

    point: Point | None
    fraction: float = 1.0
    stop_reason: StopReason = StopReason.FEASIBLE


def feasible_start(
    goal: Goal, precoders: Array, *, ceiling: float | None = None
) -> Start:
    """Raise the power in stages until the targets are met, or up to the `ceiling`."""
    ceiling = min(ceiling or power_ceiling(goal), highest_power(goal.problem))
    powers = start_powers(goal)
    precoders = goal.with_powers(precoders, powers)
    budget, fraction = min(START_POWER_FACTOR * powers.sum(), ceiling), 0.0
    reason = StopReason.OUT_OF_REACH
    while True:
        stage = goal.largest_rates_for(budget)
        found = within_budget(stage, precoders, _STAGE_TOLERANCE, give_up=fraction == 0)
        rise = _RISE_AFTER_FAILURE
        if found is not None:
            point, reason = found.point, found.stop_reason
            if point.cost < 0:
                on_target = balance(goal, point.precoders, cost_error=_ROUGH)
                if on_target is not None:
                    return Start(on_target)
            fraction = max(fraction, float((point.rates / goal.targets).min()))
            precoders = with_restarted_streams(stage, point)
            elasticity = point.power_weight * total_power(precoders)  # d ln t / d ln P
            log_rise = _OVERSHOOT * point.cost / (elasticity + _MIN_ELASTICITY)
            rise = np.exp(np.clip(log_rise, *_LOG_RISE))
        if budget >= ceiling:
            return Start(None, fraction, reason)
        budget = min(budget * rise, ceiling)


def budget_start(goal: Goal, precoders: Array) -> Start:
    """The same in stages up to the goal's budget. It fails only if precision does."""
    powers = start_powers(goal)
    precoders = goal.with_powers(precoders, powers)
    budget = START_POWER_FACTOR * powers.sum()
    while _LAST_RISE * budget < goal.budget:
        stage = goal.largest_rates_for(budget)
        if point := balance(stage, precoders, cost_error=_ROUGH):
            point = descend(stage, point, tolerance=_ROUGH, max_steps=STAGE_STEPS).point
            precoders = with_restarted_streams(stage, point)
        budget *= _BUDGET_RISE
    point = balance(goal, precoders, cost_error=_ROUGH)
    if point is None:
        return Start(None, 0.0, StopReason.OUT_OF_REACH)
    return Start(point)


def within_budget(
    goal: Goal, precoders: Array, tolerance: float, *, give_up: bool = True
) -> SearchResult[Point] | None:
    """Descend at the goal's budget, but only until the targets are met."""
    point = balance(goal, precoders, cost_error=_ROUGH)
    if point is None:
        return None
    return descend(
        goal,
        point,
        tolerance=tolerance,
        max_steps=STAGE_STEPS,
        until_feasible=True,
        give_up=give_up,
    )
