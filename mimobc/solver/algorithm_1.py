"""The outer problem (12): Algorithm 1 splits each user's rate among its streams.

It is `paper.algorithm_1` with a faster inner solver, and guards for extreme input.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.checks import Array
from ..core.design import History, Run
from ..core.problem import LN2, Problem, is_sent, total_power, with_streams
from ..paper import project
from .balance import Goal, Point, balance
from .duality import dual_uplink, power_gradient
from .inner import decorrelate, solve_inner
from .spare_streams import spare_directions

InnerSolver = Callable[..., Array | None]
_MOST_HALVINGS = 100  # enough for an s₀ that is 30 orders of magnitude too long


@dataclass(frozen=True, eq=False)
class StepRules:
    """The settings of Algorithm 1. Powers are in the units of the scaled problem."""

    step_size: float | None = None  # s₀; None lets the steepest stream move 4 bit
    threshold: float | None = None  # γ; None is a millionth of the power
    coarse: bool = False  # stop at gains of 0.2 % of the power, to compare starts
    dummy_filters: bool = True
    max_iterations: int = 200
    solve: InnerSolver = solve_inner


def gradient_and_dummies(
    problem: Problem, precoders: Array, split: Array, *, dummy_filters: bool = True
) -> tuple[Array, Array]:
    """The gradient (22) at an inner solution, and precoders with the dummies filled in.

    A dummy has the power at which its SINR would be one. A stream that is off and has
    no dummy gets an infinite gradient, and so stays off.
    """
    on, filled = split > 0, precoders.copy()
    active = with_streams(problem, on)
    uplink = dual_uplink(active, precoders[:, on])
    cost = np.tensordot(uplink.powers, uplink.moments.correlations, 1)
    for user, own in enumerate(problem.columns if dummy_filters else ()):
        off = own.start + np.flatnonzero(~on[own])
        if len(off):
            taken = precoders[:, own][:, on[own]]
            spare = spare_directions(active, precoders[:, on], user, cost, 1.0, taken)
            useful = spare.gains[: len(off)] > 1e-13 * problem.mode_gains[user][0]
            best = np.flatnonzero(useful)
            filled[:, off[best]] = spare.directions[:, best] / np.sqrt(
                spare.gains[best]
            )
    present = is_sent(filled)
    if (present != on).any():
        faint = np.where(on, 1, 1e-20) * filled
        uplink = dual_uplink(
            with_streams(problem, present), faint[:, present], on=on[present]
        )
    gradient = np.full(len(split), np.inf)
    gradient[present] = power_gradient(uplink, split[present])
    return gradient, filled


def first_solution(
    goal: Goal, split: Array, start: Array, feasible: Point, *, chosen: bool = False
) -> Run:
    """Lines 1 and 2: the inner solution for `split`, from the precoders `start`.

    The paper assumes that there is one. If there is none within 20 dB of a point that
    is `feasible` for the users' `goal` (60 dB for a split that the caller has
    `chosen`), that point's own split stands in.
    """
    problem = goal.problem
    ceiling = total_power(feasible.precoders) * (1e6 if chosen else 1e2)
    rotated, _ = decorrelate(problem, start)
    precoders = solve_inner(problem, rotated, split, ceiling=ceiling, tolerance=1e-4)
    if precoders is None:
        if chosen:
            warnings.warn("start_split is out of reach; using another", stacklevel=2)
        exact = balance(goal, feasible.precoders) or feasible
        precoders, split = _natural_split(problem, exact.precoders, goal.targets / LN2)
        precoders[:, split == 0] = 0
    history = History(split[None], np.array([total_power(precoders)]))
    return Run(precoders, history, converged=False)


def projected_gradient(
    problem: Problem, rates: Array, run: Run, rules: StepRules
) -> Run:
    """Lines 3 to 16 of Algorithm 1, going on from `run`. Rates are in bit, (users,)."""
    precoders, split = run.precoders, run.history.targets[-1]
    splits, powers = list(run.history.targets), list(run.history.power)
    converged = False
    while not converged and len(powers) <= rules.max_iterations:
        threshold = rules.threshold or 1e-6 * powers[-1]
        if rules.coarse:
            threshold = max(threshold, 2e-3 * powers[-1])
        moved = _gradient_step(
            problem, rates, precoders, split, rules, threshold
        ) or _decorrelation_step(problem, rates, precoders, rules, threshold)
        if moved is None:
            converged = True
        else:
            precoders, split = moved
            splits.append(split)
            powers.append(total_power(precoders))
    if not rules.coarse:
        exact = solve_inner(problem, precoders, split, beat=powers[-1], tolerance=1e-8)
        precoders = precoders if exact is None else exact
        powers[-1] = total_power(precoders)
    return Run(precoders, History(np.array(splits), np.array(powers)), converged)


def _gradient_step(
    problem: Problem,
    rates: Array,
    precoders: Array,
    split: Array,
    rules: StepRules,
    threshold: float,
) -> tuple[Array, Array] | None:
    """Lines 5 to 16: halve the step until it gains more than γ, or cannot promise to.

    The paper takes any gain and stops if it is below γ. That can stop far from the
    optimum, with steps that jump back and forth across it.
    """
    power = total_power(precoders)
    gradient, filled = gradient_and_dummies(
        problem, precoders, split, dummy_filters=rules.dummy_filters
    )
    if not (gradient > 0).all():  # an M-matrix rules this out, short of rounding error
        return None
    step = rules.step_size or 4 / gradient[split > 0].max()
    sinr = np.where(split > 0, np.expm1(LN2 * split), 1)
    tried = None
    for _ in range(_MOST_HALVINGS):
        trial = _projected(problem, split - step * gradient, rates)
        step /= 2
        moves = trial != split
        if min(gradient[moves] @ (split - trial)[moves], power) <= threshold:
            break
        if tried is None or (trial != tried).any():
            guess = filled * np.sqrt(np.expm1(LN2 * trial) / sinr)
            solution = _solve(rules, problem, guess, trial, power, threshold)
            if solution is not None:
                return solution, trial
        tried = trial
    return None


def _decorrelation_step(
    problem: Problem,
    rates: Array,
    precoders: Array,
    rules: StepRules,
    threshold: float,
) -> tuple[Array, Array] | None:
    """Leave a saddle, such as the equal split, where (13) correlates the streams."""
    power = total_power(precoders)
    if power <= threshold or max(problem.streams) == 1:
        return None
    rotated, split = _natural_split(problem, precoders, rates)
    solution = _solve(rules, problem, rotated, split, power, threshold)
    return None if solution is None else (solution, split)


def _solve(
    rules: StepRules,
    problem: Problem,
    guess: Array,
    split: Array,
    power: float,
    threshold: float,
) -> Array | None:
    """Line 9, to a tenth of γ; None unless it gains more than γ on `power`."""
    tolerance = threshold / power / 10
    return rules.solve(
        problem, guess, split, beat=power - threshold, tolerance=tolerance
    )


def _natural_split(
    problem: Problem, precoders: Array, rates: Array
) -> tuple[Array, Array]:
    """The decorrelated precoders, and the rates split as their streams carry them."""
    rotated, carried = decorrelate(problem, precoders)
    return rotated, on_target(problem, carried, rates)


def _projected(problem: Problem, split: Array, rates: Array) -> Array:
    parts = [
        project(split[own], r) for own, r in zip(problem.columns, rates, strict=True)
    ]
    return on_target(problem, np.concatenate(parts), rates)


def on_target(problem: Problem, split: Array, rates: Array) -> Array:
    """Each user's split scaled to its rate, without crumbs that rounding has left."""
    owners = problem.owners
    split = np.where(split > 1e-9 * np.bincount(owners, split)[owners], split, 0)
    return split / np.bincount(owners, split)[owners] * rates[owners]


def random_split(problem: Problem, rates: Array, rng: np.random.Generator) -> Array:
    """Line 1: each user's rate split uniformly at random, (all streams,)."""
    return on_target(problem, rng.exponential(size=len(problem.owners)), rates)
