"""The SQP's starts: random precoders, and continuation in the power from there.

As in `descent.continuation`, each stage wins the largest fraction of the targets for a
budget, and the budget rises from stage to stage.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ...errors import InfeasibleError
from ...inputs.checks import Array
from ...inputs.problem import antenna_powers, total_power
from ..checks.infeasibility import not_reached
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
_MIN_LOG_RISE, _MAX_LOG_RISE = 1, 3  # 4 to 13 dB: few stages, yet each start is warm
_MIN_ELASTICITY = 1e-9  # where power no longer helps, avoid a division by zero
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
    budget, precoders = _first_stage(goal, precoders, ceiling)
    while True:
        stage = goal.largest_rates_for(budget)
        found = _run_stage(stage, precoders, until_feasible=True)
        elasticity = found.multipliers[BUDGET]  # d ln t / d ln budget
        feasible = sure_fraction(stage, found.point) >= 1
        if not feasible and _is_last(found, budget, ceiling):
            found = optimise(
                stage,
                found.point,
                tolerance=FINAL_TOLERANCE,
                max_steps=_LAST_STAGE_STEPS,
                warm=found,
                until_feasible=True,
            )
        precoders, fraction = found.point.precoders, sure_fraction(stage, found.point)
        if fraction >= 1:
            overload = max(goal.overload(precoders), 1)
            start = evaluate(goal, precoders / np.sqrt(overload))
            return SearchResult(start, [start.cost], best_feasible=start)
        if _is_last(found, budget, ceiling):
            raise out_of_reach(goal, fraction, found.stop_reason)
        log_rise = _OVERSHOOT * found.point.cost / (elasticity + _MIN_ELASTICITY)
        log_rise = np.fmin(np.fmax(log_rise, _MIN_LOG_RISE), _MAX_LOG_RISE)
        budget = min(budget * np.exp(log_rise), ceiling)


def budget_start(goal: Goal, precoders: Array) -> SearchResult[Iterate]:
    """Raise the power up to the goal's budget, or until the limits bind."""
    budget, precoders = _first_stage(goal, precoders, goal.budget)
    while True:
        found = _run_stage(goal.largest_rates_for(budget), precoders)
        precoders = found.point.precoders
        if _is_last(found, budget, goal.budget):
            return replace(found, point=evaluate(goal, precoders))
        budget = min(budget * np.exp(_MAX_LOG_RISE), goal.budget)


def out_of_reach(goal: Goal, fraction: float, reason: StopReason) -> InfeasibleError:
    """The error for a search that met only this fraction."""
    cause = "they need more power than double precision can resolve"
    if goal.has_limits:
        cause = "they were not reached within the power limits"
    return not_reached(cause, fraction, reason)


def _first_stage(goal: Goal, precoders: Array, ceiling: float) -> tuple[float, Array]:
    """The first budget, and the precoders with each group turned down to its limit."""
    budget = min(total_power(precoders), ceiling)
    precoders = precoders * np.sqrt(budget / total_power(precoders))
    overloads = goal.inverse_limits @ antenna_powers(precoders)
    by_antenna = np.where(goal.inverse_limits > 0, overloads[:, None], 0)
    return budget, precoders / np.sqrt(by_antenna.max(axis=0, initial=1))[:, None]


def _run_stage(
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
