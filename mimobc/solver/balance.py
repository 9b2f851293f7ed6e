"""Power allocation: scale precoders of given shape until they meet their targets.

One pass gives the Newton step for the scales, and from the transposed system the
price of each target. That transposition is the uplink-downlink duality of section 4:
per stream, the prices are the uplink powers ξ up to a known factor.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.checks import Array
from ..core.problem import Problem, total_power
from ..passes.averages import rates_and_gradients

_LONGEST_LOG_STEP = 5.0  # 22 dB; Newton's model means little beyond that
_MOST_PASSES = 40  # Newton's method needs a handful, unless there is no solution


@dataclass(frozen=True, eq=False)
class Goal:
    """Meet `targets` with the least power or, given a `budget`, their largest fraction.

    There is one target, in nat, for each user or for each stream. `on_mmse` puts the
    sum of -ln MMSE over a target's streams, as in (11), in place of the true rate (3).
    """

    problem: Problem
    targets: Array
    on_mmse: bool = False
    budget: float | None = None

    @cached_property
    def groups(self) -> Array:
        """The target that each stream counts towards, (all streams,)."""
        owners = self.problem.owners
        return np.arange(len(owners)) if len(self.targets) == len(owners) else owners

    @cached_property
    def members(self) -> Array:
        """`groups` as a matrix of ones and zeros, (all streams, targets)."""
        return np.eye(len(self.targets))[self.groups]

    def overlap(self, left: Array, right: Array) -> Array:
        """Re tr(leftᴴ right) over each target's columns, (..., targets)."""
        return (left.conj() * right).real.sum(axis=-2) @ self.members

    def scaled(self, precoders: Array, log_powers: Array) -> Array:
        """The precoders with each target's power multiplied by exp(log_powers)."""
        return precoders * np.exp(log_powers / 2)[self.groups]

    def with_powers(self, precoders: Array, powers: Array) -> Array:
        """The precoders with each target's columns at these (targets,) powers."""
        return self.scaled(
            precoders, np.log(powers / self.overlap(precoders, precoders))
        )


@dataclass(frozen=True, eq=False)
class Point:
    """Precoders after one pass, and what is predicted for them once they are scaled."""

    precoders: Array  # (tx, all streams)
    rates: Array  # nat, (targets,)
    slopes: Array  # d rates / d conj(precoders), (targets, tx, all streams)
    response: Array  # d log powers / d rates, (targets, targets)
    correction: Array  # the Newton step in the log powers, (targets,)
    cost: float  # ln power; with a budget, -ln fraction
    cost_error: float  # the size of the terms that `cost` neglects
    power_weight: float  # d cost / d power
    rate_weights: Array  # -d cost / d rates, (targets,)

    @cached_property
    def gradient(self) -> Array:
        """d cost / d conj(precoders), (tx, all streams)."""
        pull = self.rate_weights @ self.slopes.reshape(len(self.slopes), -1)
        return self.power_weight * self.precoders - pull.reshape(self.precoders.shape)

    @property
    def prices(self) -> Array:
        """Power per nat of each target, (targets,)."""
        return self.rate_weights / self.power_weight

    @property
    def imbalance(self) -> float:
        """The largest correction that is still due."""
        return float(np.abs(self.correction).max())


def evaluate(goal: Goal, precoders: Array) -> Point | None:
    """One pass over the samples; None where double precision gives out."""
    if goal.budget is not None:
        precoders = precoders * np.sqrt(goal.budget / total_power(precoders))
    return linearise(goal, precoders, *measure(goal, precoders))


def measure(goal: Goal, precoders: Array) -> tuple[Array, Array]:
    """The rate towards each target, and its slopes as in `Point`."""
    problem = goal.problem
    rates, slopes = rates_and_gradients(problem, precoders, per_stream=goal.on_mmse)
    if len(rates) == len(goal.targets):
        return rates, slopes
    return rates @ goal.members, np.tensordot(goal.members, slopes, axes=(0, 0))


def linearise(
    goal: Goal, precoders: Array, rates: Array, slopes: Array
) -> Point | None:
    """The Newton step and the prices that follow from one pass."""
    try:
        point = _newton(goal, precoders, rates, slopes)
    except np.linalg.LinAlgError:
        return None
    return point if np.isfinite(point.cost + point.cost_error) else None


def _newton(goal: Goal, precoders: Array, rates: Array, slopes: Array) -> Point:
    powers = goal.overlap(precoders, precoders)
    total = powers.sum()
    # Newton's method runs on ln SINR = ln(exp(rate) - 1), which is nearly linear in
    # the log powers at low SNR and at high.
    per_log_sinr = -np.expm1(-rates)
    coupling = goal.overlap(precoders, slopes) / per_log_sinr[:, None]
    if goal.budget is None:
        inverse = np.linalg.inv(coupling)
        correction = inverse @ (_log_sinr(goal.targets) - _log_sinr(rates))
        cost = np.log(powers @ np.exp(correction.clip(-50, 50)))
        power_weight, weights = 1 / total, powers @ inverse / total
    else:
        bordered = np.zeros((len(rates) + 1,) * 2)
        bordered[:-1, :-1], bordered[-1, :-1] = coupling, powers / total
        bordered[:-1, -1] = -goal.targets / per_log_sinr
        whole = np.linalg.inv(bordered)
        inverse, weights = whole[:-1, :-1], -whole[-1, :-1]
        fraction = weights @ (rates / per_log_sinr)
        gaps = _log_sinr(fraction * goal.targets) - _log_sinr(rates)
        correction, weights = inverse @ gaps, weights / fraction
        cost = weights @ gaps - np.log(fraction)
        power_weight = max(whole[-1, -1], 0) / (fraction * total)
    cost_error = np.abs(weights * coupling.diagonal()) @ correction**2
    return Point(
        precoders,
        rates,
        slopes,
        inverse / per_log_sinr,
        correction,
        float(cost),
        float(cost_error),
        float(power_weight),
        weights / per_log_sinr,
    )


def _log_sinr(rates: Array) -> Array:
    return rates + np.log(-np.expm1(-rates))


def balance(
    goal: Goal, precoders: Array, *, cost_error: float = 1e-22, beat: float = np.inf
) -> Point | None:
    """Scale the precoders until the cost is known to within `cost_error`.

    Returns None if no scaling was found, or none that costs less than `beat`.
    """
    point = evaluate(goal, precoders)
    length = 1.0
    for _ in range(_MOST_PASSES):
        if point is None or point.cost - point.cost_error > beat:
            return None
        if point.cost_error <= cost_error and point.imbalance**2 <= min(
            0.1, 1e6 * cost_error
        ):
            break
        step = point.correction * length * min(1, _LONGEST_LOG_STEP / point.imbalance)
        trial = evaluate(goal, goal.scaled(point.precoders, step))
        if trial is not None and _mismatch(goal, trial) < _mismatch(goal, point):
            point, length = trial, min(1, 2 * length)
        elif point.imbalance < 1e-6:  # what is left is rounding error
            break
        elif (length := length / 4) < 1e-2:
            return None
    else:
        return None
    return point if point.cost < beat else None


def _mismatch(goal: Goal, point: Point) -> float:
    ratios = np.log(point.rates / goal.targets)
    return float(np.abs(ratios).max() if goal.budget is None else np.ptp(ratios))


def settle(goal: Goal, point: Point, *, margin: float = 0.0) -> Array | None:
    """The point's precoders on target to rounding error, plus `margin` nat at most.

    The last Newton step is taken without a pass to confirm it.
    """
    exact = (
        point
        if point.imbalance < 1e-5
        else balance(goal, point.precoders, cost_error=1e-11)
    )
    if exact is None:
        return None
    extra = exact.response @ (margin * goal.targets.clip(max=1))
    precoders = goal.scaled(exact.precoders, exact.correction + extra)
    if goal.budget is None:
        return precoders
    return precoders * np.sqrt(goal.budget / total_power(precoders))
