"""Run either method from several random starts, and keep the best."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..core.checks import Array
from ..core.design import Run
from ..core.errors import InfeasibleError
from ..core.problem import LN2, Problem, random_precoders, subsample, total_power
from ..passes.averages import rates_and_gradients
from .algorithm_1 import (
    StepRules,
    first_solution,
    on_target,
    projected_gradient,
    random_split,
)
from .balance import Goal, Point, balance
from .descent import descend
from .direct import solve_direct
from .feasibility import safe_fraction
from .feasible_start import (
    HIGHEST_SNR,
    feasible_start,
    highest_power,
    single_user_powers,
)
from .inner import decorrelate
from .options import Options

MOST_BIT_A_STREAM = 40  # an MMSE of 1e-12 has four digits left
LEAST_BIT = 1e-12  # and so has 1 - MMSE here
_FAILED_STARTS = 3  # a failing start is slow, and the next mostly fails alike


def best_run(
    problem: Problem, rates: Array, options: Options, proof: str | None
) -> Run:
    """The start with the least power, for (users,) positive rates in bit.

    With a `proof` of infeasibility, one start only finds the fraction to report.
    """
    goal = Goal(problem, LN2 * rates, on_mmse=options.method == "paper")
    if proof is None:
        _refuse_beyond_precision(goal)
    starts = _feasible_starts(goal, options, proof)
    if options.method == "paper":
        return _best_of_algorithm_1(goal, starts, options)
    points = (start.feasible for start in starts)
    return solve_direct(goal, points, options.max_iterations)


@dataclass(frozen=True, eq=False)
class _Start:
    precoders: Array
    split: Array
    feasible: Point


def _feasible_starts(
    goal: Goal, options: Options, proof: str | None
) -> Iterator[_Start]:
    found, fraction = False, 0.0
    for index in range(options.starts):
        rng = np.random.default_rng([options.seed, index])
        precoders = random_precoders(goal.problem, rng)
        feasible, reached = _head_start(goal, precoders), 1.0
        if feasible is None:
            feasible, reached = feasible_start(goal, precoders)
        fraction = max(fraction, reached)
        if feasible is not None and proof is None:
            found = True
            yield _Start(
                precoders, random_split(goal.problem, goal.targets / LN2, rng), feasible
            )
        elif proof or (not found and index + 1 == _FAILED_STARTS):
            break
    if not found:
        reason = "more power did not overcome the interference"
        if goal.on_mmse:
            reason = (
                "the paper's bound (10) stayed below the targets at any power tried"
            )
            reason += ' (method="direct" needs no bound)'
        raise InfeasibleError(
            proof or reason, proof is not None, safe_fraction(fraction)
        )


def _head_start(goal: Goal, precoders: Array) -> Point | None:
    """With many samples, take the first steps on a few of them."""
    problem = goal.problem
    count = max(map(len, problem.channels)) // 8
    if goal.on_mmse or count < max(500, 8 * problem.tx):
        return None
    rough = replace(goal, problem=subsample(problem, count))
    point, _ = feasible_start(rough, precoders)
    if point is None:
        return None
    point = descend(rough, point, tolerance=1e-4, max_steps=100).point
    return balance(goal, point.precoders, cost_error=1e-4)


def _best_of_algorithm_1(goal: Goal, starts: Iterator[_Start], options: Options) -> Run:
    """Several starts race with a coarse γ, and the leader goes on to the end."""
    problem, rates = goal.problem, goal.targets / LN2
    rules = StepRules(
        step_size=options.step_size and options.step_size * problem.power_unit,
        threshold=options.threshold and options.threshold / problem.power_unit,
        dummy_filters=options.dummy_filters,
        max_iterations=options.max_iterations,
    )
    chosen = options.start_split is not None
    runs = []
    for start in starts:
        split = (
            on_target(problem, np.array(options.start_split), rates)
            if chosen
            else start.split
        )
        run = first_solution(
            goal, split, start.precoders, start.feasible, chosen=chosen
        )
        if options.starts > 1:
            run = projected_gradient(problem, rates, run, replace(rules, coarse=True))
        runs.append(run)
    run = projected_gradient(problem, rates, min(runs, key=_power), rules)
    return replace(run, precoders=decorrelate(problem, run.precoders)[0])


def _power(run: Run) -> float:
    return total_power(run.precoders)


def _refuse_beyond_precision(goal: Goal) -> None:
    problem = goal.problem
    for k, rate in enumerate(goal.targets / LN2):
        gains = problem.mode_gains[k]
        rank = int((gains > 1e-15 * gains[0]).sum())
        usable = min(problem.streams[k], problem.channels[k].shape[1], rank)
        most = (MOST_BIT_A_STREAM + 1e-9) * usable
        if usable and not LEAST_BIT <= rate * (1 + 1e-15) <= most:
            raise ValueError(
                f"a rate of {rate:g} bit on {usable} usable stream(s) is beyond double "
                f"precision; expected 0, or {LEAST_BIT:g} to {MOST_BIT_A_STREAM} "
                "bit a stream"
            )
    if not 10 * single_user_powers(goal).sum() < highest_power(problem):
        raise ValueError(
            "the users' strengths and rates are too far apart for double precision: "
            "the strongest user would hear the transmitter over 230 dB above its noise"
        )


def safely_on_target(
    problem: Problem, precoders: Array, rates: Array
) -> tuple[Array, Array]:
    """Precoders that clear the targets by more than rounding, and their rates."""
    loudest = HIGHEST_SNR / highest_power(problem) * total_power(precoders)
    # Rounding in H S moves a rate by about eps times the amplitude over the noise.
    rounding = 1e-12 * rates + 1e-15 * np.sqrt(loudest) * rates.clip(max=1)
    for margin in (10, 1e3, 1e5):
        achieved = rates_and_gradients(problem, precoders)[0] / LN2
        if (achieved >= rates + rounding).all():
            return precoders, achieved
        raised = np.maximum(achieved, rates + margin * rounding)
        point = balance(Goal(problem, LN2 * raised), precoders, cost_error=1e-30)
        precoders = precoders if point is None else point.precoders
    raise ValueError(
        f"these channels are too ill-conditioned to confirm rates {rates} "
        "in double precision"
    )
