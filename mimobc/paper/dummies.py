"""Section 4: dummy filters, which give a stream that is off a direction and a price."""

import numpy as np
from numpy.linalg import cholesky, eigh, inv, norm, solve, svd

from .duality import dual_mac, mac_covariance
from .model import Array, PerUser, herm, per_user, received_covariance

FAINT = 1e-8  # a dummy's amplitude beside real streams: its interference rounds to zero


def with_dummies(H: PerUser, P: PerUser, split: Array) -> list[Array]:
    """Returns the solution P of (13), with a faint column for each stream that is off.

    A dummy in the direction g̃ would gain g̃ᴴ A g̃ in rate, and cost g̃ᴴ B g̃ in power.
    The best ratio is at an eigenvector of B⁻¹ A. Updated like real streams, all of a
    user's dummies would end at the same one. So we keep them apart: each gets the best
    direction with g̃ᴴ B g̃' = 0 for every other stream g̃' of its user.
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
