"""Single-antenna users with known channels: the global optimum, by section 4's duality.

User k has one row h_k, and its rate is ln(1 + SINR_k). In the dual uplink it sends the
power ξ_k, and the base station listens through the MMSE filter g_k. Take any powers ξ,
and the SINRs that they give. Then two things hold:

    1. The downlink gets the same SINRs from the beams g_k, with the same total power.
    2. No precoders get these SINRs, or larger ones, from less power than Σ ξ.

So every ξ is the optimum for its own rates. `_best_uplink` only has to steer these
rates to the targets, which it does by Newton's method. `paper.duality.solve_mac` solves
the same problem with the paper's matrix Z, whose rows and columns are scaled here.

A power limit gets a price, which acts as noise on its antennas in the uplink. Both
statements then hold for the priced power, and `_limit_prices` finds the prices. Source:
Yu and Lan, Transmitter optimization for the multi-antenna downlink with per-antenna
power constraints, IEEE Transactions on Signal Processing 55(6), 2007.

Arrays have the draws as their first axis, and no draw affects another. A draw for which
an iteration fails comes out as NaN. Rates are in nat.
"""

from dataclasses import dataclass

import numpy as np

from mimobc.paper.model import herm

from ...inputs.checks import Array
from ...inputs.problem import squared_norms
from ..search.precision import MAX_SNR

_MAX_STEPS = 60  # of each iteration; usual problems take 3 to 15
_MAX_LOG_STEP = 2.0  # 9 dB; beyond it, the filters change too much for a linear model
_LAST_LOG_STEP = 1e-5  # the error that such a Newton step leaves is its square
_STRONG_SNR = 1e4  # I + S Sᴴ loses as many digits of the noise as its SNR has
_PRICE_GAP = 1e-7  # relative to the power: far below the digits that are shown
_GAP_REDUCTION = 0.1  # what each step of the prices aims at
_MAX_FALL = 0.9  # of a price or a slack in one step, since both must stay positive
_MAX_PRICE = 1e9  # times the power; the prices of infeasible targets grow without end


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best downlink, and the uplink that proves it."""

    precoders: Array  # (draws, tx, users)
    rate_prices: Array  # the priced power that one more nat costs, (draws, users)
    limit_prices: Array  # of each whole limit, (draws, limits)
    uplink_powers: Array  # ξ, (draws, users)
    uplink_noise: Array  # the price of each antenna's power, (draws, tx)
    uplink_rates: Array  # what ξ gives, (draws, users)


@dataclass(frozen=True, eq=False)
class _Uplink:
    """What the base station hears through its MMSE filters. Vectors are by user."""

    xi: Array
    filters: Array  # (draws, tx, users)
    disturbance: Array  # the noise and interference behind each filter
    shares: Array  # [a, b]: the share of a's disturbance that comes from user b
    sinr: Array

    @property
    def slopes(self) -> Array:
        """The slopes d ln SINR_a / d ln ξ_b at [a, b]. Best filters may stay fixed."""
        return np.eye(self.sinr.shape[1]) - self.shares


def optimum(rows: Array, targets: Array, limits: Array, *, maximize: bool) -> Optimum:
    """The least power for the targets, or the largest multiple of them.

    Args:
        rows: The channels over unit noise, (draws, users, tx).
        targets: Positive, (draws, users).
        limits: A limit holds if its row times the antennas' powers is at most 1,
            (draws, limits, tx). To `maximize`, the last is the budget on all antennas.
    """
    prices, start = np.ones(limits.shape[:2]), None
    if limits.shape[1] > (1 if maximize else 0):
        prices, start = _limit_prices(rows, targets, limits, maximize)
    noise = _uplink_noise(prices, limits, maximize)
    uplink = _best_uplink(_whitened(rows, noise), targets, start, maximize)
    weights = _downlink_weights(uplink, targets, maximize)
    precoders = uplink.filters * np.sqrt(weights)[:, None, :]
    return Optimum(
        precoders=precoders * (1 / np.sqrt(noise))[:, :, None],
        rate_prices=weights * uplink.disturbance * (1 + 1 / uplink.sinr),
        limit_prices=prices,
        uplink_powers=uplink.xi,
        uplink_noise=noise,
        uplink_rates=np.log1p(uplink.sinr),
    )


# The uplink and its mirror image, for unit noise.


def _uplink(rows: Array, xi: Array) -> _Uplink:
    """Equation (15), for one stream per user and no fading."""
    sent = np.sqrt(xi)[:, :, None] * rows
    filters = _mmse_filters(sent)
    heard = abs(sent @ filters).swapaxes(1, 2) ** 2  # [a, b]: user b at a's filter
    interference = heard * (1 - np.eye(xi.shape[1]))
    disturbance = squared_norms(filters.swapaxes(1, 2)) + interference.sum(axis=2)
    sinr = heard.diagonal(axis1=1, axis2=2) / disturbance
    shares = interference / disturbance[:, :, None]
    return _Uplink(xi, filters, disturbance, shares, sinr)


def _mmse_filters(sent: Array) -> Array:
    """Return (I + Sᴴ S)⁻¹ Sᴴ = Sᴴ (I + S Sᴴ)⁻¹, where S has the rows √ξ h."""
    users, adjoint = sent.shape[1], herm(sent)
    identity = np.eye(users)[None]
    covariance = identity + sent @ adjoint
    filters = adjoint @ _solve_for_columns(covariance, identity)
    strong = covariance.diagonal(axis1=1, axis2=2).real.max(axis=1) > _STRONG_SNR
    if strong.any():  # the same with twice the correct digits, but slower
        basis = _orthonormal_basis(sent[strong])
        filters[strong] = basis[:, :-users] @ herm(basis[:, -users:])
    return filters


def _orthonormal_basis(sent: Array) -> Array:
    """Return a basis of the columns of Sᴴ stacked on I, (draws, tx + users, users)."""
    draws, users, tx = sent.shape
    stacked = np.empty((draws, tx + users, users), dtype=np.complex128)
    stacked[:, :tx], stacked[:, tx:] = herm(sent), np.eye(users)
    return np.linalg.qr(stacked).Q


def _downlink_weights(uplink: _Uplink, targets: Array, maximize: bool) -> Array:
    """The factor on each filter's power that makes it a precoder: Zᵀ p = 1.

    For the least power, that meets the targets exactly, even if ξ does not quite.
    """
    wanted = uplink.sinr if maximize else np.expm1(targets)
    rise = wanted / uplink.sinr
    system = np.eye(rise.shape[1]) - rise[:, :, None] * uplink.shares
    return _solve(system.swapaxes(1, 2), uplink.xi) * rise / uplink.disturbance


# Newton's method for the uplink's powers.


def _best_uplink(
    rows: Array, targets: Array, start: Array | None, maximize: bool
) -> _Uplink:
    """The uplink that meets the targets or, with Σ ξ = 1, their largest multiple."""
    if start is None:
        start = _first_powers(rows, targets, maximize)
    narrow = rows
    if rows.shape[2] > 2 * rows.shape[1]:  # ξ depends on H Hᴴ alone, so drop antennas
        narrow = herm(np.asarray(np.linalg.qr(herm(rows), mode="r")))
    return _uplink(rows, _uplink_powers(narrow, targets, start, maximize))


def _first_powers(rows: Array, targets: Array, maximize: bool) -> Array:
    """What each user would need alone; for a budget, the same at a low SNR."""
    xi = (targets if maximize else np.expm1(targets)) / squared_norms(rows)
    return xi / xi.sum(axis=1, keepdims=True) if maximize else xi


def _uplink_powers(rows: Array, targets: Array, start: Array, maximize: bool) -> Array:
    """Newton's method on ln ξ. A draw leaves the loop when it is done or hopeless."""
    highest = MAX_SNR / squared_norms(rows)
    found = np.full(start.shape, np.nan)
    draws, xi = np.arange(len(rows)), start
    for _ in range(_MAX_STEPS):
        uplink = _uplink(rows, xi)
        if maximize:
            step = _step_within_budget(uplink, targets)
        else:
            step = _solve(uplink.slopes, np.log(np.expm1(targets) / uplink.sinr))
        size = abs(step).max(axis=1)
        xi = xi * np.exp(step / np.maximum(size / _MAX_LOG_STEP, 1)[:, None])
        if maximize:
            xi /= xi.sum(axis=1, keepdims=True)
        go_on = (size >= _LAST_LOG_STEP) & (xi < highest).all(axis=1)
        if not go_on.all():
            done = size < _LAST_LOG_STEP
            found[draws[done]] = xi[done]
            if not go_on.any():
                break
            draws, rows, targets, xi, highest = (
                array[go_on] for array in (draws, rows, targets, xi, highest)
            )
    return found


def _step_within_budget(uplink: _Uplink, ratios: Array) -> Array:
    """The change of ln ξ that brings the rates into their ratios, and keeps Σ ξ."""
    xi = uplink.xi
    # Aim at the rates that cost as much as the present ones do.
    prices = _solve(uplink.slopes.swapaxes(1, 2), xi) * (1 + 1 / uplink.sinr)
    targets = ratios * _dot(prices, np.log1p(uplink.sinr)) / _dot(prices, ratios)
    step = _solve(uplink.slopes, np.log(np.expm1(targets) / uplink.sinr))
    # That is right to first order only, so move all targets until the power is kept.
    for_higher_targets = _solve(uplink.slopes, targets / -np.expm1(-targets))
    return step - for_higher_targets * _dot(xi, step) / _dot(xi, for_higher_targets)


# An interior-point method for the limits' prices.


def _uplink_noise(prices: Array, limits: Array, maximize: bool) -> Array:
    """Return the uplink's noise, (draws, tx): the sum of each antenna's prices.

    Where the total power is the cost, it has the price 1.
    """
    return _times(limits.swapaxes(1, 2), prices) + (0 if maximize else 1)


def _whitened(rows: Array, noise: Array) -> Array:
    return rows * (1 / np.sqrt(noise))[:, None, :]


def _limit_prices(
    rows: Array, targets: Array, limits: Array, maximize: bool
) -> tuple[Array, Array]:
    """The prices at which the limits hold, and only full ones cost; and their ξ.

    With a limit's load u, its slack s and its price q, that is u + s = 1 and q s = 0.
    To `maximize`, the prices add up to 1, which makes that the priced budget.
    """
    slacks = np.ones(limits.shape[:2])
    prices = slacks / limits.shape[1]
    if not maximize:
        prices *= _first_powers(rows, targets, maximize).sum(axis=1, keepdims=True)
    found_prices = np.full(prices.shape, np.nan)
    found_xi = np.full(targets.shape, np.nan)
    draws, xi = np.arange(len(rows)), None
    for _ in range(_MAX_STEPS):
        noise = _uplink_noise(prices, limits, maximize)
        white = _whitened(rows, noise)
        uplink = _best_uplink(white, targets, xi, maximize)
        xi, weights = uplink.xi, _downlink_weights(uplink, targets, maximize)
        antenna_powers = _times(abs(uplink.filters) ** 2, weights) / noise
        loads = _times(limits, antenna_powers)

        if maximize:  # the priced mean of the loads is 1, so this is the duality gap
            cost = np.ones((len(rows), 1))
            done = loads.max(axis=1) < 1 + _PRICE_GAP
        else:
            cost = antenna_powers.sum(axis=1, keepdims=True)
            gap = _dot(prices, 1 - loads) / cost
            done = (loads.max(axis=1) < 1) & (gap[:, 0] < _PRICE_GAP)
        found_prices[draws[done]], found_xi[draws[done]] = prices[done], xi[done]
        go_on = ~done & (prices < _MAX_PRICE * cost).all(axis=1) & (xi > 0).all(axis=1)
        if not go_on.any():
            break

        noise_shares = prices[:, :, None] * limits / noise[:, None, :]
        by_noise = _power_slopes(white, uplink, weights)
        slopes = noise_shares @ by_noise @ noise_shares.swapaxes(1, 2)
        prices, slacks = _price_step(prices, slacks, loads, slopes, cost, maximize)
        draws, rows, targets, limits, xi, prices, slacks = (
            array[go_on] for array in (draws, rows, targets, limits, xi, prices, slacks)
        )
    return found_prices, found_xi


def _price_step(
    prices: Array,
    slacks: Array,
    loads: Array,
    slopes: Array,
    cost: Array,
    maximize: bool,
) -> tuple[Array, Array]:
    """Take a Newton step towards ln(u + s) = 0 and q s = `aim`, which keeps shrinking.

    `slopes` is q_a du_a / d ln q_b at [a, b]. Changes are relative to q and s. This is
    the primal-dual method of Nocedal and Wright, chapter 19.
    """
    count, products = prices.shape[1], prices * slacks
    gap = np.maximum(products.sum(axis=1, keepdims=True), _PRICE_GAP * cost)
    aim = _GAP_REDUCTION * gap / count
    system = products[:, :, None] * np.eye(count) - slopes
    excess = (loads + slacks) * np.log(loads + slacks)
    change = _solve(system, prices * excess + aim - products)
    if maximize:  # keep the sum of the prices
        for_all = _solve(system, prices)
        change -= for_all * _dot(prices, change) / _dot(prices, for_all)
    slack_change = aim / products - 1 - change
    length = 1 / np.maximum(-change.min(axis=1, keepdims=True) / _MAX_FALL, 1)
    slack_factor = np.maximum(1 + length * slack_change, 1 - _MAX_FALL)
    return prices * (1 + length * change), slacks * slack_factor


def _power_slopes(rows: Array, uplink: _Uplink, weights: Array) -> Array:
    """Return noise_a d power_a / d ln noise_b at fixed rates, at [draw, a, b].

    The uplink's Lagrangian is Σ ξ_k + Σ weight_k MMSE_k. Its slope by an antenna's
    noise is that antenna's power in the downlink, so its second derivatives are needed.
    Both the antennas and the users have a row in the projector C onto the columns of
    `_orthonormal_basis`. The users' MMSEs are on its diagonal, and the slope of C_kk by
    the logarithm of any other row's noise or power is |C_km|².
    """
    tx, xi = rows.shape[2], uplink.xi
    basis = _orthonormal_basis(np.sqrt(xi)[:, :, None] * rows)
    projector = basis @ herm(basis)
    couplings = abs(projector) ** 2
    weighted = (projector[:, :, tx:] * weights[:, None, :]) @ projector[:, tx:]
    row_weights = np.pad(weights, ((0, 0), (tx, 0)))
    curvature = 2 * (projector * weighted.conj()).real
    curvature -= couplings * (row_weights[:, :, None] + row_weights[:, None, :])

    # Scaling all rows alike changes no MMSE. That gives the diagonal, with all digits.
    identity = np.eye(len(basis[0]))
    curvature *= 1 - identity
    priced_powers = _times(couplings[:, :tx, tx:], weights)
    diagonal = np.hstack([-priced_powers, xi]) - curvature.sum(axis=2)
    curvature += diagonal[:, :, None] * identity

    # When an antenna's noise rises, ξ follows, so that the rates stay.
    noise_shares = couplings[:, tx:, :tx] / uplink.disturbance[:, :, None]
    moves = np.tile(identity[:, :tx], (len(rows), 1, 1))
    moves[:, tx:] = _solve_for_columns(uplink.slopes, noise_shares)
    return moves.swapaxes(1, 2) @ curvature @ moves


# Linear algebra for each draw by itself.


def _dot(left: Array, right: Array) -> Array:
    return (left * right).sum(axis=1, keepdims=True)


def _times(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[:, :, None])[:, :, 0]


def _solve(matrices: Array, vectors: Array) -> Array:
    return _solve_for_columns(matrices, vectors[:, :, None])[:, :, 0]


def _solve_for_columns(matrices: Array, columns: Array) -> Array:
    """A singular matrix gives NaN, and does not stop the other draws."""
    try:
        return np.linalg.solve(matrices, columns)
    except np.linalg.LinAlgError:
        singular = (np.linalg.slogdet(matrices).sign == 0)[:, None, None]
        regular = np.where(singular, np.eye(len(matrices[0])), matrices)
        return np.where(singular, np.nan, np.linalg.solve(regular, columns))
