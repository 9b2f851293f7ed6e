"""Section 4: dummy filters, which give a stream that is off a direction and a price."""

import numpy as np
from numpy.linalg import LinAlgError, cholesky, eigh, inv, matrix_rank, norm, solve, svd

from .duality import dual_mac, mac_covariance
from .model import Array, PerUser, herm, per_user, received_covariance

FAINT = 1e-8  # a dummy's amplitude beside real streams: its interference rounds to zero


def with_dummies(H: PerUser, P: PerUser, split: Array) -> list[Array]:
    """Gives each stream that is off a faint column in the solution P of (13).

    A dummy in the direction g̃ gains g̃ᴴ A g̃ in rate, and costs g̃ᴴ B g̃ in power. The
    paper's updates lead all of a user's dummies to the direction with the best ratio.
    We keep them apart: each has g̃ᴴ B g̃' = 0 for every other stream g̃' of its user.
    The rank of a user's channel limits how many streams can be kept apart. Any further
    one cannot carry anything, and its column stays zero.

    Returns:
        Each user's (N, d_k) precoder with its dummies.

    Raises:
        ValueError: The rates are too high for double precision.
    """
    on = per_user(split > 0, P)
    active = [P_k[:, on_k] for P_k, on_k in zip(P, on, strict=True)]
    _, Theta, _, xi = dual_mac(H, active, split[split > 0])
    try:
        L = cholesky(mac_covariance(Theta, xi))  # B = L Lᴴ, so g̃ costs ‖Lᴴ g̃‖²
    except LinAlgError as error:
        raise LinAlgError("these rates are too high for double precision") from error
    filled = [P_k.astype(complex) for P_k in P]
    for k, on_k in enumerate(on):
        if on_k.all():  # this user needs no dummy
            continue
        A = (herm(H[k]) @ solve(received_covariance(H[k], active), H[k])).mean(axis=0)
        basis, _, _ = svd(herm(L) @ active[k])  # the real streams span its first part
        free = inv(herm(L)) @ basis[:, on_k.sum() :]  # the rest, each at the cost 1
        best_first = free @ eigh(herm(free) @ A @ free)[1][:, ::-1]
        room = max(matrix_rank(H[k].reshape(-1, len(L))) - on_k.sum(), 0)
        dummies = np.flatnonzero(~on_k)[:room]
        g = best_first[:, : len(dummies)]
        filled[k][:, ~on_k] = 0
        filled[k][:, dummies] = FAINT * norm(np.hstack(active)) * g / norm(g, axis=0)
    return filled
