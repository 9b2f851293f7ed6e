"""The paper's three misprints, as in notebooks/beyond/as_printed.ipynb.

The page shows these functions to the reader, so they may use only `np` and `paper`.
"""

from collections.abc import Callable

import numpy as np

from mimobc import paper


def printed_jacobian(mac: tuple) -> np.ndarray:
    """Returns J_f of (19) as it is printed, (d, d)."""
    mu, Theta, g, xi = mac
    signal, coupling = paper.duality.mac_gains(mu, Theta, g)
    J = np.outer(xi * signal / (1 + coupling @ xi) ** 2, coupling.diagonal())
    np.fill_diagonal(J, paper.jacobian(*mac).diagonal())
    return J


def with_printed_w(mac: tuple, split: np.ndarray) -> np.ndarray:
    """Returns the prices (22), (d,), with 2^+ϱ in place of 2^-ϱ."""
    return paper.power_gradient(paper.jacobian(*mac), -split)


def with_printed_j(mac: tuple, split: np.ndarray) -> np.ndarray:
    """Returns the prices (22), (d,), with the printed J_f."""
    return paper.power_gradient(printed_jacobian(mac), split)


def with_both(mac: tuple, split: np.ndarray) -> np.ndarray:
    """Returns the prices (22), (d,), with the printed J_f and the printed W."""
    return paper.power_gradient(printed_jacobian(mac), -split)


def printed_projection(stepped: np.ndarray, rate: float) -> np.ndarray:
    """Returns (23), (d_k,), with μ_k as a mean over all streams."""
    return np.maximum(stepped - (stepped.sum() - rate) / len(stepped), 0)


def printed_parts(w: bool, j: bool, mu: bool) -> dict[str, Callable]:
    """Return the keywords that put the chosen misprints into `paper.iterations`."""
    parts: dict[str, Callable] = {}
    if w and j:
        parts["gradient"] = with_both
    elif w:
        parts["gradient"] = with_printed_w
    elif j:
        parts["gradient"] = with_printed_j
    if mu:
        parts["projection"] = printed_projection
    return parts
