"""Saved designs. docs/files.md describes the format."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

from ..errors import InfeasibleError
from ..inputs.checks import Array
from ..inputs.limits import LimitsByLabel
from ..results.design import Design, History
from ..results.draw_designs import HELD_OUT, Designs, arrays_of, blank_designs
from ..version import VERSION
from .atomic import atomic_write, check_destination
from .choice import listing
from .loading import MAX_BYTES, FilePath, checked_limit
from .readers.formats import open_tree
from .readers.variables import RefusedFile, Variable, check_size

# A file gets the lowest version that can hold it, so that older readers open it too.
PRIVATE_FORMAT, COMMON_FORMAT, DRAWS_FORMAT = 1, 2, 3
FORMAT_VERSION = DRAWS_FORMAT
SUFFIXES = (".npz", ".mat")
_PER_USER = ("targets", "rates", "prices", "linear_rates", *HELD_OUT)


def save_design(design: Design | Designs, path: FilePath) -> None:
    """Write a design to a file. If the writing fails, no partial file is left.

    Args:
        design: A `Design`, or the `Designs` of many draws.
        path: Its suffix chooses the format: .npz for NumPy, or .mat for MATLAB.
    """
    path = Path(path).expanduser()
    check_destination(path, SUFFIXES)
    fields: dict[str, Any]
    if isinstance(design, Designs):
        fields = {"format_version": DRAWS_FORMAT} | draws_as_fields(design)
    else:
        fields = _as_fields(design)
    fields |= {"version": VERSION, "settings": json.dumps(design.settings)}
    with atomic_write(path) as stream:
        if path.suffix.lower() == ".mat":
            savemat(stream, fields, do_compression=True)  # which adds checksums
        else:
            np.savez(stream, **fields)


def _as_fields(design: Design) -> dict[str, Any]:
    streams = [matrix.shape[1] for matrix in design.precoders]
    padded = [
        np.pad(p, ((0, 0), (0, max(streams) - p.shape[1]))) for p in design.precoders
    ]
    fields: dict[str, Any] = {
        "format_version": PRIVATE_FORMAT,
        "precoders": np.array(padded),
        "streams": streams,
        "power": design.power,
        "power_db": design.power_db,
        "converged": design.converged,
        "proven_optimal": design.proven_optimal,
        "passes": design.passes,
        "history_targets": design.history.targets,
        "history_power": design.history.power,
    }
    fields |= {
        n: getattr(design, n) for n in _PER_USER if getattr(design, n) is not None
    }
    if design.stop_reason is not None:
        fields["stop_reason"] = design.stop_reason
    if design.common_precoder.size:
        fields |= {
            "format_version": COMMON_FORMAT,
            "common_precoder": design.common_precoder,
            "common_shares": design.common_shares,
        }
    return fields


def load_design(path: FilePath, *, max_bytes: float = MAX_BYTES) -> Design | Designs:
    """Read the `Design` or `Designs` that `save_design` or the command wrote.

    Args:
        path: A .npz or .mat file, from this release or an earlier one.
        max_bytes: A file whose contents are larger than this is refused.
    """
    limit = checked_limit(max_bytes)
    with open_tree(Path(path).expanduser(), limit) as tree:
        found = {n: v for n, v in tree.items() if isinstance(v, Variable) and v.shapes}
        if not {"format_version", "precoders"} <= found.keys():
            raise RefusedFile(f"not a design saved by mimobc; {listing(tree)}")
        check_size("the design", sum(v.nbytes for v in found.values()), limit)
        arrays = {name: variable.read()[0] for name, variable in found.items()}
        stored = arrays["format_version"].item()
        if stored not in range(1, FORMAT_VERSION + 1):
            raise RefusedFile(f"design format {stored} needs a newer mimobc")
        if stored == DRAWS_FORMAT:
            return draws_from_fields(arrays, _settings(arrays))
        streams = arrays["streams"].ravel().astype(int)
        padded = arrays["precoders"].reshape(len(streams), -1, streams.max())
        power = arrays["history_power"].ravel()
        optional: dict[str, Any] = {
            n: arrays[n].ravel() for n in _PER_USER if n in arrays
        }
        if "stop_reason" in arrays:
            optional["stop_reason"] = arrays["stop_reason"].item()
        if "proven_optimal" in arrays:
            optional["proven_optimal"] = bool(arrays["proven_optimal"].item())
        if stored == COMMON_FORMAT:
            common = arrays["common_precoder"].reshape(padded.shape[1], -1)
            optional["common_precoder"] = common
            optional["common_shares"] = arrays["common_shares"].ravel()
        return Design(
            precoders=[p[:, :d].copy() for p, d in zip(padded, streams, strict=True)],
            converged=bool(arrays["converged"].item()),
            history=History(arrays["history_targets"].reshape(len(power), -1), power),
            passes=int(arrays["passes"].item()),
            settings=_settings(arrays),
            **optional,
        )


def _settings(arrays: dict[str, Array]) -> dict[str, Any]:
    settings = dict(json.loads(arrays["settings"].item()))
    if settings.get("antenna_groups"):
        settings["power_limits"] = LimitsByLabel(settings["power_limits"])
    return settings


_DERIVED = ("power", "power_db", "feasible", "converged")  # for readers without mimobc


def draws_as_fields(designs: Designs) -> dict[str, Any]:
    """All but the versions and the settings. Text goes as JSON, which .mat can hold."""
    fields: dict[str, Any] = {n: v for n, v in arrays_of(designs).items() if v.size}
    fields |= {name: getattr(designs, name) for name in _DERIVED}
    fields["streams"] = designs.settings["streams"]
    fields["shape"] = designs.precoders.shape  # MATLAB drops trailing axes of length 1
    fields["stop_reasons"] = json.dumps(designs.stop_reasons.tolist())
    fields["errors"] = json.dumps(error_records(designs))
    if designs.histories:
        draws, histories = zip(*sorted(designs.histories.items()), strict=True)
        lengths = [len(history.power) for history in histories]
        fields["history_draws"] = np.repeat(draws, lengths)
        fields["history_power"] = np.concatenate([h.power for h in histories])
        fields["history_targets"] = np.concatenate([h.targets for h in histories])
    return fields


def draws_from_fields(fields: dict[str, Array], settings: dict[str, Any]) -> Designs:
    """The reverse, from all that the file holds."""
    draws, _, tx, _ = fields["shape"].ravel().astype(int)
    designs = blank_designs(draws, tx, settings)
    if "linear_rates" not in fields:
        designs = replace(designs, linear_rates=None)
    reasons = np.array(json.loads(fields["stop_reasons"].item()), dtype=object)
    for name, room in arrays_of(designs).items():
        if room.size:
            stored = reasons if name == "stop_reasons" else fields[name]
            room[...] = stored.reshape(room.shape)
    for record in json.loads(fields["errors"].item()):
        designs.errors[record["draw"]] = _error(record)
    if "history_draws" in fields:
        owners, power = fields["history_draws"].ravel(), fields["history_power"].ravel()
        targets = fields["history_targets"].reshape(len(power), -1)
        searched, firsts = np.unique(owners, return_index=True)
        parts = np.split(targets, firsts[1:]), np.split(power, firsts[1:])
        histories = map(History, *parts)
        designs.histories.update(zip(map(int, searched), histories, strict=True))
    return designs


def error_records(designs: Designs) -> list[dict[str, Any]]:
    """Why each draw without a design has none, in the order of the draws."""
    return [_record(draw, error) for draw, error in sorted(designs.errors.items())]


def _record(draw: int, error: InfeasibleError | ValueError) -> dict[str, Any]:
    """A draw beyond double precision has only a reason."""
    if isinstance(error, ValueError):
        return {"draw": draw, "reason": str(error)}
    found = {"proven": bool(error.proven), "fraction": error.fraction}
    return {"draw": draw, "reason": error.reason} | found


def _error(record: dict[str, Any]) -> InfeasibleError | ValueError:
    if "proven" not in record:
        return ValueError(record["reason"])
    return InfeasibleError(record["reason"], record["proven"], record["fraction"])
