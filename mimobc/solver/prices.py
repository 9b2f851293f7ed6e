"""What one more bit would cost each user."""

from dataclasses import replace

import numpy as np

from ..core.checks import Array
from ..core.problem import LN2, Problem, is_sent, with_streams, with_users
from ..passes.averages import moments, uplink_interference
from .balance import Goal, linearise, measure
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
