"""Section 4: how the least power depends on the stream targets."""

import numpy as np
from numpy.linalg import inv

from .duality import mac_gains
from .model import Array


def jacobian(mu: Array, Theta: Array, g: Array, xi: Array) -> Array:
    """Returns J_f of (19): ∂MMSE_a / ∂ξ_b at [a, b], (d, d).

    Off the diagonal the paper prints g̃_bᴴ Θ_b g̃_b for g̃_aᴴ Θ_b g̃_a.
    """
    signal, coupling = mac_gains(mu, Theta, g)
    y = 1 + coupling @ xi
    return (signal / y**2)[:, None] * (xi[:, None] * coupling - np.diag(y))


def power_gradient(J: Array, split: Array) -> Array:
    """Returns ∂P_T / ∂ϱ of (22) in power per bit, (d,). The paper prints 2^+ϱ in W.

    It sums the columns of (21), which solves (18) in its matrix form (20).
    """
    W = np.diag(2.0**-split)
    return -np.log(2) * np.ones(len(split)) @ inv(J) @ W


def stream_prices(mac: tuple[Array, ...], split: Array) -> Array:
    """Returns the gradient (22) from what `dual_mac` gives, (d,)."""
    return power_gradient(jacobian(*mac), split)
