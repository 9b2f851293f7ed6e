"""The inner problem (13): the least power for given stream targets.

It must equal `paper.solve_inner` and `paper.decorrelate`.
"""

from dataclasses import replace

import numpy as np

from ..core.checks import Array
from ..core.numerics import controlled_numerics
from ..core.problem import LN2, Problem, is_sent, total_power, with_streams
from ..passes.averages import moments
from .balance import Goal, balance, settle
from .descent import descend
from .feasible_start import feasible_start, within_budget

_MAX_STEPS = 300  # the next outer iteration goes on from wherever this ends


@controlled_numerics()  # notebooks call it directly
def solve_inner(
    problem: Problem,
    precoders: Array,
    split: Array,
    *,
    beat: float | None = None,
    ceiling: float | None = None,
    tolerance: float = 1e-9,
) -> Array | None:
    """Precoders that meet the (all streams,) targets `split`, in bit, with least power.

    Starts from `precoders`, (tx, all streams); streams with no target get zeros.
    `tolerance` is relative to the power. With `beat` the start counts as warm, and
    only less power than that is of use; otherwise the search goes up to the power
    `ceiling`. Returns None if it fails.
    """
    on = split > 0
    goal = Goal(with_streams(problem, on), LN2 * split[on], on_mmse=True)
    if beat is None:
        point, _ = feasible_start(goal, precoders[:, on], ceiling=ceiling)
    else:
        at_budget = replace(goal, budget=beat)
        point = within_budget(at_budget, precoders[:, on], tolerance=tolerance)
        if point is None or point.cost >= 0:
            return None
        point = balance(goal, point.precoders, cost_error=-point.cost / 10)
    if point is None:
        return None
    if beat is not None:  # while steps gain much, their last digits do not matter
        tolerance = max(tolerance, 1e-3 * (np.log(beat) - point.cost))
    descent = descend(goal, point, tolerance=tolerance, max_steps=_MAX_STEPS)
    settled = settle(goal, descent.point)
    if settled is None or total_power(settled) >= (beat or np.inf):
        return None
    solution = np.zeros_like(precoders)
    solution[:, on] = settled
    return solution


def decorrelate(problem: Problem, precoders: Array) -> tuple[Array, Array]:
    """The precoders P U of section 3, and -log₂ λ of (10) for their streams.

    Each user's streams keep their ranking by MMSE. Shapes: (tx, all streams) and
    (all streams,).
    """
    rotated, rates = precoders.copy(), np.zeros(precoders.shape[1])
    on = is_sent(precoders)
    matrices = moments(with_streams(problem, on), precoders[:, on]).mmse_matrices
    for user, matrix in zip(np.unique(problem.owners[on]), matrices, strict=True):
        own = np.flatnonzero(on & (problem.owners == user))
        values, vectors = np.linalg.eigh(matrix)
        ranked = own[np.argsort(matrix.diagonal().real, kind="stable")]
        rotated[:, ranked] = precoders[:, own] @ vectors
        rates[ranked] = -np.log2(values.clip(1e-300, 1))
    return rotated, rates
