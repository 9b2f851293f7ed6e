"""What one more bit would cost each user."""

from dataclasses import replace

import numpy as np

from ..core.checks import Array
from ..core.problem import LN2, Problem, is_sent, with_streams, with_users
from ..passes.averages import moments, uplink_interference
from ..passes.layers import layer_rates
from .balance import Goal, linearise, measure
from .constrained.curvature import disturbance
from .solution import Solution
from .spare_streams import spare_directions


def prices_per_bit(problem: Problem, precoders: Array, on_mmse: bool) -> Array:
    """Power per bit, (users,), of the true rate or, `on_mmse`, of the bound (10).

    At an optimum these are the Lagrange multipliers. For a user that is sent nothing it
    is the price of a first faint stream in its best direction.
    """
    on = is_sent(precoders)
    sending, precoders = with_streams(problem, on), precoders[:, on]
    served = np.array(sending.streams) > 0
    prices, cost = np.full(len(served), np.inf), np.zeros((problem.tx, problem.tx))
    if served.any():
        active = with_users(sending, np.flatnonzero(served))
        goal = Goal(active, np.ones(len(active.streams)), on_mmse)
        rates, slopes = measure(goal, precoders)
        point = linearise(replace(goal, targets=rates), precoders, rates, slopes)
        if point is None:
            return prices
        prices[served] = point.prices
        if not served.all():
            uplink = moments(active, precoders, weighted=not on_mmse)
            weights = point.prices[active.owners]
            cost = uplink_interference(active, weights, uplink, on_mmse).sum(axis=0)
    for user in np.flatnonzero(~served).tolist():
        spare = spare_directions(problem, precoders, user, cost, 1, precoders[:, :0])
        prices[user] = 1 / spare.yields[0]
    return LN2 * prices


def constrained_prices(problem: Problem, served: Array, solution: Solution) -> Array:
    """The same from the constrained solver's multipliers; `served` is a (users,) mask.

    The price is infinite where the limits allow no further bit, and for a user that is
    sent nothing and could not decode the common streams as they are.
    """
    weights, antennas = solution.layer_weights, solution.antenna_weights
    assert weights is not None and antennas is not None
    precoders, users = solution.run.precoders, int(served.sum())
    active = with_users(problem, np.flatnonzero(served))
    private = precoders[:, : sum(active.streams)]
    prices = np.full(len(served), np.inf)
    prices[served] = weights[:users]
    has_common = len(weights) > users
    by_share = weights[users:].sum() if has_common else np.inf
    if not served.all():
        cost = np.tensordot(weights, disturbance(active, precoders)[0], 1)
        cost += np.diag(antennas)
    for user in np.flatnonzero(~served).tolist():
        listener = replace(with_users(problem, [user]), streams=(private.shape[1],))
        decodable = layer_rates(listener, precoders)[0][-1] / LN2
        if not has_common or decodable >= solution.shares.sum():
            spare = spare_directions(problem, private, user, cost, 0, private[:, :0])
            prices[user] = min(1 / spare.yields[0], by_share)
    return np.nan_to_num(
        LN2 * prices / solution.power_weight, nan=np.inf, posinf=np.inf
    )
