"""The outer problem (12): Algorithm 1 splits each user's rate among its streams.

Each iteration is a projected gradient step (17) on the stream targets ϱ,

    ϱ ← project(ϱ - s ∇power),

with the gradient (22), the projection (23), and s halved until the power falls. It is
`paper.algorithm_1` with a faster inner solver, and guards for extreme input. The cost
of its searches is the linear power, as in the paper. Rates are in bit.
"""

from dataclasses import dataclass

import numpy as np

from mimobc.paper import project
from mimobc.paper.duality import mac_gains
from mimobc.paper.gradient import stream_prices

from ...inputs.checks import Array
from ...inputs.problem import LN2, Problem, decibels, total_power
from ...passes.averages import mac_moments, spare_gain
from ..descent.balance import Point, balance
from ..search.goal import Goal
from ..search.problem_tools import is_sent, only_streams
from ..search.spare_streams import spare_directions
from ..search.stopping import SearchResult, StopReason, log
from .inner import InnerSolution, decorrelate, improve_inner, solve_inner

_STEEPEST_MOVE = 4  # bit, by the default s₀; s₀ = 2 does so in the paper's scenario
_THRESHOLD = 1e-6  # of the power, the default γ; the paper has 1e-5 at powers near 10
_COARSE_THRESHOLD = 2e-3  # of the power; 0.01 dB is enough to compare starts
_MAX_HALVINGS = 100  # enough for an s₀ that is 30 orders of magnitude too long
_TOLERANCES_PER_THRESHOLD = 10  # so the inner solver's error cannot pass for a gain
_FIRST_TOLERANCE, _LAST_TOLERANCE = 1e-4, 1e-8  # only the last solution is kept
_RANDOM_SPLIT_CEILING = 1e2  # times a feasible power; a worse split is a poor start,
_CHOSEN_SPLIT_CEILING = 1e6  # unless the caller has asked for it
_MIN_DUMMY_GAIN = 1e-13  # of the user's best gain; less is a null of its channel
_DUMMY_AMPLITUDE = 1e-20  # so that a dummy's interference vanishes in rounding
_MIN_TARGET = 1e-9  # of the user's rate; less is left over from rounding


@dataclass(frozen=True, eq=False)
class StepRules:
    """The settings of Algorithm 1. Powers are in the units of the scaled problem."""

    step_size: float | None = None  # s₀
    threshold: float | None = None  # γ
    coarse: bool = False  # stop early, to compare starts
    dummy_filters: bool = True
    max_iterations: int = 200


@dataclass(frozen=True, eq=False)
class Splits:
    """The stream targets of each iteration, and the inner solution for the last."""

    rows: list[Array]  # (all streams,) each
    precoders: Array  # (tx, all streams)


def first_solution(
    goal: Goal, split: Array, start: Array, feasible: Point, *, chosen: bool = False
) -> SearchResult[Splits]:
    """Lines 1 and 2: the inner solution for `split`, from the precoders `start`.

    The paper assumes that there is one. If there is none, a point that is `feasible`
    for the users' `goal` stands in, with its own split.
    """
    problem = goal.problem
    factor = _CHOSEN_SPLIT_CEILING if chosen else _RANDOM_SPLIT_CEILING
    ceiling = total_power(feasible.precoders) * factor
    rotated, _ = decorrelate(problem, start)
    precoders = solve_inner(
        problem, rotated, split, ceiling=ceiling, tolerance=_FIRST_TOLERANCE
    ).precoders
    if precoders is None:
        log("its split is out of reach; using that of a feasible point")
        exact = balance(goal, feasible.precoders) or feasible
        precoders, carried = decorrelate(problem, exact.precoders)
        split = scaled_split(problem, carried, goal.targets / LN2)
        precoders[:, split == 0] = 0
    return SearchResult(Splits([split], precoders), [total_power(precoders)])


def projected_gradient(
    goal: Goal, past: SearchResult[Splits], rules: StepRules
) -> SearchResult[Splits]:
    """Lines 3 to 16 of Algorithm 1, going on from `past`."""
    problem, rates = goal.problem, goal.targets / LN2
    precoders, splits = past.point.precoders, list(past.point.rows)
    powers, reason = list(past.costs), StopReason.MAX_ITERATIONS
    while len(powers) <= rules.max_iterations:
        threshold = rules.threshold or _THRESHOLD * powers[-1]
        if rules.coarse:
            threshold = max(threshold, _COARSE_THRESHOLD * powers[-1])
        step = _gradient_step(problem, rates, precoders, splits[-1], rules, threshold)
        failure = step.stop_reason if step.stop_reason.is_failure else None
        can_rotate = max(problem.streams) > 1 and powers[-1] > threshold
        if step.precoders is None and can_rotate:
            step = _decorrelation_step(problem, rates, precoders, threshold)
        if step.precoders is None:
            reason = failure or StopReason.CONVERGED
            break
        precoders = step.precoders
        splits.append(step.split)
        powers.append(total_power(precoders))
        power_db = decibels(powers[-1] * problem.power_unit)
        log("Algorithm 1 step %d, %.6f dB", len(powers) - 1, power_db)
    if not rules.coarse:
        last = improve_inner(
            problem, precoders, splits[-1], powers[-1], _LAST_TOLERANCE
        )
        if last.precoders is not None:
            precoders, powers[-1] = last.precoders, total_power(last.precoders)
        if last.stop_reason.is_failure:
            reason = last.stop_reason
    log("Algorithm 1 ended: %s", reason)
    return SearchResult(Splits(splits, precoders), powers, reason)


def gradient_and_dummies(
    problem: Problem, precoders: Array, split: Array, *, dummy_filters: bool = True
) -> tuple[Array, Array]:
    """The gradient (22) at an inner solution, and precoders with the dummies filled in.

    A dummy has the power at which its SINR would be one. A stream that is off and has
    no dummy gets an infinite gradient, and so stays off.
    """
    on, filled = split > 0, precoders.copy()
    active = only_streams(problem, on)
    uplink = dual_uplink(active, precoders[:, on])
    _, Theta, _, xi = uplink
    cost = np.tensordot(xi, Theta, 1)
    for user, own in enumerate(problem.columns):
        off = own.start + np.flatnonzero(~on[own])
        if dummy_filters and len(off) > 0:
            taken = precoders[:, own][:, on[own]]
            gain = spare_gain(active, precoders[:, on], user)
            spare = spare_directions(gain, cost, 1.0, taken)
            min_gain = _MIN_DUMMY_GAIN * problem.mode_gains[user].max()
            best = np.flatnonzero(spare.gains[: len(off)] > min_gain)
            dummies = spare.directions[:, best] / np.sqrt(spare.gains[best])
            filled[:, off[best]] = dummies
    present = is_sent(filled)
    if (present != on).any():
        faint = np.where(on, 1, _DUMMY_AMPLITUDE) * filled
        with_dummies = only_streams(problem, present)
        uplink = dual_uplink(with_dummies, faint[:, present], on=on[present])
    gradient = np.full(len(split), np.inf)
    gradient[present] = stream_prices(uplink, split[present])
    return gradient, filled


def _gradient_step(
    problem: Problem,
    rates: Array,
    precoders: Array,
    split: Array,
    rules: StepRules,
    threshold: float,
) -> InnerSolution:
    """Lines 5 to 16: halve the step until it gains more than γ, or is predicted not to.

    Returns the last trial. The paper takes any gain, and stops if it is below γ. That
    can stop far from the optimum, with steps that jump back and forth across it.
    """
    power = total_power(precoders)
    gradient, filled = gradient_and_dummies(
        problem, precoders, split, dummy_filters=rules.dummy_filters
    )
    if not (gradient > 0).all():  # an M-matrix rules this out, short of rounding error
        return InnerSolution(split, None, StopReason.NO_DIRECTION)
    step = rules.step_size or _STEEPEST_MOVE / gradient[split > 0].max()
    sinr = np.where(split > 0, np.expm1(LN2 * split), 1)
    last = InnerSolution(split, None, StopReason.CONVERGED)
    for _ in range(_MAX_HALVINGS):
        trial = _projected(problem, split - step * gradient, rates)
        step /= 2
        moved = trial != split
        predicted_decrease = gradient[moved] @ (split - trial)[moved]
        if min(predicted_decrease, power) <= threshold:
            return last
        if (trial != last.split).any():
            guess = filled * np.sqrt(np.expm1(LN2 * trial) / sinr)
            last = _try_split(problem, guess, trial, power, threshold)
            if last.precoders is not None:
                return last
    return InnerSolution(split, None, StopReason.LINE_SEARCH_FAILED)


def _decorrelation_step(
    problem: Problem, rates: Array, precoders: Array, threshold: float
) -> InnerSolution:
    """Leave a false optimum, as the equal split, where (13) correlates the streams."""
    rotated, carried = decorrelate(problem, precoders)
    split = scaled_split(problem, carried, rates)
    return _try_split(problem, rotated, split, total_power(precoders), threshold)


def _try_split(
    problem: Problem, guess: Array, split: Array, power: float, threshold: float
) -> InnerSolution:
    """Run line 9. It gives no precoders unless they gain more than γ on `power`."""
    tolerance = threshold / power / _TOLERANCES_PER_THRESHOLD
    return improve_inner(problem, guess, split, power - threshold, tolerance)


def _projected(problem: Problem, split: Array, rates: Array) -> Array:
    parts = [project(split[own], rates[k]) for k, own in enumerate(problem.columns)]
    return scaled_split(problem, np.concatenate(parts), rates)


def scaled_split(problem: Problem, split: Array, rates: Array) -> Array:
    """Scale each user's split to its rate, and set negligible targets to zero."""
    owners = problem.owners
    split = np.where(split > _MIN_TARGET * np.bincount(owners, split)[owners], split, 0)
    return split / np.bincount(owners, split)[owners] * rates[owners]


def random_split(problem: Problem, rates: Array, rng: np.random.Generator) -> Array:
    """Line 1: each user's rate split uniformly at random, (all streams,)."""
    return scaled_split(problem, rng.exponential(size=len(problem.owners)), rates)


def dual_uplink(
    problem: Problem, precoders: Array, *, on: Array | None = None
) -> tuple[Array, Array, Array, Array]:
    """Return μ, Θ, g̃ and ξ for any precoders. It must equal `paper.dual_mac`.

    The powers ξ give each stream its downlink MMSE ε. By (15), they solve

        (diag(|g̃_aᴴ μ_a|² / (1 - ε_a)) - [g̃_aᴴ Θ_b g̃_a]) ξ = 1.

    Streams outside the mask `on` are dummies: faint in the downlink, ξ = 0 here.
    """
    averages = mac_moments(problem, precoders)
    norms = np.linalg.norm(precoders, axis=0)
    receivers = (precoders / norms).T
    signal, coupling = mac_gains(averages.means, averages.correlations, receivers)
    # 1 - MMSE is E[fᴴ H s], which keeps its digits when the MMSE is close to one.
    recovered = norms * np.sqrt(signal * averages.filter_powers)
    on = np.ones(len(norms), dtype=bool) if on is None else on
    system = (np.diag(signal / recovered) - coupling)[np.ix_(on, on)]
    powers = np.zeros(len(norms))
    powers[on] = np.linalg.solve(system, np.ones(len(system)))
    return averages.means, averages.correlations, receivers, powers
