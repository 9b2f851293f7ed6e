"""Solutions without limits or common streams, where only the total power counts."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from ..core.checks import Array
from ..core.design import History, Run
from ..core.problem import LN2, Problem, total_power
from ..passes.averages import rates_and_gradients
from .algorithm_1 import on_target
from .balance import Goal, balance, measure
from .confidence import Samples, backing_off, design_with_margin
from .feasible_start import rounding_error, single_user_powers
from .inner import decorrelate
from .options import Options
from .solution import Solution
from .starts import best_run, best_within_budget


def least_power(
    samples: Samples, rates: Array, options: Options, proof: str | None
) -> Solution:
    """For (users,) positive rates in bit; `proof` is as in `best_run`."""

    def solve(asked: Array) -> Run:
        return best_run(samples.training, asked, options, proof)

    def attempt(wanted: Array) -> Run:
        return design_with_margin(samples, wanted, solve)

    confidence = samples.confidence
    run = backing_off(attempt, rates, confidence) if confidence else solve(rates)
    precoders, achieved = safely_on_target(samples.whole, run.precoders, rates)
    return Solution(replace(run, precoders=precoders), rates, achieved, 0 * rates)


def safely_on_target(
    problem: Problem, precoders: Array, rates: Array
) -> tuple[Array, Array]:
    """Precoders that clear the targets by more than rounding, and their rates."""
    rounding = _rounding(problem, precoders, rates)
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


def _rounding(problem: Problem, precoders: Array, rates: Array) -> Array:
    return 1e-12 * rates + rounding_error(problem, precoders) * rates.clip(max=1)


def hopeful_rates(problem: Problem, ratios: Array, budget: float) -> Array:
    """Rates in these ratios that the budget buys without interference or fading."""
    unit = ratios / ratios.max()

    def excess(log_rate: float) -> float:
        powers = single_user_powers(Goal(problem, LN2 * np.exp(log_rate) * unit))
        return float(np.log(powers.sum() / budget).clip(-1e3, 1e3))

    if not excess(-100) < 0 < excess(20):
        return unit * np.exp(20 if excess(0) < 0 else -100)
    return unit * np.exp(brentq(excess, -100, 20, xtol=1e-3))


def largest_rates(
    samples: Samples, hoped: Array, budget: float, options: Options
) -> Solution:
    """The largest multiple of (users,) `hopeful_rates` that the budget buys."""
    on_bound = options.method == "paper"
    goal = Goal(samples.training, LN2 * hoped, on_bound, budget * (1 - 1e-12))
    run = (_by_algorithm_1 if on_bound else best_within_budget)(goal, options)
    precoders = run.precoders
    own = measure(goal, precoders)[0] / LN2
    if samples.confidence:  # give more power to those whose rates hold least
        credit = (samples.assured_rates(precoders) / own).clip(1e-3, 1)
        point = balance(replace(goal, targets=goal.targets / credit), precoders)
        precoders = precoders if point is None else point.precoders
        own = measure(goal, precoders)[0] / LN2
    assured = np.minimum(own, samples.assured_rates(precoders))
    safe = assured - 10 * _rounding(samples.whole, precoders, assured)
    targets = hoped * max((safe / hoped).min(), 0)
    achieved = rates_and_gradients(samples.whole, precoders)[0] / LN2
    return Solution(replace(run, precoders=precoders), targets, achieved, 0 * targets)


def _by_algorithm_1(goal: Goal, options: Options) -> Run:
    """Find about what the bound allows, run Algorithm 1 there, and use up the rest."""
    problem = goal.problem
    rough = best_within_budget(goal, replace(options, starts=1, max_iterations=200))
    rates = (
        goal.targets * (measure(goal, rough.precoders)[0] / goal.targets).min() / LN2
    )
    # At the interference limit, the rough rates may be out of another start's reach.
    run = best_run(problem, rates, options, None, fallback=rough.precoders)
    last = best_within_budget(goal, options, only=run.precoders)
    precoders, carried = decorrelate(problem, last.precoders)
    splits = [
        *run.history.targets,
        on_target(problem, carried, np.bincount(problem.owners, carried)),
    ]
    history = History(
        np.array(splits), np.append(run.history.power, total_power(precoders))
    )
    return Run(precoders, history, run.converged)
