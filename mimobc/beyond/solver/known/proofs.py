"""The proof that a design for known channels is the optimum.

Nothing is taken on trust from the iterations of `optimum`. The rates and powers
are measured on the precoders, and held against the bound that the uplink gives. Shapes
are as in `optimum.optimum`, and rates are in nat.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...inputs.checks import Array
from ...inputs.problem import LN2, squared_norms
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


@dataclass(frozen=True, eq=False)
class Checked:
    """An optimum with what its precoders truly give."""

    found: Optimum
    precoders: Array  # (draws, tx, users)
    targets: Array  # (draws, users), like the rates
    rates: Array
    loads: Array  # the share of each limit that is used, (draws, limits)
    solved: Array  # it keeps all constraints, and meets the uplink's bound, (draws,)
    proven: Array  # and neither rounding nor the margin for it matters, (draws,)


def with_budget(limits: Array, budget: Array | float) -> Array:
    """Add the budget as a last limit. It is one for all draws, or (draws,)."""
    draws, _, tx = limits.shape
    return np.hstack([limits, np.ones((draws, 1, tx)) / np.reshape(budget, (-1, 1, 1))])


def least_power(rows: Array, targets: Array, limits: Array) -> Checked:
    """Find and check the least power for each draw.

    The design aims a margin higher, so that rounding cannot undo its rates.
    """
    gains = squared_norms(rows)
    highest_snr = gains.max(axis=1) * (np.expm1(targets) / gains).sum(axis=1)
    margin = _margin(targets, highest_snr)
    found = _within_limits(rows, targets + margin, limits)
    rates, errors = _rates_and_errors(rows, found.precoders)
    # Users with nearly parallel rows need far more power than they would alone.
    again = np.flatnonzero((errors > margin / 2).any(axis=1))
    if len(again):
        margin[again] += ROUNDING_MARGIN * errors[again]
        safer = _within_limits(rows[again], (targets + margin)[again], limits[again])
        found = _merged(found, again, safer)
        rates, errors = _rates_and_errors(rows, found.precoders)

    loads = _loads(found.precoders, limits)
    power = squared_norms(found.precoders).sum(axis=1)
    bound = found.uplink_powers.sum(axis=1) - found.limit_prices.sum(axis=1)
    solved = (
        (rates >= targets + np.maximum(margin / 2, errors)).all(axis=1)
        & (loads <= 1 - ROUNDING * ROUNDING_MARGIN).all(axis=1)
        & (found.uplink_rates <= (targets + margin) * (1 + _SAME_RATES)).all(axis=1)
        & (power <= bound * (1 + _PROOF_TOLERANCE))
        & in_range(targets)
        & (ROOM_FOR_INTERFERENCE * highest_snr < MAX_SNR)
    )
    # That bound is for the uplink's rates. Near an edge, their excess over the targets
    # costs much power, and so would their rounding error.
    filter_error = ROUNDING**2 * gains.max(axis=1) * power
    excess = abs(found.uplink_rates - targets) + margin + filter_error[:, None]
    bound -= (abs(found.rate_prices) * excess).sum(axis=1)
    proven = solved & (power <= bound * (1 + _PROOF_TOLERANCE))
    return Checked(found, found.precoders, targets, rates, loads, solved, proven)


def _within_limits(rows: Array, targets: Array, limits: Array) -> Optimum:
    """Find the least power within the limits, trying first without them."""
    found = optimum(rows, targets, limits[:, :0], maximize=False)
    found = replace(found, limit_prices=np.zeros(limits.shape[:2]))
    over = np.flatnonzero((_loads(found.precoders, limits) > 1 - INSIDE).any(axis=1))
    if not len(over):
        return found
    limited = optimum(rows[over], targets[over], limits[over], maximize=False)
    return _merged(found, over, limited)


def _merged(found: Optimum, draws: Array, better: Optimum) -> Optimum:
    """Return `found` with the `better` optimum for the draws with these indices."""
    fields = {name: values.copy() for name, values in vars(found).items()}
    for name, values in fields.items():
        values[draws] = getattr(better, name)
    return Optimum(**fields)


def largest_rates(rows: Array, ratios: Array, limits: Array) -> Checked:
    """Find and check each draw's largest rates. The last limit is the budget."""
    found = optimum(rows, ratios, limits, maximize=True)
    overload = _loads(found.precoders, limits).max(axis=1) * (1 + INSIDE)
    precoders = found.precoders / np.sqrt(overload)[:, None, None]
    rates = _rates(abs(rows @ precoders))
    highest_snr = squared_norms(rows).max(axis=1) * squared_norms(precoders).sum(axis=1)
    margin = _margin(rates, highest_snr)
    multiple = ((rates - margin) / ratios).min(axis=1)
    targets = multiple[:, None] * ratios * (1 - _ROOM_TO_ASK_AGAIN)
    # No design within the limits gives every user more than the uplink does.
    bound = (found.uplink_rates / ratios).max(axis=1)
    solved = (
        (bound <= (rates / ratios).min(axis=1) * (1 + _PROOF_TOLERANCE))
        & in_range(targets)
        & (highest_snr < MAX_SNR)
    )
    sure_bound = ((found.uplink_rates + margin) / ratios).max(axis=1)
    proven = solved & (sure_bound <= multiple * (1 + _PROOF_TOLERANCE))
    loads = _loads(precoders, limits)
    return Checked(found, precoders, targets, rates, loads, solved, proven)


def _margin(rates: Array, highest_snr: Array) -> Array:
    """What keeps a rate above its target in any check; see `rounding_error`."""
    rounding = ROUNDING * np.sqrt(highest_snr)[:, None] * rates.clip(max=1)
    return ROUNDING_MARGIN * (INSIDE * rates + rounding)


def in_range(targets: Array) -> Array:
    """Return for each draw whether double precision can hold its targets.

    The general solver words the refusal of the others.
    """
    lowest, highest = MIN_BIT * (1 - INSIDE), MAX_BIT_PER_STREAM * (1 + INSIDE)
    bit = targets / LN2
    return (bit.min(axis=1) >= lowest) & (bit.max(axis=1) <= highest)


def _rates(amplitudes: Array) -> Array:
    """Equation (2) in nat, (draws, users), from |h_k p_j| at [k, j]."""
    heard = amplitudes**2
    interference = (heard * (1 - np.eye(heard.shape[1]))).sum(axis=2)
    return np.log1p(heard.diagonal(axis1=1, axis2=2) / (1 + interference))


def _rates_and_errors(rows: Array, precoders: Array) -> tuple[Array, Array]:
    """The rates, and how much of them may be rounding error; (draws, users)."""
    amplitudes = abs(rows @ precoders)
    errors = ROUNDING * np.sqrt(rows.shape[2]) * abs(rows) @ abs(precoders)
    # At worst, a user's own signal is weaker, and all others are stronger.
    worst = amplitudes + errors * (1 - 2 * np.eye(rows.shape[1]))
    rates = _rates(amplitudes)
    return rates, rates - _rates(worst.clip(0))


def _loads(precoders: Array, limits: Array) -> Array:
    return (limits @ squared_norms(precoders)[:, :, None])[:, :, 0]
