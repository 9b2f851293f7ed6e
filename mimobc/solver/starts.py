"""Run Algorithm 1 or the direct method from random starts, and keep the best."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.checks import Array
from ..core.design import Run
from ..core.errors import InfeasibleError
from ..core.problem import LN2, Problem, random_precoders, subsample, total_power
from .algorithm_1 import (
    StepRules,
    first_solution,
    on_target,
    projected_gradient,
    random_split,
)
from .balance import Goal, Point, balance, evaluate
from .descent import descend
from .direct import solve_direct
from .feasibility import safe_fraction
from .feasible_start import (
    FAILED_STARTS,
    budget_start,
    feasible_start,
    highest_power,
    single_user_powers,
)
from .inner import decorrelate
from .options import Options
from .side_by_side import side_by_side

MOST_BIT_A_STREAM = 40  # an MMSE of 1e-12 has four digits left
LEAST_BIT = 1e-12  # and so has 1 - MMSE here


@dataclass(frozen=True, eq=False)
class _Start:
    precoders: Array
    split: Array
    feasible: Point | None
    fraction: float


def best_run(
    problem: Problem,
    rates: Array,
    options: Options,
    proof: str | None,
    *,
    fallback: Array | None = None,
) -> Run:
    """The start with the least power, for (users,) positive rates in bit.

    With a `proof` of infeasibility, one start only finds the fraction to report.
    `fallback` is precoders on target, for starts that find none.
    """
    goal = Goal(problem, LN2 * rates, on_mmse=options.method == "paper")

    def start(index: int) -> _Start:
        rng = np.random.default_rng([options.seed, index])
        precoders = random_precoders(problem, rng)
        feasible, fraction = _head_start(goal, precoders), 1.0
        if feasible is None:
            feasible, fraction = feasible_start(goal, precoders)
        if feasible is None and fallback is not None:
            feasible = evaluate(goal, fallback)
        return _Start(precoders, random_split(problem, rates, rng), feasible, fraction)

    indices = range(1 if proof else options.starts)
    starts = side_by_side(start, indices[:FAILED_STARTS], problem)
    if proof or not any(s.feasible for s in starts):
        fraction = safe_fraction(max(s.fraction for s in starts))
        raise InfeasibleError(proof or _reason(goal), proof is not None, fraction)
    starts += side_by_side(start, indices[FAILED_STARTS:], problem)
    if options.method == "paper":
        return _best_of_algorithm_1(goal, [s for s in starts if s.feasible], options)
    points = [s.feasible for s in starts if s.feasible]
    return solve_direct(goal, points, options.max_iterations)


def _reason(goal: Goal) -> str:
    if not goal.on_mmse:
        return "more power did not overcome the interference"
    return (
        "the paper's bound (10) stayed below the targets at any power tried "
        '(method="direct" needs no bound)'
    )


def best_within_budget(
    goal: Goal, options: Options, *, only: Array | None = None
) -> Run:
    """The start that wins the most of a goal with a budget; or `only` this one."""

    def start(index: int) -> Point | None:
        if only is not None:
            return balance(goal, only, cost_error=1e-6) or evaluate(goal, only)
        precoders = random_precoders(
            goal.problem, np.random.default_rng([options.seed, index])
        )
        return _head_start(goal, precoders) or budget_start(goal, precoders)

    indices = range(options.starts if only is None else 1)
    points = list(filter(None, side_by_side(start, indices, goal.problem)))
    if not points:
        raise ValueError("this power is beyond double precision for these channels")
    return solve_direct(goal, points, options.max_iterations)


def _head_start(goal: Goal, precoders: Array) -> Point | None:
    """With many samples, take the first steps on a few of them."""
    problem = goal.problem
    count = max(map(len, problem.channels)) // 8
    if goal.on_mmse or count < max(500, 8 * problem.tx):
        return None
    rough = replace(goal, problem=subsample(problem, count))
    point = (
        budget_start(rough, precoders)
        if goal.budget
        else feasible_start(rough, precoders)[0]
    )
    if point is None:
        return None
    point = descend(rough, point, tolerance=1e-4, max_steps=100).point
    return balance(goal, point.precoders, cost_error=1e-4)


def _best_of_algorithm_1(goal: Goal, starts: list[_Start], options: Options) -> Run:
    """Several starts race with a coarse γ, and the leader goes on to the end."""
    problem, rates = goal.problem, goal.targets / LN2
    rules = StepRules(
        step_size=options.step_size and options.step_size * problem.power_unit,
        threshold=options.threshold and options.threshold / problem.power_unit,
        dummy_filters=options.dummy_filters,
        max_iterations=options.max_iterations,
    )
    chosen = options.start_split is not None

    def first_round(start: _Start) -> Run:
        assert start.feasible is not None
        split = (
            on_target(problem, np.array(options.start_split), rates)
            if chosen
            else start.split
        )
        run = first_solution(
            goal, split, start.precoders, start.feasible, chosen=chosen
        )
        if options.starts == 1:
            return run
        return projected_gradient(problem, rates, run, replace(rules, coarse=True))

    leader = min(side_by_side(first_round, starts, problem), key=_power)
    run = projected_gradient(problem, rates, leader, rules)
    return replace(run, precoders=decorrelate(problem, run.precoders)[0])


def _power(run: Run) -> float:
    return total_power(run.precoders)


def refuse_beyond_precision(goal: Goal) -> None:
    """Raise a ValueError for targets or a budget that rounding would spoil."""
    problem = goal.problem
    for k, rate in enumerate(goal.targets / LN2):
        gains = problem.mode_gains[k]
        rank = int((gains > 1e-15 * gains[0]).sum())
        usable = min(problem.streams[k], problem.channels[k].shape[1], rank)
        most = (MOST_BIT_A_STREAM + 1e-9) * usable
        if usable and not LEAST_BIT <= rate * (1 + 1e-15) <= most:
            cause = "this power is out of range: " * bool(goal.budget)
            raise ValueError(
                f"{cause}a rate of {rate:g} bit on {usable} usable stream(s) is beyond "
                f"double precision; expected 0, or {LEAST_BIT:g} to "
                f"{MOST_BIT_A_STREAM} bit a stream"
            )
    if not 10 * single_user_powers(goal).sum() < highest_power(problem):
        raise ValueError(
            "the users' strengths and rates are too far apart for double precision: "
            "the strongest user would hear the transmitter over 230 dB above its noise"
        )
