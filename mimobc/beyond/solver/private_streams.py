"""Designs without common streams or limits: run a method, then confirm its rates.

The method sees the training samples. Its precoders are then scaled, user by user, until
the targets hold on all samples, with any confidence, and beyond rounding error.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Protocol

import numpy as np

from ..errors import InfeasibleError
from ..inputs.checks import Array
from ..inputs.problem import LN2, Problem, total_power
from ..inputs.request import Options
from ..passes.averages import rates_and_gradients
from .checks.confidence import MIN_CREDIT, Samples
from .checks.infeasibility import MarginOutOfReach
from .descent.balance import balance, measure
from .search.goal import Goal
from .search.precision import INSIDE, ROUNDING_MARGIN, rounding_error
from .search.stopping import Solution

_ROUNDING_MARGINS = (ROUNDING_MARGIN, 1e3, 1e5)  # tried in turn, since that is rough
_TO_THE_LAST_DIGIT = 1e-30  # a cost error that only rounding ends
_MAX_REDESIGNS = 3  # each costs a whole design, and the shortfall shrinks fast
_MAX_POWER_FACTOR = 2  # if scaling costs over 3 dB, other shapes will do better
_MAX_SCALINGS = 30  # the standard errors change with the powers, so it takes a few
_OVERSHOOT = 1e-5  # of a bit or a smaller target, so that the scalings end


class Method(Protocol):
    """A module that solves with and without a budget. Rates are in bit, (users,)."""

    def least_power(self, problem: Problem, rates: Array, options: Options) -> Solution:
        """Precoders that meet the rates."""

    def largest_rates(
        self, problem: Problem, rates: Array, budget: float, options: Options
    ) -> Solution:
        """Precoders within the budget, for rates in the same ratios."""


def solve_private(
    method: Method, goal: Goal, samples: Samples, rates: Array, options: Options
) -> Solution:
    """The method's solution for the goal, with its targets and rates."""
    if not goal.has_budget:
        return _least_power(method, samples, rates, options)
    found = method.largest_rates(samples.training, rates, goal.budget, options)
    samples = samples.with_streams(found.streams)
    budget = goal.budget * (1 - INSIDE)
    inside = Goal(samples.training, goal.targets, goal.per_stream, budget)
    return _with_sure_targets(found, inside, samples, rates)


def _least_power(
    method: Method, samples: Samples, rates: Array, options: Options
) -> Solution:
    if samples.confidence is None:
        found = method.least_power(samples.training, rates, options)
    else:
        design = partial(method.least_power, samples.training, options=options)
        found = _with_margin(design, samples, rates)
    return _clear_of_rounding(found, samples.whole.with_streams(found.streams), rates)


def _clear_of_rounding(found: Solution, problem: Problem, targets: Array) -> Solution:
    """Raise the powers until the rates exceed the targets by more than rounding."""
    precoders = found.precoders
    rounding = _rounding(problem, precoders, targets)
    for margin in _ROUNDING_MARGINS:
        rates = _true_rates(problem, precoders)
        if (rates >= targets + rounding).all():
            return _confirmed(found, precoders, targets, rates)
        raised = Goal(problem, LN2 * np.maximum(rates, targets + margin * rounding))
        if point := balance(raised, precoders, cost_error=_TO_THE_LAST_DIGIT):
            precoders = point.precoders
    raise ValueError(
        f"these channels are too ill-conditioned to confirm rates {targets} "
        "in double precision"
    )


def _with_sure_targets(
    found: Solution, goal: Goal, samples: Samples, ratios: Array
) -> Solution:
    """Set the targets for a budget to the largest multiple of the ratios that holds."""
    precoders = found.precoders
    fitted, _ = measure(goal, precoders)
    if samples.confidence:  # give more power to those whose rates hold least
        credit = (samples.assured_rates(precoders) / (fitted / LN2)).clip(MIN_CREDIT, 1)
        if point := balance(replace(goal, targets=goal.targets / credit), precoders):
            precoders = point.precoders
        fitted, _ = measure(goal, precoders)
    assured = np.minimum(fitted / LN2, samples.assured_rates(precoders))
    sure = assured - ROUNDING_MARGIN * _rounding(samples.whole, precoders, assured)
    targets = ratios * max((sure / ratios).min(), 0)
    return _confirmed(found, precoders, targets, _true_rates(samples.whole, precoders))


def _with_margin(
    design: Callable[[Array], Solution], samples: Samples, rates: Array
) -> Solution:
    """Design on the training samples, then raise the powers as the others demand.

    Near the interference limit, scaling fails or is expensive. Then the design is
    repeated for higher targets. The history stays that of the targets themselves.
    """
    first = found = design(rates)
    asked, assured = rates, []
    for redesigns in count():
        own_samples = samples.with_streams(found.streams)
        precoders, shortfall = _scaled_up(own_samples, found.precoders, rates)
        is_cheap = False
        if precoders is not None:
            assured.append(replace(found, precoders=precoders, history=first.history))
            factor = total_power(precoders) / total_power(found.precoders)
            is_cheap = factor < _MAX_POWER_FACTOR
        if is_cheap or redesigns == _MAX_REDESIGNS:
            break
        asked = asked + shortfall
        try:
            found = design(asked)
        except InfeasibleError:
            break
    if not assured:
        raise MarginOutOfReach
    return min(assured, key=lambda solution: total_power(solution.precoders))


def _scaled_up(
    samples: Samples, precoders: Array, rates: Array
) -> tuple[Array | None, Array]:
    """Precoders with the margin, or None; and the shortfall in bit before scaling."""
    shortfall = first_shortfall = (rates - samples.assured_rates(precoders)).clip(0)
    for _ in range(_MAX_SCALINGS - 1):
        if not shortfall.any():
            break
        held = _true_rates(samples.held, precoders)
        raised = held + shortfall + _OVERSHOOT * rates.clip(max=1)
        point = balance(Goal(samples.held, LN2 * raised), precoders)
        if point is None:
            break
        precoders = point.precoders
        shortfall = (rates - samples.assured_rates(precoders)).clip(0)
    return (None if shortfall.any() else precoders), first_shortfall


def _confirmed(
    found: Solution, precoders: Array, targets: Array, rates: Array
) -> Solution:
    shares = np.zeros(len(targets))
    return replace(
        found, precoders=precoders, targets=targets, rates=rates, shares=shares
    )


def _true_rates(problem: Problem, precoders: Array) -> Array:
    nats, _ = rates_and_gradients(problem, precoders)
    return nats / LN2


def _rounding(problem: Problem, precoders: Array, rates: Array) -> Array:
    return INSIDE * rates + rounding_error(problem, precoders) * rates.clip(max=1)
