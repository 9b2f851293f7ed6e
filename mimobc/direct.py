"""Problem (4) itself, on the samples and with no bound. This is not in the paper."""

from dataclasses import replace

import numpy as np

from .balance import Goal, Point, balance
from .descent import descend
from .design import History, Run
from .dummy import revived
from .problem import total_power

_TOLERANCE = 1e-8


def solve_direct(goal: Goal, point: Point, *, max_iterations: int = 1000) -> Run:
    """From a point on target to a local optimum where no further stream would pay."""
    descent = descend(goal, point, tolerance=_TOLERANCE, max_steps=max_iterations)
    costs = descent.costs
    while descent.converged:
        precoders = revived(goal, descent.point)
        if precoders is descent.point.precoders:
            break
        restart = balance(goal, precoders, doubt=1e-6)
        if restart is None:
            break
        steps_left = max_iterations - len(costs)
        again = descend(goal, restart, tolerance=_TOLERANCE, max_steps=steps_left)
        if again.point.cost > descent.point.cost - _TOLERANCE:
            break
        descent, costs = again, costs + again.costs
    clear = replace(goal, targets=goal.targets + 1e-9 * goal.targets.clip(max=1))
    point = balance(clear, descent.point.precoders, doubt=1e-20) or descent.point
    precoders = point.precoders.copy()
    for own in goal.problem.columns:  # orthogonal columns, the strongest first
        precoders[:, own] @= np.linalg.svd(precoders[:, own])[2].conj().T
    power = total_power(precoders)
    powers = np.append(np.minimum.accumulate(np.exp(costs[:-1])).clip(power), power)
    history = History(np.empty((len(powers), 0)), powers)
    return Run(precoders, history, descent.converged)
