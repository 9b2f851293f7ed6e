"""The constraints of rate splitting and of power limits, and their Jacobian.

Beside the precoders, the *auxiliary* variables are the users' shares c of the common
rate, and the fraction t of the targets ρ. For the least power, t stays 1. The rows are

    private rate of k + c_k - t ρ_k ≥ 0     for each user
    common rate of k - Σ c ≥ 0              for each user, if there are common streams
    c_k ≥ 0                                 likewise
    1 - power / limit ≥ 0                   for each limit, and last for any budget

Rate splitting is posed so by Joudeh and Clerckx, arXiv:1602.09028. Precoders and layers
are as in `passes.layers`.
"""

from dataclasses import dataclass

import numpy as np

from ...inputs.checks import Array
from ...inputs.problem import antenna_powers, total_power
from ...passes.layers import layer_rates
from ..search.goal import Goal
from ..search.lbfgs import Preconditioner
from ..search.preconditioner import sqp_preconditioner

FRACTION = -1  # its place among the auxiliary variables
BUDGET = -1  # its place among the rows
COST = -1  # its place among the slopes, after those of the rows


@dataclass(frozen=True, eq=False)
class Iterate:
    """Precoders after one pass. Slopes are by the real and imaginary parts."""

    precoders: Array  # (tx, streams)
    auxiliary: Array  # the shares c in nat, then the fraction t, (users + 1,)
    rates: Array  # as far as they count, nat, (layers,)
    cost: float
    slacks: Array  # the values of the rows, (rows,)
    slopes: Array  # of the rows and the cost, (rows + 1, tx, streams)
    auxiliary_slopes: Array  # the same by the auxiliary variables

    @property
    def fraction(self) -> float:
        """The fraction t of the targets."""
        return self.auxiliary[FRACTION]


def evaluate(goal: Goal, precoders: Array, auxiliary: Array | None = None) -> Iterate:
    """Compute the cost, the constraints and their slopes, in one pass.

    By default c and t are the best that these precoders allow.
    """
    rates, rate_slopes = layer_rates(goal.problem, precoders)
    if goal.credit is not None:
        credit = goal.credit[: len(rates)]
        rates, rate_slopes = rates * credit, rate_slopes * credit[:, None, None]
    if auxiliary is None:
        fraction = 1.0
        if goal.has_budget:
            fraction = largest_fraction(rates, goal.targets)
        auxiliary = np.append(needed_shares(rates, fraction * goal.targets), fraction)
    users = goal.users
    first_limit = 3 * users if len(rates) > users else users
    rows = first_limit + len(goal.power_rows)
    slopes = np.zeros((rows + 1, *precoders.shape), dtype=np.complex128)
    slopes[: len(rates)] = 2 * rate_slopes
    slopes[first_limit:rows] = -2 * goal.power_rows[:, :, None] * precoders
    auxiliary_slopes = np.zeros((rows + 1, users + 1))
    auxiliary_slopes[:users, :users] = np.eye(users)
    auxiliary_slopes[:users, FRACTION] = -goal.targets
    if len(rates) > users:
        auxiliary_slopes[users : 2 * users, :users] = -1
        auxiliary_slopes[2 * users : first_limit, :users] = np.eye(users)
    slacks = auxiliary_slopes[:rows] @ auxiliary
    slacks[: len(rates)] += rates
    slacks[first_limit:] = 1 - goal.power_rows @ antenna_powers(precoders)
    if goal.has_budget:
        cost = -np.log(auxiliary[FRACTION])
        auxiliary_slopes[COST, FRACTION] = -1 / auxiliary[FRACTION]
    else:
        power = total_power(precoders)
        cost = np.log(power)
        slopes[COST] = 2 / power * precoders
    return Iterate(
        precoders, auxiliary, rates, float(cost), slacks, slopes, auxiliary_slopes
    )


def needed_shares(rates: Array, targets: Array) -> Array:
    """What each user lacks after its private layer; zeros without common layers."""
    if len(rates) == len(targets):
        return np.zeros(len(targets))
    return (targets - rates[: len(targets)]).clip(0)


def largest_fraction(rates: Array, targets: Array) -> float:
    """The most of the (users,) targets that (layers,) rates carry, by any shares."""
    private, common = rates[: len(targets)], rates[len(targets) :]
    neediest = np.argsort(private / targets)
    available = private[neediest].cumsum() + (common.min() if len(common) else 0)
    return float((available / targets[neediest].cumsum()).min())


def sure_fraction(goal: Goal, point: Iterate) -> float:
    """A fraction that is surely met once the precoders are scaled into their limits.

    No rate falls faster than the power does.
    """
    overload = max(goal.overload(point.precoders), 1)
    return largest_fraction(point.rates, goal.targets) / overload


def lagrangian_weights(
    goal: Goal, precoders: Array, multipliers: Array
) -> tuple[Array, Array]:
    """The weights of each layer's rate, (layers,), and each antenna's power, (tx,)."""
    has_common = precoders.shape[1] > sum(goal.problem.streams)
    layers = multipliers[: 2 * goal.users if has_common else goal.users]
    if goal.credit is not None:
        layers = layers * goal.credit[: len(layers)]
    antennas = multipliers[len(multipliers) - len(goal.power_rows) :] @ goal.power_rows
    if not goal.has_budget:  # the cost's own part, without which the prices are wrong
        antennas = antennas + 1 / total_power(precoders)
    return layers, antennas


def preconditioner(goal: Goal, precoders: Array, multipliers: Array) -> Preconditioner:
    """A rough inverse Hessian of the Lagrangian with these (rows,) multipliers."""
    layers, antennas = lagrangian_weights(goal, precoders, multipliers)
    return sqp_preconditioner(goal, precoders, layers, antennas)
