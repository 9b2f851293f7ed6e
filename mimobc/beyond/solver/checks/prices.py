"""What one more bit would cost each user: the slope of the least power by its target.

At an optimum that is the target's Lagrange multiplier (Nocedal and Wright, section
12.8). For a user that is sent nothing, it is the price of a first faint stream in its
best direction.

A design with a margin for `confidence` is no such optimum. Its prices leave out how the
margin would change, as docs/interface.md explains.
"""

from dataclasses import replace

import numpy as np

from ...inputs.checks import Array
from ...inputs.problem import LN2, Problem
from ...passes.averages import mac_moments, spare_gain, uplink_interference
from ...passes.layers import layer_moments, layer_rates
from ..descent.balance import linearise, measure
from ..search.goal import Goal
from ..search.problem_tools import is_sent, only_streams, with_users
from ..search.spare_streams import spare_directions
from ..search.stopping import Solution


def prices_per_bit(problem: Problem, precoders: Array, per_stream: bool) -> Array:
    """Power per bit, (users,), of the true rate or, `per_stream`, of the bound (10)."""
    on = is_sent(precoders)
    sending, precoders = only_streams(problem, on), precoders[:, on]
    served = np.array(sending.streams) > 0
    if not served.any():
        return LN2 / np.array([_strongest_gain(user) for user in problem.channels])
    prices = np.full(len(served), np.inf)
    active = with_users(sending, np.flatnonzero(served))
    goal = Goal(active, np.ones(len(active.streams)), per_stream)
    rates, slopes = measure(goal, precoders)
    point = linearise(replace(goal, targets=rates), precoders, rates, slopes)
    if point is None:
        return prices
    prices[served] = point.prices
    if not served.all():
        uplink = mac_moments(active, precoders, per_stream=per_stream)
        weights = point.prices[active.owners]
        cost = uplink_interference(active, weights, uplink, per_stream).sum(axis=0)
    for user in np.flatnonzero(~served).tolist():
        gain = spare_gain(problem, precoders, user)
        spare = spare_directions(gain, cost, 1, precoders[:, :0])
        prices[user] = 1 / spare.yields[0]
    return LN2 * prices


def _strongest_gain(channel: Array) -> float:
    """The largest eigenvalue of E[HᴴH], without a (tx, tx) matrix."""
    rows = channel.reshape(-1, channel.shape[2])
    return float(np.linalg.norm(rows, 2) ** 2 / len(channel))


def sqp_prices(problem: Problem, served: Array, solution: Solution) -> Array:
    """Return each user's power per bit from the SQP's multipliers, (users,).

    `served` is a (users,) mask. The price is infinite where the limits allow no further
    bit, and for a user that is sent nothing and could not decode the common streams as
    they are.
    """
    multipliers = solution.multipliers
    assert multipliers is not None
    weights, precoders = multipliers.layers, solution.precoders
    users = len(solution.targets)
    active = with_users(problem, np.flatnonzero(served))
    private = precoders[:, : sum(active.streams)]
    prices = np.full(len(served), np.inf)
    prices[served] = weights[:users]
    has_common = len(weights) > users
    by_share = weights[users:].sum() if has_common else np.inf
    if not served.all():
        losses, _ = layer_moments(active, precoders)
        cost = np.tensordot(weights, losses, 1) + np.diag(multipliers.antennas)
    for user in np.flatnonzero(~served).tolist():
        listener = replace(with_users(problem, [user]), streams=(private.shape[1],))
        rates, _ = layer_rates(listener, precoders)
        common_rates = rates[1:] / LN2  # its one private layer comes first
        if (common_rates >= solution.shares.sum()).all():
            gain = spare_gain(problem, private, user)
            spare = spare_directions(gain, cost, 0, private[:, :0])
            prices[user] = min(1 / spare.yields[0], by_share)
    prices = LN2 * prices / multipliers.total_power
    return np.where(np.isnan(prices), np.inf, prices)
