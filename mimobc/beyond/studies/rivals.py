"""The simple designs of the comparison, for channels in white noise of variance 1.

Where a design changes with time, its power and its rates are means over time.
"""

from functools import partial
from typing import Any

import numpy as np

from ..api import minimize_power, minimize_power_each
from ..inputs.array_likes import SINGLE_ROUNDING
from ..inputs.checks import Array, Channels
from ..inputs.problem import decibels, gram, prepare
from ..solver.algorithm_1.inner import solve_inner
from ..solver.search.problem_tools import random_precoders
from . import textbook
from .trimming import Compared, Streams, at_equal_rates, design_at_equal_rates

_STARTS = 2  # within time slots; each is slow there, and they seldom end apart
# The scores scale each design on fresh samples, so it needs no margin of its own.
design_on_samples = partial(minimize_power, confidence=None)


def equal_split(
    channels: Channels, rates: Array, streams: Streams
) -> list[Array] | None:
    """The inner problem (13) with equal shares for all streams; None if infeasible."""
    problem = prepare(channels, streams=streams)
    start = random_precoders(problem, np.random.default_rng([0, 1]))
    split = np.repeat(rates / streams, streams)
    found = solve_inner(problem, start, split, tolerance=1e-7).precoders
    return None if found is None else [found[:, own] for own in problem.columns]


def known_part(channels: Array) -> Array:
    """The mean without the directions that are only error, (users, 1, rx, tx).

    They come from sampling or from rounding. Left in, they would make every mean look
    full rank, and leave no room to avoid it.
    """
    _, samples, rx, tx = channels.shape
    left, values, right = np.linalg.svd(channels.mean(axis=1), full_matrices=False)
    error = np.sqrt(channels.var(axis=1).mean(axis=(1, 2)) / samples)
    error_norm = error * (np.sqrt(rx) + np.sqrt(tx))  # that of a Gaussian matrix
    edge = np.maximum(1.5 * error_norm, SINGLE_ROUNDING * values[:, 0])
    keep = values >= np.minimum(edge, values[:, 0])[:, None]
    return (left * (values * keep)[:, None] @ right)[:, None]


def strongest_directions(channel: Array) -> Array:
    """Return one user's estimate from the eigenvectors of E[HᴴH], (min(rx, tx), tx).

    The strongest row is the last. A random phase on each sample cancels the mean, but
    does not change this estimate.
    """
    samples, rx, tx = channel.shape
    gains, vectors = np.linalg.eigh(gram(channel.reshape(-1, tx)) / samples)
    gains[gains < SINGLE_ROUNDING**2 * gains.max()] = 0
    rows = np.sqrt(gains)[:, None] * vectors.conj().T
    return rows[-rx:]


def water_filled_blocks(
    means: list[Array], rates: Array, streams: Streams
) -> list[Array] | None:
    """Block diagonalisation on estimates, with water-filling; None if impossible."""
    try:
        blocks = textbook.block_diagonalisation(means)
    except np.linalg.LinAlgError:
        return None
    precoders = []
    for k, (mean, block) in enumerate(zip(means, blocks, strict=True)):
        usable = min(np.broadcast_to(streams, len(means))[k], block.shape[1])
        alone = minimize_power([[mean @ block]], rates[k], streams=usable, starts=1)
        precoders.append(block @ alone.precoders[0])
    return precoders


def as_if_known(means: list[Array], rates: Array, streams: Streams) -> list[Array]:
    """The direct design that takes the estimates for the true channels."""
    known = [mean[None] for mean in means]
    return minimize_power(known, rates, streams=streams, starts=3).precoders


def perfect_csi_power(channels: Channels, rates: Array, streams: int) -> float:
    """The mean power when each sample is known, and has a design of its own."""
    draws = [[h[None] for h in draw] for draw in zip(*channels, strict=False)]
    designs = minimize_power_each(
        draws, rates, streams=streams, starts=2, progress=False
    )
    return float(np.mean([design.power for design in designs]))  # raises if infeasible


def taking_turns(
    channels: Channels,
    fresh: Channels,
    rates: Array,
    *,
    linear: bool = False,
    streams: int | None = None,
) -> Compared:
    """Serve one user at a time (TDMA).

    User k has the share ρ_k / Σρ of the time, and needs the rate Σρ during it. With a
    stream for each transmit antenna that problem is convex, so one start will do. For
    `linear` receivers, Algorithm 1 solves it, with this many `streams`.
    """
    shares, total = rates / rates.sum(), rates.sum(keepdims=True)
    options: dict[str, Any] = {"streams": channels[0].shape[-1], "starts": 1}
    if linear:
        options = {"method": "paper", "starts": _STARTS, "streams": streams}
    turns = []
    for own, new in zip(channels, fresh, strict=True):
        design = design_on_samples([own], total, **options)
        turns.append(at_equal_rates(new[None], design.precoders, total, linear=linear))

    def mean_db(powers_db: list[float]) -> float:
        return float(decibels(shares @ 10 ** (np.array(powers_db) / 10)))

    return Compared(
        equal_rate_db=mean_db([turn.equal_rate_db for turn in turns]),
        power_db=mean_db([turn.power_db for turn in turns]),
        fresh_rates=shares * np.ravel([np.array(turn.fresh_rates) for turn in turns]),
        linear_db=mean_db([turn.linear_db for turn in turns]),
    )


def two_slots(channels: Channels, fresh: Channels, rates: Array) -> Compared:
    """Two slots of equal length, each with its own precoders.

    Side by side, they are one channel diag(H, H) that must carry twice the rates. Each
    user gets enough streams to fill one slot, and to have a part in the other.
    """
    rx, tx = max(user.shape[1] for user in channels), channels[0].shape[2]
    streams = tx + (min(rx, tx) + 1) // 2
    design = design_on_samples(
        _side_by_side(channels), 2 * rates, streams=streams, starts=_STARTS
    )
    both = design_at_equal_rates(_side_by_side(fresh), design)
    twice_db = float(decibels(2))
    return Compared(
        equal_rate_db=both.equal_rate_db - twice_db,
        power_db=both.power_db - twice_db,
        fresh_rates=np.array(both.fresh_rates) / 2,
    )


def _side_by_side(channels: Channels) -> list[Array]:
    return [np.kron(np.eye(2), user) for user in channels]
