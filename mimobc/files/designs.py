"""Saved designs. docs/files.md describes the format."""

import json
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat, savemat

from ..core.design import Design, History
from .atomic import atomic_write, check_destination
from .formats import explained, file_format, open_variables
from .loading import FilePath
from .variables import RefusedFile

FORMAT_VERSION = 1
SUFFIXES = (".npz", ".mat")
_PER_USER = ("targets", "rates", "prices", "holdout_rates", "standard_errors")


def save_design(design: Design, path: FilePath) -> None:
    """Write a design to .npz or .mat, whole or not at all."""
    path = Path(path).expanduser()
    check_destination(path, SUFFIXES)
    streams = [matrix.shape[1] for matrix in design.precoders]
    padded = [
        np.pad(p, ((0, 0), (0, max(streams) - p.shape[1]))) for p in design.precoders
    ]
    fields: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "version": version("mimobc"),
        "settings": json.dumps(design.settings),
        "precoders": np.array(padded),
        "streams": streams,
        "power": design.power,
        "power_db": design.power_db,
        "converged": design.converged,
        "passes": design.passes,
        "history_targets": design.history.targets,
        "history_power": design.history.power,
    }
    fields |= {
        n: getattr(design, n) for n in _PER_USER if getattr(design, n) is not None
    }
    with atomic_write(path) as stream:
        if path.suffix.lower() == ".mat":
            savemat(stream, fields, do_compression=True)  # which adds checksums
        else:
            np.savez(stream, **fields)


def load_design(path: FilePath) -> Design:
    """Read what `save_design` or `mimobc design --out` wrote."""
    path = Path(path).expanduser()
    with open_variables(path) as variables:
        if not {"format_version", "precoders"} <= variables.keys():
            raise RefusedFile("not a design saved by mimobc")
        stored = variables["format_version"].read()[0].item()
        if stored != FORMAT_VERSION:
            raise RefusedFile(f"design format {stored} needs a newer mimobc")
        arrays = {
            n: found.read()[0] for n, found in variables.items() if not found.unusable
        }
    with explained(path), open(path, "rb") as stream:
        is_npz = file_format(path) == "npz"
        fields = np.load(stream, allow_pickle=False) if is_npz else loadmat(stream)
        streams = arrays["streams"].ravel().astype(int)
        padded = arrays["precoders"].reshape(len(streams), -1, streams.max())
        power = arrays["history_power"].ravel()
        return Design(
            precoders=[p[:, :d].copy() for p, d in zip(padded, streams, strict=True)],
            converged=bool(fields["converged"].item()),
            history=History(fields["history_targets"].reshape(len(power), -1), power),
            passes=int(arrays["passes"].item()),
            settings=json.loads(fields["settings"].item()),
            **{name: arrays[name].ravel() for name in _PER_USER if name in arrays},
        )
