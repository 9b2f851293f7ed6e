"""From a checked request to a design: which algorithm runs, and what to warn of.

Private streams come first, then common streams, then limits. The simpler design may be
the answer already. If not, it is a start for the SQP, and a rival that it must beat.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import count

import numpy as np
from tqdm import tqdm

from ..errors import ConvergenceWarning, InfeasibleError
from ..inputs.checks import Array
from ..inputs.limits import limit_rows, switch_off_in_place
from ..inputs.problem import LN2, Problem, total_power
from ..inputs.request import Options, Request
from ..results.design import Design, History
from ..results.draw_designs import Designs
from . import assembly
from .algorithm_1 import solve as algorithm_1
from .checks.confidence import Samples, split_samples
from .checks.infeasibility import (
    MarginOutOfReach,
    refuse_silent_users,
    safe_fraction,
    too_few_samples,
)
from .checks.overload import Overload, find_overload
from .descent import direct
from .descent.starts import feasible_start
from .known.solve import has_known_rows, known_designs
from .private_streams import solve_private
from .search.goal import Goal, interference_free_rates
from .search.multistart import stop_if_cancelled
from .search.precision import INSIDE, POWER_OUT_OF_RANGE, beyond_precision
from .search.problem_tools import random_precoders, rescale_in_place, with_users
from .search.stopping import Solution, StopReason, log, logged_as
from .second_tries import solve_again
from .sqp.solve import solve_by_sqp

_MIN_GAIN = 1e-5  # relative; the last digits are not worth receivers that cancel


def design_for(
    problem: Problem, request: Request, *, progress: bool
) -> tuple[Design, list[Warning]]:
    """The proven optimum where one can be had, and else the result of a search.

    Call it within `controlled_numerics`.
    """
    shapes = [channel.shape for channel in problem.channels]
    if not has_known_rows(shapes, request):
        return _searched(problem, request, request.options, progress)
    direct = known_designs(np.vstack(list(problem.known.values()))[None], request)
    if request.options.common_streams:
        return _with_common_streams(problem, request, direct, progress)
    if direct.feasible[0] or direct.errors:
        return direct[0], []
    log("the duality gave no design; one start takes over")
    one_start = replace(request.options, starts=1)  # all local optima are equally good
    return _searched(problem, request, one_start, progress)


def _with_common_streams(
    problem: Problem, request: Request, direct: Designs, progress: bool
) -> tuple[Design, list[Warning]]:
    """Search with common streams, and keep the `direct` design if they do not help."""
    design, doubts = _searched(problem, request, request.options, progress)
    if direct.feasible[0] and not design.common_precoder.size:
        design = replace(
            direct[0],
            proven_optimal=False,  # the proof does not cover common streams
            converged=design.converged,
            stop_reason=design.stop_reason,
            passes=design.passes,
        )
    return design, doubts


def _searched(
    problem: Problem, request: Request, options: Options, progress: bool
) -> tuple[Design, list[Warning]]:
    """Design with the general solver, which changes the problem's channels in place."""
    rates, per_stream = request.rates, options.method == "paper"
    refuse_silent_users(problem, rates)
    served, passes = rates > 0, count()
    with _counted(problem, passes, progress) as problem:
        # Scale: the solvers get channels of unit gain, and only users that need a rate.
        inverse_limits, off = switch_off_in_place(
            problem, rates, options.power_limits, options.antenna_groups
        )
        problem = rescale_in_place(problem)
        inverse_limits = inverse_limits * problem.power_unit

        # Solve.
        solution, holdout = _nothing_sent(problem.tx), None
        if served.any():
            samples = split_samples(problem, request)
            goal = Goal(
                samples.training,
                LN2 * rates[served],
                per_stream,
                budget=request.budget / problem.power_unit,
                inverse_limits=inverse_limits,
                common_streams=options.common_streams or 0,
            )
            if request.has_budget and not goal.has_budget:  # the scaling overflowed
                raise ValueError(POWER_OUT_OF_RANGE)
            overload = _overload(problem, request)
            own_options = _for_streams(options, served[problem.owners])
            solution = _assured(goal, samples, rates, own_options, overload)
            if samples.confidence:
                samples = samples.with_streams(solution.streams)
                holdout = samples.holdout(solution.precoders)

        # Report.
        design = assembly.as_design(problem, served, solution, holdout, request)
        for precoder in (*design.precoders, design.common_precoder):
            precoder[off] = 0
        design = replace(design, passes=next(passes))

    doubts: list[Warning] = []
    split = options.start_split
    if split is not None and not assembly.began_at(design, split, problem.owners):
        doubts.append(UserWarning("start_split is out of reach; using another"))
    if not design.converged:
        message = assembly.convergence_message(design, request)
        doubts.append(ConvergenceWarning(message))
    return design, doubts


def _overload(problem: Problem, request: Request) -> Overload | None:
    """Find any overload among users with known channels, on antennas that are on."""
    if request.has_budget:
        return None
    options = request.options
    _, off = limit_rows(options.power_limits, options.antenna_groups, problem.tx)
    channels = {k: channel[:, ~off] for k, channel in problem.known.items()}
    return find_overload(channels, request.rates)


@contextmanager
def _counted(
    problem: Problem, passes: Iterator[int], progress: bool
) -> Iterator[Problem]:
    """The problem with a counter of its passes, which can also cancel a start."""
    hidden = None if progress else True  # None leaves it to whether this is a terminal
    bar = tqdm(desc="designing", unit=" passes", delay=1, leave=False, disable=hidden)

    def on_pass() -> None:
        stop_if_cancelled()
        next(passes)
        bar.update()

    with bar:
        yield replace(problem, on_pass=on_pass)


def _for_streams(options: Options, kept: Array) -> Options:
    """The options for the streams in this (all streams,) mask."""
    if options.start_split is None:
        return options
    return replace(options, start_split=np.array(options.start_split)[kept].tolist())


def _nothing_sent(tx: int) -> Solution:
    history = History(targets=np.empty((1, 0)), power=np.zeros(1))
    return Solution(np.empty((tx, 0), np.complex128), (), history, StopReason.CONVERGED)


def _assured(
    goal: Goal,
    samples: Samples,
    rates: Array,
    options: Options,
    overload: Overload | None,
) -> Solution:
    """Solve for the `rates` of all users, or raise an error with those that hold."""
    confidence = samples.confidence
    if confidence and not all(user.any() for user in samples.training.channels):
        raise too_few_samples(confidence, rates, 0.0)
    try:
        solution = solve(goal, samples, rates[rates > 0], options, overload)
    except InfeasibleError as error:
        if goal.has_budget:
            raise
        return solve_again(error, solve, goal, samples, rates, options)
    if confidence and not solution.targets.all():  # for a budget
        raise too_few_samples(confidence, rates, 0.0)
    return solution


def solve(
    goal: Goal,
    samples: Samples,
    rates: Array,
    options: Options,
    overload: Overload | None = None,
) -> Solution:
    """Choose the algorithm. The (users,) `rates` are the goal's targets in bit.

    An `overload` shows that private streams alone cannot meet them.
    """
    common = goal.common_streams
    widest = _with_all_streams(goal.problem, common)
    if goal.has_budget:  # so far the targets are only ratios
        rates = interference_free_rates(widest, rates, goal.budget)
        goal = replace(goal, targets=LN2 * rates)
    if overload and not common:
        fraction = _best_fraction(goal, samples, options)
        raise InfeasibleError(overload.reason, overload.proven, fraction)
    if fault := beyond_precision(replace(goal, problem=widest)):
        raise ValueError(fault)

    if options.method == "paper":
        return solve_private(algorithm_1, goal, samples, rates, options)
    if common:
        return _rate_splitting(goal, samples, rates, options, bool(overload))
    try:
        unlimited = solve_private(direct, goal, samples, rates, options)
    except InfeasibleError as error:
        if not goal.has_limits:
            raise
        return _second_try(goal, samples, options, error)
    return _within_limits(goal, samples, unlimited, options)


def _with_all_streams(problem: Problem, common: int) -> Problem:
    """Return the problem in which each user has the common streams beside its own."""
    counts = tuple(min(own + common, problem.tx) for own in problem.streams)
    return replace(problem, streams=counts)


def check_range(problem: Problem, request: Request) -> None:
    """Raise the ValueError of `solve` for rates out of range, but solve nothing."""
    served, common = np.flatnonzero(request.rates), request.options.common_streams or 0
    if not len(served):
        return
    widest = _with_all_streams(with_users(problem, served), common)
    fault = beyond_precision(Goal(widest, LN2 * request.rates[served]))
    if fault and (common or not _overload(problem, request)):
        raise ValueError(fault)


def _within_limits(
    goal: Goal, samples: Samples, unlimited: Solution | None, options: Options
) -> Solution:
    """The design without limits if it keeps them, or else the SQP's."""
    if unlimited and (not goal.has_limits or goal.overload(unlimited.precoders) < 1):
        return unlimited
    return solve_by_sqp(goal, samples, unlimited, options)


def _second_try(
    goal: Goal, samples: Samples, options: Options, first: InfeasibleError
) -> Solution:
    """Try the SQP after a failure without limits. If it fails too, keep that reason."""
    try:
        return solve_by_sqp(goal, samples, None, options)
    except InfeasibleError as error:
        if MarginOutOfReach in (type(first), type(error)):
            raise
        raise InfeasibleError(first.reason, first.proven, error.fraction) from None


def _rate_splitting(
    goal: Goal, samples: Samples, rates: Array, options: Options, overloaded: bool
) -> Solution:
    """Design with common streams: without the limits, and with them if they bind."""
    private = replace(goal, common_streams=0)
    no_limits = replace(goal, inverse_limits=goal.inverse_limits[:0])
    rival = unlimited = limited_rival = None
    if not overloaded and (goal.has_budget or not beyond_precision(private)):
        with suppress(InfeasibleError):
            rival = solve_private(direct, private, samples, rates, options)
    if not goal.has_limits:
        return _beat_rival(goal, samples, rival, rival, options)
    with suppress(InfeasibleError):
        unlimited = _beat_rival(no_limits, samples, rival, rival, options)
    if unlimited and goal.overload(unlimited.precoders) < 1:
        return unlimited
    if not overloaded:
        with suppress(InfeasibleError):
            limited_rival = _within_limits(private, samples, rival, options)
    guess = unlimited or limited_rival
    return _beat_rival(goal, samples, guess, limited_rival, options)


def _beat_rival(
    goal: Goal,
    samples: Samples,
    guess: Solution | None,
    rival: Solution | None,
    options: Options,
) -> Solution:
    """The design with common streams, unless the `rival` without them is as good.

    Only a search that has converged shows that common streams do not help. So the rival
    takes over the stop reason of one that has not.
    """
    try:
        found = solve_by_sqp(goal, samples, guess, options)
    except InfeasibleError:
        if rival is None:
            raise
        return replace(rival, stop_reason=StopReason.NO_FEASIBLE_START)
    if rival is None:
        return found
    gain = _gain(goal, found, rival)
    if not gain < _MIN_GAIN:
        return found
    log("common streams gained %.3g; keeping the direct design", gain)
    if found.stop_reason is StopReason.CONVERGED:
        return rival
    return replace(rival, stop_reason=found.stop_reason)


def _gain(goal: Goal, found: Solution, rival: Solution) -> float:
    """Return by how much the cost of `found` is lower than the rival's."""
    if goal.has_budget:
        by_targets = np.log(found.targets.sum() / rival.targets.sum())
        if abs(by_targets) >= INSIDE:  # of equal rates, those with less power win
            return float(by_targets)
    return float(np.log(total_power(rival.precoders) / total_power(found.precoders)))


@logged_as("fraction of infeasible targets")
def _best_fraction(goal: Goal, samples: Samples, options: Options) -> float:
    """What can be had of targets that overload their channels."""
    if goal.has_limits:
        try:
            solve_by_sqp(goal, samples, None, options)
        except InfeasibleError as error:
            return error.fraction
    rng = np.random.default_rng([options.seed, 0])
    start = feasible_start(goal, random_precoders(goal.problem, rng))
    return safe_fraction(start.fraction)
