"""Section 4: how the inner problem's power depends on the stream targets."""

import numpy as np
from numpy.linalg import solve

from .duality import mac_gains
from .model import Array


def jacobian(mu: Array, Theta: Array, g: Array, xi: Array) -> Array:
    """Differentiates the MAC's errors by its powers, as in (19).

    Returns:
        J_f, (d, d), with ∂MMSE_a / ∂ξ_b at [a, b].
    """
    signal, coupling = mac_gains(mu, Theta, g)  # the paper prints [b, b] for [a, b]
    y = 1 + coupling @ xi
    return (signal / y**2)[:, None] * (xi[:, None] * coupling - np.diag(y))


def power_gradient(J: Array, split: Array) -> Array:
    """Computes the gradient (22) from the Jacobian, by (18), (20) and (21).

    Returns:
        The (d,) prices ∂P_T / ∂ϱ in power per bit. A stream whose row of J is zero
        cannot carry anything, and has an infinite price.
    """
    usable = J.any(axis=1)
    W = np.diag(2.0 ** -split[usable])  # the paper prints 2^+ϱ
    # This is 1ᵀ J⁻¹. In J⁻¹ itself, a very weak stream would round the others away.
    column_sums = solve(J[np.ix_(usable, usable)].T, np.ones(len(W)))
    prices = np.full(len(split), np.inf)
    prices[usable] = -np.log(2) * column_sums @ W
    return prices


def stream_prices(mac: tuple[Array, ...], split: Array) -> Array:
    """Returns the gradient (22) from what `dual_mac` gives, (d,)."""
    return power_gradient(jacobian(*mac), split)
