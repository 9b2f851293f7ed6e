"""Feasibility restoration: from the end of a search to precoders that keep every row.

The SQP ends near its constraints, on either side. With a budget, scaling is enough. For
the least power, Newton's method moves the point just inside the rows that bind.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...inputs.checks import Array
from ...inputs.problem import total_power
from ...passes.layers import layer_moments, layers
from ..search.goal import Goal
from ..search.precision import INSIDE, ROUNDING_MARGIN, rounding_error
from ..search.preconditioner import few_samples
from ..search.problem_tools import is_sent, orthogonal_columns
from ..search.stopping import NEGLIGIBLE_COST, SearchResult, StopReason, log
from .constraints import COST, Iterate, evaluate, preconditioner
from .steps import MAX_STEP, is_feasible
from .subproblem import after_step, quadratic_step, weighted_sum

_FADED = 1e-3  # of a nat, or of a smaller target; the other streams can make up for it
_PRUNING_COST = 1e-5  # relative to the power: worth a design with fewer streams
_MIN_MARGIN = 1e-9  # relative; far above the rounding error at usual SNRs
_MAX_NEWTON_STEPS = 30  # a handful do, unless the rows cannot be met


class Restored(NamedTuple):
    """Precoders and their cost, which is infinite if they break a constraint."""

    cost: float
    precoders: Array


def finish(
    goal: Goal,
    search: SearchResult[Iterate],
    restore: Callable[[Goal, SearchResult[Iterate], Array], Restored],
) -> tuple[Array, StopReason]:
    """Precoders with orthogonal columns, faded ones at zero; and the stop reason."""
    problem, reason = goal.problem, search.stop_reason
    rotated = orthogonal_columns(problem, search.point.precoders)
    best = restore(goal, search, np.where(_faded(goal, rotated), 0, rotated))
    if not best.cost < search.cost + _PRUNING_COST:
        candidates = [best, restore(goal, search, rotated)]
        feasible = search.best_feasible
        if feasible and not goal.has_budget:
            precoders = orthogonal_columns(problem, feasible.precoders)
            candidates.append(Restored(feasible.cost, precoders))
        best = min(candidates, key=lambda candidate: candidate.cost)
    if reason is StopReason.CONVERGED and not best.cost < search.cost + NEGLIGIBLE_COST:
        reason = StopReason.RESTORATION_FAILED
        log("%s: the cost rose by %.3g", reason, best.cost - search.cost)
    private, common = np.hsplit(best.precoders, [sum(problem.streams)])
    return (best.precoders if common.any() else private), reason


def safety_margin(goal: Goal, precoders: Array) -> float:
    """The share of a target that covers the rounding in any check of the rates."""
    return max(_MIN_MARGIN, ROUNDING_MARGIN * rounding_error(goal.problem, precoders))


def scale_into_limits(
    goal: Goal, _: SearchResult[Iterate], precoders: Array
) -> Restored:
    """Scale all streams alike, until the budget or a limit just holds."""
    precoders = precoders / np.sqrt(goal.overload(precoders) * (1 + INSIDE))
    cost = evaluate(goal, precoders).cost
    return Restored(np.inf if np.isnan(cost) else cost, precoders)


def move_onto_rows(
    goal: Goal, search: SearchResult[Iterate], precoders: Array
) -> Restored:
    """Meet the least power's constraints, by Newton steps that aim slightly inside."""
    margin, multipliers = safety_margin(goal, precoders), search.multipliers
    tighter = replace(
        goal,
        targets=goal.targets * (1 + 2 * margin),
        inverse_limits=goal.inverse_limits * (1 + _MIN_MARGIN),
    )
    point = evaluate(tighter, precoders, search.point.auxiliary)
    for _ in range(_MAX_NEWTON_STEPS):
        # A cost whose slope these multipliers balance keeps binding rows binding.
        slopes, auxiliary_slopes = point.slopes.copy(), point.auxiliary_slopes.copy()
        slopes[COST] = weighted_sum(multipliers, slopes[:COST])
        auxiliary_slopes[COST] = multipliers @ auxiliary_slopes[:COST]
        balanced = replace(point, slopes=slopes, auxiliary_slopes=auxiliary_slopes)
        precondition = preconditioner(goal, point.precoders, multipliers)
        step = quadratic_step(tighter, balanced, multipliers, precondition, None)
        if step is None:
            break
        size = np.linalg.norm(step.precoders) / np.linalg.norm(point.precoders)
        point = after_step(tighter, point, step, min(1, MAX_STEP / size))
        if is_feasible(goal, point, margin):
            cost = np.log(total_power(point.precoders))
            return Restored(cost, np.where(is_sent(precoders), point.precoders, 0))
    return Restored(np.inf, precoders)


def _faded(goal: Goal, precoders: Array) -> Array:
    """The streams that carry next to nothing to any user, (streams,)."""
    _, mmse = layer_moments(few_samples(goal.problem), precoders)
    faded = np.ones(precoders.shape[1], dtype=bool)
    for i, layer in enumerate(layers(goal.problem, precoders)):
        need = goal.targets[i] if i < goal.users else goal.targets.min()
        recovered = 1 - mmse[i].diagonal().real[layer.own]
        faded[layer.own] &= recovered < _FADED * min(need, 1)
    return faded
