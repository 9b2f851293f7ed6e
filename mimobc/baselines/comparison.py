"""Designs side by side at equal delivered rates."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .. import paper
from ..core.checks import Array
from ..core.errors import InfeasibleError
from ..core.problem import decibels
from ..solver.api import minimize_power
from ..solver.multistart import batch
from . import rivals
from .floor import floor_db
from .time_slots import taking_turns, two_slots
from .trimming import Compared, at_equal_rates, design_at_equal_rates

PAPER, DIRECT = "Algorithm 1 (the paper)", "direct (our solver)"
SPLITTING, FLOOR = "rate splitting (receivers cancel)", "floor under every scheme"
TURNS, SLOTS = "taking turns", "two time slots"
_BLOCKS, _MEAN = "block diagonalisation on the mean", "trust the mean channel"
_ONE_STREAM, _EQUAL = "one stream per user (prior work)", "equal split"
LINEAR_TURNS, _PERFECT = "taking turns, by Algorithm 1", "perfect CSI"
_FOR_LINEAR_RECEIVERS = (_EQUAL, _BLOCKS, _MEAN, _ONE_STREAM, LINEAR_TURNS)
_KNOWN_SAMPLES = 36  # designs with perfect CSI; their mean is good to about 0.1 dB


@batch()
def compare_designs(
    channels: Array, fresh: Array, joint: Array, rates: Array, streams: int
) -> dict[str, Compared]:
    """Every rival, designed on `channels` and judged on `fresh`; positive rates in bit.

    Both are (users, samples, rx, tx). A rival that finds no design has NaN powers.
    `joint` is their `floor.joint_receiver`.
    """

    def designed(samples: Array, **options: Any) -> list[Array]:
        options.setdefault("streams", streams)
        return minimize_power(samples, rates, **options).precoders

    def judged(precoders: list[Array] | None) -> Compared:
        if not precoders:
            return Compared(np.nan)
        return at_equal_rates(fresh, precoders, rates, linear=True)

    def rate_splitting() -> Compared:
        options: dict[str, Any] = {"streams": streams, "method": "rate_splitting"}
        return design_at_equal_rates(fresh, minimize_power(channels, rates, **options))

    def perfect_csi() -> Compared:
        power = rivals.perfect_csi_power(fresh[:, :_KNOWN_SAMPLES], rates, streams)
        return Compared(float(decibels(power)))

    mean = channels.mean(axis=1, keepdims=True)
    lines: dict[str, Callable[[], Compared]] = {
        _BLOCKS: lambda: judged(rivals.block_diagonalisation(channels, rates, streams)),
        _MEAN: lambda: judged(designed(mean, starts=3)),
        _ONE_STREAM: lambda: judged(designed(channels, streams=1, method="paper")),
        _EQUAL: lambda: judged(rivals.equal_split(channels, rates, streams)),
        PAPER: lambda: judged(designed(channels, method="paper")),
        # The rotation (9) costs nothing, and helps linear receivers.
        DIRECT: lambda: judged(paper.decorrelate(channels, designed(channels))),
        SPLITTING: rate_splitting,
        FLOOR: lambda: Compared(floor_db(joint, rates)),
        _PERFECT: perfect_csi,
    }
    in_slots: dict[str, Callable[[], Compared]] = {
        LINEAR_TURNS: lambda: taking_turns(channels, fresh, rates, linear=True),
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


def by_receiver(compared: Mapping[str, Compared]) -> dict[str, dict[str, Compared]]:
    """Groups of lines under titles. Each `equal_rate_db` is for the group's receivers.

    A name that `compare_designs` does not use counts as a design for joint decoding.
    """

    def among(*names: str) -> dict[str, Compared]:
        return {name: compared[name] for name in names if name in compared}

    linear = {
        name: replace(line, equal_rate_db=line.linear_db)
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
