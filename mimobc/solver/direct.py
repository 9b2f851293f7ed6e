"""Problem (4) itself, on the samples and with no bound. This is not in the paper."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from ..core.design import History, Run
from ..core.problem import total_power
from .balance import Goal, Point, balance, settle
from .descent import Descent, descend
from .side_by_side import has_long_passes, leaders, side_by_side
from .spare_streams import with_restarted_streams

_TOLERANCE = 1e-7  # relative to the power
_FIRST_ROUND_STEPS = 200  # over twice what a usual start takes
# A round's tolerance, and how far behind the leader a start may be to go on after it.
_HEATS = ((1e-3, 3e-2), (1e-4, 3e-3))


def solve_direct(goal: Goal, starts: Iterable[Point], max_iterations: int) -> Run:
    """The best local optimum from these points on target.

    Where passes are dear, coarse heats drop the starts that are unlikely to win.
    A start that is slow to converge goes on only if it is the best.
    """
    problem, first_round = goal.problem, min(max_iterations, _FIRST_ROUND_STEPS)
    field = [Descent(point, [point.cost], converged=False) for point in starts]
    for tolerance, margin in _HEATS if has_long_passes(problem) else ():
        if len(field) > 1:
            heat = partial(_went_on, goal, tolerance=tolerance, max_steps=first_round)
            ended = side_by_side(heat, field, problem)
            field = leaders(ended, _cost, margin, max(2, (2 * len(field) + 2) // 5))
    final = partial(_local_optimum, goal, max_steps=first_round)
    best = min(side_by_side(final, field, problem), key=_cost)
    if not best.converged and first_round < max_iterations:
        best = _local_optimum(goal, best, max_steps=max_iterations)
    settled = settle(goal, best.point, margin=1e-9)
    precoders = best.point.precoders.copy() if settled is None else settled
    for own in goal.problem.columns:  # orthogonal columns, the strongest first
        precoders[:, own] @= np.linalg.svd(precoders[:, own])[2].conj().T
    power = total_power(precoders)
    powers = np.full(len(best.costs), power)
    if goal.budget is None:
        powers[:-1] = np.minimum.accumulate(np.exp(best.costs[:-1])).clip(power)
    return Run(precoders, History(np.empty((len(powers), 0)), powers), best.converged)


def _cost(descent: Descent) -> float:
    return descent.point.cost


def _went_on(goal: Goal, past: Descent, *, tolerance: float, max_steps: int) -> Descent:
    """The descent continued, to `max_steps` in all."""
    steps_left = max_steps + 1 - len(past.costs)
    more = descend(
        goal, past.point, tolerance=tolerance, max_steps=steps_left, memory=past.memory
    )
    return replace(more, costs=past.costs + more.costs[1:])


def _local_optimum(goal: Goal, past: Descent, *, max_steps: int) -> Descent:
    """Descend until no step helps, and no further stream would pay."""
    descent = _went_on(goal, past, tolerance=_TOLERANCE, max_steps=max_steps)
    while descent.converged:
        precoders = with_restarted_streams(goal, descent.point)
        if precoders is descent.point.precoders:
            break
        restart = balance(goal, precoders, cost_error=1e-6)
        if restart is None:
            break
        fresh = Descent(restart, [*descent.costs, restart.cost], converged=False)
        again = _went_on(goal, fresh, tolerance=_TOLERANCE, max_steps=max_steps)
        if again.point.cost > descent.point.cost - _TOLERANCE:
            break
        descent = again
    return descent
