"""From files or arrays to the channels and the noise that `minimize_power` takes."""

import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mimobc.plots.typed_text import typed_path

from ..errors import ChannelWarning
from ..inputs.checks import Array, checked_number, listed, per_user
from .axes import (
    NAMES,
    axis_names,
    preset_of,
    reading,
    split_users,
    with_all_axes,
    words,
)
from .choice import chosen, listing, other_part, paired, part_names
from .finite import finite_channels
from .hints import Asked, hints
from .plausibility import suspicions
from .readers.formats import open_array, open_tree
from .readers.in_memory import is_path, listed_sources, real_pair
from .readers.variables import RefusedFile, check_size, join_parts

FilePath = str | os.PathLike[str]
CONVENTIONS = ("downlink", "paper", "uplink")
MAX_BYTES = 4 * 2**30
_TWO_USERS = (
    "the two arrays were read as two users. If they are the real and the imaginary "
    "part of one channel, give real + 1j * imag. If not, stack them on a user axis"
)
_ONE_ARRAY = (
    "the pair of real arrays was read as real + 1j * imag, since each has a user axis. "
    "Give that sum to be sure or, if they are different users, join them on that axis"
)


def load_channels(
    path: FilePath | ArrayLike | Sequence[FilePath | ArrayLike],
    *,
    axes: str | Sequence[str] | None = None,
    variable: str | Sequence[str | None] | None = None,
    imag: str | Sequence[str | None] | None = None,
    convention: str = "downlink",
    users: int | Sequence[int] | slice | None = None,
    drop_nan: bool = False,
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
        max_bytes: A larger array is refused from its header.

    Returns:
        A complex (users, samples, rx, tx) array; or, if the users differ in shape, a
        list with one (samples, rx, tx) array per user. If the axes name draw, there is
        one more axis, or one more list, in front.

    Raises:
        ValueError: The file is unusable, or the arguments do not fit it.
        OSError: It cannot be opened.

    Warns:
        ChannelWarning: The data does not look like channel samples, but like unused
            carriers, gains in dB, paths, taps or an unwritten rest.
        UserWarning: The file may mean something else than was read. For example, its
            axes fit in another order too.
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
    max_bytes: float = MAX_BYTES,
    on_dropped: Callable[[list[int]], object] = lambda draws: None,
) -> tuple[Array | list[Any], list[str]]:
    """Return what `load_channels` does, and a line on each variable that it read.

    `on_dropped` is given the indices of the draws that `drop_nan` leaves out.
    """
    paths, of_pair = _joined_if_parts(path, axes)
    doubts: list[Warning] = [UserWarning(of_pair)] if of_pair else []
    if not paths:
        raise ValueError("path is an empty list; expected at least one file")
    if convention not in CONVENTIONS:
        raise ValueError(f"convention must be one of {CONVENTIONS}; got {convention!r}")
    limit = checked_limit(max_bytes)
    if axes is not None and all(entry in NAMES for entry in map(_plain, listed(axes))):
        axes = ",".join(listed(axes))
    if len(paths) == 1 and len(names := listed(variable)) > 1:
        if any(set(pair) <= set(names) for n in names for pair in part_names(str(n))):
            raise ValueError(
                "imaginary parts in a second variable go in imag= (--imag)"
            )
        paths *= len(names)
    channels: list[Array] = []
    sources: list[str] = []
    draw_counts: list[int | None] = []  # None for a variable without a draw axis
    options = {"axes": axes, "variable": variable, "imag": imag}
    each = [_per_file(name, value, len(paths)) for name, value in options.items()]
    for index, (given, order, real, imag) in enumerate(zip(paths, *each, strict=True)):
        title = "the array" if len(paths) == 1 else f"the array at index {index}"
        asked = Asked(order, real, imag, convention)
        found, source, has_draws = _read_users(
            given, title, asked, limit, doubts.append
        )
        if len(paths) > 1 and len(found) > 1:
            raise ValueError(
                f"{source} holds {len(found)} users; "
                "several files, arrays or variables are one user each. If they are the "
                "real and the imaginary part of one array, give real + 1j * imag"
            )
        channels += found
        sources.append(source)
        draw_counts += [len(user) if has_draws else None for user in found]
    if len(set(draw_counts)) > 1:
        counts = ", ".join(str(count or "no draw axis") for count in draw_counts)
        raise ValueError(f"all users need the same number of draws; got {counts}")
    for doubt in {str(doubt): doubt for doubt in doubts}.values():
        warnings.warn(doubt, stacklevel=3)
    kept = _selected(len(channels), users)
    size = 16 * sum(channels[k].size for k in kept)
    check_size("the channels in double precision", size, limit)
    by_index = {k: _as_downlink(channels[k], convention) for k in kept}
    draws, dropped = finite_channels(by_index, drop_nan)
    on_dropped(dropped)
    return (draws if draw_counts[0] else draws[0]), sources


def _joined_if_parts(given: Any, axes: Any) -> tuple[list[Any], str | None]:
    """Return the sources, with a (real, imaginary) pair joined, and any warning."""
    sources, names = listed_sources(given), words(axes or "")
    if len(sources) != 2 or "complex" in names:
        return sources, None
    if all(map(is_path, sources)):
        first, second = map(str, sources)
        are_parts = any({first, second} == set(pair) for pair in part_names(first))
        return sources, _TWO_USERS if are_parts else None
    if any(map(is_path, sources)) or not (parts := real_pair(sources)):
        return sources, None
    if names == ["sionna"]:  # Sionna RT returns such a pair
        return [join_parts(*parts)], None
    if isinstance(given, tuple) and {"user", "sionna", "deepmimo"} & set(names):
        return [join_parts(*parts)], _ONE_ARRAY
    return sources, _TWO_USERS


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


def _read_users(
    given: Any,
    array_title: str,
    asked: Asked,
    limit: float,
    collect: Callable[[Warning], None],
) -> tuple[list[Array], str, bool]:
    """The users of one file or array, a line on it, and whether it has draws."""
    path = typed_path(given) if is_path(given) else None
    title = str(path or array_title)

    def warn(doubt: str) -> None:
        collect(UserWarning(f"{title}: {doubt}"))

    if path is None and (asked.variable, asked.imag) != (None, None):
        raise ValueError(
            f"{title}: variable and imag name what a file holds; for an array leave "
            "them out, and give real + 1j * imag if its parts are apart"
        )
    with open_tree(path, limit) if path else open_array(given, title) as tree:
        try:
            label, found = chosen(tree, asked.variable)
            if asked.imag is not None:
                label = f"{label} + j {asked.imag}"
                found = paired(found, chosen(tree, asked.imag)[1])
            elif other := other_part(tree, label, found):
                warn(
                    f"{label} was read alone, but {other} seems to be its other part. "
                    "Give the real part as variable, and the imaginary one as imag"
                )
            names = axis_names(asked.axes, found, asked.convention == "uplink", warn)
        except RefusedFile as error:
            advice = f"{listing(tree)}{hints(path, tree, asked)}"
            raise RefusedFile(f"{error}; {advice}") from None
        check_size(str(found), found.nbytes, limit)
        arrays = with_all_axes(found.read(), found, names)
        for doubt in suspicions(arrays, names, preset_of(asked.axes), found.fill):
            collect(ChannelWarning(f"{title}: {doubt}"))
        source = f"{title}: variable {label} {found} as {reading(names, found)}"
        return split_users(arrays, names), source, "draw" in names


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


def read_noise(path: Path, limit: float) -> Array | list[Array]:
    """The file's one variable as `noise` takes it; users may be MATLAB's last axis."""
    with open_tree(path, limit) as tree:
        try:
            _, found = chosen(tree, None)
        except RefusedFile:
            raise RefusedFile(f"expected exactly one array; {listing(tree)}") from None
        check_size("the noise", found.nbytes, limit)
        arrays = found.read()
    if found.is_cell or arrays[0].ndim != 3:
        return arrays if found.is_cell else arrays[0]
    first, last = arrays[0], np.moveaxis(arrays[0], 2, 0)
    if not _are_covariances(last):
        return first
    if not _are_covariances(first):
        return last
    if not np.array_equal(first, last):
        warnings.warn(
            f"{path}: read as (users, rx, rx), but may be (rx, rx, users)", stacklevel=2
        )
    return first


def _are_covariances(stack: Array) -> bool:
    if stack.shape[1] != stack.shape[2] or not np.isfinite(stack).all():
        return False
    mismatch = np.abs(stack - stack.conj().swapaxes(1, 2)).max() / np.abs(stack).max(
        initial=1e-300
    )
    return bool(mismatch < 1e-5 and (np.linalg.eigvalsh(stack) > 0).all())
