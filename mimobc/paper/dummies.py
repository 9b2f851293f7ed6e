"""Section 4: dummy filters, which give a stream that is off a direction and a price."""

import numpy as np
from numpy.linalg import cholesky, eigh, inv, norm, solve, svd

from .duality import dual_mac, mac_covariance
from .model import Array, PerUser, herm, per_user, received_covariance

FAINT = 1e-8  # a dummy's amplitude beside real streams: its interference rounds to zero


def with_dummies(H: PerUser, P: PerUser, split: Array) -> list[Array]:
    """A solution P of (13), with a faint precoder for each stream that is off.

    Updating a dummy's two filters in turn is g̃ ← B⁻¹ A g̃, where g̃ᴴ A g̃ is what it would
    gain and g̃ᴴ B g̃ what it would cost. We take the limit at once, an eigenvector,
    among the directions that the user's other streams leave free.
    """
    on = per_user(split > 0, P)
    active = [P_k[:, on_k] for P_k, on_k in zip(P, on, strict=True)]
    _, Theta, _, xi = dual_mac(H, active, split[split > 0])
    L = cholesky(mac_covariance(Theta, xi))  # B = L Lᴴ
    filled = [P_k.astype(complex) for P_k in P]
    for k, on_k in enumerate(on):
        A = (herm(H[k]) @ solve(received_covariance(H[k], active), H[k])).mean(axis=0)
        free = inv(herm(L)) @ svd(herm(L) @ active[k])[0][:, on_k.sum() :]
        best_first = free @ eigh(herm(free) @ A @ free)[1][:, ::-1]
        g = best_first[:, : (~on_k).sum()]
        filled[k][:, ~on_k] = FAINT * norm(np.hstack(active)) * g / norm(g, axis=0)
    return filled
