"""Line-search SQP with a preconditioned, limited-memory Hessian.

Source: Nocedal and Wright, chapter 18. Each step solves the `subproblem`, and is cut
until it meets the Armijo condition on an augmented Lagrangian (their section 17.4),

    merit = cost + Σ_i (μ_i m_i² / 2 - λ_i m_i),   m_i = min(c_i, λ_i / μ_i),

with the rows c, the multipliers λ and the penalty weights μ. That is the cost to expect
once the rows are met. An L1 merit would reject good steps, since the rows curve far
more than the cost. SciPy's SLSQP keeps dense matrices, too large for 128 antennas.
"""

import numpy as np

from ...inputs.checks import Array
from ..search.goal import Goal
from ..search.lbfgs import Memory, as_real, remember
from ..search.precision import INSIDE
from ..search.preconditioner import lifetime
from ..search.stopping import (
    ARMIJO,
    MAX_BACKTRACKS,
    SearchResult,
    StopReason,
    has_converged,
    log_cost,
    reason_for_stall,
)
from .constraints import FRACTION, Iterate, preconditioner, sure_fraction
from .subproblem import Step, after_step, quadratic_step, weighted_sum

MAX_STEP = 0.5  # relative to the precoders, and to t; the model holds no further
_PRECONDITIONER_STEPS = 12  # fewer than in the descent, since the multipliers change
_SHORTENED_STEP_AGE = 5  # a shortened step is a sign of an outdated preconditioner
_POWELL_DAMPING = 0.2  # as in Nocedal and Wright's procedure 18.2
_MIN_PENALTY = 0.1  # so that a row without a multiplier is not free to violate
_BACKTRACK = (0.1, 0.5)  # the usual safeguards of quadratic interpolation
_SLACK_DISCOUNT = 100  # `restoration` removes what slack is left at little cost
_FEASIBLE_MARGIN = 1e-6  # of the targets; so a point is feasible beyond rounding
_FIRST_POWER_MULTIPLIERS = 0.5  # their sum is d ln t / d ln power, between 0 and 1


def optimise(
    goal: Goal,
    point: Iterate,
    *,
    tolerance: float,
    max_steps: int,
    warm: SearchResult[Iterate] | None = None,
    until_feasible: bool = False,
) -> SearchResult[Iterate]:
    """Step until the gains fall below `tolerance`. The result's costs are merits.

    `warm` lends its multipliers and its memory. With a budget, `until_feasible` stops
    once the whole targets are met.
    """
    warm = warm or SearchResult(point, [point.cost])
    multipliers, memory = warm.multipliers, warm.memory
    if len(multipliers) == 0:
        multipliers = _first_multipliers(goal, point)
    max_age = age = lifetime(goal.problem, _PRECONDITIONER_STEPS)
    costs, best_feasible = [point.cost], None
    reason, restarted = StopReason.MAX_ITERATIONS, False
    while len(costs) <= max_steps:
        if until_feasible and sure_fraction(goal, point) >= 1:
            reason = StopReason.FEASIBLE
            break
        if age >= max_age:
            precondition, age = preconditioner(goal, point.precoders, multipliers), 0
        step = quadratic_step(goal, point, multipliers, precondition, memory)
        accepted = None
        if step is not None:
            multipliers = step.multipliers
            penalties = _penalty_weights(goal, point, multipliers)
            predicted_decrease = _merit_decrease(point, step, penalties)
            costs[-1] = _merit(point, multipliers, penalties)
            slack_cost = multipliers @ np.abs(point.slacks) / _SLACK_DISCOUNT
            to_gain = (predicted_decrease + slack_cost) / 2  # in a quadratic model
            # At the least power, no user gets more than its target.
            may_stop = goal.has_budget or multipliers[: goal.users].all()
            if may_stop and has_converged(costs, to_gain, tolerance):
                reason = StopReason.CONVERGED
                break
            accepted = _line_search(goal, point, step, penalties, predicted_decrease)
        if step is not None and accepted is not None:
            better, length = accepted
            memory = _damped_update(memory, point, better, step, length)
            point, restarted = better, False
            age += 1 if length == 1 else _SHORTENED_STEP_AGE
            costs.append(_merit(point, multipliers, penalties))
            log_cost(goal, costs[-1], "SQP step %d", len(costs) - 1)
            is_best = best_feasible is None or point.cost <= best_feasible.cost
            if is_best and is_feasible(goal, point, _FEASIBLE_MARGIN):
                best_feasible = point
        elif not restarted:
            memory, age, restarted = None, max_age, True
        else:
            reason = reason_for_stall(to_gain) if step else StopReason.NO_DIRECTION
            break
    log_cost(goal, costs[-1], "SQP ended: %s", reason)
    best_feasible = best_feasible or warm.best_feasible
    return SearchResult(point, costs, reason, memory, multipliers, best_feasible)


def is_feasible(goal: Goal, point: Iterate, margin: float) -> bool:
    """Whether a point keeps the limits, and the targets with this share to spare."""
    within_limits = goal.overload(point.precoders) <= 1 - INSIDE
    return within_limits and sure_fraction(goal, point) >= 1 + margin


def _first_multipliers(goal: Goal, point: Iterate) -> Array:
    """A guess of the right size: all rates at one price, and all limits binding."""
    multipliers = np.zeros(len(point.slacks))
    multipliers[: len(point.rates)] = 1 / (point.fraction * goal.targets.sum())
    if goal.has_budget:
        count = len(goal.power_rows)
        multipliers[-count:] = _FIRST_POWER_MULTIPLIERS / count
    return multipliers


def _penalty_weights(goal: Goal, point: Iterate, multipliers: Array) -> Array:
    """μ, (rows,). A rate under one nat counts relative to its target."""
    wanted, sizes = point.fraction * goal.targets, np.ones(len(multipliers))
    sizes[: goal.users] = wanted.clip(max=1)
    sizes[goal.users : len(point.rates)] = min(wanted.sum(), 1)
    return (multipliers + _MIN_PENALTY / sizes) / sizes


def _merit(point: Iterate, multipliers: Array, penalties: Array) -> float:
    slacks = np.minimum(point.slacks, multipliers / penalties)
    return float(point.cost + (penalties * slacks / 2 - multipliers) @ slacks)


def _merit_decrease(point: Iterate, step: Step, penalties: Array) -> float:
    """Minus the merit's derivative along the step."""
    weights = np.append((step.multipliers - penalties * point.slacks).clip(0), -1)
    changes = as_real(point.slopes) @ as_real(step.precoders)
    return float(weights @ (changes + point.auxiliary_slopes @ step.auxiliary))


def _line_search(
    goal: Goal, point: Iterate, step: Step, penalties: Array, predicted_decrease: float
) -> tuple[Iterate, float] | None:
    """The first point that meets the Armijo condition, and its step length."""
    if not predicted_decrease > 0:
        return None
    before = _merit(point, step.multipliers, penalties)
    size = max(
        np.linalg.norm(step.precoders) / np.linalg.norm(point.precoders),
        -step.auxiliary[FRACTION] / point.fraction,
    )
    length = MAX_STEP / size if size > MAX_STEP else 1.0
    least, most = _BACKTRACK
    for _ in range(MAX_BACKTRACKS):
        trial = after_step(goal, point, step, length)
        decrease = before - _merit(trial, step.multipliers, penalties)
        if decrease > ARMIJO * length * predicted_decrease:
            return trial, length
        parabola_minimum = 0.5 / (1 - decrease / (length * predicted_decrease))
        length *= min(parabola_minimum, most) if parabola_minimum > least else least
    return None


def _damped_update(
    memory: Memory | None, old: Iterate, new: Iterate, step: Step, length: float
) -> Memory | None:
    """BFGS with Powell damping, since the Lagrangian need not be convex.

    Where the gradient shows too little curvature, its change is moved towards the one
    that the model predicts. The subproblem makes that -length times the gradient.
    """
    weights = np.append(-step.multipliers, 1)
    gradient = weighted_sum(weights, old.slopes)
    change = weighted_sum(weights, new.slopes) - gradient
    predicted_change = -length * gradient
    curvature = np.vdot(step.precoders, change).real
    predicted = np.vdot(step.precoders, predicted_change).real
    if curvature < _POWELL_DAMPING * predicted:
        blend = (_POWELL_DAMPING * predicted - curvature) / (predicted - curvature)
        change += blend * (predicted_change - change)
    return remember(memory, length * step.precoders, change)
