"""Designs for known channels: from a request to `proofs`, and back."""

from collections.abc import Sequence

import numpy as np

from mimobc.paper.model import herm

from ...inputs.checks import Array
from ...inputs.limits import INAUDIBLE, limit_rows
from ...inputs.problem import LN2, MAX_AMPLITUDE, squared_norms
from ...inputs.request import Request
from ...results.draw_designs import Designs
from ...results.filling import blank_designs
from ..search.stopping import StopReason
from .proofs import Checked, largest_rates, least_power, with_budget
from .unreachable import infeasible_draws, met_by_rounding

_SLACK_BUDGET = 0.999  # a budget that binds is used far more fully than this


def has_known_rows(shapes: Sequence[tuple[int, ...]], request: Request) -> bool:
    """Whether users with these (samples, rx, tx) are a case for this module."""
    one_row_each = all(shape[:2] == (1, 1) for shape in shapes)
    is_asked = request.options.method != "paper" and bool(request.rates.any())
    return one_row_each and is_asked


def known_designs(given: Array, request: Request) -> Designs:
    """Design for each of (draws, users, tx) known channels, as the caller gave them.

    A draw that gets neither a design nor an error is left to the general solver.
    """
    rows = given.astype(np.complex128, order="C")
    rows *= 1 / np.sqrt(request.noise)[:, None]
    options, tx = request.options, rows.shape[2]
    designs = blank_designs(len(rows), tx, request.streams, request.settings)
    limits, off = limit_rows(options.power_limits, options.antenna_groups, tx)
    limits = np.tile(limits, (len(rows), 1, 1))
    gains = squared_norms(rows)
    # The general solver knows what to do at the ends of double precision.
    weakest = gains.min(axis=1, where=gains > 0, initial=1)
    strongest = gains.max(axis=1)
    usable = (weakest > 1 / MAX_AMPLITUDE) & (strongest < MAX_AMPLITUDE)
    faintest_limit = min((p for p in options.power_limits or [] if p), default=np.inf)
    usable &= faintest_limit * strongest > INAUDIBLE * tx
    rows[:, :, off] = 0
    served = np.flatnonzero(request.rates)
    wanted = np.tile(LN2 * request.rates[served], (len(rows), 1))
    active, heard = rows.take(served, axis=1), given[:, :, ~off]

    if request.has_budget:
        result = largest_rates(active, wanted, with_budget(limits, request.budget))
    else:
        result = least_power(active, wanted, limits)
        unreal = met_by_rounding(active, result.precoders, heard, request.rates)
        result.solved[unreal] = False
    result.precoders[:, off] = 0  # in place of rounding error
    done = np.flatnonzero(usable & result.solved)
    _fill_in(designs, done, result, rows, request)

    if not request.has_budget and len(done) < len(rows):
        usable &= squared_norms(active).min(axis=1) > 0
        failed = np.flatnonzero(usable & ~result.solved)
        errors = infeasible_draws(
            active[failed], limits[failed], heard[failed], request.rates
        )
        designs.errors.update({int(failed[i]): error for i, error in errors.items()})
    return designs


def _fill_in(
    designs: Designs, done: Array, result: Checked, rows: Array, request: Request
) -> None:
    """Write the results of the draws that are `done` into the designs.

    One stream per user is enough, so any further ones stay at zero.
    """
    served = request.rates > 0
    place = done[:, None], np.flatnonzero(served)
    designs.precoders[done] = designs.common_precoder[done] = 0
    designs.rates[done] = designs.common_shares[done] = 0
    designs.precoders[(*place, slice(None), 0)] = result.precoders[done].swapaxes(1, 2)
    designs.rates[place] = result.rates[done] / LN2
    assert designs.linear_rates is not None
    designs.linear_rates[done] = designs.rates[done]
    designs.targets[done] = request.rates
    designs.prices[place] = LN2 * result.found.rate_prices[done]
    if not served.all():
        idle = _prices_of_a_first_nat(rows[done], served, result, done)
        designs.prices[done[:, None], np.flatnonzero(~served)] = LN2 * idle
    if request.has_budget:
        designs.targets[place] = result.targets[done] / LN2
        # Where only the limits bind, no power buys a further bit.
        price_of_power = result.found.limit_prices[done, -1:] / request.budget
        binds = result.loads[done, -1:] > _SLACK_BUDGET
        prices = designs.prices[done] / price_of_power
        designs.prices[done] = np.where(binds, prices, np.inf)
    designs.stop_reasons[done] = StopReason.CONVERGED.value
    designs.proven_optimal[done], designs.passes[done] = result.proven[done], 1


def _prices_of_a_first_nat(
    rows: Array, served: Array, result: Checked, done: Array
) -> Array:
    """Return the prices of users that are sent nothing.

    Each is the user's interference and noise, over its gain in the uplink.
    """
    white = rows / np.sqrt(result.found.uplink_noise[done])[:, None, :]
    sent = np.sqrt(result.found.uplink_powers[done])[:, :, None] * white[:, served]
    # The uplink's interference fills only as many directions as there are users.
    _, amplitudes, directions = np.linalg.svd(sent, full_matrices=False)
    along = white[:, ~served] @ herm(directions)
    gains = (abs(along) ** 2 / (1 + amplitudes**2)[:, None]).sum(axis=2)
    gains += squared_norms(white[:, ~served] - along @ directions)
    interference = squared_norms(rows[:, ~served] @ result.precoders[done])
    return (1 + interference) / gains
