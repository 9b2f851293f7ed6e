"""The textbook precoders, which take an estimate for the true channel.

Ĥ_k is user k's (rx, tx) estimate, and Ĥ has all of them below each other. The scale of
each user's precoder is arbitrary, since the scores in `trimming` set it.
"""

from __future__ import annotations

import numpy as np
from numpy.linalg import LinAlgError
from scipy.linalg import null_space, orth

from mimobc.paper.model import herm

from ..inputs.array_likes import SINGLE_ROUNDING, is_single_precision
from ..inputs.checks import Array, PerUser, checked_estimates, checked_number
from ..inputs.numbering import user_names

_DOUBLE_ROUNDING = 1e-9  # of the largest singular value


def maximum_ratio(estimate: PerUser) -> list[Array]:
    """P_k = Ĥ_kᴴ: the strongest signal for each antenna, whatever it interferes with.

    Source: Björnson, Bengtsson and Ottersten, arXiv:1404.0408.

    Args:
        estimate: (users, rx, tx), or a list with one (rx, tx) matrix per user.

    Returns:
        One (tx, rx) precoder per user.

    Raises:
        ValueError: The estimate is not valid.
        LinAlgError: A user's estimate is zero. This is a ValueError too.
    """
    return [herm(H_k) for H_k in _checked(estimate)]


def zero_forcing(estimate: PerUser) -> list[Array]:
    """[P_1 … P_K] = Ĥᴴ (Ĥ Ĥᴴ)⁻¹ with unit columns: an antenna hears only its stream.

    Source: Björnson, Bengtsson and Ottersten, arXiv:1404.0408.

    Args:
        estimate: (users, rx, tx), or a list with one (rx, tx) matrix per user.

    Returns:
        One (tx, rx) precoder per user.

    Raises:
        ValueError: The estimate is not valid.
        LinAlgError: The rows of Ĥ are linearly dependent, as when there are more than
            tx. This is a ValueError too.
    """
    users = _checked(estimate)
    H = np.vstack([H_k / np.linalg.norm(H_k) for H_k in users])  # without path loss
    if (rank := orth(H, _rounding(users)).shape[1]) < len(H):
        raise LinAlgError(
            f"zero forcing does not exist: the {len(H)} receive antennas of all users "
            f"need linearly independent channels, but with tx = {H.shape[1]} their "
            f"rank is {rank}. Try regularised_zero_forcing"
        )
    inverse = np.linalg.pinv(H)
    return _per_user(inverse / np.linalg.norm(inverse, axis=0), users)


def regularised_zero_forcing(
    estimate: PerUser, *, regularisation: float | None = None
) -> list[Array]:
    """[P_1 … P_K] = Ĥᴴ (Ĥ Ĥᴴ + α I)⁻¹: between zero forcing and maximum ratio.

    Source: Björnson, Bengtsson and Ottersten, arXiv:1404.0408.

    Args:
        estimate: (users, rx, tx), or a list with one (rx, tx) matrix per user.
        regularisation: α, above zero and in the unit of the channel's gain. The usual
            value is users · rx · (noise / power + the error variance of one entry).
            By default it is the mean gain of the estimate's entries.

    Returns:
        One (tx, rx) precoder per user.

    Raises:
        ValueError: The estimate or the regularisation is not valid.
        LinAlgError: A user's estimate is zero. This is a ValueError too.
    """
    users = _checked(estimate)
    H = np.vstack(users)
    if regularisation is None:
        regularisation = float(np.mean(abs(H) ** 2))
    alpha = checked_number("regularisation", regularisation)
    # With Ĥ = U diag(s) Vᴴ the formula needs no inverse, which a small α would spoil.
    U, s, Vh = np.linalg.svd(H, full_matrices=False)
    return _per_user(herm(Vh) * (s / (s**2 + alpha)) @ herm(U), users)


def block_diagonalisation(estimate: PerUser) -> list[Array]:
    """P_k = N_k V_k: no user hears another's streams, but its antennas share its own.

    N_k spans the null space of the other users' estimates. V_k holds the right singular
    vectors of Ĥ_k N_k that carry a signal. Source: Spencer, Swindlehurst and Haardt,
    IEEE Transactions on Signal Processing 52(2), 2004.

    Args:
        estimate: (users, rx, tx), or a list with one (rx, tx) matrix per user.

    Returns:
        One (tx, streams) precoder per user, with at most rx streams. Its columns have
        unit power, without water-filling, and the strongest is first.

    Raises:
        ValueError: The estimate is not valid.
        LinAlgError: The others leave a user no direction. This is a ValueError too.
    """
    users = _checked(estimate)
    rounding = _rounding(users)
    users = [H_k / np.linalg.norm(H_k) for H_k in users]
    precoders = []
    for k, H_k in enumerate(users):
        others = np.vstack([0 * H_k, *users[:k], *users[k + 1 :]])  # never empty
        N_k = null_space(others, rounding)
        _, s, Vh = np.linalg.svd(H_k @ N_k, full_matrices=False)
        if not (s > rounding).any():
            raise LinAlgError(
                f"block diagonalisation does not exist: with tx = {H_k.shape[1]}, each "
                f"direction that reaches {user_names([k])} reaches another user too"
            )
        precoders.append(N_k @ herm(Vh[s > rounding]))
    return precoders


def _checked(estimate: PerUser) -> list[Array]:
    users = [H_k.astype(complex) for H_k in checked_estimates("estimate", estimate)]
    if silent := [k for k, H_k in enumerate(users) if not H_k.any()]:
        raise LinAlgError(
            f"the estimate of {user_names(silent)} is zero, so it gives no direction"
        )
    return users


def _rounding(users: list[Array]) -> float:
    """Return the share of the largest singular value that is only rounding error."""
    return SINGLE_ROUNDING if any(map(is_single_precision, users)) else _DOUBLE_ROUNDING


def _per_user(precoders: Array, users: list[Array]) -> list[Array]:
    """Return each user's columns, one for each of its antennas."""
    return np.hsplit(precoders, np.cumsum([len(H_k) for H_k in users])[:-1])
