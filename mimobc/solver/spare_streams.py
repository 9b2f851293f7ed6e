"""Where a stream that is off would point, and what it would cost.

For Algorithm 1 these are the dummy filters of `paper.with_dummies`.
"""

from dataclasses import dataclass

import numpy as np

from ..core.checks import Array
from ..core.problem import Problem
from ..passes.averages import moments, spare_gain, uplink_interference
from .balance import Goal, Point

FADED = 1e-4  # of the power of the user's strongest stream


@dataclass(frozen=True, eq=False)
class SpareStreams:
    """Directions for one user's further streams, best first."""

    directions: Array  # at unit norm, (tx, n)
    gains: Array  # nat per unit of power, (n,)
    yields: Array  # nat per unit of cost, counting the harm to other streams, (n,)


def spare_directions(
    problem: Problem,
    precoders: Array,
    user: int,
    cost: Array,
    floor: float,
    taken: Array,
) -> SpareStreams:
    """The directions s with the most rate for their cost, floor·‖s‖² + sᴴ cost s.

    `cost` is (tx, tx). The directions keep clear of the (tx, n) precoders `taken`.
    """
    return best_directions(spare_gain(problem, precoders, user), cost, floor, taken)


def best_directions(
    gain: Array, cost: Array, floor: float, taken: Array
) -> SpareStreams:
    """The same for any (tx, tx) `gain`, where a faint stream s brings sᴴ gain s."""
    values, vectors = np.linalg.eigh(cost)
    roots = np.sqrt(values.clip(0) + max(floor, 1e-16 * values[-1]))
    complete = np.linalg.svd((vectors * roots).conj().T @ taken)[0]
    free = (vectors / roots) @ complete[:, taken.shape[1] :]
    yields, mixtures = np.linalg.eigh(free.conj().T @ gain @ free)
    yields, directions = yields[::-1].clip(0), free @ mixtures[:, ::-1]
    norms = np.linalg.norm(directions, axis=0)
    return SpareStreams(directions / norms, yields / norms**2, yields)


def with_restarted_streams(goal: Goal, point: Point) -> Array:
    """The precoders, with faded streams switched on again wherever that pays.

    A silent stream has no gradient, so a descent alone would leave it off. Where none
    pays, `point.precoders` itself is returned.
    """
    problem, precoders = goal.problem, point.precoders
    if len(goal.targets) == len(goal.groups):  # each stream has a target, so none fades
        return precoders
    result, interference = precoders, None
    for user, own in enumerate(problem.columns):
        left, values, _ = np.linalg.svd(precoders[:, own], full_matrices=False)
        alive = int((values**2 > FADED * values[0] ** 2).sum())
        if alive == len(values):
            continue
        if interference is None:
            uplink = moments(problem, precoders, weighted=not goal.on_mmse)
            weights = point.rate_weights[goal.groups]
            interference = uplink_interference(problem, weights, uplink, goal.on_mmse)
        cost = np.delete(interference, user, axis=0).sum(axis=0)
        if goal.on_mmse:
            cost += interference[user]
        spare = spare_directions(
            problem, precoders, user, cost, point.power_weight, left[:, :alive]
        )
        surplus = point.rate_weights[user] * spare.yields[0] - 1
        if surplus > 1e-2:
            result = result.copy()
            water_filling = np.sqrt(min(surplus / spare.gains[0], values[0] ** 2))
            result[:, own] = left * values
            result[:, own.start + alive] = water_filling * spare.directions[:, 0]
    return result
