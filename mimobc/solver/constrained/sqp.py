"""Sequential quadratic programming with a preconditioned, limited-memory Hessian.

Each step solves a quadratic program through its dual, which has one variable for each
constraint. SciPy's SLSQP keeps dense matrices, too large for 128 antennas.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...core.checks import Array
from ..descent import has_settled
from ..lbfgs import (
    Memory,
    no_memory,
    remember,
)
from .curvature import preconditioner
from .step import (
    Step,
    combined,
    merit,
    merit_slope,
    moved,
    quadratic_step,
    row_stiffness,
)
from .task import Iterate, Task, evaluate, reached

_PRECONDITIONER_STEPS = 12
_LONGEST_STEP = 0.5  # relative to the precoders
_DAMPING = 0.2


@dataclass(frozen=True, eq=False)
class Course:
    """Where a run of steps ended, and the cost that it expected after each."""

    point: Iterate
    multipliers: Array  # (rows,)
    costs: list[float]
    converged: bool
    memory: Memory
    safe: Iterate | None  # the cheapest point on the way that kept all constraints


def optimise(
    task: Task,
    point: Iterate,
    *,
    tolerance: float,
    max_steps: int,
    enough: float = np.inf,
    warm: Course | None = None,
) -> Course:
    """Step until the gains fall below `tolerance`, or the fraction `enough` is met.

    A `warm` course lends its multipliers and its memory, as far as their shapes fit.
    """
    multipliers = _first_multipliers(task, point)
    memory = no_memory(point.precoders)
    if warm and len(warm.multipliers) == len(multipliers):
        multipliers = warm.multipliers
        memory = warm.memory if warm.memory.shape[2] == memory.shape[2] else memory
    # With few samples the stiff directions turn with every step.
    lifetime = (
        _PRECONDITIONER_STEPS if max(map(len, task.problem.channels)) >= 64 else 1
    )
    costs, age, failed, safe = [point.cost], lifetime, False, None
    while len(costs) <= max_steps:
        if enough < np.inf and reached(task, point) >= enough:
            break
        if age >= lifetime:
            precondition, age = preconditioner(task, point.precoders, multipliers), 0
        step = quadratic_step(task, point, multipliers, precondition, memory)
        found = None
        if step is not None:
            multipliers = step.multipliers
            stiffness = row_stiffness(task, point, multipliers)
            promise = merit_slope(point, step, stiffness)
            costs[-1] = merit(point, multipliers, stiffness)
            unmet = promise + multipliers @ np.abs(point.slacks) / 100
            surplus = task.budget is None and not multipliers[: task.users].all()
            if not surplus and has_settled(costs, unmet / 2, tolerance, tolerance):
                break
            found = _line_search(task, point, step, stiffness, promise)
        if step is not None and found is not None:
            better, length = found
            memory = _updated(memory, point, better, step, length)
            point, failed = better, False
            age += 1 if length == 1 else lifetime // 3 + 1
            costs.append(merit(point, multipliers, stiffness))
            if _is_safe(task, point, 1e-6) and not (safe and safe.cost < point.cost):
                safe = point
        elif failed:  # not even the plain step helps: rounding is all that is left
            break
        else:
            memory, age, failed = no_memory(point.precoders), lifetime, True
    else:
        return Course(point, multipliers, costs, False, memory, safe)
    return Course(point, multipliers, costs, True, memory, safe)


def _is_safe(task: Task, point: Iterate, margin: float) -> bool:
    """Whether a point keeps the targets and the limits, with this share to spare."""
    within = task.budget is None and task.overload(point.precoders) <= 1 - 1e-12
    return within and reached(task, point) >= 1 + margin


def _first_multipliers(task: Task, point: Iterate) -> Array:
    """A guess of the right size: all rates at one price, and all limits binding."""
    multipliers = np.zeros(len(point.slacks))
    multipliers[: len(point.rates)] = 1 / (point.demands[-1] * task.targets.sum())
    if task.budget:
        multipliers[-len(task.loads) :] = 0.5 / len(task.loads)
    return multipliers


def _line_search(
    task: Task, point: Iterate, step: Step, stiffness: Array, promise: float
) -> tuple[Iterate, float] | None:
    before = merit(point, step.multipliers, stiffness)
    size = max(
        np.linalg.norm(step.precoders) / np.linalg.norm(point.precoders),
        -step.demands[-1] / point.demands[-1],
    )
    length = min(1.0, _LONGEST_STEP / size) if size else 1.0
    for _ in range(12 if promise > 0 else 0):
        trial = moved(task, point, step, length)
        gain = before - merit(trial, step.multipliers, stiffness)
        if gain > 1e-4 * length * promise:
            return trial, length
        parabola = 0.5 / (1 - gain / (length * promise))
        length *= min(parabola, 0.5) if parabola > 0.1 else 0.1
    return None


def _updated(
    memory: Memory, old: Iterate, new: Iterate, step: Step, length: float
) -> Memory:
    """With Powell's damping, since the Lagrangian need not be convex."""
    weights = np.append(-step.multipliers, 1)
    gradient = combined(weights, old.slopes)
    change, modelled = combined(weights, new.slopes) - gradient, -length * gradient
    seen, expected = (np.vdot(step.precoders, y).real for y in (change, modelled))
    if seen < _DAMPING * expected:
        change += (_DAMPING * expected - seen) / (expected - seen) * (modelled - change)
    return remember(memory, length * step.precoders, change)


def onto_constraints(task: Task, course: Course, margin: float) -> Iterate | None:
    """Newton's method onto the rows that bind, which it clears by this small share.

    Returns None if it does not get there.
    """
    point, multipliers = course.point, course.multipliers
    inner = replace(
        task, targets=task.targets * (1 + 2 * margin), limits=task.limits * (1 + 1e-9)
    )
    point = evaluate(inner, point.precoders, point.demands)
    for _ in range(30):
        # A cost whose slope these multipliers balance keeps binding rows binding.
        slopes, demand_slopes = point.slopes.copy(), point.demand_slopes.copy()
        slopes[-1] = combined(multipliers, slopes[:-1])
        demand_slopes[-1] = multipliers @ demand_slopes[:-1]
        level = replace(point, slopes=slopes, demand_slopes=demand_slopes)
        precondition = preconditioner(task, point.precoders, multipliers)
        step = quadratic_step(
            inner, level, multipliers, precondition, no_memory(point.precoders)
        )
        if step is None:
            return None
        size = np.linalg.norm(step.precoders) / np.linalg.norm(point.precoders)
        point = moved(inner, point, step, min(1, _LONGEST_STEP / size))
        if _is_safe(task, point, margin):
            return point
    return None
