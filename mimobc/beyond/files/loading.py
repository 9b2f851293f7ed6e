"""From files or arrays to the channels that `minimize_power` takes."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mimobc.plots.typed_text import typed_path

from ..inputs.checks import Array, checked_flag, checked_number, listed, per_user
from .axes import (
    NAMES,
    axis_names,
    other_reading,
    preset_of,
    reading,
    split_users,
    tx_order,
    with_all_axes,
    words,
)
from .choice import chosen, listing, missing_part, names_both_parts, paired, polar_parts
from .finite import finite_channels
from .hints import Asked, hints
from .plausibility import suspicions
from .readers.formats import open_array, open_tree
from .readers.in_memory import is_path, listed_sources, real_pair
from .readers.variables import RefusedFile, check_size, join_parts

FilePath = str | os.PathLike[str]
CONVENTIONS = ("downlink", "paper", "uplink")
MAX_BYTES = 4 * 2**30
_AS_IS = "as_is=True (--as-is; in make, AS_IS=true)"
_OVERRULE = f"To read it as you asked all the same, set {_AS_IS}"


@dataclass(frozen=True, eq=False)
class _Source:
    """One file, variable or array that has been read."""

    title: str
    users: list[Array]  # (draws, samples, rx, tx) each
    summary: str
    has_draws: bool
    suspicions: Callable[[list[int]], list[str]]  # about the users at these indices
    warning: str | None


def load_channels(
    path: FilePath | ArrayLike | Sequence[FilePath | ArrayLike],
    *,
    axes: str | Sequence[str] | None = None,
    variable: str | Sequence[str | None] | None = None,
    imag: str | Sequence[str | None] | None = None,
    convention: str = "downlink",
    users: int | Sequence[int] | slice | None = None,
    drop_nan: bool = False,
    as_is: bool = False,
    max_bytes: float = MAX_BYTES,
) -> Array | list[Any]:
    """Read channel samples from .npy, .npz, MATLAB, HDF5 or NetCDF, or from an array.

    Args:
        path: One file, or several with one user each. Then `axes`, `variable` and
            `imag` may each be a list with one entry a file. An array or a tensor may
            stand in place of any file, and is left unchanged. Masked entries are NaN.
        axes: Each axis as user, sample, rx, tx, draw, complex or path, such as
            "sample,rx,tx"; or sionna, deepmimo or quadriga. Repeated names merge,
            missing ones have length one, paths are summed, and cells come first.
            One design serves all samples, while each draw gets its own.
        variable: The array's name or path, if the file has several, as results/H.
            H{2} is one cell, counted from 1. Several names for one file are one user
            each.
        imag: The variable with the imaginary parts, if they are stored apart.
        convention: "downlink" is y = Hx. "paper" is y = Hᴴx, stored tx by rx, and gets
            conjugated. With "uplink", rx names the base station's antennas, and the
            channel is transposed.
        users: The indices, from 0, of the users to keep.
        drop_nan: Leave out samples with NaN or infinite entries, instead of refusing.
            A draw in which that leaves a user no sample is left out whole, so the
            later draws get lower indices.
        as_is: Take the data as the arguments say, even if it does not look like a
            channel, or may mean something else. A link that is really blocked for
            some samples needs this.
        max_bytes: A larger array is refused from its header.

    Returns:
        A complex (users, samples, rx, tx) array; or, if the users differ in shape, a
        list with one (samples, rx, tx) array per user. If the axes name draw, there is
        one more axis, or one more list, in front.

    Raises:
        ValueError: The file is unusable, or the arguments do not fit it. Unless `as_is`
            is set, also if it can be read in two ways, or does not look like channel
            samples, but like unused carriers, gains in dB, paths or a table's header.
        OSError: It cannot be opened.

    Warns:
        UserWarning: Several tx axes of a MATLAB array merge unlike in MATLAB itself.
    """
    channels, _ = read_channels(**locals())
    return channels


def read_channels(
    path: Any,
    *,
    axes: Any,
    variable: Any,
    imag: Any,
    convention: str,
    users: Any,
    drop_nan: bool,
    as_is: bool,
    max_bytes: float = MAX_BYTES,
    on_dropped: Callable[[list[int]], object] = lambda draws: None,
) -> tuple[Array | list[Any], list[str]]:
    """Return what `load_channels` does, and a line on each variable that it read.

    `on_dropped` is given the indices of the draws that `drop_nan` leaves out.
    """
    paths = _joined_if_parts(path, axes, checked_flag("as_is", as_is))
    if not paths:
        raise ValueError("path is an empty list; expected at least one file")
    if convention not in CONVENTIONS:
        raise ValueError(f"convention must be one of {CONVENTIONS}; got {convention!r}")
    limit = checked_limit(max_bytes)
    if axes is not None and all(entry in NAMES for entry in map(_plain, listed(axes))):
        axes = ",".join(listed(axes))
    if len(paths) == 1 and len(names := listed(variable)) > 1:
        if names_both_parts(names):
            raise ValueError(
                "imaginary parts in a second variable go in imag= (--imag)"
            )
        paths *= len(names)
    sources: list[_Source] = []
    options = {"axes": axes, "variable": variable, "imag": imag}
    each = [_per_file(name, value, len(paths)) for name, value in options.items()]
    for index, (given, order, real, imag) in enumerate(zip(paths, *each, strict=True)):
        title = "the array" if len(paths) == 1 else f"the array at index {index}"
        asked = Asked(order, real, imag, convention)
        sources.append(source := _read_source(given, title, asked, limit, as_is))
        if len(paths) > 1 and len(source.users) > 1:
            raise ValueError(
                f"{source.summary} holds {len(source.users)} users; "
                "several files, arrays or variables are one user each. If they are the "
                "real and the imaginary part of one array, give real + 1j * imag"
            )
    draw_counts = [len(s.users[0]) if s.has_draws else None for s in sources]
    if len(set(draw_counts)) > 1:
        counts = ", ".join(str(count or "no draw axis") for count in draw_counts)
        raise ValueError(f"all users need the same number of draws; got {counts}")
    channels = [user for source in sources for user in source.users]
    kept = _selected(len(channels), users)
    if not as_is:
        _check_data(sources, kept)
    for warning in {f"{s.title}: {s.warning}" for s in sources if s.warning}:
        warnings.warn(warning, stacklevel=3)
    size = 16 * sum(channels[k].size for k in kept)
    check_size("the channels in double precision", size, limit)
    by_index = {k: _as_downlink(channels[k], convention) for k in kept}
    draws, dropped = finite_channels(by_index, drop_nan)
    on_dropped(dropped)
    return (draws if draw_counts[0] else draws[0]), [s.summary for s in sources]


def _check_data(sources: list[_Source], kept: list[int]) -> None:
    """Refuse data that is no channel. Users that are left out may hold anything."""
    checked = [(sources[k], [0]) for k in kept] if sources[1:] else [(sources[0], kept)]
    for source, indices in checked:
        if causes := source.suspicions(indices):
            raise ValueError(f"{source.title}: {'. Also, '.join(causes)}. {_OVERRULE}")


def _joined_if_parts(given: Any, axes: Any, as_is: bool) -> list[Any]:
    """Return the sources. Only Sionna's (real, imaginary) pair is known to be one."""
    sources, names = listed_sources(given), words(axes or "")
    if "complex" in names:
        return sources
    files = list(filter(is_path, sources))
    parts = real_pair(sources) if len(sources) == 2 and not files else []
    if parts and names == ["sionna"]:
        return [join_parts(*parts)]
    if not as_is and (parts or names_both_parts(files)):
        raise ValueError(
            "two of the arrays may be the real and the imaginary part of one channel, "
            "or two users. For one channel, give real + 1j * imag as one array or "
            f"file. For two users, stack them on a user axis, or set {_AS_IS}"
        )
    return sources


def _as_downlink(channel: Array, convention: str) -> Array:
    if convention == "paper":
        return channel.conj()
    return channel.swapaxes(-1, -2) if convention == "uplink" else channel


def checked_limit(max_bytes: float) -> float:
    """A size limit in bytes; infinity is none."""
    return np.inf if max_bytes == np.inf else checked_number("max_bytes", max_bytes)


def _plain(entry: Any) -> str:
    return ",".join(words(entry or ""))


def _per_file(name: str, value: Any, files: int) -> list[Any]:
    if len(listed(value)) not in (1, files):
        raise ValueError(
            f"{name} has {len(value)} entries for {files} file(s); expected one "
            "for all, or one per file"
        )
    return per_user(name, value, files)


def _read_source(
    given: Any, array_title: str, asked: Asked, limit: float, as_is: bool
) -> _Source:
    """Read one file or array. Unless `as_is`, refuse one that has two readings."""
    path = typed_path(given) if is_path(given) else None
    title, uplink = str(path or array_title), asked.convention == "uplink"
    if path is None and (asked.variable, asked.imag) != (None, None):
        raise ValueError(
            f"{title}: variable and imag name what a file holds; for an array leave "
            "them out, and give real + 1j * imag if its parts are apart"
        )
    with open_tree(path, limit) if path else open_array(given, title) as tree:
        try:
            label, found = chosen(tree, asked.variable)
            cause = polar_parts(tree, label)
            if asked.imag is None:
                cause = cause or missing_part(tree, label)
            else:
                label = f"{label} + j {asked.imag}"
                found = paired(found, chosen(tree, asked.imag)[1])
            names = axis_names(asked.axes, found, uplink)
        except RefusedFile as error:
            advice = f"{listing(tree)}{hints(path, tree, asked)}"
            raise RefusedFile(f"{error}; {advice}") from None
        if not as_is and (cause := cause or other_reading(asked.axes, found, uplink)):
            raise RefusedFile(f"{cause}. {_OVERRULE}")
        check_size(str(found), found.nbytes, limit)
        arrays = with_all_axes(found.read(), found, names)
        return _Source(
            title,
            split_users(arrays, names),
            f"{title}: variable {label} {found} as {reading(names, found)}",
            "draw" in names,
            partial(suspicions, arrays, names, preset_of(asked.axes), found.fill),
            tx_order(names, found),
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
