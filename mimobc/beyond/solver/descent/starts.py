"""The descent's starts: what it does in each stage of the `search.continuation`."""

from dataclasses import replace
from typing import NamedTuple

from ...inputs.checks import Array
from ...inputs.problem import total_power
from ..search.continuation import RunStage, Stage, predicted_rise, raise_power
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

    def run_stage(at_budget: Goal, last: Stage) -> Stage:
        found = within_budget(
            at_budget, last.precoders, _STAGE_TOLERANCE, give_up=last.fraction == 0
        )
        if found is None:
            return replace(last, rise=_RISE_AFTER_FAILURE)
        point = found.point
        if point.cost < 0 and (
            met := balance(goal, point.precoders, cost_error=_ROUGH)
        ):
            return Stage(met.precoders, search=SearchResult(met, [met.cost]))
        fraction = max(last.fraction, float((point.rates / goal.targets).min()))
        restarted = with_restarted_streams(at_budget, point)
        elasticity = point.power_weight * total_power(restarted)
        rise = predicted_rise(point.cost, elasticity, _OVERSHOOT, _LOG_RISE)
        return Stage(restarted, rise, found, fraction)

    ceiling = min(ceiling or power_ceiling(goal), highest_power(goal.problem))
    end = _from_moderate_power(run_stage, goal, precoders, ceiling)
    if end.search is None:
        return Start(None, 0.0, StopReason.OUT_OF_REACH)
    if end.rise is None:
        return Start(end.search.point)
    return Start(None, end.fraction, end.search.stop_reason)


def budget_start(goal: Goal, precoders: Array) -> Start:
    """Raise the power in stages up to the budget. This fails only if precision does."""

    def run_stage(at_budget: Goal, last: Stage) -> Stage:
        if _LAST_RISE * at_budget.budget >= goal.budget:
            return Stage(last.precoders)
        point = balance(at_budget, last.precoders, cost_error=_ROUGH)
        if point is None:
            return Stage(last.precoders, _BUDGET_RISE)
        found = descend(at_budget, point, tolerance=_ROUGH, max_steps=STAGE_STEPS)
        return Stage(with_restarted_streams(at_budget, found.point), _BUDGET_RISE)

    end = _from_moderate_power(run_stage, goal, precoders, goal.budget)
    if point := balance(goal, end.precoders, cost_error=_ROUGH):
        return Start(point)
    return Start(None, 0.0, StopReason.OUT_OF_REACH)


def _from_moderate_power(
    run_stage: RunStage, goal: Goal, precoders: Array, ceiling: float
) -> Stage:
    powers = start_powers(goal)
    precoders = goal.with_powers(precoders, powers)
    budget = START_POWER_FACTOR * powers.sum()
    return raise_power(run_stage, goal, precoders, budget=budget, ceiling=ceiling)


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
