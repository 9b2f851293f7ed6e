"""What a design would deliver on new samples, estimated from its own.

Fit the design further to half of the samples. What it then gains on that half over the
other is, to second order, twice what it had gained on all of them over new ones.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.checks import Array
from ..core.design import Design
from ..core.numbering import user_names
from ..core.problem import LN2, Problem, random_precoders, total_power, with_users
from ..passes.averages import rates_and_gradients, sample_rates
from ..passes.layers import layer_rates
from .balance import Goal, Point, evaluate
from .constrained import sqp, task
from .descent import descend
from .solution import Solution

FEWEST_SAMPLES = 50  # fewer are more likely a list of channels than a distribution
TOLERATED_SHORTFALL = 0.05
# The estimate's effort follows the design's own, which keeps it under a fifth.
_PASSES_PER_STEP = 40
_THOROUGH_FROM = 500  # passes
_FEWEST_STEPS, _MOST_STEPS = 2, 30  # two show about half of the loss
_HARMLESS = 0.015  # a loss after two steps that does not grow to the tolerated one
_SHAKE = 0.1  # of each precoder; more than the width of a null on a single sample

# (own half, other half, steps) -> what each user gains on the one over the other, bit
Refit = Callable[[Problem, Problem, int], Array]


def expected_rates(
    problem: Problem, design: Design, solution: Solution, limits: Array
) -> Array:
    """The rates in bit on new samples, (users,). `limits` is as in `Task`."""
    served, expected = design.targets > 0, design.rates.copy()
    if served.any():
        problem = with_users(problem, np.flatnonzero(served))
        if solution.layer_weights is None:
            goal = Goal(
                problem, LN2 * solution.targets, design.settings["method"] == "paper"
            )
            refit = _refit_by_descent(goal, solution.run.precoders)
        else:
            refit = _refit_by_sqp(solution, limits)
        expected[served] = _estimate(problem, solution, design.passes, refit)
    return expected


def _estimate(problem: Problem, solution: Solution, passes: int, refit: Refit) -> Array:
    rates, targets = solution.rates, solution.targets
    private = solution.run.precoders[:, : sum(problem.streams)]
    judged = np.array([len(h) >= FEWEST_SAMPLES for h in problem.channels])
    if not judged.any():
        return rates
    problem = replace(problem, on_pass=lambda: None)
    halves = [
        np.array_split(h, 2) if many else (h, h)
        for h, many in zip(problem.channels, judged, strict=True)
    ]
    first, second = (replace(problem, channels=h) for h in zip(*halves, strict=True))
    if passes >= _THOROUGH_FROM:
        rates = rates - judged * _lucky_nulls(problem, private)
    else:
        estimate = rates - refit(first, second, _FEWEST_STEPS) / 2
        if (estimate > (1 - _HARMLESS) * targets).all():
            return estimate
    steps = min(max(passes // _PASSES_PER_STEP, _FEWEST_STEPS), _MOST_STEPS)
    gains = refit(first, second, steps) + refit(second, first, steps)
    return (rates - gains / 4).clip(0)


def _lucky_nulls(problem: Problem, precoders: Array) -> Array:
    """The rate in bit that comes from cancelling the interference on single samples.

    Near the interference limit such samples carry huge rates, which a refit keeps.
    Shake the precoders, and they lose far more than the typical sample does.
    """
    noise = random_precoders(problem, np.random.default_rng([1, 2]))
    shaken = precoders + _SHAKE * noise * np.linalg.norm(precoders, axis=0)
    losses = map(np.subtract, *(sample_rates(problem, p) for p in (precoders, shaken)))
    return np.array([max(loss.mean() - np.median(loss), 0) for loss in losses])


def _refit_by_descent(goal: Goal, precoders: Array) -> Refit:
    """A `Refit` that wins more of the goal's targets with the same total power."""

    def lead(own: Problem, other: Problem, fitted: Point) -> Array:
        ahead = fitted.rates
        if goal.on_mmse:  # then those are only the bounds
            ahead = rates_and_gradients(own, fitted.precoders)[0]
        return (ahead - rates_and_gradients(other, fitted.precoders)[0]) / LN2

    def refit(own: Problem, other: Problem, steps: int) -> Array:
        half = replace(goal, problem=own, budget=total_power(precoders))
        start = evaluate(half, precoders)
        if start is None:
            return np.zeros(len(goal.targets))
        end = descend(half, start, tolerance=1e-5, max_steps=steps).point
        return lead(own, other, end) - lead(own, other, start)

    return refit


def _refit_by_sqp(solution: Solution, limits: Array) -> Refit:
    """The same with limits or common streams, whose gain is shared as they are."""
    precoders, users = solution.run.precoders, len(solution.targets)

    def lead(own: Problem, other: Problem, fitted: Array) -> Array:
        return (layer_rates(own, fitted)[0] - layer_rates(other, fitted)[0]) / LN2

    def refit(own: Problem, other: Problem, steps: int) -> Array:
        half = task.Task(own, LN2 * solution.targets, limits, total_power(precoders))
        start = task.evaluate(half, precoders)
        course = sqp.optimise(half, start, tolerance=1e-5, max_steps=steps)
        gains = lead(own, other, course.point.precoders) - lead(own, other, precoders)
        parts = solution.shares / (solution.shares.sum() or 1)
        return gains[:users] + parts * gains[users:].max(initial=0)

    return refit


def shortfall_message(expected: Array, targets: Array) -> str | None:
    """What to warn of, if anything; both are (users,), in bit."""
    short = np.flatnonzero(expected < (1 - TOLERATED_SHORTFALL) * targets).tolist()
    if not short:
        return None
    users = ", ".join(
        f"{user_names([k])} about {expected[k]:.3g} of {targets[k]:.3g} bit "
        f"({expected[k] / targets[k]:.0%})"
        for k in short
    )
    return (
        f"the design fits its own samples too closely. On new ones it would give "
        f"{users}. Use more samples, or set confidence=0.95 on 100 or more"
    )
