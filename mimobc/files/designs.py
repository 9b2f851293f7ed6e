"""Saved designs. docs/files.md describes the format."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

from ..core.checks import Array
from ..core.design import Design, History
from ..core.draw_designs import HELD_OUT, Designs
from ..core.limits import LimitsByLabel
from ..core.version import VERSION
from .atomic import atomic_write, check_destination
from .choice import listing
from .draw_designs import draws_as_fields, draws_from_fields
from .formats import open_tree
from .loading import MAX_BYTES, FilePath, checked_limit
from .variables import RefusedFile, Variable, check_size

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
