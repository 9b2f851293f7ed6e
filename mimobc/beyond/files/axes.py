"""From a file's named axes to draws, users, samples, rx and tx. None is guessed."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from difflib import get_close_matches

import numpy as np

from ..inputs.array_likes import axis_role, names_other_end
from ..inputs.checks import AXES, DRAW_AXES, Array
from . import presets
from .presets import PRESETS, Names
from .readers.variables import RefusedFile, Shape, Variable, join_parts

NAMES = (*AXES, "draw", "complex", "path")
_BY_USER = ("user", "draw", "sample", "rx", "tx")
_ENDS = ("rx", "tx")


def words(axes: str | Sequence[str]) -> list[str]:
    """The names in `axes`, whatever their case, spacing, quotes or brackets."""
    text = axes if isinstance(axes, str) else ",".join(map(str, axes))
    return re.findall(r"[^\s,;\[\]()'\"\ufeff]+", text.lower())


def preset_of(axes: str | Sequence[str] | None) -> str | None:
    """The tool that `axes` names, if it names one."""
    given = words(axes or "")
    return given[0] if len(given) == 1 and given[0] in PRESETS else None


def axis_names(
    axes: str | Sequence[str] | None, found: Variable, uplink: bool
) -> Names:
    """Return one name for each axis of the variable; the axes of cells come first."""
    if not (readings := _readings(axes, found, uplink)):
        raise RefusedFile("axes must be given, since their order is never guessed")
    _check(readings[0], found)
    return readings[0]


def _readings(
    axes: str | Sequence[str] | None, found: Variable, uplink: bool
) -> list[Names]:
    """Return what `axes` may stand for, and then the file's own names if it has all."""
    preset, given = preset_of(axes), tuple(words(axes or ""))
    readings = presets.readings(preset, found, uplink) if preset else [given]
    return [names for names in (*readings, _own_names(found)) if names]


def _own_names(found: Variable) -> Names:
    """Return the file's names for the axes, or none unless we know them all."""
    names = tuple(map(axis_role, found.dims))
    return names if set(names) <= set(NAMES) else ()


def other_reading(
    axes: str | Sequence[str] | None, found: Variable, uplink: bool
) -> str | None:
    """Return the cause if a preset fits in two ways, or the file's names disagree."""
    names, *others = _readings(axes, found, uplink)
    for other in others:
        with suppress(RefusedFile):
            _check(other, found)
            if _long_axes(other, found) != _long_axes(names, found):
                return (
                    f"{found} may be {','.join(names)} ({sizes(names, found)}), or "
                    f"{','.join(other)} ({sizes(other, found)}). Give "
                    f"{'the second, which the file names,' if found.dims else 'one'} "
                    "as the axes"
                )
    if _own_names(found):
        return None
    # One name counts even where the other dimensions have names that we do not know.
    for dim, name in zip(found.dims, names, strict=False):
        role = axis_role(dim)
        # In Sionna's words, the users are the rx, or in an uplink the tx.
        is_same = _kind(role) == _kind(name) or (name == "user" and role in _ENDS)
        if (role in NAMES and not is_same) or names_other_end(dim, name):
            return (
                f"its dimension {dim!r} would be read as {name}. Give the axes in the "
                f"order of its dimensions, {', '.join(found.dims)}"
            )
    return None


def _kind(name: str) -> str:
    """Return the name with a draw as a sample, since that is the caller's choice."""
    return "sample" if name == "draw" else name


def _long_axes(names: Names, found: Variable) -> list[str]:
    """Return the names that matter, which are those of axes longer than one."""
    lengths = _lengths(names, found)
    return [_kind(name) for name, n in zip(names, lengths, strict=True) if n > 1]


def _check(names: Names, found: Variable) -> None:
    for name in names:
        if name not in NAMES:
            close = get_close_matches(name, [*NAMES, *PRESETS], n=1)
            hint = f" (did you mean {close[0]!r}?)" if close else ""
            raise RefusedFile(
                f"unknown axis {name!r}{hint}; expected {', '.join(NAMES)}, "
                f"or one of {', '.join(PRESETS)} alone"
            )
    inner = names[found.is_cell :]
    shapes = [fitted(shape, len(inner), found.from_matlab) for shape in found.shapes]
    if any(len(shape) != len(inner) for shape in shapes):
        counted = " with the cells as the first" if found.is_cell else ""
        raise RefusedFile(
            f"axes names {len(names)} axes, but {found} has {found.ndim}{counted}"
        )
    if len(set(shapes)) > 1 and (names[0] != "user" or "user" in inner):
        raise RefusedFile(f"{found} differ in shape, so they must be the one user axis")
    for shape in shapes:
        whole = (len(shapes), *shape) if found.is_cell else shape
        lengths = [n for n, name in zip(whole, names, strict=True) if name == "complex"]
        if lengths not in ([], [2]):
            raise RefusedFile(
                f"expected one complex axis, of length 2; got lengths {lengths}"
            )


def _lengths(names: Names, found: Variable) -> Shape:
    """Return each axis's length; where cells differ, the greatest."""
    ndim = len(names) - found.is_cell
    shapes = [fitted(shape, ndim, found.from_matlab) for shape in set(found.shapes)]
    inner = tuple(map(max, zip(*shapes, strict=True)))
    return (len(found.shapes), *inner) if found.is_cell else inner


def sizes(names: Names, found: Variable) -> str:
    """How many users, samples and antennas these names would give."""
    axes = list(zip(names, _lengths(names, found), strict=True))
    draws, *others = (math.prod(n for name, n in axes if name == w) for w in DRAW_AXES)
    counts = "users {}, samples {}, rx {}, tx {}".format(*others)
    return f"draws {draws}, {counts}" if "draw" in names else counts


def reading(names: Names, found: Variable) -> str:
    """The names for the summary. It tells of those that no stored axis stands for."""
    text, extra = ",".join(names), names[found.ndim :]
    if not extra:
        return text
    text += (
        f"; it has only {found.ndim} axes, so the trailing {','.join(extra)} "
        "was given length one"
    )
    if "user" in extra and "user" not in names[: found.ndim]:
        text += ". If users are stacked along another axis, reshape the array first"
    return text


def tx_order(names: Names, found: Variable) -> str | None:
    """Return a warning if a MATLAB array's tx axes merge unlike in MATLAB itself."""
    first = found.is_cell + found.cell_axes
    axes = list(zip(names, _lengths(names, found), strict=True))[first:]
    tx = [i for i, (name, n) in enumerate(axes, start=1) if name == "tx" and n > 1]
    if found.from_matlab and len(tx) > 1:
        swapped = dict(zip(tx, tx[::-1], strict=True))
        order = " ".join(str(swapped.get(i, i)) for i in range(1, len(axes) + 1))
        return (
            f"its tx axes are merged with axis {tx[-1]} running fastest, and so are "
            "the precoders' rows. MATLAB's (:) and reshape run the other way, "
            f"so stack the antennas from permute(H, [{order}])"
        )
    return None


def fitted(shape: Shape, ndim: int, from_matlab: bool) -> Shape:
    """Undo the trailing ones that MATLAB drops from a shape, or adds to a vector."""
    if not from_matlab or math.prod(shape[ndim:]) > 1:
        return shape
    return (*shape, *[1] * ndim)[:ndim]


def with_all_axes(arrays: list[Array], found: Variable, names: Names) -> list[Array]:
    """Return the array, or each user's cell, with one axis for each name.

    Real and imaginary parts are joined, and their axis keeps a length of one.
    """
    inner = len(names) - found.is_cell
    arrays = [a.reshape(fitted(a.shape, inner, found.from_matlab)) for a in arrays]
    if found.is_cell:
        arrays = [a[None] for a in arrays] if names[0] == "user" else [np.stack(arrays)]
    if "complex" not in names:
        return arrays
    return [join_parts(*np.split(a, 2, names.index("complex"))) for a in arrays]


def split_users(arrays: list[Array], names: Names) -> list[Array]:
    """Split the arrays of `with_all_axes` into a (draws, samples, rx, tx) per user."""
    return [user for array in arrays for user in _arranged(array, names)]


def _arranged(array: Array, names: tuple[str, ...]) -> Array:
    if "complex" in names:
        array = array.squeeze(names.index("complex"))
        names = tuple(name for name in names if name != "complex")
    if "path" in names:
        paths = tuple(i for i, name in enumerate(names) if name == "path")
        array = array.sum(axis=paths, dtype=np.complex128)
        names = tuple(name for name in names if name != "path")
    groups = [
        [i for i, name in enumerate(names) if name == wanted] for wanted in _BY_USER
    ]
    shape = [math.prod(array.shape[i] for i in group) for group in groups]
    return array.transpose([i for group in groups for i in group]).reshape(shape)
