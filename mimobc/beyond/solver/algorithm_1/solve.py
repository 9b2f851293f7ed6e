"""Algorithm 1 from several starts, for the least power or for a budget."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...inputs.checks import Array
from ...inputs.problem import LN2, Problem, total_power
from ...inputs.request import Options
from ...results.design import History
from ..checks.infeasibility import not_reached
from ..descent import direct
from ..descent.balance import balance, evaluate, measure
from ..descent.starts import feasible_start
from ..search.goal import Goal
from ..search.multistart import FIRST_ROUND_STEPS, Round, feasible_starts, race
from ..search.precision import INSIDE, POWER_OUT_OF_RANGE
from ..search.problem_tools import random_precoders
from ..search.stopping import SearchResult, Solution
from .inner import decorrelate
from .outer import (
    Splits,
    StepRules,
    first_solution,
    projected_gradient,
    random_split,
    scaled_split,
)

_BOUND_TOO_LOW = (
    "the paper's bound (10) stayed below the targets at any power tried "
    '(method="direct" needs no bound)'
)


def least_power(
    problem: Problem, rates: Array, options: Options, *, fallback: Array | None = None
) -> Solution:
    """Run Algorithm 1 from all starts with a coarse γ, and from the best to the end.

    The (users,) rates are positive, in bit. `fallback` is precoders that meet them, for
    starts that find none.
    """
    goal = Goal(problem, LN2 * rates, per_stream=True)
    start = partial(_random_start, goal, rates, options, fallback)
    starts = feasible_starts(start, options.starts, problem)
    rules = _step_rules(options, problem.power_unit)
    iterate = partial(projected_gradient, goal)
    rounds = [Round(partial(iterate, rules=rules))]
    if options.starts > 1:
        rounds.insert(0, Round(partial(iterate, rules=replace(rules, coarse=True))))
    best = race(starts, rounds, problem)
    precoders, _ = decorrelate(problem, best.point.precoders)
    history = History(np.array(best.point.rows), np.array(best.costs))
    return Solution(precoders, problem.streams, history, best.stop_reason)


def largest_rates(
    problem: Problem, rates: Array, budget: float, options: Options
) -> Solution:
    """Find about what the bound allows, run Algorithm 1 there, and use up the rest."""
    goal = Goal(problem, LN2 * rates, per_stream=True)
    goal = goal.largest_rates_for(budget * (1 - INSIDE))
    one_start = replace(options, starts=1, max_iterations=FIRST_ROUND_STEPS)
    rough = direct.largest_rates(problem, rates, budget, one_start, per_stream=True)
    bounds, _ = measure(goal, rough.precoders)
    allowed = goal.targets * (bounds / goal.targets).min() / LN2
    # At the interference limit, those rates may be out of another start's reach.
    found = least_power(problem, allowed, options, fallback=rough.precoders)
    point = balance(goal, found.precoders, cost_error=direct.RESTART_COST_ERROR)
    point = point or evaluate(goal, found.precoders)
    if point is None:
        raise ValueError(POWER_OUT_OF_RANGE)
    starts = {0: SearchResult(point, [point.cost])}
    last = direct.best_optimum(goal, starts, options)
    precoders, carried = decorrelate(problem, last.precoders)
    split = scaled_split(problem, carried, np.bincount(problem.owners, carried))
    history = History(
        np.vstack([found.history.targets, split]),
        np.append(found.history.power, total_power(precoders)),
    )
    reason = last.stop_reason if last.stop_reason.is_failure else found.stop_reason
    return Solution(precoders, problem.streams, history, reason)


def _random_start(
    goal: Goal, rates: Array, options: Options, fallback: Array | None, index: int
) -> SearchResult[Splits]:
    problem, rng = goal.problem, np.random.default_rng([options.seed, index])
    precoders = random_precoders(problem, rng)
    feasible, fraction, reason = feasible_start(goal, precoders)
    if feasible is None and fallback is not None:
        feasible = evaluate(goal, fallback)
    if feasible is None:
        raise not_reached(_BOUND_TOO_LOW, fraction, reason, interference=goal.users > 1)
    if options.start_split is None:
        split = random_split(problem, rates, rng)
        return first_solution(goal, split, precoders, feasible)
    split = scaled_split(problem, np.array(options.start_split), goal.targets / LN2)
    return first_solution(goal, split, precoders, feasible, chosen=True)


def _step_rules(options: Options, power_unit: float) -> StepRules:
    """The caller's s₀ and γ, in the units of the scaled problem."""
    step_size, threshold = options.step_size, options.threshold
    return StepRules(
        step_size=None if step_size is None else step_size * power_unit,
        threshold=None if threshold is None else threshold / power_unit,
        dummy_filters=options.dummy_filters,
        max_iterations=options.max_iterations,
    )
