"""The proofs for known channels: of an optimum, and of targets that cannot be met.

Nothing is taken on trust from the iterations of `optimum`. The rates and powers
are measured on the precoders, and held against the bound that the uplink gives. Shapes
are as in `optimum.optimum`, and rates are in nat.
"""

from dataclasses import dataclass

import numpy as np

from ...errors import InfeasibleError
from ...inputs.checks import Array
from ...inputs.problem import LN2, squared_norms
from ...inputs.request import UNUSED_BUDGET
from ..checks.infeasibility import overload_among, safe_fraction
from ..search.precision import (
    INSIDE,
    MAX_BIT_PER_STREAM,
    MAX_SNR,
    MIN_BIT,
    ROOM_FOR_INTERFERENCE,
    ROUNDING,
    ROUNDING_MARGIN,
)
from .optimum import Optimum, optimum

_PROOF_TOLERANCE = 1e-6  # relative, between a design and its bound: 0.000004 dB
_SAME_RATES = 1e-8  # relative, between the uplink's rates and the targets
_ROOM_TO_ASK_AGAIN = 1e-9  # so that minimize_power meets the largest rates, too
SLACK_BUDGET = 0.999  # a budget that binds is used far more fully than this
_EDGE_POWER = 1e9  # at unit gains; it comes within a billionth of the largest rates
_FREE_ANTENNAS_POWER = 1e6  # times the usual powers; it stands in for no limit


@dataclass(frozen=True, eq=False)
class Checked:
    """An optimum with what its precoders truly give."""

    found: Optimum
    precoders: Array  # (draws, tx, users)
    targets: Array  # (draws, users), like the rates
    rates: Array
    loads: Array  # the share of each limit that is used, (draws, limits)
    proven: Array  # (draws,)


def with_budget(limits: Array, budget: Array | float) -> Array:
    """One more limit, on all antennas; the same for all draws, or (draws,)."""
    draws, _, tx = limits.shape
    return np.hstack([limits, np.ones((draws, 1, tx)) / np.reshape(budget, (-1, 1, 1))])


def least_power(rows: Array, targets: Array, limits: Array) -> Checked:
    """The optimum without limits is tried first, since it may keep them."""
    gains = squared_norms(rows)
    highest_snr = gains.max(axis=1) * (np.expm1(targets) / gains).sum(axis=1)
    margin = _margin(targets, highest_snr)
    found = optimum(rows, targets + margin, limits[:, :0], maximize=False)
    if limits.size:
        over = _loads(found.precoders, limits).max(axis=1) > 1 - INSIDE
        found = _merged(found, over, rows, targets + margin, limits)
    rates, loads = _rates(rows, found.precoders), _loads(found.precoders, limits)
    power = squared_norms(found.precoders).sum(axis=1)
    bound = found.uplink_powers.sum(axis=1) - found.limit_prices.sum(axis=1)
    proven = (
        (rates >= targets + margin / 2).all(axis=1)
        & (loads <= 1 - ROUNDING * ROUNDING_MARGIN).all(axis=1)
        & (found.uplink_rates <= (targets + margin) * (1 + _SAME_RATES)).all(axis=1)
        & (power <= bound * (1 + _PROOF_TOLERANCE))
        & _in_range(targets)
        & (ROOM_FOR_INTERFERENCE * highest_snr < MAX_SNR)
    )
    return Checked(found, found.precoders, targets, rates, loads, proven)


def _merged(
    unlimited: Optimum, over: Array, rows: Array, targets: Array, limits: Array
) -> Optimum:
    """The optimum with limits, for the draws that are `over` them."""
    fields = vars(unlimited) | {"limit_prices": np.zeros(limits.shape[:2])}
    if over.any():
        limited = optimum(rows[over], targets[over], limits[over], maximize=False)
        for name, values in fields.items():
            values[over] = getattr(limited, name)
    return Optimum(**fields)


def largest_rates(rows: Array, ratios: Array, limits: Array) -> Checked:
    """The last limit is the budget."""
    found = optimum(rows, ratios, limits, maximize=True)
    overload = _loads(found.precoders, limits).max(axis=1) * (1 + INSIDE)
    precoders = found.precoders / np.sqrt(overload)[:, None, None]
    rates = _rates(rows, precoders)
    highest_snr = squared_norms(rows).max(axis=1) * squared_norms(precoders).sum(axis=1)
    multiple = ((rates - _margin(rates, highest_snr)) / ratios).min(axis=1)
    targets = multiple[:, None] * ratios * (1 - _ROOM_TO_ASK_AGAIN)
    # No design within the limits gives every user more than the uplink does.
    bound = (found.uplink_rates / ratios).max(axis=1)
    proven = (
        (bound <= (rates / ratios).min(axis=1) * (1 + _PROOF_TOLERANCE))
        & _in_range(targets)
        & (highest_snr < MAX_SNR)
    )
    return Checked(found, precoders, targets, rates, _loads(precoders, limits), proven)


def proofs_of_infeasibility(
    rows: Array, targets: Array, limits: Array, users: Array
) -> dict[int, InfeasibleError]:
    """By draw, where the largest fraction of the targets is provably less than one.

    With next to unlimited power, the users that overload their channels get nearly all
    of it. So the uplink's powers tell whose rank to test.
    """
    if not (len(rows) and _in_range(targets).all()):
        return {}
    unit_rows = rows / np.sqrt(squared_norms(rows))[:, :, None]
    edge = largest_rates(unit_rows, targets, with_budget(limits[:, :0], _EDGE_POWER))
    best, limits_bind = edge, np.zeros(len(rows), dtype=bool)
    if limits.size:
        best = largest_rates(rows, targets, with_budget(limits, _ample(rows, limits)))
        # In a convex problem, a budget that is not used up takes nothing away.
        limits_bind = best.proven & (best.loads[:, -1] < SLACK_BUDGET)
        limits_bind &= (best.found.uplink_rates < targets * (1 - INSIDE)).all(axis=1)
    errors = {}
    for draw in np.flatnonzero(limits_bind if limits.size else edge.proven).tolist():
        order = np.argsort(-edge.found.uplink_powers[draw])
        suspects = (np.sort(users[order[:n]]) for n in range(2, len(users) + 1))
        channels = dict(zip(users.tolist(), unit_rows[draw, :, None], strict=True))
        rates = dict(zip(users.tolist(), targets[draw] / LN2, strict=True))
        reason = overload_among(suspects, channels, rates)
        if reason is None and limits_bind[draw]:
            reason = "the dual uplink shows that the power limits do not allow them"
        if reason is not None:
            fraction = safe_fraction(best.targets[draw, 0] / targets[draw, 0])
            errors[draw] = InfeasibleError(reason, True, fraction)
    return errors


def _ample(rows: Array, limits: Array) -> Array:
    """A budget that the best design within the limits will hardly use up, (draws,)."""
    sum_of_limits = (1 / limits.max(axis=2)).sum(axis=1)
    if limits[0].any(axis=0).all():
        return UNUSED_BUDGET * sum_of_limits
    at_unit_snr = (1 / squared_norms(rows)).sum(axis=1)
    return _FREE_ANTENNAS_POWER * (sum_of_limits + at_unit_snr)


def _margin(rates: Array, highest_snr: Array) -> Array:
    """What keeps a rate above its target in any check; see `rounding_error`."""
    rounding = ROUNDING * np.sqrt(highest_snr)[:, None] * rates.clip(max=1)
    return ROUNDING_MARGIN * (INSIDE * rates + rounding)


def _in_range(targets: Array) -> Array:
    """The general solver words the refusal of what double precision cannot hold."""
    lowest, highest = MIN_BIT * (1 - INSIDE), MAX_BIT_PER_STREAM * (1 + INSIDE)
    bit = targets / LN2
    return (bit.min(axis=1) >= lowest) & (bit.max(axis=1) <= highest)


def _rates(rows: Array, precoders: Array) -> Array:
    """Equation (2) in nat, (draws, users)."""
    heard = abs(rows @ precoders) ** 2
    interference = (heard * (1 - np.eye(rows.shape[1]))).sum(axis=2)
    return np.log1p(heard.diagonal(axis1=1, axis2=2) / (1 + interference))


def _loads(precoders: Array, limits: Array) -> Array:
    return (limits @ squared_norms(precoders)[:, :, None])[:, :, 0]
