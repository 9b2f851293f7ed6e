"""The searches of Algorithm 1: for a first solution, and for a step that saves."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .bound import decorrelate
from .checks import checked_rates
from .duality import InnerSolver, dual_mac
from .dummies import with_dummies
from .gradient import stream_prices
from .model import Array, PerUser, per_user, total_power, user_sums
from .projection import project

# Line 2 raises the targets by a fraction of their final values, the *rise*.
LARGEST_RISE = 0.2  # a round mostly succeeds with it
GROWTH = 1.5  # of the rise after a success; a failure halves it
STUCK_RISE = 0.01  # below it, a step of the algorithm looks for a better split,
STUCK_TOLERANCE = 1e-3  # from a rough inner solution,
STUCK_SAVING = 0.01  # and must save this share of the power
SMALLEST_RISE = 1e-4  # below it, the search gives up

FIRST_MOVE = 4  # bit, of the most expensive stream; s₀ = 2 does so in section 5
EPSILON = 1e-16  # adding a smaller share to a number changes nothing

Update = Callable[[Array, Array, float, float], Array]  # like `gradient_step`


def random_start(
    H: PerUser, rates: ArrayLike, streams: ArrayLike, rng: np.random.Generator
) -> tuple[list[Array], Array]:
    """Draws line 1: decorrelated Gaussian precoders, and a uniformly random split.

    Returns:
        P, with an average power of 1 for each stream, and the (d,) split.

    Raises:
        ValueError: The channels, the rates or the streams are not valid.
    """
    if len(H) == 0 or any(H_k.size == 0 for H_k in H):
        raise ValueError("channels need at least one user, sample and antenna")
    K, N = len(H), H[0].shape[-1]
    if any(H_k.shape[2:] != (N,) or not 0 < abs(H_k).max() < np.inf for H_k in H):
        raise ValueError("channels must be (users, samples, rx, tx), finite and not 0")
    if np.shape(streams) not in ((), (1,), (K,)):
        raise ValueError(f"streams needs one value, or {K}: one per user")
    rho, d = checked_rates(rates, K), np.broadcast_to(streams, K)
    if not rho.any():
        raise ValueError("rates must be above 0 for at least one user")
    if not set(d) <= set(range(1, N + 1)):
        raise ValueError(f"each user needs a whole number of 1 to {N} streams; got {d}")
    d = d.astype(int)
    P = [rng.standard_normal((N, 2 * d_k)).view(complex) / np.sqrt(2 * N) for d_k in d]
    split = [rho[k] * rng.dirichlet(np.ones(d[k])) for k in range(K)]
    return decorrelate(H, P), np.concatenate(split)


def first_solution(
    H: PerUser, P: PerUser, split: Array, *, momentum: bool = True
) -> tuple[list[Array], Array]:
    """Runs line 2: it solves (13) from any P, by raising the targets little by little.

    The paper assumes that the split can be met. If it cannot, steps of the algorithm
    improve it on the way. If that fails too, we try fewer and fewer streams.

    Returns:
        The solution P, and the (d,) split that it meets.

    Raises:
        ValueError: All these tries have failed.
    """
    return solve_line_2(InnerSolver(H, momentum), P, split)


def solve_line_2(
    inner: InnerSolver, P: PerUser, split: Array
) -> tuple[list[Array], Array]:
    """`first_solution` with a given inner solver, which counts the rounds."""
    split = _without_unheard_streams(inner.H, P, split)
    raised, tried, reached = raise_targets(inner, P, split, improve=True)
    count = max(int((part > 0).sum()) for part in per_user(split, P))
    while reached < 1 and count > 0:
        fewer = np.concatenate([_stairs(part, count) for part in per_user(split, P)])
        raised, tried, fraction = raise_targets(inner, P, fewer)
        reached, count = max(reached, fraction), count - 1
    if reached < 1:
        raise ValueError(
            f"only {int(100 * reached)}% of the targets could be met: this search "
            "failed, which does not prove them infeasible. Try lower rates, "
            f"{_what_may_help(inner.H, P)}, another seed, or the tuned solver "
            "mimobc.minimize_power"
        )
    solution = inner.solve(raised, tried)
    if solution is None:  # rounding spoiled a round, but `raised` meets the split
        return raised, tried
    return solution, tried


def _what_may_help(H: PerUser, P: PerUser) -> str:
    """Names more streams only if some user has the antennas for them."""
    has_room = any(P_k.shape[1] < min(H[k].shape[1:]) for k, P_k in enumerate(P))
    return "more streams or antennas" if has_room else "more antennas"


def _without_unheard_streams(H: PerUser, P: PerUser, split: Array) -> Array:
    """Moves the target of a stream that never reaches its user to the user's others."""
    splits = per_user(split, P)
    for k, split_k in enumerate(splits):
        heard = (H[k] @ P[k]).any(axis=(0, 1))
        if heard.any() and split_k[~heard].any():
            splits[k] = project(np.where(heard, split_k, -np.inf), split_k.sum())
    return np.concatenate(splits)


def _stairs(split_k: Array, count: int) -> Array:
    """Shares a user's rate among its `count` largest streams, 1 bit apart."""
    rank = np.argsort(np.argsort(-split_k))
    streams_on = max(int((split_k > 0).sum()), 1)
    count = min(count, streams_on)  # a stream that is off stays off
    return project(np.where(rank < count, -rank, -np.inf), split_k.sum())


def raise_targets(
    inner: InnerSolver,
    P: PerUser,
    split: Array,
    *,
    improve: bool = False,
    is_trial: bool = False,
) -> tuple[list[Array], Array, float]:
    """Returns the last P and split, and the fraction of that split which P meets.

    A trial gives up as soon as it is stuck, since the run has a solution without it.
    """
    H, P = inner.H, list(P)
    reached, rise = 0.0, LARGEST_RISE
    while reached < 1 and rise >= SMALLEST_RISE:
        if is_trial and (rise < STUCK_RISE or inner.rounds >= inner.max_rounds):
            break
        fraction = min(reached + rise, 1)
        start = with_dummies(H, P, reached * split) if reached > 0 else P
        solution = inner.one_round(start, fraction * split)
        if solution is not None:
            P, reached = solution, fraction
            rise = min(GROWTH * rise, LARGEST_RISE)
            continue
        rise /= 2
        if improve and reached > 0 and SMALLEST_RISE <= rise < STUCK_RISE:
            P, better_split = _improve_split(inner, P, reached * split)
            if better_split is not None:
                split = better_split / reached  # scaled back to the full targets
                rise = LARGEST_RISE / 2
    return P, split, reached


def _improve_split(
    inner: InnerSolver, P: list[Array], split: Array
) -> tuple[list[Array], Array | None]:
    """One iteration from a P that meets the split: the new P, and any better split."""
    solution = inner.solve(P, split, STUCK_TOLERANCE)
    if solution is not None:
        P = solution
    filled = with_dummies(inner.H, P, split)
    delta = stream_prices(dual_mac(inner.H, filled, split), split)
    gamma = STUCK_SAVING * total_power(P)
    moved = line_search(inner, filled, split, delta, None, gamma)
    if moved is None:
        return P, None
    P, split, _ = moved
    return P, split


def gradient_step(split_k: Array, prices_k: Array, s: float, rate: float) -> Array:
    """Lines 7 and 8: returns one user's (d_k,) targets after (17) and (23)."""
    return project(split_k - s * prices_k, rate)


def line_search(
    inner: InnerSolver,
    P: PerUser,
    split: Array,
    delta: Array,
    s: float | None,
    gamma: float,
    update: Update = gradient_step,
    rho: Array | None = None,
) -> tuple[list[Array], Array, float] | None:
    """Lines 6 to 15: the new P, split and s, or None if no step saves more than γ."""
    power = total_power(P)
    if rho is None:
        rho = user_sums(split, P)
    if s is None:
        highest_price = abs(delta[split > 0]).max()
        s = FIRST_MOVE / highest_price if highest_price > 0 else FIRST_MOVE
    usable = np.isfinite(delta)  # the other streams cannot carry anything, and stay off
    users_streams = [own[usable[own]] for own in per_user(np.arange(len(split)), P)]
    while s * abs(delta[usable]).max() > EPSILON * split.max():  # line 6
        trial = np.zeros(len(split))
        for own, rate in zip(users_streams, rho, strict=True):
            if rate > 0:
                trial[own] = update(split[own], delta[own], s, rate)  # lines 7 and 8
        predicted_change = abs(delta[usable] @ (trial - split)[usable])
        if not predicted_change > gamma or inner.rounds >= inner.max_rounds:  # line 16
            break
        solution = inner.solve(P, trial, to_beat=power)  # line 9
        if solution is not None and power - total_power(solution) > gamma:  # line 10
            return solution, trial, s  # lines 11 and 15
        s /= 2  # line 13
    return None
