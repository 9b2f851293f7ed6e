"""`load_channels`: from files to what `minimize_power` takes."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.checks import Array, checked_number, listed, per_user
from .axes import NAMES, axis_names, example_axes, split_users, words
from .formats import open_variables
from .variables import RefusedFile, Variable, join_parts

FilePath = str | os.PathLike[str]
CONVENTIONS = ("downlink", "paper", "uplink")
MAX_BYTES = 4 * 2**30
_MOST_LISTED = 30


def load_channels(
    path: FilePath | Sequence[FilePath],
    *,
    axes: str | Sequence[str] | None = None,
    variable: str | Sequence[str | None] | None = None,
    imag: str | Sequence[str | None] | None = None,
    convention: str = "downlink",
    users: int | Sequence[int] | slice | None = None,
    drop_nan: bool = False,
    max_bytes: float = MAX_BYTES,
) -> Array | list[Array]:
    """Read channel samples from .npy, .npz, MATLAB or HDF5 files.

    Args:
        path: One file, or several with one user each. Then `axes`, `variable` and
            `imag` may each be a list with one entry a file.
        axes: Each axis as user, sample, rx, tx or complex, such as "sample,rx,tx"; or
            sionna, deepmimo or quadriga. Repeated names merge, missing ones have
            length one, and a cell array is the first axis.
        variable: The array's name or path, if the file has several.
        imag: The variable with the imaginary parts, if they are stored apart.
        convention: "downlink" is y = Hx. "paper" is y = Hᴴx, stored tx by rx, and gets
            conjugated. With "uplink", rx names the base station's antennas.
        users: The indices, from 0, of the users to keep.
        drop_nan: Leave out samples with NaN or infinite entries, instead of refusing.
        max_bytes: A larger array is refused from its header.

    Returns:
        A complex (users, samples, rx, tx) array; or, if the users differ in shape, a
        list with one (samples, rx, tx) array a user.

    Raises:
        ValueError: The file is unusable, or the arguments do not fit it.
        OSError: It cannot be opened.
    """
    paths = [Path(p).expanduser() for p in listed(path)]
    if not paths:
        raise ValueError("path is an empty list; expected at least one file")
    if convention not in CONVENTIONS:
        raise ValueError(f"convention must be one of {CONVENTIONS}; got {convention!r}")
    limit = np.inf if max_bytes == np.inf else checked_number("max_bytes", max_bytes)
    if axes is not None and all(entry in NAMES for entry in map(_plain, listed(axes))):
        axes = ",".join(listed(axes))
    channels: list[Array] = []
    options = {"axes": axes, "variable": variable, "imag": imag}
    each = [_per_file(name, value, len(paths)) for name, value in options.items()]
    for file, *choices in zip(paths, *each, strict=True):
        found = _read_users(file, *choices, uplink=convention == "uplink", limit=limit)  # type: ignore[misc]
        if len(paths) > 1 and len(found) > 1:
            raise ValueError(
                f"{file} holds {len(found)} users; several files are one user each"
            )
        channels += found
    chosen = _selected(len(channels), users)
    _check_size(
        "the channels in double precision",
        16 * sum(channels[k].size for k in chosen),
        limit,
    )
    channels = [_finite(channels[k], k, drop_nan) for k in chosen]
    if convention != "downlink":
        channels = [
            h.conj() if convention == "paper" else h.swapaxes(1, 2) for h in channels
        ]
    if len({user.shape for user in channels}) == 1:
        return np.array(channels, dtype=np.complex128)
    return [user.astype(np.complex128) for user in channels]


def read_array(path: FilePath) -> Array:
    """The one plain numeric array of a file."""
    with open_variables(Path(path)) as variables:
        usable = [v for v in variables.values() if not v.unusable]
        if len(usable) != 1 or usable[0].is_cell:
            raise RefusedFile(f"expected exactly one array; {_listing(variables)}")
        _check_size("the array", usable[0].nbytes, MAX_BYTES)
        return usable[0].read()[0]


def _plain(entry: Any) -> str:
    return ",".join(words(entry or ""))


def _per_file(name: str, value: Any, files: int) -> list[Any]:
    if len(listed(value)) not in (1, files):
        raise ValueError(
            f"{name} has {len(value)} entries for {files} file(s); expected one "
            "for all, or one a file "
            "(imaginary parts in a second variable go in imag=)"
        )
    return per_user(name, value, files)


def _read_users(
    path: Path,
    axes: Any,
    name: str | None,
    imag: str | None,
    *,
    uplink: bool,
    limit: float,
) -> list[Array]:
    with open_variables(path) as variables:
        try:
            found = _chosen(variables, name)
            if imag is not None:
                found = _paired(found, _chosen(variables, imag))
            names = axis_names(axes, found, uplink)
        except RefusedFile as error:
            example = _example(path, variables, name)
            raise RefusedFile(f"{error}; {_listing(variables)}{example}") from None
        _check_size(str(found), found.nbytes, limit)
        return split_users(found.read(), found, names)


def _chosen(variables: dict[str, Variable], name: str | None) -> Variable:
    if name is None:
        usable = [found for found in variables.values() if not found.unusable]
        if len(usable) != 1:
            needed = "variable must name one of its arrays"
            raise RefusedFile(needed if usable else "no numeric array to read")
        return usable[0]
    key = _key(variables, name)
    if key not in variables or variables[key].unusable:
        raise RefusedFile(f"{name!r} is not one of its numeric arrays")
    return variables[key]


def _key(variables: dict[str, Variable], name: object) -> str:
    path = str(name).strip().strip("/")
    return path if path in variables else path.replace(".", "/")


def _paired(real: Variable, imag: Variable) -> Variable:
    if real is imag or (real.shapes, real.is_cell) != (imag.shapes, imag.is_cell):
        raise RefusedFile("variable and imag must be two arrays of the same shape")
    return replace(
        real,
        nbytes=real.nbytes + imag.nbytes,
        read=lambda: list(map(join_parts, real.read(), imag.read())),
    )


def _listing(variables: dict[str, Variable]) -> str:
    ranked = sorted(variables.items(), key=lambda item: bool(item[1].unusable))
    entries = [f"{name} {found}" for name, found in ranked[:_MOST_LISTED]]
    if len(variables) > _MOST_LISTED:
        entries.append(f"and {len(variables) - _MOST_LISTED} more")
    return " ".join(f"it holds {', '.join(entries) or 'nothing'}".split())


def _example(path: Path, variables: dict[str, Variable], asked: str | None) -> str:
    usable = {n: v for n, v in variables.items() if not v.unusable and v.shapes[0]}
    if not usable:
        return ""
    name = _key(variables, asked)
    if name not in usable:
        name = max(usable, key=lambda n: (_entries(usable[n]), -n.count("/")))
    options = {"axes": example_axes(usable[name]), "variable": name}
    for real, imag in (("real", "imag"), ("re", "im"), ("Re", "Im"), ("_r", "_i")):
        for suffix in (real, imag):
            first, second = (new.join(name.rsplit(suffix, 1)) for new in (real, imag))
            if first != second and {first, second} <= usable.keys():
                options |= {"variable": first, "imag": second}
    arguments = ", ".join(f'{key}="{value}"' for key, value in options.items())
    flags = " ".join(f"--{key} {value}" for key, value in options.items())
    return (
        ".\nThis would fit, but name the axes in your own order:\n"
        f"  mimobc.load_channels({str(path)!r}, {arguments})\n"
        f"  or on the command line: {flags}"
    )


def _entries(found: Variable) -> int:
    return sum(map(math.prod, found.shapes))


def _check_size(what: str, nbytes: int, limit: float) -> None:
    if nbytes > limit:
        raise RefusedFile(
            f"{what} would take {nbytes / 2**30:.3g} GiB, over the size limit of "
            f"{limit / 2**30:.3g} GiB; raise max_bytes (--max-gib) to read it"
        )


def _selected(count: int, users: Any) -> list[int]:
    if users is None:
        return list(range(count))
    try:
        chosen = np.arange(count)[users if isinstance(users, slice) else listed(users)]
    except (IndexError, TypeError, ValueError):
        chosen = np.empty(0, dtype=int)
    if chosen.ndim != 1 or not 0 < len(chosen) == len(set(chosen)):
        raise ValueError(
            f"users must be distinct indices from 0 to {count - 1}; got {users!r}"
        )
    return list(map(int, chosen))


def _finite(channel: Array, index: int, drop_nan: bool) -> Array:
    finite = np.asarray(np.isfinite(channel).all(axis=(1, 2)))
    if finite.all():
        return channel
    if drop_nan and finite.any():
        return channel[finite]
    advice = (
        "drop_nan=True (--drop-nan) leaves them out" if finite.any() else "none is left"
    )
    raise ValueError(
        f"{(~finite).sum()} of {len(finite)} samples of the user at index {index} hold "
        f"NaN or infinite values; {advice}"
    )
