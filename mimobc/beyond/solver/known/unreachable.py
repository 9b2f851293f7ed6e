"""Targets that known channels cannot meet: too many users, or too low limits.

Shapes are as in `optimum.optimum`.
"""

import numpy as np

from mimobc.paper.model import herm

from ...errors import InfeasibleError
from ...inputs.array_likes import is_single_precision
from ...inputs.checks import Array
from ...inputs.problem import LN2, squared_norms
from ...inputs.request import UNUSED_BUDGET
from ..checks.infeasibility import safe_fraction
from ..checks.overload import find_overload, overload_among
from ..search.precision import ROUNDING, ROUNDING_MARGIN
from .proofs import in_range, largest_rates, with_budget

_EDGE_POWER = 1e9  # at unit gains; it comes within a billionth of the largest rates
_FREE_ANTENNAS_POWER = 1e6  # times the usual powers; it stands in for no limit
_SUSPECT_LOSS = 1e8  # of a user's gain; beams through rounding error lose far more
_BY_LIMITS = "the dual uplink shows that the power limits do not allow them"


def infeasible_draws(
    rows: Array, limits: Array, given: Array, rates: Array
) -> dict[int, InfeasibleError]:
    """Return an error for each draw that cannot reach its whole targets.

    With next to unlimited power, the users that overload their channels get nearly all
    of it. So the uplink's powers tell whose rank to test.

    Args:
        rows: Of the users that need a rate, over unit noise.
        limits: Without a budget.
        given: All users' rows as the caller gave them, on the antennas that are on.
        rates: In bit, (all users,).
    """
    users = np.flatnonzero(rates)
    targets = np.tile(LN2 * rates[users], (len(rows), 1))
    if not (len(rows) and in_range(targets).all()):
        return {}
    unit_rows = rows / np.sqrt(squared_norms(rows))[:, :, None]
    edge = largest_rates(unit_rows, targets, with_budget(limits[:, :0], _EDGE_POWER))
    best = edge
    if limits.size:
        best = largest_rates(rows, targets, with_budget(limits, _ample(rows, limits)))
    fractions = best.targets[:, 0] / targets[:, 0]
    errors = {}
    for draw in np.flatnonzero(best.solved & (fractions < 1)).tolist():
        order = np.argsort(-edge.found.uplink_powers[draw])
        suspects = (np.sort(users[order[:n]]) for n in range(2, len(users) + 1))
        channels = dict(enumerate(given[draw, :, None]))
        overload = overload_among(suspects, channels, rates)
        proven = overload is not None and overload.proven
        if limits.size and not proven:
            xi, prices = best.found.uplink_powers[draw], best.found.limit_prices[draw]
            noise = prices[:-1] / prices[:-1].sum() @ limits[draw]
            proven = _uplink_falls_short(rows[draw], targets[draw], xi, noise)
        if overload or proven:
            reason = overload.reason if overload else _BY_LIMITS
            fraction = safe_fraction(fractions[draw])
            errors[draw] = InfeasibleError(reason, proven, fraction)
    return errors


def met_by_rounding(rows: Array, precoders: Array, given: Array, rates: Array) -> Array:
    """Return which designs tell their users apart only by rounding error, (draws,).

    Double precision resolves the rounding error of single precision. So users in the
    same direction would get a design, at about 150 dB. The precoders are (draws, tx,
    users), and the other arguments are as for `infeasible_draws`.
    """
    snrs = (abs(precoders) ** 2).sum(axis=1) * squared_norms(rows)
    losses = snrs / np.expm1(LN2 * rates[rates > 0])
    found = np.zeros(len(rows), dtype=bool)
    for draw in np.flatnonzero(losses.max(axis=1) > _SUSPECT_LOSS):
        if is_single_precision(given[draw]):
            channels = dict(enumerate(given[draw, :, None]))
            found[draw] = find_overload(channels, rates) is not None
    return found


def _ample(rows: Array, limits: Array) -> Array:
    """A budget that the best design within the limits will hardly use up, (draws,)."""
    sum_of_limits = (1 / limits.max(axis=2)).sum(axis=1)
    if limits[0].any(axis=0).all():
        return UNUSED_BUDGET * sum_of_limits
    at_unit_snr = (1 / squared_norms(rows)).sum(axis=1)
    return _FREE_ANTENNAS_POWER * (sum_of_limits + at_unit_snr)


def _uplink_falls_short(rows: Array, targets: Array, xi: Array, noise: Array) -> bool:
    """Whether some users, with all the uplink's power, all stay under their targets.

    Then no design within the limits meets these targets. The (tx,) noise comes from
    prices that add up to 1. The budget only stood in for no limit, and has no price
    here. Users that have antennas without a limit to themselves must be left out.
    """
    order = np.argsort(-xi)
    for count in range(len(order), 0, -1):
        users = order[:count]
        sent = np.sqrt(xi[users] / xi[users].sum())[:, None] * rows[users]
        if (_least_mmse(sent, noise) > np.exp(-targets[users])).all():
            return True
    return False


def _least_mmse(sent: Array, noise: Array) -> Array:
    """What each user's MMSE in the uplink is at least, in spite of rounding, (users,).

    An antenna without noise tells one combination of the symbols exactly, however
    weak it is. The others must estimate what is then left open.
    """
    users, noisy = len(sent), noise > 0
    clear = sent[:, ~noisy & sent.any(axis=0)]
    if clear.shape[1] >= users:
        return np.zeros(users)
    left_open, error = np.eye(users), ROUNDING_MARGIN * ROUNDING
    if clear.size:
        basis, strengths, _ = np.linalg.svd(clear / abs(clear).max(axis=0))
        left_open = basis[:, len(strengths) :]
        error *= strengths[0] / strengths[-1]
    white = sent[:, noisy] / np.sqrt(noise[noisy])
    stacked = np.vstack([herm(white) @ left_open, np.eye(left_open.shape[1])])
    inverse_root = np.linalg.qr(stacked).Q[len(white.T) :]
    deviations = np.linalg.norm(left_open @ inverse_root, axis=1)
    least = deviations * (1 - error * (1 + np.linalg.norm(white))) - error
    return np.asarray(least.clip(0) ** 2)
