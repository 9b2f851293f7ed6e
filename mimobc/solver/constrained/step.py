"""One step of `sqp`, and the merit that judges it."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs
from scipy.optimize import nnls

from ...core.checks import Array
from ..lbfgs import Memory, Preconditioner, flat, inverse_hessian_times
from .task import Iterate, Task, evaluate


@dataclass(frozen=True, eq=False)
class Step:
    """A change of an `Iterate`, and the multipliers that it expects."""

    precoders: Array
    demands: Array
    multipliers: Array


def quadratic_step(
    task: Task,
    point: Iterate,
    expected: Array,
    precondition: Preconditioner,
    memory: Memory,
) -> Step | None:
    """The least of the cost's quadratic model within the linearised rows."""
    moves = inverse_hessian_times(point.slopes, precondition, memory)
    # Shares have no curvature of their own, so they get a slight one.
    fraction = point.demands[-1]
    ease = fraction**2 * np.append(
        100 * point.has_common * task.targets * task.targets.sum(),
        task.budget is not None,
    )
    demand_moves = point.demand_slopes * ease
    overlaps = flat(point.slopes) @ flat(moves).T + point.demand_slopes @ demand_moves.T
    multipliers = _least_nonnegative(
        overlaps[:-1, :-1], overlaps[:-1, -1] - point.slacks, expected
    )
    if multipliers is None:
        return None
    weights = np.append(multipliers, -1)
    return Step(combined(weights, moves), weights @ demand_moves, multipliers)


def combined(weights: Array, matrices: Array) -> Array:
    """The weighted sum of (n, tx, streams) matrices."""
    return (weights @ flat(matrices)).view(np.complex128).reshape(matrices.shape[1:])


def _least_nonnegative(matrix: Array, vector: Array, near: Array) -> Array | None:
    """The x ≥ 0 with the least xᵀ matrix x / 2 - vectorᵀx; None if rounding wins."""
    scales = 1 / np.sqrt(matrix.diagonal().clip(1e-200))
    scaled, vector = matrix * scales * scales[:, None], vector * scales
    if not np.isfinite(scaled.sum() + vector.sum()):
        return None
    for ridge in (1e-13, 1e-9, 1e-5):  # towards `near`, since rows can be dependent
        root, failed = dpotrf(scaled + ridge * np.eye(len(scaled)))
        if not failed:
            right = dtrtrs(root, vector.clip(-1e6) + ridge * near / scales, trans=1)[0]
            try:
                return scales * nnls(root, right, maxiter=30 * len(root))[0]
            except RuntimeError:
                continue
    return None


def row_stiffness(task: Task, point: Iterate, multipliers: Array) -> Array:
    """The weight of each row's squared violation in the merit, (rows,)."""
    wanted, sizes = point.demands[-1] * task.targets, np.ones(len(multipliers))
    sizes[: task.users] = wanted.clip(max=1)
    sizes[task.users : len(point.rates)] = min(wanted.sum(), 1)
    return (multipliers + 0.1 / sizes) / sizes


def merit(point: Iterate, multipliers: Array, stiffness: Array) -> float:
    """The augmented Lagrangian: the cost to expect once the rows are met.

    An L1 merit would reject good steps, since the rows curve far more than it does.
    """
    slacks = np.minimum(point.slacks, multipliers / stiffness)
    return float(point.cost + (stiffness * slacks / 2 - multipliers) @ slacks)


def merit_slope(point: Iterate, step: Step, stiffness: Array) -> float:
    """How fast the merit falls along the step."""
    pulls = np.append((step.multipliers - stiffness * point.slacks).clip(0), -1)
    changes = flat(point.slopes) @ flat(step.precoders)
    return float(pulls @ (changes + point.demand_slopes @ step.demands))


def moved(task: Task, point: Iterate, step: Step, length: float) -> Iterate:
    """The point after this much of the step; one pass."""
    demands = (point.demands + length * step.demands).clip(0)
    return evaluate(task, point.precoders + length * step.precoders, demands)
