"""`Designs` are filled as their draws finish, and grow where a draw needs more room."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..inputs.checks import Array, PerUser
from .design import FIELDS, HELD_OUT, Design, numbers_of
from .draw_designs import Designs, arrays_of


def blank_designs(
    draws: int, tx: int, streams: PerUser, settings: dict[str, Any]
) -> Designs:
    """Return room for designs with these (users,) streams, with no design in it yet."""
    counts, common = np.array(streams, dtype=int), settings["common_streams"] or 0
    sizes = {"user": len(counts), "tx": tx, "stream": counts.max(), "common": common}
    rooms: dict[str, Any] = dict.fromkeys(HELD_OUT)
    for name, (kind, axes) in FIELDS.items():
        if name not in HELD_OUT:
            shape = (draws, *(sizes[axis] for axis in axes))
            rooms[name] = np.full(shape, np.nan if axes else 0, dtype=kind)
    return Designs(
        streams=np.tile(counts, (draws, 1)),
        stop_reasons=np.full(draws, None),
        settings=settings,
        **rooms,
    )


def with_design(designs: Designs, draw: int, design: Design) -> Designs:
    """Fill in one draw, and return the designs."""
    numbers = numbers_of(design) | {
        "streams": [matrix.shape[1] for matrix in design.precoders],
        "stop_reasons": design.stop_reason,
    }
    if not design.common_precoder.size:
        numbers["common_precoder"] = 0
    designs = _with_numbers(designs, draw, numbers)
    designs.histories[draw] = design.history
    return designs


def with_part(designs: Designs, first: int, part: Designs) -> Designs:
    """Fill in the draws from `first` on, and return the designs."""
    designs = _with_numbers(designs, slice(first, first + len(part)), arrays_of(part))
    designs.errors.update({first + i: error for i, error in part.errors.items()})
    designs.histories.update({first + i: past for i, past in part.histories.items()})
    return designs


def _with_numbers(
    designs: Designs, draws: int | slice, numbers: dict[str, Any]
) -> Designs:
    """Write these fields of some draws, into a copy of any array that must grow."""
    most = max(designs.precoders.shape[-1], numbers["precoders"].shape[-1])
    rooms = {"precoders": _padded(designs.precoders, most)}
    for name in HELD_OUT:
        if name in numbers and getattr(designs, name) is None:
            rooms[name] = np.full(designs.targets.shape, np.nan)
    designs = replace(designs, **rooms)  # type: ignore[arg-type]
    for name, values in numbers.items():
        is_precoder = name == "precoders"
        getattr(designs, name)[draws] = _padded(values, most) if is_precoder else values
    return designs


def _padded(precoders: Array, streams: int) -> Array:
    """Return precoders with this many streams. The new ones are zero, or stay NaN."""
    if missing := streams - precoders.shape[-1]:
        zeros = np.repeat(0 * precoders[..., :1], missing, axis=-1)
        return np.concatenate([precoders, zeros], axis=-1)
    return precoders
