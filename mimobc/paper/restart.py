"""Our addition to Algorithm 1: a way out of the poor local minima of high rates.

There, the first bit on a further stream costs more than it saves, although a fair share
of the rate would save much. No gradient can see that, so we try it.
"""

from collections.abc import Iterator

import numpy as np
from numpy.linalg import eigh

from .duality import InnerSolver
from .model import Array, PerUser, herm, per_user, total_power
from .projection import project
from .search import raise_targets

LEAST_SAVING_DB = 0.1  # of a restart
SMALL_SHARE = 0.01  # of a user's rate; a stream with less counts as off
DEARER = 1.5  # a user whose price is so many times as high may take another's stream
LEVEL = 2  # bit; a trial raises each user's weakest stream by so much at a time
TOLERANCE = 1e-5  # of the inner solver at each level


def better_restart(
    inner: InnerSolver, P: PerUser, split: Array, prices: Array, rho: Array
) -> tuple[list[Array], Array] | None:
    """Returns a P and a (d,) split that save over 0.1 dB, or None if no trial does.

    The given P solves (13) for the split, which has these prices. `rho` is (K,).
    """
    to_beat = total_power(P) / 10 ** (LEAST_SAVING_DB / 10)
    splits = per_user(split, P)
    for counts in _counts_to_try(splits, per_user(prices, P)):
        trial = list(map(_shared, splits, counts, rho))
        solution = _solve_by_levels(inner, trial, to_beat)
        if solution is not None:
            return solution, np.concatenate(trial)
    return None


def _counts_to_try(splits: list[Array], prices: list[Array]) -> Iterator[Array]:
    """Yields the (K,) numbers of streams for each trial.

    First the most expensive user gets one more. If the antennas have no room for that,
    a much cheaper user may give one up. Last come the present numbers, if the targets
    are high enough for `_solve_by_levels` to find other precoders.
    """
    counts = np.array([len(_targets_on(split_k)) for split_k in splits])
    usable = np.array([np.isfinite(prices_k).sum() for prices_k in prices])
    price = np.array([p[s.argmax()] for s, p in zip(splits, prices, strict=True)])
    one_for = np.eye(len(counts), dtype=int)
    can_grow = (counts > 0) & (counts < usable)
    if can_grow.any():
        dear = np.where(can_grow, price, -np.inf).argmax()
        yield counts + one_for[dear]
        cheap = np.where(counts > 1, price, np.inf).argmin()
        if counts[cheap] > 1 and DEARER * price[cheap] < price[dear]:
            yield counts + one_for[dear] - one_for[cheap]
    if max(map(_weakest, splits)) > 2 * LEVEL:
        yield counts


def _targets_on(split_k: Array) -> Array:
    return split_k[split_k > SMALL_SHARE * split_k.sum()]


def _weakest(split_k: Array) -> float:
    """Returns the least target of a user's streams that are on, or 0 if none is."""
    return _targets_on(split_k).min(initial=split_k.max())


def _shared(split_k: Array, count: int, rate: float) -> Array:
    """Shares the rate among `count` streams. A new one gets as much as the weakest."""
    if rate == 0:
        return split_k
    chosen = np.argsort(-split_k, kind="stable")[:count]
    heights = np.full(len(split_k), -np.inf)
    heights[chosen] = np.maximum(split_k[chosen], _weakest(split_k))
    return project(heights, rate)


def _solve_by_levels(
    inner: InnerSolver, splits: list[Array], to_beat: float
) -> list[Array] | None:
    """Solves (13) for each user's (d_k,) targets, or gives None if it costs too much.

    At high targets, (13) has many local optima, and at low ones few. So we begin with
    low targets, and solve each level from the solution of the one below.
    """
    P = list(map(_strongest_directions, inner.H, splits))
    top = max(map(_weakest, splits))
    for level in [*np.arange(LEVEL, top - LEVEL / 2, LEVEL), top]:
        lowered = [np.maximum(s - max(_weakest(s) - level, 0), 0) for s in splits]
        targets = np.concatenate(lowered)
        P, _, reached = raise_targets(inner, P, targets, is_trial=True)
        if reached < 1 or inner.rounds >= inner.max_rounds:
            return None
        solution = inner.solve(P, targets, TOLERANCE, to_beat)
        if solution is None or total_power(solution) > to_beat:
            return None
        P = solution
    return P


def _strongest_directions(H_k: Array, split_k: Array) -> Array:
    """Returns (N, d_k) eigenvectors of E[HᴴH], the strongest for the largest target."""
    best_first = eigh((herm(H_k) @ H_k).mean(axis=0))[1][:, ::-1]
    return best_first[:, np.argsort(np.argsort(-split_k))]
