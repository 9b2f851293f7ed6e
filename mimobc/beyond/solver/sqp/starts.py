"""The SQP's starts: random precoders, and its stages of the `search.continuation`."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ...errors import InfeasibleError
from ...inputs.checks import Array
from ...inputs.problem import antenna_powers, total_power
from ..checks.infeasibility import not_reached
from ..search.continuation import RunStage, Stage, predicted_rise, raise_power
from ..search.goal import START_POWER_FACTOR, Goal, start_powers
from ..search.precision import highest_power, power_ceiling
from ..search.problem_tools import is_sent, random_precoders
from ..search.stopping import FINAL_TOLERANCE, SearchResult, StopReason
from .constraints import BUDGET, Iterate, evaluate, sure_fraction
from .steps import optimise

_FAINT = 0.1  # in amplitude; a silent stream would have no gradient
_STAGE_TOLERANCE, _STAGE_STEPS = 1e-2, 30  # a stage only prepares the next
_LAST_STAGE_STEPS = 300  # before giving up, search in earnest
_OVERSHOOT = 1.3  # times the predicted rise of the log power, since rates saturate
_LOG_RISE = (1, 3)  # 4 to 13 dB: few stages, yet each start is warm
_USED_SHARE = 0.5  # of the budget; if less is used, the limits bind and not the budget


def first_precoders(
    goal: Goal, guess: Array | None, seed: int, count: int
) -> list[Array]:
    """Random precoders at a moderate SNR. One of them is the `guess`, if there is any.

    A guess without common streams comes second, so that a single start tries them.
    """
    problem, common = goal.problem, goal.common_streams
    powers, starts = start_powers(goal), []
    for index, holders in enumerate(islice(_share_holders(powers, seed), count)):
        rng = np.random.default_rng([seed, index])
        private_powers = powers.copy()
        if common:
            private_powers[holders] = _FAINT**2 * powers.min()
        private = goal.with_powers(random_precoders(problem, rng), private_powers)
        shared = random_precoders(replace(problem, streams=(common,)), rng)
        shared = shared * np.sqrt(powers.sum() / max(common, 1))
        starts.append(np.hstack([private, shared]))
    power = START_POWER_FACTOR * powers.sum()
    scaled = [start * np.sqrt(power / total_power(start)) for start in starts]
    if guess is not None:
        missing = sum(problem.streams) + common - guess.shape[1]
        guess_index = 1 if missing else 0
        if guess_index < count:
            random = starts[guess_index]
            faint = _FAINT * np.sqrt(total_power(guess) / total_power(random)) * random
            padded = np.pad(guess, ((0, 0), (0, missing)))
            scaled[guess_index] = np.where(is_sent(padded), padded, faint)
    return scaled


def _share_holders(powers: Array, seed: int) -> Iterator[list[int]]:
    """The users that each start serves mostly by common streams.

    The local optima differ in just that. Users that need much power come first.
    """
    neediest = np.argsort(-powers, kind="stable").tolist()
    yield from ([], [], neediest[:1], neediest[:-1])
    yield from ([user] for user in neediest[1:])
    rng = np.random.default_rng(seed)
    while True:
        yield rng.permutation(neediest)[: rng.integers(len(neediest) + 1)].tolist()


def feasible_start(goal: Goal, precoders: Array) -> SearchResult[Iterate]:
    """Raise the power until the targets are met, or raise an InfeasibleError."""
    ceiling = power_ceiling(goal)
    if goal.common_streams:  # then there is no interference limit
        ceiling = highest_power(goal.problem)

    def run_stage(at_budget: Goal, last: Stage) -> Stage:
        found = _roughly(at_budget, last.precoders, until_feasible=True)
        elasticity = found.multipliers[BUDGET]
        feasible = sure_fraction(at_budget, found.point) >= 1
        if not feasible and _is_last(found, at_budget.budget, ceiling):
            found = optimise(
                at_budget,
                found.point,
                tolerance=FINAL_TOLERANCE,
                max_steps=_LAST_STAGE_STEPS,
                warm=found,
                until_feasible=True,
            )
        fraction, rise = sure_fraction(at_budget, found.point), None
        if not (fraction >= 1 or _is_last(found, at_budget.budget, ceiling)):
            rise = predicted_rise(found.point.cost, elasticity, _OVERSHOOT, _LOG_RISE)
        return Stage(found.point.precoders, rise, found, fraction)

    found, fraction = _from_within_limits(run_stage, goal, precoders, ceiling)
    if not fraction >= 1:
        raise out_of_reach(goal, fraction, found.stop_reason)
    overload = max(goal.overload(found.point.precoders), 1)
    start = evaluate(goal, found.point.precoders / np.sqrt(overload))
    return SearchResult(start, [start.cost], best_feasible=start)


def budget_start(goal: Goal, precoders: Array) -> SearchResult[Iterate]:
    """Raise the power up to the goal's budget, or until the limits bind."""

    def run_stage(at_budget: Goal, last: Stage) -> Stage:
        found = _roughly(at_budget, last.precoders)
        is_last = _is_last(found, at_budget.budget, goal.budget)
        rise = None if is_last else np.exp(max(_LOG_RISE))
        return Stage(found.point.precoders, rise, found)

    found, _ = _from_within_limits(run_stage, goal, precoders, goal.budget)
    return replace(found, point=evaluate(goal, found.point.precoders))


def out_of_reach(goal: Goal, fraction: float, reason: StopReason) -> InfeasibleError:
    """The error for a search that met only this fraction."""
    cause = "they need more power than double precision can resolve"
    if goal.has_limits:
        cause = "they were not reached within the power limits"
    return not_reached(cause, fraction, reason)


def _from_within_limits(
    run_stage: RunStage, goal: Goal, precoders: Array, ceiling: float
) -> tuple[SearchResult[Iterate], float]:
    """Turn each group down to its limit, and return the last search and fraction."""
    budget = min(total_power(precoders), ceiling)
    precoders = precoders * np.sqrt(budget / total_power(precoders))
    overloads = goal.inverse_limits @ antenna_powers(precoders)
    by_antenna = np.where(goal.inverse_limits > 0, overloads[:, None], 0)
    precoders = precoders / np.sqrt(by_antenna.max(axis=0, initial=1))[:, None]
    end = raise_power(run_stage, goal, precoders, budget=budget, ceiling=ceiling)
    assert end.search is not None
    return end.search, end.fraction


def _roughly(
    stage: Goal, precoders: Array, *, until_feasible: bool = False
) -> SearchResult[Iterate]:
    return optimise(
        stage,
        evaluate(stage, precoders / np.sqrt(stage.overload(precoders))),
        tolerance=_STAGE_TOLERANCE,
        max_steps=_STAGE_STEPS,
        until_feasible=until_feasible,
    )


def _is_last(found: SearchResult[Iterate], budget: float, ceiling: float) -> bool:
    """Whether a larger budget is not allowed, or would not be used."""
    used = total_power(found.point.precoders)
    return budget >= ceiling or used < _USED_SHARE * budget
