"""The constraints of rate splitting and of power limits, and their slopes.

With shares c of the common rate and a fraction t of the targets ρ, the rows are

    private rate of k + c_k - t ρ_k ≥ 0     for each user
    common rate of k - Σ c ≥ 0              for each user, if there are common streams
    c_k ≥ 0                                 likewise
    1 - power / limit ≥ 0                   for each limit, and last for the budget
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.checks import Array
from ...core.problem import Problem, antenna_powers, total_power
from ...passes.layers import layer_rates


@dataclass(frozen=True, eq=False)
class Task:
    """Meet `targets` with the least power or, given a `budget`, their largest fraction.

    Precoders and layers are as in `passes.layers`.
    """

    problem: Problem
    targets: Array  # nat, (users,)
    limits: Array  # 1 / limit for each antenna that counts towards it, (limits, tx)
    budget: float | None = None
    credit: Array | None = None  # the part of each rate that counts, (2 users,)

    @property
    def users(self) -> int:
        """The number of users."""
        return len(self.targets)

    @cached_property
    def loads(self) -> Array:
        """`limits`, with the budget as a last row."""
        if self.budget is None:
            return self.limits
        return np.vstack([self.limits, np.full(self.problem.tx, 1 / self.budget)])

    def overload(self, precoders: Array) -> float:
        """The largest ratio of a power to its limit; 0 without limits."""
        return float((self.loads @ antenna_powers(precoders)).max(initial=0))

    @cached_property
    def coupling(self) -> Array:
        """The slopes of the rate and share rows by (c, t), (3 users, users + 1)."""
        own, none = np.eye(self.users), np.zeros((self.users, 1))
        return np.block(
            [[own, -self.targets[:, None]], [-np.ones_like(own), none], [own, none]]
        )


@dataclass(frozen=True, eq=False)
class Iterate:
    """Precoders after one pass. Slopes are by the real and imaginary parts."""

    precoders: Array  # (tx, streams)
    demands: Array  # the shares c in nat, then the fraction t, (users + 1,)
    rates: Array  # as far as they count, nat, (layers,)
    cost: float  # ln power; with a budget, -ln t
    slacks: Array  # the rows, (rows,)
    slopes: Array  # of the rows and, last, of the cost, (rows + 1, tx, streams)
    demand_slopes: Array  # the same by the demands, (rows + 1, users + 1)

    @property
    def has_common(self) -> bool:
        """Whether there are common streams."""
        return len(self.rates) >= len(self.demands)


def evaluate(task: Task, precoders: Array, demands: Array | None = None) -> Iterate:
    """One pass. By default the demands are the best that these precoders allow."""
    rates, rate_slopes = layer_rates(task.problem, precoders)
    if task.credit is not None:
        credit = task.credit[: len(rates)]
        rates, rate_slopes = rates * credit, rate_slopes * credit[:, None, None]
    if demands is None:
        fraction = largest_fraction(rates, task.targets) if task.budget else 1.0
        shares = needed_shares(rates, fraction * task.targets)
        demands = np.append(shares, fraction)
    linear = task.users * (3 if len(rates) > task.users else 1)
    rows = linear + len(task.loads)
    slopes = np.zeros((rows + 1, *precoders.shape), dtype=np.complex128)
    slopes[: len(rates)] = 2 * rate_slopes
    slopes[linear:-1] = -2 * task.loads[:, :, None] * precoders
    demand_slopes = np.zeros((rows + 1, task.users + 1))
    demand_slopes[:linear] = task.coupling[:linear]
    slacks = demand_slopes[:-1] @ demands
    slacks[: len(rates)] += rates
    slacks[linear:] = 1 - task.loads @ antenna_powers(precoders)
    if task.budget is None:
        power = total_power(precoders)
        cost, slopes[-1] = np.log(power), 2 / power * precoders
    else:
        cost, demand_slopes[-1, -1] = -np.log(demands[-1]), -1 / demands[-1]
    return Iterate(
        precoders, demands, rates, float(cost), slacks, slopes, demand_slopes
    )


def needed_shares(rates: Array, targets: Array) -> Array:
    """What each user lacks after its private layer; zeros without common layers."""
    return (targets - rates[: len(targets)]).clip(0) * (len(rates) > len(targets))


def largest_fraction(rates: Array, targets: Array) -> float:
    """The most of the (users,) targets that (layers,) rates carry, by any shares."""
    private, common = rates[: len(targets)], rates[len(targets) :]
    neediest = np.argsort(private / targets)
    available = private[neediest].cumsum() + (common.min() if len(common) else 0)
    return float((available / targets[neediest].cumsum()).min())


def reached(task: Task, point: Iterate) -> float:
    """A fraction that is surely met once the precoders are scaled into their limits.

    No rate falls faster than the power does.
    """
    overload = max(task.overload(point.precoders), 1)
    return largest_fraction(point.rates, task.targets) / overload


def power_weights(task: Task, precoders: Array, multipliers: Array) -> Array:
    """What each antenna's power adds to the Lagrangian, (tx,)."""
    by_limits = multipliers[len(multipliers) - len(task.loads) :] @ task.loads
    return by_limits + (0 if task.budget else 1 / total_power(precoders))
