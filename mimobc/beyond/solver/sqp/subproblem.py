"""The quadratic subproblem of one SQP step, solved through its dual.

With the cost's gradient g, the rows' values c and Jacobian A, and H from `lbfgs`,

    minimise gᵀd + dᵀ H⁻¹ d / 2   subject to   c + A d ≥ 0

has the solution d = H (Aᵀλ - g), where the multipliers λ ≥ 0 minimise

    λᵀ (A H Aᵀ) λ / 2 - λᵀ (A H g - c).

Source: Nocedal and Wright, chapter 18 and section 12.9. The dual has one variable for
each row, whatever the number of antennas. With a Cholesky factor of A H Aᵀ it is a
problem of nonnegative least squares.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs
from scipy.optimize import nnls

from ...inputs.checks import Array
from ..search.goal import Goal
from ..search.lbfgs import Memory, Preconditioner, as_real, inverse_hessian_times
from .constraints import COST, FRACTION, Iterate, evaluate

_SHARE_INVERSE_CURVATURE = 100  # shares have no curvature, so they get a slight one
_REGULARISATIONS = (1e-13, 1e-9, 1e-5)  # tried in turn, since rows can be dependent
_MIN_DIAGONAL = 1e-200  # a row without a slope must not divide by zero
_FAR_INACTIVE = -1e6  # a row with more slack would cost the others their digits
_NNLS_STEPS_PER_ROW = 30  # ten times SciPy's default, for nearly dependent rows


@dataclass(frozen=True, eq=False)
class Step:
    """A change of an `Iterate`, and the multipliers that it expects."""

    precoders: Array
    auxiliary: Array
    multipliers: Array


def quadratic_step(
    goal: Goal,
    point: Iterate,
    last_multipliers: Array,
    precondition: Preconditioner,
    memory: Memory | None,
) -> Step | None:
    """The subproblem's solution; None if rounding error hides it."""
    inverse_curvatures = np.zeros(goal.users + 1)  # a zero holds its variable still
    if len(point.rates) > goal.users:
        by_user = _SHARE_INVERSE_CURVATURE * goal.targets
        inverse_curvatures[: goal.users] = by_user * goal.targets.sum()
    if goal.has_budget:
        inverse_curvatures[FRACTION] = 1
    moves = inverse_hessian_times(point.slopes, precondition, memory)
    auxiliary_moves = point.auxiliary_slopes * (point.fraction**2 * inverse_curvatures)
    products = as_real(point.slopes) @ as_real(moves).T
    products += point.auxiliary_slopes @ auxiliary_moves.T
    multipliers = _nonnegative_minimum(
        products[:COST, :COST], products[:COST, COST] - point.slacks, last_multipliers
    )
    if multipliers is None:
        return None
    weights = np.append(multipliers, -1)
    return Step(weighted_sum(weights, moves), weights @ auxiliary_moves, multipliers)


def after_step(goal: Goal, point: Iterate, step: Step, length: float) -> Iterate:
    """The point after this much of the step; one pass."""
    auxiliary = (point.auxiliary + length * step.auxiliary).clip(0)
    return evaluate(goal, point.precoders + length * step.precoders, auxiliary)


def weighted_sum(weights: Array, matrices: Array) -> Array:
    """Σ weights[i] matrices[i], for (n, tx, streams) matrices."""
    total = weights @ as_real(matrices)
    return total.view(np.complex128).reshape(matrices.shape[1:])


def _nonnegative_minimum(matrix: Array, vector: Array, near: Array) -> Array | None:
    """The x ≥ 0 with the least xᵀ matrix x / 2 - vectorᵀx, drawn slightly to `near`."""
    scales = 1 / np.sqrt(matrix.diagonal().clip(_MIN_DIAGONAL))
    matrix, vector = matrix * scales * scales[:, None], vector * scales
    if not np.isfinite(matrix.sum() + vector.sum()):
        return None
    for ridge in _REGULARISATIONS:
        root, failed = dpotrf(matrix + ridge * np.eye(len(matrix)))
        if failed:
            continue
        regularised = vector.clip(_FAR_INACTIVE) + ridge * near / scales
        right, _ = dtrtrs(root, regularised, trans=1)
        try:
            solution, _ = nnls(root, right, maxiter=_NNLS_STEPS_PER_ROW * len(root))
        except RuntimeError:
            continue
        return scales * solution
    return None
