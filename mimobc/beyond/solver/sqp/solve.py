"""The SQP from several starts, with the margin for a confidence.

For a confidence, each layer is credited only with the part of its rate that holds, and
the search goes on. So the held-out samples set one number per layer, and never steer
the precoders.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...errors import InfeasibleError
from ...inputs.checks import Array
from ...inputs.problem import LN2, total_power
from ...inputs.request import Options
from ...passes.layers import layer_rates
from ...results.design import History
from ..checks.confidence import MIN_CREDIT, Samples
from ..checks.infeasibility import MarginOutOfReach
from ..search.goal import Goal
from ..search.more_streams import add_paying_streams, with_more_streams
from ..search.multistart import FIRST_ROUND_STEPS, Round, feasible_starts, race
from ..search.stopping import (
    FINAL_TOLERANCE,
    Multipliers,
    SearchResult,
    Solution,
    resume,
)
from .constraints import (
    BUDGET,
    Iterate,
    lagrangian_weights,
    largest_fraction,
    needed_shares,
)
from .restoration import finish, move_onto_rows, safety_margin, scale_into_limits
from .starts import budget_start, feasible_start, first_precoders, out_of_reach
from .steps import optimise

_COARSE_TOLERANCE = 1e-4  # relative to the power; enough to rank the starts
_FINALISTS = 2  # the first two can still change places,
_MARGIN = 30 * _COARSE_TOLERANCE  # unless they are this far apart
_MAX_CREDIT_ROUNDS = 12  # the last one deducts a fifth more than was measured
_CREDIT_DEDUCTION = 1e-4  # doubled in each round, since new precoders hold differently
_HOLDS = 1 + 1e-9  # a fraction that is above one beyond rounding

Search = SearchResult[Iterate]
Continuation = Callable[[Goal, Array], Search]


def solve_by_sqp(
    goal: Goal, samples: Samples, guess: Solution | None, options: Options
) -> Solution:
    """Solve the goal by the SQP, from several starts.

    `goal` is on the training samples. A simpler `guess` is one of the starts.
    """
    continuation = budget_start if goal.has_budget else feasible_start
    precoders = None
    if guess is not None:
        goal, precoders = goal.with_streams(guess.streams), guess.precoders
    search = _best_of_starts(goal, continuation, precoders, options)
    if options.streams is None:
        search_from = partial(_optimum_from, continuation, options.max_iterations)
        goal, search = with_more_streams(goal, search, _widened, search_from)
    samples = samples.with_streams(goal.problem.streams)
    complete = _largest_rates if goal.has_budget else _meet_targets
    return complete(goal, samples, search, options)


def _meet_targets(
    goal: Goal, samples: Samples, search: Search, options: Options
) -> Solution:
    # The powers that the steps expected to need, once they are back on target.
    powers = np.maximum.accumulate(np.exp(search.costs)[::-1])[::-1]
    for attempt in range(_MAX_CREDIT_ROUNDS):
        precoders, reason = finish(goal, search, move_onto_rows)
        assured = LN2 * samples.assured_rates(precoders)
        fraction = largest_fraction(assured, goal.targets)
        if samples.confidence is None or fraction > _HOLDS:
            break
        goal = _with_credit(goal, precoders, assured, _CREDIT_DEDUCTION * 2**attempt)
        again = _optimum_from(
            feasible_start, options.max_iterations, goal, search.point.precoders
        )
        if again is None:
            raise MarginOutOfReach
        search = again
    else:
        raise MarginOutOfReach
    overload, power = goal.overload(precoders), total_power(precoders)
    if not (fraction >= 1 + safety_margin(goal, precoders) / 2 and overload <= 1):
        raise out_of_reach(goal, fraction / max(overload, 1), reason)
    if goal.credit is None:
        powers = np.append(powers[:-1].clip(power), power)
    history = History(np.empty((len(powers), 0)), powers)
    found = Solution(precoders, goal.problem.streams, history, reason)
    return _with_rates(found, goal, samples, assured, search.multipliers, 1 / power)


def _largest_rates(
    goal: Goal, samples: Samples, search: Search, options: Options
) -> Solution:
    iterations = len(search.costs)
    if samples.confidence is not None:
        precoders, _ = finish(goal, search, scale_into_limits)
        assured = LN2 * samples.assured_rates(precoders)
        goal = _with_credit(goal, precoders, assured, _CREDIT_DEDUCTION)
        start = search.point.precoders
        again = _optimum_from(budget_start, options.max_iterations, goal, start)
        search = again or search
    precoders, reason = finish(goal, search, scale_into_limits)
    assured = LN2 * samples.assured_rates(precoders)
    targets = goal.targets * largest_fraction(assured, goal.targets)
    goal = replace(goal, targets=targets * (1 - safety_margin(goal, precoders)))
    powers = np.full(iterations, total_power(precoders))
    history = History(np.empty((iterations, 0)), powers)
    found = Solution(precoders, goal.problem.streams, history, reason)
    power_weight = search.multipliers[BUDGET] / goal.budget
    return _with_rates(found, goal, samples, assured, search.multipliers, power_weight)


def _best_of_starts(
    goal: Goal, continuation: Continuation, guess: Array | None, options: Options
) -> Search:
    precoders = first_precoders(goal, guess, options.seed, options.starts)
    starts = feasible_starts(
        lambda index: continuation(goal, precoders[index]), options.starts, goal.problem
    )
    coarse = partial(_coarse, goal, min(options.max_iterations, FIRST_ROUND_STEPS))
    fine = partial(_fine, goal, options.max_iterations)
    rounds = [Round(coarse, keep=_FINALISTS, margin=_MARGIN), Round(fine)]
    return race(starts, rounds, goal.problem)


def _widened(goal: Goal, best: Search) -> tuple[Goal, Array]:
    precoders = best.point.precoders
    weights = lagrangian_weights(goal, precoders, best.multipliers)
    return add_paying_streams(goal, precoders, *weights)


def _optimum_from(
    continuation: Continuation, max_steps: int, goal: Goal, precoders: Array
) -> Search | None:
    """Search from precoders that were the best for a similar goal; None if it fails."""
    try:
        start = continuation(goal, precoders)
    except InfeasibleError:
        return None
    return _fine(goal, max_steps, _coarse(goal, max_steps, start))


def _coarse(goal: Goal, max_steps: int, start: Search) -> Search:
    return optimise(
        goal, start.point, tolerance=_COARSE_TOLERANCE, max_steps=max_steps, warm=start
    )


def _fine(goal: Goal, max_steps: int, past: Search) -> Search:
    return resume(optimise, goal, past, tolerance=FINAL_TOLERANCE, max_steps=max_steps)


def _with_credit(
    goal: Goal, precoders: Array, assured: Array, deduction: float
) -> Goal:
    """The goal with each layer's credit lowered to the part of its rate that holds."""
    rates, _ = layer_rates(goal.problem, precoders)
    holds = np.where(rates > 0, assured / rates, 1) * (1 - deduction)
    credit = np.ones(2 * goal.users) if goal.credit is None else goal.credit.copy()
    credit[: len(rates)] = np.minimum(credit[: len(rates)], holds.clip(MIN_CREDIT))
    return replace(goal, credit=credit)


def _with_rates(
    found: Solution,
    goal: Goal,
    samples: Samples,
    assured: Array,
    multipliers: Array,
    power_weight: float,
) -> Solution:
    """The solution with its shares, its rates on all samples, and its multipliers."""
    # The shares take half of the margin that is sure, and leave half to the decoding.
    margin = safety_margin(goal, found.precoders) / 4
    shares = needed_shares(assured, goal.targets * (1 + margin))
    rates, _ = layer_rates(samples.whole, found.precoders)
    layers, antennas = lagrangian_weights(goal, found.precoders, multipliers)
    return replace(
        found,
        targets=goal.targets / LN2,
        rates=(rates[: goal.users] + shares) / LN2,
        shares=shares / LN2,
        multipliers=Multipliers(layers, antennas, power_weight),
    )
