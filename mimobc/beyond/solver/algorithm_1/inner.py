"""The inner problem (13): a locally least power for given stream targets ϱ,

    minimise ‖S‖²  subject to  E[MMSE of stream a] ≤ 2^-ϱ_a.

The paper only cites a solver. Here it is the descent, with one target per stream. It
must equal `paper.solve_inner`. Precoders are (tx, all streams), and `split` is ϱ in
bit, (all streams,). Streams without a target get zeros.
"""

from typing import NamedTuple

import numpy as np

from ...inputs.checks import Array
from ...inputs.problem import LN2, Problem, total_power
from ...numerics import controlled_numerics
from ...passes.averages import mac_moments
from ..descent.balance import Point, balance, exactly_on_target
from ..descent.starts import feasible_start, within_budget
from ..descent.steps import descend
from ..search.goal import Goal
from ..search.problem_tools import is_sent, only_streams
from ..search.stopping import StopReason

_MAX_STEPS = 300  # the next outer iteration goes on from wherever this ends
_GAIN_TOLERANCE = 1e-3  # of an outer step's gain, whose last digits do not matter
_ERRORS_PER_GAIN = 10  # so the cost is known well enough to be sure of the gain
_MIN_MMSE = 1e-300  # keeps the logarithm finite


class InnerSolution(NamedTuple):
    """A split with its solution of (13). The precoders are None if none was found."""

    split: Array
    precoders: Array | None
    stop_reason: StopReason


@controlled_numerics()
def solve_inner(
    problem: Problem,
    precoders: Array,
    split: Array,
    *,
    ceiling: float | None = None,
    tolerance: float = 1e-9,
) -> InnerSolution:
    """Solve (13) from any precoders, with at most the power `ceiling`."""
    goal = _goal(problem, split)
    start = feasible_start(goal, precoders[:, split > 0], ceiling=ceiling)
    return _descend(goal, start.point, split, tolerance, max_power=np.inf)


@controlled_numerics()
def improve_inner(
    problem: Problem, precoders: Array, split: Array, max_power: float, tolerance: float
) -> InnerSolution:
    """Solve (13) from nearly right precoders, if less than `max_power` will do."""
    goal = _goal(problem, split)
    at_max_power = goal.largest_rates_for(max_power)
    found = within_budget(at_max_power, precoders[:, split > 0], tolerance)
    if found is None:
        return InnerSolution(split, None, StopReason.OUT_OF_REACH)
    if found.cost >= 0:
        return InnerSolution(split, None, found.stop_reason)
    cost_error = -found.cost / _ERRORS_PER_GAIN
    point = balance(goal, found.point.precoders, cost_error=cost_error)
    if point is not None:
        tolerance = max(tolerance, _GAIN_TOLERANCE * (np.log(max_power) - point.cost))
    return _descend(goal, point, split, tolerance, max_power)


def _goal(problem: Problem, split: Array) -> Goal:
    on = split > 0
    return Goal(only_streams(problem, on), LN2 * split[on], per_stream=True)


def _descend(
    goal: Goal, point: Point | None, split: Array, tolerance: float, max_power: float
) -> InnerSolution:
    if point is None:
        return InnerSolution(split, None, StopReason.OUT_OF_REACH)
    found = descend(goal, point, tolerance=tolerance, max_steps=_MAX_STEPS)
    sent = exactly_on_target(goal, found.point)
    if sent is None or total_power(sent) >= max_power:
        return InnerSolution(split, None, found.stop_reason)
    precoders = np.zeros((goal.problem.tx, len(split)), dtype=np.complex128)
    precoders[:, split > 0] = sent
    return InnerSolution(split, precoders, found.stop_reason)


def decorrelate(problem: Problem, precoders: Array) -> tuple[Array, Array]:
    """The precoders P U of (9), and -log₂ λ of (10) for their streams, (all streams,).

    It must equal `paper.decorrelate`, but the streams keep their ranking by MMSE.
    """
    rotated, rates = precoders.copy(), np.zeros(precoders.shape[1])
    on = is_sent(precoders)
    matrices = mac_moments(only_streams(problem, on), precoders[:, on]).mmse_matrices
    for user, matrix in zip(np.unique(problem.owners[on]), matrices, strict=True):
        own = np.flatnonzero(on & (problem.owners == user))
        values, vectors = np.linalg.eigh(matrix)
        ranked = own[np.argsort(matrix.diagonal().real, kind="stable")]
        rotated[:, ranked] = precoders[:, own] @ vectors
        rates[ranked] = -np.log2(values.clip(_MIN_MMSE, 1))
    return rotated, rates
