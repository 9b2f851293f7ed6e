"""Power balancing: scale precoders of given shape until they meet their targets.

There is one scale for each constraint, so Newton's method can make all constraints hold
with equality. That eliminates them (Nocedal and Wright, section 15.3), and leaves a
cost that depends on the shapes alone. `_newton` derives the step and the cost.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...inputs.checks import Array
from ...passes.averages import rates_and_gradients
from ..search.goal import Goal

MAX_LOG_STEP = 5.0  # 22 dB; Newton's model means little beyond that
_MAX_PASSES = 40  # Newton's method needs a handful, unless there is no solution
_BACKTRACK = 4  # a step that does not help is this many times too long
_MIN_LENGTH = 1e-2  # if so short a step does not help, there is no solution
_NO_OVERFLOW = 50  # the largest exponent in a cost that is far from balance anyway
# A target with a small price adds little to the cost's error, yet it must be met too:
_MAX_SQUARED_STEP = 0.1  # Newton's model holds below it
_SQUARED_STEP_PER_ERROR = 1e6  # so a smaller error also asks for a smaller step
_ROUNDING_STEP = 1e-6  # a smaller step that does not help is rounding error
_LAST_STEP = 1e-5  # its square is too small to need another pass
_LAST_STEP_ERROR = 1e-11  # the cost's error at such a step
_EXACT = 1e-22  # the cost's error once the step is near rounding error


@dataclass(frozen=True, eq=False)
class Point:
    """Precoders after one pass, and what is predicted for them once they are scaled."""

    precoders: Array  # (tx, all streams)
    rates: Array  # nat, (targets,)
    slopes: Array  # d rates / d conj(precoders), (targets, tx, all streams)
    response: Array  # d log powers / d rates, (targets, targets)
    correction: Array  # the Newton step in the log powers, (targets,)
    residual: float  # how far the log rates are from balance
    cost: float
    cost_error: float  # the size of the terms that `cost` neglects
    power_weight: float  # d cost / d power
    rate_weights: Array  # -d cost / d rates: the Lagrange multipliers, (targets,)

    @cached_property
    def gradient(self) -> Array:
        """d cost / d conj(precoders), (tx, all streams)."""
        by_rates = self.rate_weights @ self.slopes.reshape(len(self.slopes), -1)
        by_power = self.power_weight * self.precoders
        return by_power - by_rates.reshape(self.precoders.shape)

    @property
    def prices(self) -> Array:
        """Power per nat of each target, (targets,)."""
        return self.rate_weights / self.power_weight

    @property
    def imbalance(self) -> float:
        """The largest correction that is still due."""
        return float(np.abs(self.correction).max())


def evaluate(goal: Goal, precoders: Array) -> Point | None:
    """Return the `Point` of these precoders, or None if double precision gives out."""
    precoders = goal.at_budget(precoders)
    return linearise(goal, precoders, *measure(goal, precoders))


def measure(goal: Goal, precoders: Array) -> tuple[Array, Array]:
    """The rate towards each target, and its slopes as in `Point`."""
    problem = goal.problem
    rates, slopes = rates_and_gradients(problem, precoders, per_stream=goal.per_stream)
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
    """Compute one step Δ in the logarithms of the powers p_j, which add up to P.

    It works on s(R) = ln(exp(R) - 1), the log SINR, which is nearly linear in the log
    powers both at low and at high SNR. With w = dR/ds = 1 - exp(-R), the Jacobian is

        J_ij = ds(R_i) / d ln p_j = Re tr(S_jᴴ dR_i/dS_j*) / w_i.

    Least power: J Δ = s(ρ) - s(R), and the cost is ln Σ p_j exp(Δ_j). If new shapes
    raise s(R) by δ, then Δ falls by J⁻¹δ, and the cost by λᵀδ, where Jᵀλ = p / P. So λ
    holds the Lagrange multipliers. This transposed system is the uplink-downlink
    duality of the paper's section 4: per stream, λ is ξ up to a known factor.

    Budget: the fraction t is one more unknown, and the total power one more equation.
    R + w J Δ = t ρ and pᵀΔ = 0 give the bordered system

        [ J       -ρ / w ] [ Δ ]   [ -R / w ]
        [ pᵀ / P     0   ] [ t ] = [    0   ].

    The last row of its inverse gives t, its slopes by s(R), and its slope by ln P. The
    step then aims at s(t ρ), and the cost is -ln t, corrected for that step.

    In both cases the cost neglects terms of the size Σ |λ_i J_ii| Δ_i².
    """
    powers = goal.overlap(precoders, precoders)
    total = powers.sum()
    w = -np.expm1(-rates)
    jacobian = goal.overlap(precoders, slopes) / w[:, None]
    log_ratios = np.log(rates / goal.targets)
    if goal.has_budget:
        bordered = np.zeros((len(rates) + 1, len(rates) + 1))
        bordered[:-1, :-1] = jacobian
        bordered[:-1, -1] = -goal.targets / w
        bordered[-1, :-1] = powers / total
        whole = np.linalg.inv(bordered)
        inverse = whole[:-1, :-1]
        t_by_sinr, t_by_power = -whole[-1, :-1], whole[-1, -1]
        fraction = t_by_sinr @ (rates / w)
        gaps = _log_sinr(fraction * goal.targets) - _log_sinr(rates)
        step = inverse @ gaps
        multipliers = t_by_sinr / fraction
        cost = multipliers @ gaps - np.log(fraction)
        power_weight = max(t_by_power, 0) / (fraction * total)
        residual = log_ratios.max() - log_ratios.min()
    else:
        inverse = np.linalg.inv(jacobian)
        step = inverse @ (_log_sinr(goal.targets) - _log_sinr(rates))
        multipliers = powers @ inverse / total
        cost = np.log(powers @ np.exp(step.clip(-_NO_OVERFLOW, _NO_OVERFLOW)))
        power_weight = 1 / total
        residual = np.abs(log_ratios).max()
    return Point(
        precoders=precoders,
        rates=rates,
        slopes=slopes,
        response=inverse / w,
        correction=step,
        residual=float(residual),
        cost=float(cost),
        cost_error=float(np.abs(multipliers * jacobian.diagonal()) @ step**2),
        power_weight=float(power_weight),
        rate_weights=multipliers / w,
    )


def _log_sinr(rates: Array) -> Array:
    return rates + np.log(-np.expm1(-rates))


def balance(
    goal: Goal,
    precoders: Array,
    *,
    cost_error: float = _EXACT,
    max_cost: float = np.inf,
) -> Point | None:
    """Damped Newton steps, until the cost is known to within `cost_error`.

    Returns None if no scaling was found, or none that costs less than `max_cost`.
    """
    max_squared_step = min(_MAX_SQUARED_STEP, _SQUARED_STEP_PER_ERROR * cost_error)
    point = evaluate(goal, precoders)
    length = 1.0
    for _ in range(_MAX_PASSES):
        if point is None or point.cost - point.cost_error > max_cost:
            return None
        if point.cost_error <= cost_error and point.imbalance**2 <= max_squared_step:
            break
        step = point.correction * length * min(1, MAX_LOG_STEP / point.imbalance)
        trial = evaluate(goal, goal.scaled(point.precoders, step))
        if trial is not None and trial.residual < point.residual:
            point, length = trial, min(1, 2 * length)
        elif point.imbalance < _ROUNDING_STEP:
            break
        else:
            length /= _BACKTRACK
            if length < _MIN_LENGTH:
                return None
    else:
        return None
    return point if point.cost < max_cost else None


def exactly_on_target(goal: Goal, point: Point, *, margin: float = 0.0) -> Array | None:
    """The point's precoders on target to rounding error, plus `margin` nat at most."""
    near: Point | None = point
    if not point.imbalance < _LAST_STEP:
        near = balance(goal, point.precoders, cost_error=_LAST_STEP_ERROR)
    if near is None:
        return None
    extra = near.response @ (margin * goal.targets.clip(max=1))
    return goal.at_budget(goal.scaled(near.precoders, near.correction + extra))
