"""Section 4: how the inner problem's power depends on the stream targets."""

import numpy as np
from numpy.linalg import inv

from .duality import mac_gains
from .model import Array


def jacobian(mu: Array, Theta: Array, g: Array, xi: Array) -> Array:
    """Returns J_f of (19): ∂MMSE_a / ∂ξ_b at [a, b], (d, d)."""
    signal, coupling = mac_gains(mu, Theta, g)  # the paper prints [b, b] for [a, b]
    y = 1 + coupling @ xi
    return (signal / y**2)[:, None] * (xi[:, None] * coupling - np.diag(y))


def power_gradient(J: Array, split: Array) -> Array:
    """Returns ∂P_T / ∂ϱ of (22) in power per bit, (d,), by (18), (20) and (21)."""
    W = np.diag(2.0**-split)  # the paper prints 2^+ϱ
    return -np.log(2) * np.ones(len(split)) @ inv(J) @ W


def stream_prices(mac: tuple[Array, ...], split: Array) -> Array:
    """Returns the gradient (22) from what `dual_mac` gives, (d,)."""
    return power_gradient(jacobian(*mac), split)
