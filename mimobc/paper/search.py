"""The searches of Algorithm 1: for a first solution, and for a step that saves."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .bound import decorrelate
from .duality import InnerSolver, dual_mac
from .dummies import with_dummies
from .gradient import stream_prices
from .model import Array, PerUser, per_user, total_power, user_sums
from .projection import project


def random_start(
    H: PerUser, rates: ArrayLike, streams: ArrayLike, rng: np.random.Generator
) -> tuple[list[Array], Array]:
    """Line 1: decorrelated Gaussian precoders, and a uniformly random split.

    Returns P, with an average power of 1 for each stream, and the (d,) split.
    Raises ValueError if the channels, the rates or the streams are not valid.
    """
    if len(H) == 0 or any(H_k.size == 0 for H_k in H):
        raise ValueError("channels need at least one user, sample and antenna")
    K, N = len(H), H[0].shape[-1]
    if any(H_k.shape[2:] != (N,) or not 0 < abs(H_k).max() < np.inf for H_k in H):
        raise ValueError("channels must be (users, samples, rx, tx), finite and not 0")
    if not {np.shape(rates), np.shape(streams)} <= {(), (1,), (K,)}:
        raise ValueError(f"rates and streams need one value, or {K}: one per user")
    rho, d = np.broadcast_to(rates, K), np.broadcast_to(streams, K)
    if not (rho.min() >= 0 and 0 < rho.max() < np.inf):
        raise ValueError(f"rates must be finite, 0 or more, and not all 0; got {rho}")
    if not set(d) <= set(range(1, N + 1)):
        raise ValueError(f"each user needs a whole number of 1 to {N} streams; got {d}")
    d = d.astype(int)
    P = [rng.standard_normal((N, 2 * d_k)).view(complex) / np.sqrt(2 * N) for d_k in d]
    split = [rho[k] * rng.dirichlet(np.ones(d[k])) for k in range(K)]
    return decorrelate(H, P), np.concatenate(split)


def first_solution(
    H: PerUser, P: PerUser, split: Array, *, momentum: bool = False
) -> tuple[list[Array], Array]:
    """Line 2: solve (13) from any P, by raising the targets a little at a time.

    The paper assumes that the split can be met. If it cannot, steps of the algorithm
    improve it on the way. If that fails too, we try fewer and fewer streams. Returns
    the solution P, and the (d,) split that it meets. Raises ValueError if all fail.
    """
    return solve_line_2(InnerSolver(H, momentum), P, split)


def solve_line_2(
    inner: InnerSolver, P: PerUser, split: Array
) -> tuple[list[Array], Array]:
    """`first_solution` with a given inner solver, which counts the rounds."""
    raised, tried, reached = _raise_targets(inner, P, split, improve=True)
    count = max(int((part > 0).sum()) for part in per_user(split, P))
    while reached < 1 and count > 0:
        fewer = np.concatenate([_stairs(part, count) for part in per_user(split, P)])
        raised, tried, fraction = _raise_targets(inner, P, fewer, improve=False)
        reached, count = max(reached, fraction), count - 1
    if reached < 1:
        raise ValueError(
            f"only {int(100 * reached)}% of the targets could be met: this search "
            "failed, which does not prove them infeasible. Try lower rates, more "
            "streams, another seed, or the tuned solver mimobc.minimize_power"
        )
    return inner.solve(raised, tried) or raised, tried


def _stairs(split_k: Array, count: int) -> Array:
    """Shares a user's rate among its `count` largest streams, 1 bit apart."""
    rank = np.argsort(np.argsort(-split_k))
    count = min(count, (split_k > 0).sum() or 1)  # a stream that is off stays off
    return project(np.where(rank < count, -rank, -np.inf), split_k.sum())


def _raise_targets(
    inner: InnerSolver, P: PerUser, split: Array, *, improve: bool
) -> tuple[list[Array], Array, float]:
    """Returns the last P and split, and the fraction of that split which P meets."""
    H, P, reached, rise = inner.H, list(P), 0.0, 0.2
    while reached < 1 and rise >= 1e-4:
        fraction = min(reached + rise, 1)
        met = reached * split
        start = with_dummies(H, P, met) if reached else P
        if solution := inner.one_round(start, fraction * split):
            P, reached, rise = solution, fraction, min(1.5 * rise, 0.2)
            continue
        rise /= 2
        if improve and reached and 1e-4 <= rise < 0.01:
            P = inner.solve(P, met, tolerance=1e-3) or P
            start = with_dummies(H, P, met)
            delta = stream_prices(dual_mac(H, start, met), met)
            moved = line_search(inner, start, met, delta, None, 0.01 * total_power(P))
            if moved:
                P, split, rise = moved[0], moved[1] / reached, 0.1
    return P, split, reached


def line_search(
    inner: InnerSolver,
    P: PerUser,
    split: Array,
    delta: Array,
    s: float | None,
    gamma: float,
    projection: Callable[[Array, float], Array] = project,
    rho: Array | None = None,
) -> tuple[list[Array], Array, float] | None:
    """Lines 6 to 15: the new P, split and s, or None if no step saves more than γ."""
    power = total_power(P)
    if rho is None:
        rho = user_sums(split, P)
    if s is None:
        s = 4 / (abs(delta[split > 0]).max() or 1.0)
    while s * abs(delta).max() > 1e-16 * split.max():  # line 6, until s moves nothing
        stepped = per_user(split - s * delta, P)  # line 7
        projected = map(projection, stepped, rho)  # line 8
        trial = np.concatenate(list(projected))
        predicted_change = abs(delta @ (trial - split))
        if not predicted_change > gamma or inner.rounds >= inner.max_rounds:  # line 16
            break
        solution = inner.solve(P, trial, to_beat=power)  # line 9
        if solution is not None and power - total_power(solution) > gamma:  # line 10
            return solution, trial, s  # lines 11 and 15
        s /= 2  # line 13
    return None
