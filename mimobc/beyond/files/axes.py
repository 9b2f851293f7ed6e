"""From a file's named axes to draws, users, samples, rx and tx. None is guessed."""

import math
import re
from collections.abc import Callable, Sequence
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
Warn = Callable[[str], None]
_LIKELY = {
    1: ["tx", "sample"],
    2: ["user,tx", "rx,tx", "tx,user", "sample,tx"],
    3: ["sample,rx,tx", "user,rx,tx", "rx,tx,sample", "rx,tx,user", "user,sample,tx"],
    4: [
        "user,sample,rx,tx",
        "rx,tx,sample,user",
        "sample,sample,rx,tx",
        "deepmimo",
        "quadriga",
    ],
    5: ["user,sample,sample,rx,tx", "rx,tx,sample,sample,user", "deepmimo"],
    6: ["sionna"],
    7: ["sionna"],
}


def words(axes: str | Sequence[str]) -> list[str]:
    """The names in `axes`, whatever their case, spacing, quotes or brackets."""
    text = axes if isinstance(axes, str) else ",".join(map(str, axes))
    return re.findall(r"[^\s,;\[\]()'\"\ufeff]+", text.lower())


def preset_of(axes: str | Sequence[str] | None) -> str | None:
    """The tool that `axes` names, if it names one."""
    given = words(axes or "")
    return given[0] if len(given) == 1 and given[0] in PRESETS else None


def axis_names(
    axes: str | Sequence[str] | None, found: Variable, uplink: bool, warn: Warn
) -> Names:
    """Return one name for each axis of the variable; the axes of cells come first."""
    given, stored = words(axes or ""), tuple(map(axis_role, found.dims))
    if not set(stored) <= set(NAMES):
        stored = ()
    if not (given or stored):
        raise RefusedFile("axes must be given, since their order is never guessed")
    names, *others = [tuple(given) or stored]
    if preset := preset_of(axes):
        names, *others = presets.readings(preset, found, uplink)
    _check(names, found)
    if stored and stored != names:
        others.append(stored)
    for other in others:
        with suppress(RefusedFile):
            _check(other, found)
            warn(
                f"{found} was read as {','.join(names)} ({sizes(names, found)}), "
                f"but may be {','.join(other)} ({sizes(other, found)}). "
                "Give one of these as the axes"
            )
    if not stored:
        _warn_of_single_names(names, found, warn)
    _warn_of_tx_order(names, found, warn)
    return names


def _warn_of_single_names(names: Names, found: Variable, warn: Warn) -> None:
    """Warn if `names` contradict a dimension's own name.

    That name counts even where the other dimensions have names that we do not know.
    """
    for dim, name in zip(found.dims, names, strict=False):
        role = axis_role(dim)
        # In Sionna's words, the users are the rx, or in an uplink the tx.
        differs = (
            role in NAMES and role != name and (name != "user" or role not in _ENDS)
        )
        if differs or names_other_end(dim, name):
            warn(
                f"its dimension {dim!r} was read as {name}. Check the order of the axes"
            )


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
    inner = fitted(found.shapes[0], len(names) - found.is_cell, found.from_matlab)
    return (len(found.shapes), *inner) if found.is_cell else inner


def _counts(names: Names, found: Variable) -> list[int]:
    axes = list(zip(names, _lengths(names, found), strict=True))
    return [math.prod(n for name, n in axes if name == wanted) for wanted in DRAW_AXES]


def sizes(names: Names, found: Variable) -> str:
    """How many users, samples and antennas these names would give."""
    draws, *others = _counts(names, found)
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


def _warn_of_tx_order(names: Names, found: Variable, warn: Warn) -> None:
    first = found.is_cell + found.cell_axes
    axes = list(zip(names, _lengths(names, found), strict=True))[first:]
    tx = [i for i, (name, n) in enumerate(axes, start=1) if name == "tx" and n > 1]
    if found.from_matlab and len(tx) > 1:
        swapped = dict(zip(tx, tx[::-1], strict=True))
        order = " ".join(str(swapped.get(i, i)) for i in range(1, len(axes) + 1))
        warn(
            f"its tx axes are merged with axis {tx[-1]} running fastest, and so are "
            "the precoders' rows. MATLAB's (:) and reshape run the other way, "
            f"so stack the antennas from permute(H, [{order}])"
        )


def likely_axes(found: Variable) -> dict[str, str]:
    """Usual orders that fit the variable, likeliest first, with their sizes."""
    inner = found.ndim - found.is_cell
    orders = _LIKELY.get(found.ndim, [])
    if found.is_cell:
        within = [order for order in _LIKELY.get(inner, []) if "user" not in order]
        within += ["tx,rx,sample"] * (inner == 3)  # the Intel CSI Tool's
        orders = [f"{cell},{o}" for o in within for cell in ("user", "sample")]
        orders += ["user,sample,rx,tx", "user,tx"]
    if not found.is_complex:
        fewer = _LIKELY.get(found.ndim - 1, [])[:2]
        orders = [o for f in fewer for o in (f"{f},complex", f"complex,{f}")][
            :3
        ] + orders
    fitting = {}
    for order in orders:
        with suppress(RefusedFile):
            fitting[order] = axis_names(order, found, False, lambda _: None)

    def oddness(order: str) -> int:
        _, users, _, rx, tx = _counts(fitting[order], found)
        return (users > 16) + (rx > 8) + (rx > 2 * tx)

    return {o: sizes(fitting[o], found) for o in sorted(fitting, key=oddness)}


def fitted(shape: Shape, ndim: int, from_matlab: bool) -> Shape:
    """Undo the trailing ones that MATLAB drops from a shape, or adds to a vector."""
    if not from_matlab or math.prod(shape[ndim:]) > 1:
        return shape
    return (*shape, *[1] * ndim)[:ndim]


def with_all_axes(arrays: list[Array], found: Variable, names: Names) -> list[Array]:
    """The array, or each user's cell, with one axis for each name."""
    inner = len(names) - found.is_cell
    arrays = [a.reshape(fitted(a.shape, inner, found.from_matlab)) for a in arrays]
    if not found.is_cell:
        return arrays
    return [cell[None] for cell in arrays] if names[0] == "user" else [np.stack(arrays)]


def split_users(arrays: list[Array], names: Names) -> list[Array]:
    """Split the arrays of `with_all_axes` into a (draws, samples, rx, tx) per user."""
    return [user for array in arrays for user in _arranged(array, names)]


def _arranged(array: Array, names: tuple[str, ...]) -> Array:
    if "complex" in names:
        array = join_parts(*np.moveaxis(array, names.index("complex"), 0))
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
