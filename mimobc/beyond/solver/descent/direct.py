"""The direct method: problem (4) itself, with no bound. This is not in the paper.

It is a sample-average approximation: each expectation is a mean over the samples,

    minimise ‖S‖²  subject to  mean of log₂ det(I + X_k⁻¹ H_k P_k P_kᴴ H_kᴴ) ≥ ρ_k,

and `descend` solves that from several starts. Joudeh and Clerckx design precoders on
sample averages in arXiv:1602.09028.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...errors import InfeasibleError
from ...inputs.checks import Array
from ...inputs.problem import LN2, Problem, total_power
from ...inputs.request import Options
from ...results.design import History
from ..checks.infeasibility import not_reached
from ..search.goal import Goal
from ..search.more_streams import (
    add_paying_streams,
    with_more_streams,
    without_faded_streams,
)
from ..search.multistart import (
    FIRST_ROUND_STEPS,
    Round,
    Starts,
    feasible_starts,
    has_long_passes,
    race,
)
from ..search.precision import INSIDE, POWER_OUT_OF_RANGE
from ..search.problem_tools import (
    is_sent,
    orthogonal_columns,
    random_precoders,
    subsample,
)
from ..search.stopping import (
    FINAL_TOLERANCE,
    SearchResult,
    Solution,
    StopReason,
    resume,
)
from .balance import Point, balance, exactly_on_target
from .starts import STAGE_STEPS, Start, budget_start, feasible_start
from .steps import descend, with_restarted_streams

# A round's tolerance, and how far behind the best a start may be to go on after it.
# A start that has converged to a tolerance rarely gains 30 times that later.
_PRUNING_ROUNDS = ((1e-3, 3e-2), (1e-4, 3e-3))
_FINALISTS, _SURVIVING_SHARE = 2, 0.4  # ten starts become four, and then two
_SUBSAMPLE_DIVISOR = 8  # first steps on an eighth of the samples cost little,
_MIN_SUBSAMPLE, _MIN_SUBSAMPLE_PER_TX = 500, 8  # but on fewer than these they overfit
_SUBSAMPLE_TOLERANCE = 1e-4  # a subsample's optimum is no nearer to the true one
RESTART_COST_ERROR = 1e-6  # near an optimum, the steps that follow are small
_RATE_MARGIN = 1e-9  # nat; so that rounding leaves no rate below its target

Continuation = Callable[[Goal, Array], Start]


def least_power(problem: Problem, rates: Array, options: Options) -> Solution:
    """The best of several starts for (users,) positive rates in bit."""
    goal = Goal(problem, LN2 * rates)
    start = partial(_random_start, goal, feasible_start, options.seed)
    starts = feasible_starts(start, options.starts, problem)
    return best_optimum(goal, starts, options)


def largest_rates(
    problem: Problem,
    rates: Array,
    budget: float,
    options: Options,
    *,
    per_stream: bool = False,
) -> Solution:
    """Find the largest multiple of these rates for the budget, from several starts."""
    goal = Goal(problem, LN2 * rates, per_stream)
    goal = goal.largest_rates_for(budget * (1 - INSIDE))
    start = partial(_random_start, goal, budget_start, options.seed)
    try:
        starts = feasible_starts(start, options.starts, problem, trials=options.starts)
    except InfeasibleError:
        raise ValueError(POWER_OUT_OF_RANGE) from None
    return best_optimum(goal, starts, options)


def best_optimum(goal: Goal, starts: Starts, options: Options) -> Solution:
    """Race starts that are on target. One that is slow goes on only if it is best."""
    max_iterations = options.max_iterations
    steps = min(max_iterations, FIRST_ROUND_STEPS)
    rounds = []
    if has_long_passes(goal.problem):
        for tolerance, margin in _PRUNING_ROUNDS:
            go_on = partial(resume, descend, goal, tolerance=tolerance, max_steps=steps)
            rounds.append(
                Round(go_on, _FINALISTS, _SURVIVING_SHARE, margin, only_prunes=True)
            )

    def finish(best: SearchResult[Point]) -> SearchResult[Point]:
        if best.stop_reason is StopReason.MAX_ITERATIONS and steps < max_iterations:
            return _local_optimum(goal, best, max_steps=max_iterations)
        return best

    rounds += [Round(partial(_local_optimum, goal, max_steps=steps)), Round(finish)]
    best = race(starts, rounds, goal.problem)
    point = best.point
    if options.streams is None:
        search_from = partial(_optimum_from, max_steps=max_iterations)
        goal, best = with_more_streams(goal, best, _widened, search_from)
        point = _pruned(goal, best.point)
    precoders = exactly_on_target(goal, point, margin=_RATE_MARGIN)
    if precoders is None:
        precoders = point.precoders
    precoders = orthogonal_columns(goal.problem, precoders)
    power = total_power(precoders)
    powers = np.full(len(best.costs), power)
    if not goal.has_budget:
        # The costs are estimates, and a restart may raise them.
        powers[:-1] = np.minimum.accumulate(np.exp(best.costs[:-1])).clip(power)
    history = History(np.empty((len(powers), 0)), powers)
    return Solution(precoders, goal.problem.streams, history, best.stop_reason)


def _widened(goal: Goal, best: SearchResult[Point]) -> tuple[Goal, Array]:
    point = best.point
    antenna_weights = np.full(goal.problem.tx, point.power_weight)
    return add_paying_streams(
        goal, point.precoders, point.rate_weights, antenna_weights
    )


def _optimum_from(
    goal: Goal, precoders: Array, *, max_steps: int
) -> SearchResult[Point] | None:
    start = balance(goal, precoders, cost_error=RESTART_COST_ERROR)
    if start is None:
        return None
    return _local_optimum(goal, SearchResult(start, [start.cost]), max_steps=max_steps)


def _pruned(goal: Goal, point: Point) -> Point:
    """Return the point without those added streams that have faded again."""
    pruned = without_faded_streams(goal.problem, point.precoders)
    if is_sent(pruned).all():
        return point
    return balance(goal, pruned, cost_error=RESTART_COST_ERROR) or point


def _random_start(
    goal: Goal, continuation: Continuation, seed: int, index: int
) -> SearchResult[Point]:
    precoders = random_precoders(goal.problem, np.random.default_rng([seed, index]))
    point = _start_on_subsample(goal, continuation, precoders)
    if point is None:
        point, fraction, reason = continuation(goal, precoders)
    if point is None:
        cause = "more power did not overcome the interference"
        raise not_reached(cause, fraction, reason, interference=goal.users > 1)
    return SearchResult(point, [point.cost])


def _start_on_subsample(
    goal: Goal, continuation: Continuation, precoders: Array
) -> Point | None:
    """Take the first steps on a few samples, or return None unless there are many."""
    problem = goal.problem
    count = max(map(len, problem.channels)) // _SUBSAMPLE_DIVISOR
    enough = max(_MIN_SUBSAMPLE, _MIN_SUBSAMPLE_PER_TX * problem.tx)
    if goal.per_stream or count < enough:
        return None
    rough = replace(goal, problem=subsample(problem, count))
    point = continuation(rough, precoders).point
    if point is None:
        return None
    found = descend(rough, point, tolerance=_SUBSAMPLE_TOLERANCE, max_steps=STAGE_STEPS)
    return balance(goal, found.point.precoders, cost_error=_SUBSAMPLE_TOLERANCE)


def _local_optimum(
    goal: Goal, past: SearchResult[Point], *, max_steps: int
) -> SearchResult[Point]:
    """Descend until no step helps, and no further stream would pay."""
    go_on = partial(resume, descend, tolerance=FINAL_TOLERANCE, max_steps=max_steps)
    best = go_on(goal, past)
    while best.stop_reason is not StopReason.MAX_ITERATIONS:
        precoders = with_restarted_streams(goal, best.point)
        if precoders is best.point.precoders:
            break
        restart = balance(goal, precoders, cost_error=RESTART_COST_ERROR)
        if restart is None:
            break
        again = go_on(goal, SearchResult(restart, [*best.costs, restart.cost]))
        if again.cost > best.cost - FINAL_TOLERANCE:
            break
        best = again
    return best
