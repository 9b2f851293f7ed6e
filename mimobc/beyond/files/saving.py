"""Saved designs. docs/files.md describes the format."""

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

from mimobc.plots.atomic import atomic_write, check_destination
from mimobc.plots.typed_text import DESIGN_SUFFIXES, typed_path

from .. import VERSION
from ..errors import InfeasibleError
from ..inputs.array_likes import strict_json
from ..inputs.checks import Array
from ..inputs.limits import LimitsByLabel
from ..results.design import FIELDS, HELD_OUT, Design, History, from_numbers, numbers_of
from ..results.draw_designs import Designs, arrays_of
from ..results.filling import blank_designs
from .choice import listing
from .loading import MAX_BYTES, FilePath, checked_limit
from .readers.formats import open_tree
from .readers.variables import RefusedFile, Variable, check_size

FORMAT_VERSION = 5
_MAT_BYTES = 2**31  # of one variable; MATLAB reads no more from a file of this kind
_DERIVED = ("power", "power_db", "converged")  # for readers without mimobc
_VARIABLES = {
    *FIELDS,
    *_DERIVED,
    *("format_version", "version", "settings", "streams", "stop_reason"),
    *("history_power", "history_targets", "history_draws"),
    *("shape", "feasible", "finished", "stop_reasons", "errors", "draw_streams"),
}


def save_design(design: Design | Designs, path: FilePath) -> None:
    """Write a design to a file. If the writing fails, no partial file is left.

    Args:
        design: A `Design`, or the `Designs` of many draws.
        path: Its suffix chooses the format: .npz for NumPy, or .mat for MATLAB. A saved
            design there is replaced.

    Returns:
        Nothing.

    Raises:
        ValueError: `design` is something else. The path has another suffix, is
            write-protected, or holds anything but a saved design; or its folder is
            missing or read-only. Or a variable would pass the 2 GiB of a .mat file.
        OSError: The writing failed, as on a full disk.
    """
    if not isinstance(design, Design | Designs):
        raise ValueError(
            f"design must be a Design or Designs; got {type(design).__name__}. To keep "
            "a run of paper.algorithm_1, call numpy.savez(path, *run.precoders). For "
            'a Design by that method, call minimize_power(..., method="paper")'
        )
    path = typed_path(path)
    check_design_path(path)
    stored = _of_draws(design) if isinstance(design, Designs) else _of_design(design)
    stored |= {name: getattr(design, name) for name in _DERIVED}
    stored |= {"format_version": FORMAT_VERSION, "version": VERSION}
    stored["settings"] = strict_json(design.settings)
    sizes = (
        len(v) if isinstance(v, str) else np.asarray(v).nbytes for v in stored.values()
    )
    check_room(path, max(sizes))
    with atomic_write(path) as stream:
        if path.suffix.lower() == ".mat":
            savemat(stream, stored, do_compression=True)  # which adds checksums
        else:
            np.savez(stream, **stored)


def check_design_path(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise ValueError unless saving a design there would replace at most a design."""
    check_destination(path, DESIGN_SUFFIXES, inputs=inputs)
    if not path.exists() or path.stat().st_size == 0:
        return
    # Only the names matter, so nothing large needs to be read.
    with suppress(ValueError), open_tree(path, limit=2**20) as tree:
        if "format_version" in tree and tree.keys() <= _VARIABLES:
            return
    raise ValueError(
        f"{path} holds other data than a saved design, and is never replaced; choose "
        "another name, or remove that file"
    )


def check_room(path: Path, nbytes: float) -> None:
    """Raise ValueError unless this kind of file can hold a variable of that size."""
    if path.suffix.lower() == ".mat" and nbytes >= _MAT_BYTES:
        raise ValueError(
            f"{path} cannot hold {nbytes / 2**30:.3g} GiB in one variable, since the "
            "limit of a .mat file is 2 GiB; save it as .npz"
        )


def load_design(path: FilePath, *, max_bytes: float = MAX_BYTES) -> Design | Designs:
    """Read the `Design` or `Designs` that `save_design` or the command wrote.

    Args:
        path: A .npz or .mat file, from this release or an earlier one.
        max_bytes: A file whose contents are larger than this is refused.

    Returns:
        A `Design`, or `Designs` if the file holds draws.

    Raises:
        ValueError: The file is no saved design, is damaged or too large, or is from a
            newer release.
        OSError: It cannot be opened.
    """
    limit = checked_limit(max_bytes)
    with open_tree(typed_path(path), limit) as tree:
        found = {n: v for n, v in tree.items() if isinstance(v, Variable) and v.shapes}
        has_draws = "shape" in found  # and no precoders, if there are zero draws
        if "format_version" not in found or not (has_draws or "precoders" in found):
            raise RefusedFile(f"not a design saved by mimobc; {listing(tree)}")
        check_size("the design", sum(v.nbytes for v in found.values()), limit)
        arrays = {name: variable.read()[0] for name, variable in found.items()}
        version = arrays["format_version"].item()
        if version not in range(1, FORMAT_VERSION + 1):
            raise RefusedFile(f"design format {version} needs a newer mimobc")
        settings = dict(json.loads(arrays["settings"].item()))
        if limits := settings.get("power_limits"):
            settings["power_limits"] = [np.inf if p is None else p for p in limits]
        if settings.get("antenna_groups"):
            settings["power_limits"] = LimitsByLabel(settings["power_limits"])
        return (_as_draws if has_draws else _as_design)(arrays, settings)


def _of_design(design: Design) -> dict[str, Any]:
    stored = numbers_of(design) | {
        "streams": [matrix.shape[1] for matrix in design.precoders],
        "history_targets": design.history.targets,
        "history_power": design.history.power,
    }
    if design.stop_reason is not None:
        stored["stop_reason"] = design.stop_reason
    return stored


def _as_design(arrays: dict[str, Array], settings: dict[str, Any]) -> Design:
    streams = arrays["streams"].ravel().astype(int)
    users, most = len(streams), streams.max()
    tx = arrays["precoders"].size // (users * most)
    sizes = {"user": users, "tx": tx, "stream": most, "common": -1}
    numbers: dict[str, Array] = {
        name: arrays[name].reshape([sizes[axis] for axis in axes]).astype(kind)
        for name, (kind, axes) in FIELDS.items()
        if name in arrays
    }
    return from_numbers(
        numbers,
        streams,
        converged=bool(arrays["converged"].item()),
        stop_reason=arrays["stop_reason"].item() if "stop_reason" in arrays else None,
        history=_history(arrays),
        settings=settings,
    )


def _of_draws(designs: Designs) -> dict[str, Any]:
    """Return what a file stores of `Designs`.

    Lists of text go as JSON, which .mat can hold.
    """
    stored = {n: v for n, v in arrays_of(designs).items() if v.size} | {
        "streams": designs.streams.max(axis=0, initial=1),
        "draw_streams": designs.streams,
        "feasible": designs.feasible,
        "finished": designs.finished,
        "shape": designs.precoders.shape,  # MATLAB drops trailing axes of length 1
        "stop_reasons": json.dumps(designs.stop_reasons.tolist()),
        "errors": json.dumps(error_records(designs)),
    }
    if not designs.finished.all():
        stored["feasible"] = np.where(designs.finished, designs.feasible, np.nan)
    if designs.histories:
        draws, histories = zip(*sorted(designs.histories.items()), strict=True)
        lengths = [len(history.power) for history in histories]
        stored["history_draws"] = np.repeat(draws, lengths)
        stored["history_power"] = np.concatenate([h.power for h in histories])
        stored["history_targets"] = np.concatenate([h.targets for h in histories])
    return stored


def _as_draws(arrays: dict[str, Array], settings: dict[str, Any]) -> Designs:
    draws, users, tx, most = arrays["shape"].ravel().astype(int)
    designs = blank_designs(draws, tx, [most] * users, settings)
    if draws and "linear_rates" not in arrays:
        designs = replace(designs, linear_rates=None)
    if "holdout_rates" in arrays:
        rooms: dict[str, Any] = {name: np.empty((draws, users)) for name in HELD_OUT}
        designs = replace(designs, **rooms)
    reasons = np.array(json.loads(arrays["stop_reasons"].item()), dtype=object)
    streams = arrays.get("draw_streams", np.tile(arrays["streams"].ravel(), draws))
    stored = arrays | {"stop_reasons": reasons, "streams": streams}
    for name, room in arrays_of(designs).items():
        if room.size:
            room[...] = stored[name].reshape(room.shape)
    for record in json.loads(arrays["errors"].item()):
        designs.errors[record["draw"]] = _error(record)
    if "history_draws" in arrays:
        whole = _history(arrays)
        searched, firsts = np.unique(arrays["history_draws"], return_index=True)
        parts = np.split(whole.targets, firsts[1:]), np.split(whole.power, firsts[1:])
        histories = map(History, *parts)
        designs.histories.update(zip(map(int, searched), histories, strict=True))
    return designs


def _history(arrays: dict[str, Array]) -> History:
    power = arrays["history_power"].ravel()
    return History(arrays["history_targets"].reshape(len(power), -1), power)


def error_records(designs: Designs) -> list[dict[str, Any]]:
    """Why each draw without a design has none, in the order of the draws."""
    return [_record(draw, error) for draw, error in sorted(designs.errors.items())]


def _record(draw: int, error: InfeasibleError | ValueError) -> dict[str, Any]:
    """Return a draw's error as a dict. One out of range has only a reason."""
    if isinstance(error, ValueError):
        return {"draw": draw, "reason": str(error)}
    found = {"proven": bool(error.proven), "fraction": error.fraction}
    return {"draw": draw, "reason": error.reason} | found


def _error(record: dict[str, Any]) -> InfeasibleError | ValueError:
    if "proven" not in record:
        return ValueError(record["reason"])
    return InfeasibleError(record["reason"], record["proven"], record["fraction"])
