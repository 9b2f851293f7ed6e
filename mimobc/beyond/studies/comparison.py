"""Designs side by side at equal delivered rates."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from mimobc import paper

from ..errors import InfeasibleError
from ..inputs.array_likes import in_order_of_users
from ..inputs.checks import AXES, Array, Channels, PerUser, checked_count, checked_rates
from ..inputs.problem import decibels, prepare
from ..results.design import Design
from . import rivals
from .floor import floor_db
from .rivals import design_on_samples
from .trimming import Compared, Streams, at_equal_rates, design_at_equal_rates

PAPER, DIRECT = "Algorithm 1 (the paper)", "direct (our solver)"
SPLITTING, FLOOR = "rate splitting (receivers cancel)", "floor with this CSI"
TURNS, SLOTS = "taking turns", "two time slots"
BLOCKS, MEAN = "block diagonalisation on the mean", "trust the mean channel"
_ONE_STREAM, _EQUAL = "one stream per user (prior work)", "equal split"
LINEAR_TURNS, _PERFECT = "taking turns, by Algorithm 1", "perfect CSI"
_FOR_LINEAR_RECEIVERS = (_ONE_STREAM, LINEAR_TURNS, _EQUAL, BLOCKS, MEAN)
_KNOWN_SAMPLES = 36  # designs with perfect CSI; their mean is good to about 0.1 dB
_TIE_DB = 0.005  # within this, the fewest streams win, on any processor
_Rival = Callable[[list[Array], Array, Streams], list[Array] | None]


def compare_designs(
    channels: PerUser,
    fresh: PerUser,
    joint: Array,
    rates: PerUser,
    streams: int,
    *,
    noise: PerUser = 1.0,
) -> dict[str, Compared]:
    """Every design of the notebook `comparison`, scored at equal rates.

    Args:
        channels: The samples to design on, as for `minimize_power`.
        fresh: Other samples of the same users, to score on.
        joint: Their `joint_receiver`. Only the floor depends on it.
        rates: Targets in bit: one for all, or one per user.
        streams: The most for a user. A design for problem (4) gets its best count: 1
            to `streams` for all users, or those that Algorithm 1 leaves on.
        noise: A linear variance, one per user, or a list of (rx, rx) covariances.

    Returns:
        Each design's `Compared`, by its name, such as `PAPER` or `DIRECT`. Its powers
        are NaN if no design was found, or none that scaling brings to the targets.

    Raises:
        ValueError: The input is bad, all rates are 0, or it is beyond double precision.
    """
    streams = checked_count("streams", streams)
    rates, noise, fresh = in_order_of_users(
        channels, AXES, rates=rates, noise=noise, fresh=fresh
    )
    seen = prepare(channels, streams=streams, noise=noise).channels
    unseen = prepare(fresh, noise=noise).channels
    sizes = [[user.shape[1:] for user in users] for users in (seen, unseen)]
    if sizes[0] != sizes[1]:
        raise ValueError(
            f"the users' (rx, tx) are {sizes[0]} in channels, but {sizes[1]} in fresh"
        )
    targets = checked_rates(rates, len(seen))
    if not targets.any():
        raise ValueError("the comparison needs a rate above 0")
    floor = floor_db(joint, targets, noise=noise)
    return _compared(seen, unseen, targets, streams, floor)


def _compared(
    channels: Channels, fresh: Channels, rates: Array, streams: int, floor: float
) -> dict[str, Compared]:
    """Make and score every design of `compare_designs`, for whitened channels."""

    def judged(precoders: list[Array] | None) -> Compared:
        if not precoders:
            return Compared(np.nan)
        return at_equal_rates(fresh, precoders, rates, linear=True)

    def best(design: Callable[[Streams], list[Array] | None]) -> Compared:
        return with_best_streams(lambda count: judged(design(count)), counts)

    def on_estimates(design: _Rival, means: list[Array]) -> Compared:
        def better_of_both(count: Streams) -> Compared:
            each = zip(directions, np.broadcast_to(count, len(channels)), strict=True)
            estimates = means, [rows[-own_count:] for rows, own_count in each]
            tried = _tried(lambda one: judged(design(one, rates, count)), estimates)
            return _best(tried)

        return with_best_streams(better_of_both, counts)

    @cache
    def algorithm_1(count: Streams) -> Design:
        return design_on_samples(channels, rates, streams=count, method="paper")

    def direct(count: Streams) -> list[Array]:
        design = design_on_samples(channels, rates, streams=count)
        # The rotation (9) costs nothing, and helps linear receivers.
        return paper.decorrelate(channels, design.precoders)

    def linear_turns(count: int) -> Compared:
        return rivals.taking_turns(channels, fresh, rates, linear=True, streams=count)

    def rate_splitting() -> Compared:
        options: dict[str, Any] = {"streams": streams, "method": "rate_splitting"}
        design = design_on_samples(channels, rates, **options)
        return design_at_equal_rates(fresh, design)

    def perfect_csi() -> Compared:
        known = [user[:_KNOWN_SAMPLES] for user in fresh]
        power = rivals.perfect_csi_power(known, rates, streams)
        return Compared(float(decibels(power)))

    means = [user.mean(axis=0) for user in channels]
    known_parts = [rivals.known_part(user[None])[0, 0] for user in channels]
    directions = [rivals.strongest_directions(user) for user in channels]
    counts: list[Streams] = list(range(1, streams + 1))
    with suppress(InfeasibleError):
        counts += _uneven_counts(algorithm_1(streams))
    by_paper = best(lambda count: algorithm_1(count).precoders)
    lines: dict[str, Callable[[], Compared]] = {
        BLOCKS: lambda: on_estimates(rivals.water_filled_blocks, known_parts),
        MEAN: lambda: on_estimates(rivals.as_if_known, means),
        _ONE_STREAM: lambda: replace(by_paper.by_streams[0], streams=None),
        _EQUAL: lambda: best(partial(rivals.equal_split, channels, rates)),
        PAPER: lambda: by_paper,
        DIRECT: lambda: best(direct),
        SPLITTING: rate_splitting,
        FLOOR: lambda: Compared(floor),
        _PERFECT: perfect_csi,
    }
    most_usable = max(min(user.shape[1:]) for user in channels)
    in_slots: dict[str, Callable[[], Compared]] = {
        LINEAR_TURNS: lambda: with_best_streams(
            linear_turns, range(1, most_usable + 1)
        ),
        TURNS: lambda: rivals.taking_turns(channels, fresh, rates),
        SLOTS: lambda: rivals.two_slots(channels, fresh, rates),
    }
    compared = dict.fromkeys(lines | in_slots, Compared(np.nan))
    for name, line in lines.items():
        with suppress(InfeasibleError):
            compared[name] = line()
    for name, line in in_slots.items():
        # The rate within a slot is higher, and may be beyond double precision.
        with suppress(InfeasibleError, ValueError):
            compared[name] = line()
    return compared


def _uneven_counts(design: Design) -> list[Streams]:
    """How many streams Algorithm 1 leaves on for each user, if the users differ."""
    counts = tuple(design.streams_in_use.tolist())
    return [counts] if len(set(counts)) > 1 else []


def by_receiver(compared: Mapping[str, Compared]) -> dict[str, dict[str, Compared]]:
    """Groups of lines under titles. Each `equal_rate_db` is for the group's receivers.

    A name that `compare_designs` does not use counts as a design for joint decoding.
    """

    def among(*names: str) -> dict[str, Compared]:
        return {name: compared[name] for name in names if name in compared}

    linear = {
        name: for_linear_receivers(line)
        for name, line in among(*_FOR_LINEAR_RECEIVERS, DIRECT, PAPER).items()
    }
    elsewhere = (*_FOR_LINEAR_RECEIVERS, SPLITTING, FLOOR, _PERFECT)
    others = (name for name in compared if name not in elsewhere)
    joint = among(PAPER, TURNS, MEAN, *others)
    groups = {
        "Receivers filter linearly, and decode each stream by itself": linear,
        "Receivers decode their own streams jointly": joint,
        "Receivers also decode and cancel common streams": among(SPLITTING),
        "For reference": among(FLOOR, _PERFECT),
    }
    return {title: lines for title, lines in groups.items() if lines}


def with_best_streams(
    judged: Callable[[Any], Compared], counts: Iterable[Streams]
) -> Compared:
    """The best of `judged(count)`. Each count is one for all users, or one per user.

    Its `linear_db` is the best for linear receivers, and may be from another count.
    """
    tried = _tried(lambda count: replace(judged(count), streams=count), counts)
    return replace(_best(tried), by_streams=tuple(tried))


def _tried(judged: Callable[[Any], Compared], choices: Iterable[Any]) -> list[Compared]:
    tried = []
    for choice in choices:
        try:
            tried.append(judged(choice))
        except (InfeasibleError, ValueError):  # or too many bits on too few streams
            tried.append(Compared(np.nan))
    return tried


def _best(tried: Sequence[Compared]) -> Compared:
    """Return the best for joint decoding, with the best `linear_db` of any."""
    return replace(_least(tried), linear_db=_least_linear(tried).linear_db)


def for_linear_receivers(line: Compared) -> Compared:
    """The line's best design for those receivers, with `equal_rate_db` for them."""
    return _least_linear(line.by_streams or [line])


def _least_linear(lines: Sequence[Compared]) -> Compared:
    return _least([replace(line, equal_rate_db=line.linear_db) for line in lines])


def _least(lines: Sequence[Compared]) -> Compared:
    """The first with about the least power; the last, if none reaches the rates."""
    reaching = [line for line in lines if not np.isnan(line.equal_rate_db)]
    if not reaching:
        return lines[-1]
    least_db = min(line.equal_rate_db for line in reaching)
    return next(line for line in reaching if line.equal_rate_db <= least_db + _TIE_DB)
