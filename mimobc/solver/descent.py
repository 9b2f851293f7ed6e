"""Limited-memory BFGS on the shapes of the precoders, for both methods.

`balance` keeps the scales on target, so no constraint is left. SciPy's L-BFGS does not
fit: it takes neither a preconditioner nor a cost that is only known to within an error.
"""

from dataclasses import dataclass

import numpy as np

from ..core.checks import Array
from .balance import Goal, Point, balance
from .lbfgs import Memory, inverse_hessian_times, no_memory, remember
from .preconditioner import preconditioner

_REFRESH_EVERY = 18  # steps; a new preconditioner costs as much as a few
_WINDOW = 4  # steps over which progress is judged, since one may stall by chance


@dataclass(frozen=True, eq=False)
class Descent:
    """Where a descent ended, and the cost before and after each of its steps."""

    point: Point
    costs: list[float]
    converged: bool
    memory: Memory | None = None


def descend(
    goal: Goal,
    point: Point,
    *,
    tolerance: float,
    max_steps: int,
    threshold: float = -np.inf,
    give_up: bool = False,
    memory: Memory | None = None,
) -> Descent:
    """Lower the cost from a balanced point until steps gain less than `tolerance`.

    It stops early once the cost is below `threshold` or, if it may `give_up`, plainly
    cannot get there. `memory` is that of a descent that ended at this point.
    """
    costs = [point.cost]
    memory = no_memory(point.precoders) if memory is None else memory
    # With few samples the stiff directions turn with every step.
    lifetime = _REFRESH_EVERY if max(map(len, goal.problem.channels)) >= 64 else 1
    age = lifetime
    while len(costs) <= max_steps:
        if point.cost + point.cost_error < threshold:
            break
        if age >= lifetime:
            precondition, age = preconditioner(goal, point), 0
        direction = -inverse_hessian_times(point.gradient[None], precondition, memory)[
            0
        ]
        direction = _limited_step(goal, point.precoders, direction)
        promise = -float(np.vdot(point.gradient, direction).real)
        gap = 0.2 * (point.cost - threshold) if give_up else 0
        if has_settled(costs, promise, tolerance, max(tolerance, gap)):
            break
        found = _line_search(goal, point, direction, promise) if promise > 0 else None
        if found is not None:
            better, length = found
            step = better.precoders - goal.scaled(point.precoders, point.correction)
            memory = remember(memory, step, better.gradient - point.gradient)
            short = np.linalg.norm(step) < 0.3 * np.linalg.norm(point.precoders)
            point, age = (
                better,
                age + (1 if short and length == 1 else _REFRESH_EVERY // 3),
            )
        elif memory.size or age:  # forget everything, and measure the point exactly
            point = balance(goal, point.precoders) or point
            memory, age = no_memory(point.precoders), lifetime
        else:  # not even the plain step helps: rounding error is all that is left
            break
        costs.append(point.cost)
    else:
        return Descent(point, costs, False, memory)
    return Descent(point, costs, True, memory)


def has_settled(
    costs: list[float], promise: float, tolerance: float, useful: float
) -> bool:
    """The next step promises nothing, or it and the last few are too small to use."""
    lately = costs[-_WINDOW - 1 :][0] - costs[-1]
    slow = len(costs) > 2 and promise < useful and lately < _WINDOW * useful
    collapsing = len(costs) > 2 and promise < 0.1 * min(
        tolerance, costs[-2] - costs[-1]
    )
    return promise >= 0 and (slow or collapsing or promise < 1e-3 * tolerance)


def _limited_step(goal: Goal, precoders: Array, direction: Array) -> Array:
    """The direction less its pure scalings, and no longer than the precoders."""
    powers = goal.overlap(precoders, precoders)
    radial = goal.overlap(precoders, direction) / powers
    direction = direction - precoders * radial[goal.groups]
    excess = np.sqrt(goal.overlap(direction, direction) / powers).clip(1)
    return direction / excess[goal.groups]


def _line_search(
    goal: Goal, point: Point, direction: Array, promise: float
) -> tuple[Point, float] | None:
    rate_changes = 2 * (point.slopes.conj() * direction).real.sum(axis=(1, 2))
    drift = -point.response @ rate_changes
    length = 1.0
    for _ in range(12):
        log_powers = (point.correction + length * drift).clip(-5, 5)
        trial = goal.scaled(point.precoders + length * direction, log_powers)
        gain = length * promise
        better = balance(
            goal, trial, cost_error=0.3 * gain, beat=point.cost - 1e-4 * gain
        )
        if better is not None:
            return better, length
        if gain < max(point.cost_error, 1e-14):
            break
        length *= 0.3
    return None
