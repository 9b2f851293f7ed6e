"""The phase that the paper leaves out: from any start to precoders on target."""

from dataclasses import replace

import numpy as np

from ..core.checks import Array
from ..core.problem import Problem, total_power
from .balance import Goal, Point, balance
from .descent import descend
from .spare_streams import with_restarted_streams

_HEADROOM = 1e13  # times the power that the users would need alone
HIGHEST_SNR = 1e24  # beyond it, rounding in H S rivals the noise
FAILED_STARTS = 3  # a failing start is slow, and the next mostly fails alike


def feasible_start(
    goal: Goal, precoders: Array, *, ceiling: float | None = None
) -> tuple[Point | None, float]:
    """Raise the power in stages, each time winning the largest fraction of the targets.

    Returns a point on target, or None if there is none up to the power `ceiling`; and
    the largest fraction that was met.
    """
    ceiling = min(ceiling or power_ceiling(goal), highest_power(goal.problem))
    modest = first_powers(goal)
    precoders = goal.with_powers(precoders, modest)
    budget, fraction = min(3 * modest.sum(), ceiling), 0.0
    while True:
        staged = replace(goal, budget=budget)
        point = within_budget(staged, precoders, tolerance=1e-6, give_up=not fraction)
        factor = 100.0
        if point is not None:
            if point.cost < 0 and (
                on_target := balance(goal, point.precoders, cost_error=1e-3)
            ):
                return on_target, 1.0
            fraction = max(fraction, float((point.rates / goal.targets).min()))
            precoders = with_restarted_streams(staged, point)
            elasticity = point.power_weight * total_power(precoders)
            factor = np.exp(np.clip(2 * point.cost / (elasticity + 1e-9), 1.5, 4))
        if budget >= ceiling:
            return None, fraction
        budget = min(budget * factor, ceiling)


def budget_start(goal: Goal, precoders: Array) -> Point | None:
    """The same for a goal with a budget: stages up to it. None if precision fails."""
    modest = first_powers(goal)
    precoders, budget = goal.with_powers(precoders, modest), 3 * modest.sum()
    while 10 * budget < (goal.budget or 0):
        staged = replace(goal, budget=budget)
        if point := balance(staged, precoders, cost_error=1e-3):
            point = descend(staged, point, tolerance=1e-3, max_steps=100).point
            precoders = with_restarted_streams(staged, point)
        budget *= 30
    return balance(goal, precoders, cost_error=1e-3)


def first_powers(goal: Goal) -> Array:
    """Powers for a moderate SNR, whatever the targets, (targets,).

    At high SNR the landscape is all narrow valleys, and a start lands in a poor one.
    """
    per_stream = (goal.targets / goal.members.sum(axis=0)).max()
    return single_user_powers(
        replace(goal, targets=goal.targets * min(1, 3 / per_stream))
    )


def within_budget(
    goal: Goal, precoders: Array, *, tolerance: float, give_up: bool = True
) -> Point | None:
    """Descend at the goal's budget, but only until the targets are met."""
    point = balance(goal, precoders, cost_error=1e-3)
    if point is None:
        return None
    return descend(
        goal, point, tolerance=tolerance, max_steps=100, threshold=0, give_up=give_up
    ).point


def single_user_powers(goal: Goal) -> Array:
    """Roughly the power for each target without interference or fading, (targets,)."""
    problem = goal.problem
    powers = []
    for target, members in zip(goal.targets, goal.members.T, strict=True):
        user = problem.owners[members.argmax()]
        usable = min(int(members.sum()), problem.channels[user].shape[1])
        gains = problem.mode_gains[user][:usable]
        counts = np.arange(1, usable + 1)
        powers.append((np.expm1(target / counts) * np.cumsum(1 / gains)).min())
    return np.array(powers)


def power_ceiling(goal: Goal) -> float:
    """The power beyond which a search for a feasible point gives up."""
    return min(_HEADROOM * single_user_powers(goal).sum(), highest_power(goal.problem))


def rounding_error(problem: Problem, precoders: Array) -> float:
    """Rounding in H S moves a rate by about eps times the amplitude over the noise."""
    loudest = HIGHEST_SNR / highest_power(problem) * total_power(precoders)
    return float(1e-15 * np.sqrt(loudest))


def highest_power(problem: Problem) -> float:
    """The most power at which double precision still resolves every user's noise."""
    return HIGHEST_SNR / max(float(gains[0]) for gains in problem.mode_gains)
