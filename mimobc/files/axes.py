"""From a file's named axes to (users, samples, rx, tx). The order is never guessed."""

import math
import re
from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np

from ..core.checks import Array
from .variables import RefusedFile, Shape, Variable, join_parts

ORDER = ("user", "sample", "rx", "tx")
NAMES = (*ORDER, "complex")
PRESETS = {
    "sionna": ("sample", "user", "rx", "tx", "tx", "sample", "sample"),
    "deepmimo": ("user", "rx", "tx", "sample"),
    "quadriga": ("rx", "tx", "sample", "sample"),
}
# In an uplink it is Sionna's transmitters that are the users.
_SIONNA_UPLINK = ("sample", "rx", "rx", "user", "tx", "sample", "sample")


def words(axes: str | Sequence[str]) -> list[str]:
    """The names in `axes`, whatever their case, spacing, quotes or brackets."""
    text = axes if isinstance(axes, str) else ",".join(map(str, axes))
    return re.findall(r"[^\s,;\[\]()'\"\ufeff]+", text.lower())


def axis_names(
    axes: str | Sequence[str] | None, found: Variable, uplink: bool
) -> tuple[str, ...]:
    """One name for each axis of the variable; a cell array's own axis comes first."""
    given = words(axes or "")
    ndim = max(map(len, found.shapes))
    if not given:
        raise RefusedFile("axes must be given, since their order is never guessed")
    if len(given) == 1 and given[0] in PRESETS:
        names = _preset(given[0], found, uplink)
    else:
        names = tuple(given)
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
            f"axes names {len(names)} axes, "
            f"but {found} has {ndim + found.is_cell}{counted}"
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
    return names


def _preset(preset: str, found: Variable, uplink: bool) -> tuple[str, ...]:
    ndim = max(map(len, found.shapes)) + found.is_cell
    if preset == "sionna" and uplink:
        return _SIONNA_UPLINK
    if preset == "deepmimo" and ndim == 5:  # version 4 may add time
        return (*PRESETS[preset], "sample")
    if preset == "quadriga" and found.is_cell:
        return ("user", *PRESETS[preset])
    if preset == "quadriga" and ndim == 3:  # a single snapshot
        return PRESETS[preset][:3]
    return PRESETS[preset]


def fitted(shape: Shape, ndim: int, from_matlab: bool) -> Shape:
    """Undo the trailing ones that MATLAB drops from a shape, or adds to a vector."""
    if not from_matlab or math.prod(shape[ndim:]) > 1:
        return shape
    return (*shape, *[1] * ndim)[:ndim]


def split_users(
    arrays: list[Array], found: Variable, names: tuple[str, ...]
) -> list[Array]:
    """One (samples, rx, tx) array a user, from the variable's array or cells."""
    inner = names[found.is_cell :]
    arrays = [a.reshape(fitted(a.shape, len(inner), found.from_matlab)) for a in arrays]
    if found.is_cell and names[0] != "user":
        return list(_arranged(np.stack(arrays), names))
    return [user for array in arrays for user in _arranged(array, inner)]


def _arranged(array: Array, names: tuple[str, ...]) -> Array:
    if "complex" in names:
        array = join_parts(*np.moveaxis(array, names.index("complex"), 0))
        names = tuple(name for name in names if name != "complex")
    groups = [[i for i, name in enumerate(names) if name == wanted] for wanted in ORDER]
    shape = [math.prod(array.shape[i] for i in group) for group in groups]
    return array.transpose([i for group in groups for i in group]).reshape(shape)


def example_axes(found: Variable) -> str:
    """Names that merely fit the variable's shape, for an error's example."""
    ndim = max(map(len, found.shapes))
    ragged = len(set(found.shapes)) > 1
    names = [*["sample"] * (ndim - 2), "rx", "tx"][-ndim:] if ndim else []
    if found.is_cell:
        names.insert(0, "user" if ragged else "sample")
    elif ndim == 4 and found.shapes[0][0] <= 16:
        names[0] = "user"
    return ",".join(names)
