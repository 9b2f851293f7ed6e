"""Designs side by side at equal delivered rates."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from mimobc import paper

from ..api import minimize_power
from ..errors import InfeasibleError
from ..inputs.checks import Array
from ..inputs.problem import decibels
from ..results.design import Design
from ..solver.search.multistart import batch
from . import rivals
from .floor import floor_db
from .stream_counts import for_linear_receivers, with_best_streams
from .time_slots import taking_turns, two_slots
from .trimming import Compared, Streams, at_equal_rates, design_at_equal_rates

PAPER, DIRECT = "Algorithm 1 (the paper)", "direct (our solver)"
SPLITTING, FLOOR = "rate splitting (receivers cancel)", "floor under every scheme"
TURNS, SLOTS = "taking turns", "two time slots"
_BLOCKS, _MEAN = "block diagonalisation on the mean", "trust the mean channel"
_ONE_STREAM, _EQUAL = "one stream per user (prior work)", "equal split"
LINEAR_TURNS, _PERFECT = "taking turns, by Algorithm 1", "perfect CSI"
_FOR_LINEAR_RECEIVERS = (_BLOCKS, _MEAN, _ONE_STREAM, LINEAR_TURNS, _EQUAL)
_KNOWN_SAMPLES = 36  # designs with perfect CSI; their mean is good to about 0.1 dB


@batch()
def compare_designs(
    channels: Array, fresh: Array, joint: Array, rates: Array, streams: int
) -> dict[str, Compared]:
    """Every rival, designed on `channels` and judged on `fresh`; positive rates in bit.

    Both are (users, samples, rx, tx). A rival that finds no design has NaN powers.
    `joint` is their `floor.joint_receiver`. A design for problem (4) gets its best
    stream count: 1 to `streams` for all users, or those that Algorithm 1 leaves on.
    """

    def judged(precoders: list[Array] | None) -> Compared:
        if not precoders:
            return Compared(np.nan)
        return at_equal_rates(fresh, precoders, rates, linear=True)

    def best(design: Callable[[Streams], list[Array] | None]) -> Compared:
        return with_best_streams(lambda count: judged(design(count)), counts)

    def on_the_mean(count: Streams) -> list[Array]:
        mean = channels.mean(axis=1, keepdims=True)
        return minimize_power(mean, rates, streams=count, starts=3).precoders

    @cache
    def algorithm_1(count: Streams) -> Design:
        return minimize_power(channels, rates, streams=count, method="paper")

    def direct(count: Streams) -> list[Array]:
        design = minimize_power(channels, rates, streams=count)
        # The rotation (9) costs nothing, and helps linear receivers.
        return paper.decorrelate(channels, design.precoders)

    def linear_turns(count: int) -> Compared:
        return taking_turns(channels, fresh, rates, linear=True, streams=count)

    def rate_splitting() -> Compared:
        options: dict[str, Any] = {"streams": streams, "method": "rate_splitting"}
        return design_at_equal_rates(fresh, minimize_power(channels, rates, **options))

    def perfect_csi() -> Compared:
        power = rivals.perfect_csi_power(fresh[:, :_KNOWN_SAMPLES], rates, streams)
        return Compared(float(decibels(power)))

    counts: list[Streams] = list(range(1, streams + 1))
    with suppress(InfeasibleError):
        counts += _uneven_counts(algorithm_1(streams))
    by_paper = best(lambda count: algorithm_1(count).precoders)
    lines: dict[str, Callable[[], Compared]] = {
        _BLOCKS: lambda: best(partial(rivals.block_diagonalisation, channels, rates)),
        _MEAN: lambda: best(on_the_mean),
        _ONE_STREAM: lambda: replace(by_paper.by_streams[0], streams=None),
        _EQUAL: lambda: best(partial(rivals.equal_split, channels, rates)),
        PAPER: lambda: by_paper,
        DIRECT: lambda: best(direct),
        SPLITTING: rate_splitting,
        FLOOR: lambda: Compared(floor_db(joint, rates)),
        _PERFECT: perfect_csi,
    }
    in_slots: dict[str, Callable[[], Compared]] = {
        LINEAR_TURNS: lambda: with_best_streams(
            linear_turns, range(1, min(channels.shape[2:]) + 1)
        ),
        TURNS: lambda: taking_turns(channels, fresh, rates),
        SLOTS: lambda: two_slots(channels, fresh, rates),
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
    joint = among(PAPER, TURNS, *(name for name in compared if name not in elsewhere))
    groups = {
        "Receivers filter linearly, and decode each stream by itself": linear,
        "Receivers decode their own streams jointly": joint,
        "Receivers also decode and cancel common streams": among(SPLITTING),
        "For reference": among(FLOOR, _PERFECT),
    }
    return {title: lines for title, lines in groups.items() if lines}
