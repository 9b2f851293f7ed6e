"""Preconditioned L-BFGS on the shapes of the precoders, with an Armijo line search.

`balance` keeps the scales on target, so no constraint is left. Each step is

    S ← balance(S + α d),   d = -H ∇cost,

with H from `lbfgs`. The length α shrinks until the cost falls by a share of the
predicted decrease -α ∇costᵀd (Nocedal and Wright, algorithm 3.1). SciPy's L-BFGS does
not fit: it takes neither a preconditioner nor a cost that is only known roughly.
"""

import numpy as np

from ...inputs.checks import Array
from ...passes.averages import mac_moments, spare_gain, uplink_interference
from ..search.goal import Goal
from ..search.lbfgs import inverse_hessian_times, remember
from ..search.preconditioner import descent_preconditioner, lifetime
from ..search.spare_streams import MIN_PROFIT, live_streams, spare_directions
from ..search.stopping import (
    ARMIJO,
    MAX_BACKTRACKS,
    SearchResult,
    StopReason,
    has_converged,
    log_cost,
    reason_for_stall,
)
from .balance import MAX_LOG_STEP, Point, balance

_PRECONDITIONER_STEPS = 18  # a new preconditioner costs as much as a few steps
_LONG_STEP = 0.3  # relative to the precoders; such a step changes the curvature,
_LONG_STEP_AGE = 6  # so it counts as this many, and so does a shortened one
_USEFUL_SHARE = 0.2  # of the gap to the targets; smaller steps will not close it
_BACKTRACK = 0.3  # each trial costs a pass or more, so shrink faster than by halves
_COST_ERROR_SHARE = 0.3  # of the predicted decrease: enough to judge a step
_COST_ROUNDING = 1e-14  # no smaller decrease can be seen


def descend(
    goal: Goal,
    point: Point,
    *,
    tolerance: float,
    max_steps: int,
    warm: SearchResult[Point] | None = None,
    until_feasible: bool = False,
    give_up: bool = False,
) -> SearchResult[Point]:
    """Lower the cost from a balanced point, until steps gain less than `tolerance`.

    `warm` is a search that ended at this point. With a budget, `until_feasible` stops
    once the whole targets are met, and `give_up` once they are plainly out of reach.
    """
    costs, memory = [point.cost], warm.memory if warm else None
    max_age = age = lifetime(goal.problem, _PRECONDITIONER_STEPS)
    reason = StopReason.MAX_ITERATIONS
    while len(costs) <= max_steps:
        if until_feasible and point.cost + point.cost_error < 0:
            reason = StopReason.FEASIBLE
            break
        if age >= max_age:
            precondition = descent_preconditioner(
                goal, point.precoders, point.rate_weights, point.power_weight
            )
            age = 0
        (uphill,) = inverse_hessian_times(point.gradient[None], precondition, memory)
        direction = _limited(goal, point.precoders, -uphill)
        predicted_decrease = -float(np.vdot(point.gradient, direction).real)
        if has_converged(costs, predicted_decrease, tolerance):
            reason = StopReason.CONVERGED
            break
        useful = _USEFUL_SHARE * point.cost
        if give_up and has_converged(costs, predicted_decrease, tolerance, useful):
            reason = StopReason.OUT_OF_REACH
            break
        if accepted := _line_search(goal, point, direction, predicted_decrease):
            better, length = accepted
            step = better.precoders - goal.scaled(point.precoders, point.correction)
            memory = remember(memory, step, better.gradient - point.gradient)
            short = np.linalg.norm(step) < _LONG_STEP * np.linalg.norm(point.precoders)
            age += 1 if short and length == 1 else _LONG_STEP_AGE
            point = better
        elif memory is not None or age > 0:  # restart, from an exact measurement
            point = balance(goal, point.precoders) or point
            memory, age = None, max_age
        else:
            reason = reason_for_stall(predicted_decrease)
            break
        costs.append(point.cost)
        log_cost(goal, point.cost, "L-BFGS step %d", len(costs) - 1)
    log_cost(goal, point.cost, "L-BFGS ended: %s", reason)
    return SearchResult(point, costs, reason, memory)


def _limited(goal: Goal, precoders: Array, direction: Array) -> Array:
    """The direction less its pure scalings, and no longer than the precoders."""
    powers = goal.overlap(precoders, precoders)
    radial = goal.overlap(precoders, direction) / powers
    direction = direction - precoders * radial[goal.groups]
    excess = np.sqrt(goal.overlap(direction, direction) / powers).clip(1)
    return direction / excess[goal.groups]


def _line_search(
    goal: Goal, point: Point, direction: Array, predicted_decrease: float
) -> tuple[Point, float] | None:
    """The first point that meets the Armijo condition, and its step length."""
    if not predicted_decrease > 0:
        return None
    # Foresee how the scales must change along the step, to save `balance` a pass.
    rate_changes = 2 * (point.slopes.conj() * direction).real.sum(axis=(1, 2))
    log_power_changes = -point.response @ rate_changes
    length = 1.0
    for _ in range(MAX_BACKTRACKS):
        log_powers = point.correction + length * log_power_changes
        log_powers = log_powers.clip(-MAX_LOG_STEP, MAX_LOG_STEP)
        trial = goal.scaled(point.precoders + length * direction, log_powers)
        decrease = length * predicted_decrease
        better = balance(
            goal,
            trial,
            cost_error=_COST_ERROR_SHARE * decrease,
            max_cost=point.cost - ARMIJO * decrease,
        )
        if better is not None:
            return better, length
        if decrease < max(point.cost_error, _COST_ROUNDING):
            break
        length *= _BACKTRACK
    return None


def with_restarted_streams(goal: Goal, point: Point) -> Array:
    """The precoders, with faded streams switched on again wherever that pays.

    A silent stream has no gradient, so `descend` alone would leave it off. Where none
    pays, `point.precoders` itself is returned.
    """
    problem, precoders = goal.problem, point.precoders
    if len(goal.targets) == len(goal.groups):  # each stream has a target, so none fades
        return precoders
    result, interference = precoders, None
    for user, own in enumerate(problem.columns):
        beams, amplitudes, alive = live_streams(precoders[:, own])
        if alive == len(amplitudes):
            continue
        if interference is None:
            uplink = mac_moments(problem, precoders, per_stream=goal.per_stream)
            prices = point.rate_weights[goal.groups]
            interference = uplink_interference(problem, prices, uplink, goal.per_stream)
        cost = np.delete(interference, user, axis=0).sum(axis=0)
        if goal.per_stream:  # the user's own streams suffer from it too
            cost += interference[user]
        gain = spare_gain(problem, precoders, user)
        spare = spare_directions(gain, cost, point.power_weight, beams[:, :alive])
        profit = point.rate_weights[user] * spare.yields[0] - 1
        if profit > MIN_PROFIT:
            strongest = amplitudes.max() ** 2
            power = min(profit / spare.gains[0], strongest)  # by water-filling
            result = result.copy()
            result[:, own] = beams * amplitudes
            result[:, own.start + alive] = np.sqrt(power) * spare.directions[:, 0]
    return result
