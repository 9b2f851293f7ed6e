"""Problem (4) itself, on the samples and with no bound. This is not in the paper."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..core.design import History, Run
from ..core.problem import total_power
from .balance import Goal, Point, balance, settle
from .descent import Descent, descend
from .spare_streams import with_restarted_streams

_TOLERANCE = 1e-7  # relative to the power
_FIRST_ROUND_STEPS = 200  # over twice what a usual start takes


def solve_direct(goal: Goal, starts: Iterable[Point], max_iterations: int) -> Run:
    """The best local optimum from these points on target.

    A start that is slow to converge goes on only if it is the best.
    """
    first_round = min(max_iterations, _FIRST_ROUND_STEPS)
    descents = (_local_optimum(goal, point, first_round) for point in starts)
    best = min(descents, key=lambda descent: descent.point.cost)
    costs = best.costs
    if not best.converged and first_round < max_iterations:
        best = _local_optimum(goal, best.point, max_iterations - first_round)
        costs = costs + best.costs[1:]
    settled = settle(goal, best.point, margin=1e-9)
    precoders = best.point.precoders.copy() if settled is None else settled
    for own in goal.problem.columns:  # orthogonal columns, the strongest first
        precoders[:, own] @= np.linalg.svd(precoders[:, own])[2].conj().T
    power = total_power(precoders)
    powers = np.append(np.minimum.accumulate(np.exp(costs[:-1])).clip(power), power)
    return Run(precoders, History(np.empty((len(powers), 0)), powers), best.converged)


def _local_optimum(goal: Goal, point: Point, max_steps: int) -> Descent:
    """Descend until no step helps, and no further stream would pay."""
    descent = descend(goal, point, tolerance=_TOLERANCE, max_steps=max_steps)
    while descent.converged:
        precoders = with_restarted_streams(goal, descent.point)
        if precoders is descent.point.precoders:
            break
        restart = balance(goal, precoders, cost_error=1e-6)
        if restart is None:
            break
        steps_left = max_steps - len(descent.costs)
        again = descend(goal, restart, tolerance=_TOLERANCE, max_steps=steps_left)
        if again.point.cost > descent.point.cost - _TOLERANCE:
            break
        descent = replace(again, costs=descent.costs + again.costs)
    return descent
