"""A numerical test of the paper's claim that Algorithm 1 ends at a local minimum."""

import numpy as np
from numpy.linalg import eigvalsh, svd

from .duality import dual_mac, solve_inner
from .dummies import with_dummies
from .gradient import stream_prices
from .model import Array, PerUser, per_user
from .result import Result

TOLERANCE = 1e-9  # of the inner solver: exact enough for second derivatives
MOVE = 0.02  # bit; over this distance we measure how the prices change


def minimality(H: PerUser, run: Result) -> tuple[float, float, float]:
    """Measures whether the last split of a `Result` is a minimum of (12).

    The first number is the relative spread of the prices of a user's streams that are
    on. The second is the least relative extra price of a stream that is off. The third
    is the least eigenvalue of the Hessian, along the moves that shift rate among a
    user's streams that are on.

    Returns:
        These three numbers. At a minimum the first is 0, and the others are above 0.

    Raises:
        ValueError: The inner problem has no solution near that split.
    """
    split, P = run.targets[-1], run.precoders

    def solved(start: PerUser, targets: Array) -> list[Array]:
        solution = solve_inner(H, start, targets, tolerance=TOLERANCE)
        if solution is None:
            raise ValueError(f"the split {targets} is out of reach")
        return solution

    def prices(targets: Array) -> Array:
        filled = with_dummies(H, solved(P, targets), targets)
        return stream_prices(dual_mac(H, filled, targets), targets)

    P = solved(P, split)
    on, price = split > 0, prices(split)
    user = np.concatenate([[k] * P[k].shape[1] for k in range(len(P))])
    highest_on = np.array([part.max() for part in per_user(np.where(on, price, 0), P)])
    served = highest_on[user] > 0  # a user with the rate 0 has no choice
    excess = price / np.where(served, highest_on[user], 1) - 1

    user_sums = np.unique(user[on])[:, None] == user[on]
    keep_the_sums = svd(1.0 * user_sums)[2][len(user_sums) :]  # orthonormal rows
    moves = np.zeros((len(keep_the_sums), len(split)))
    moves[:, on] = keep_the_sums
    h = min(MOVE, split[on].min() / 2)
    changes = [prices(split + h * m)[on] - prices(split - h * m)[on] for m in moves]
    hessian = keep_the_sums @ np.reshape(changes, keep_the_sums.shape).T / (2 * h)
    curvature = eigvalsh((hessian + hessian.T) / 2).min(initial=np.inf)
    return -excess[on].min(), excess[served & ~on].min(initial=np.inf), curvature
