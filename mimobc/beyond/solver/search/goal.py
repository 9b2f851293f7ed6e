"""What a search is asked for, with precoders S, their rates R_k(S) and targets ρ_k:

    without a budget   minimise ‖S‖²  subject to  R_k(S) ≥ ρ_k                    (4)
    with a budget      maximise t     subject to  R_k(S) ≥ t ρ_k  and  ‖S‖² ≤ budget

A search lowers a *cost*, ln ‖S‖² or -ln t. The logarithm makes its tolerances relative.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from ...inputs.checks import Array
from ...inputs.problem import LN2, Problem, antenna_powers, total_power

# At high SNR the cost has many narrow valleys, and a random start lands in a poor one.
_START_NAT_PER_STREAM = 3
START_POWER_FACTOR = 3  # times `start_powers`, to allow for some interference
_LOG_RATE_RANGE = (-100, 20)  # far wider than the rates that double precision allows
_LOG_RATE_TOLERANCE = 1e-3  # the estimate only sets the scale of the targets


@dataclass(frozen=True, eq=False)
class Goal:
    """All methods take this record. Limits, common streams and credit are the SQP's."""

    problem: Problem
    targets: Array  # nat; one per user, or one per stream
    per_stream: bool = False  # count each stream's -ln MMSE (11), not the true rate (3)
    budget: float = np.inf
    # 1 / limit for each antenna that counts towards a limit, else 0, (limits, tx)
    inverse_limits: Array = field(default_factory=lambda: np.empty((0, 0)))
    common_streams: int = 0
    credit: Array | None = None  # the part of each layer's rate that counts, (2 users,)

    @property
    def users(self) -> int:
        """The number of users."""
        return len(self.problem.channels)

    @property
    def has_limits(self) -> bool:
        """Whether any antenna's power is limited."""
        return len(self.inverse_limits) > 0

    @property
    def has_budget(self) -> bool:
        """Whether the total power is limited."""
        return self.budget < np.inf

    def largest_rates_for(self, budget: float) -> "Goal":
        """The goal of the largest fraction of the same targets, within this power."""
        return replace(self, budget=budget)

    def with_streams(self, streams: tuple[int, ...]) -> "Goal":
        """The same goal with these numbers of streams."""
        return replace(self, problem=self.problem.with_streams(streams))

    @cached_property
    def groups(self) -> Array:
        """The target that each stream counts towards, (all streams,)."""
        owners = self.problem.owners
        return np.arange(len(owners)) if len(self.targets) == len(owners) else owners

    @cached_property
    def members(self) -> Array:
        """`groups` as a matrix of ones and zeros, (all streams, targets)."""
        return np.eye(len(self.targets))[self.groups]

    @cached_property
    def power_rows(self) -> Array:
        """`inverse_limits`, with any budget as a last row."""
        rows = self.inverse_limits.reshape(-1, self.problem.tx)
        if not self.has_budget:
            return rows
        return np.vstack([rows, np.full(self.problem.tx, 1 / self.budget)])

    def overload(self, precoders: Array) -> float:
        """The largest ratio of a power to its limit or budget; 0 if there is none."""
        return float((self.power_rows @ antenna_powers(precoders)).max(initial=0))

    def at_budget(self, precoders: Array) -> Array:
        """The precoders scaled to the budget, if there is one."""
        if not self.has_budget:
            return precoders
        return precoders * np.sqrt(self.budget / total_power(precoders))

    def overlap(self, left: Array, right: Array) -> Array:
        """Re tr(leftᴴ right) over each target's columns, (..., targets)."""
        return (left.conj() * right).real.sum(axis=-2) @ self.members

    def scaled(self, precoders: Array, log_powers: Array) -> Array:
        """The precoders with each target's power multiplied by exp(log_powers)."""
        return precoders * np.exp(log_powers / 2)[self.groups]

    def with_powers(self, precoders: Array, powers: Array) -> Array:
        """The precoders with each target's columns at these (targets,) powers."""
        ratios = powers / self.overlap(precoders, precoders)
        return self.scaled(precoders, np.log(ratios))


def single_user_powers(goal: Goal) -> Array:
    """Roughly the power for each target without interference or fading, (targets,).

    The target is split equally over the best number of the user's strongest modes.
    """
    problem = goal.problem
    powers = []
    for target, members in zip(goal.targets, goal.members.T, strict=True):
        user = problem.owners[members.argmax()]
        usable = min(int(members.sum()), problem.channels[user].shape[1])
        gains = problem.mode_gains[user][:usable]
        counts = np.arange(1, usable + 1)
        powers.append((np.expm1(target / counts) * np.cumsum(1 / gains)).min())
    return np.array(powers)


def start_powers(goal: Goal) -> Array:
    """Powers for a moderate SNR, whatever the targets, (targets,)."""
    highest = (goal.targets / goal.members.sum(axis=0)).max()
    moderate = goal.targets * min(1, _START_NAT_PER_STREAM / highest)
    return single_user_powers(Goal(goal.problem, moderate))


def interference_free_rates(problem: Problem, ratios: Array, budget: float) -> Array:
    """The rates in bit, in these (users,) ratios, whose `single_user_powers` fit."""
    unit = ratios / ratios.max()

    def log_excess(log_rate: float) -> float:
        powers = single_user_powers(Goal(problem, LN2 * np.exp(log_rate) * unit))
        excess = np.log(powers.sum() / budget)
        return float(excess.clip(-1e3, 1e3))  # brentq cannot take infinity

    lowest, highest = _LOG_RATE_RANGE
    if not log_excess(lowest) < 0 < log_excess(highest):
        return unit * np.exp(highest if log_excess(0) < 0 else lowest)
    return unit * np.exp(brentq(log_excess, lowest, highest, xtol=_LOG_RATE_TOLERANCE))
