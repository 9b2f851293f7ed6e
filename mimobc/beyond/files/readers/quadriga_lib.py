"""The HDF5 files of quadriga-lib, as its version 0.12.2 writes them.

`Order` lists the numbers of the groups `channel_n`, with zeros for empty slots. Such a
group has `coeff_re` and `coeff_im` itself, or one group `Snap_n` for each snapshot. A
snapshot without a path has no group, so only the attribute `NumSnap` counts them all.
HDF5 shows the coefficients' axes in the reverse of the library's own (rx, tx, path).
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...inputs.checks import Array
from .variables import Node, Shape, Variable, join_parts

AXES = ("path", "tx", "rx")
_PARTS = ("coeff_re", "coeff_im")


@dataclass(frozen=True)
class _Channel:
    """One slot of the file, before its coefficients are read."""

    shape: Shape  # (snapshots, most paths, tx, rx)
    parts: dict[int, list[Variable]]  # real and imaginary, of each snapshot with paths


def with_channels(
    tree: dict[str, Node], attributes_of: Callable[[str], Mapping[str, Any]]
) -> dict[str, Node]:
    """Add a variable `channels` that holds all of a quadriga-lib file.

    The tree of any other file stays unchanged.
    """
    order = tree.get("Order")
    if "ChannelDims" not in tree or not isinstance(order, Variable) or order.unusable:
        return tree
    tree = {name: _with_axes(name, node) for name, node in tree.items()}
    users = []
    for name in (f"channel_{n}" for n in _used_slots(order)):
        group = tree.get(name)
        user = _channel(group, attributes_of(name)) if isinstance(group, dict) else None
        if user is None:
            return tree
        if all(user.shape):  # else it has no antennas, but only positions or notes
            users.append(user)
    if not users:
        return tree
    channels = Variable(
        tuple(user.shape for user in users),
        nbytes=16 * sum(int(np.prod(user.shape, dtype=object)) for user in users),
        read=lambda: list(map(_read, users)),
        is_complex=True,
        is_cell=True,
        dims=("user", "sample", *AXES),
        fill=np.nan,  # so that a zero counts as a blocked link, and not as unwritten
    )
    return {"channels": channels} | tree


def _used_slots(order: Variable) -> list[int]:
    if order.nbytes > 2**28:  # far more than any layout; it is read before any limit
        return []
    (numbers,) = order.read()
    return [int(n) for n in numbers[numbers > 0]]


def _with_axes(name: str, node: Node) -> Node:
    """Return the tree with names on the coefficients' axes.

    The coefficients can still be named, but no array is the channel by itself.
    """
    if isinstance(node, dict):
        return {inner: _with_axes(inner, member) for inner, member in node.items()}
    if not isinstance(node, Variable):
        return node
    dims = AXES if name in _PARTS and node.ndim == len(AXES) else ()
    return replace(node, dims=dims, fill=None, may_be_channel=False)


def _channel(group: dict[str, Node], attributes: Mapping[str, Any]) -> _Channel | None:
    """Return what a slot holds, or None if one of its snapshots is incomplete."""
    count, tx, rx = (_count(attributes, n) for n in ("NumSnap", "NumTx", "NumRx"))
    snapshots = {
        int(match[1]): node
        for name, node in group.items()
        if (match := re.fullmatch(r"Snap_([0-9]+)", name)) and isinstance(node, dict)
    } or {0: group}
    if not any(part in node for node in snapshots.values() for part in _PARTS):
        return _Channel((count, 1, tx, rx), {})
    parts = {}
    for index, node in snapshots.items():
        members = map(node.get, _PARTS)
        pair = [p for p in members if isinstance(p, Variable) and p.dims == AXES]
        if len(pair) < 2 or pair[0].shapes != pair[1].shapes:
            return None
        parts[index] = pair
    shapes = [real.shapes[0] for real, _ in parts.values()]
    if len({shape[1:] for shape in shapes}) > 1:
        return None
    return _Channel((max(count, max(parts) + 1), *max(shapes)), parts)


def _count(attributes: Mapping[str, Any], name: str) -> int:
    """Return an attribute that is a whole number above zero, or else 0."""
    value = np.asarray(attributes.get(name, 0))
    is_whole = value.size == 1 and value.dtype.kind in "iu"
    return max(int(value.item()), 0) if is_whole else 0


def _read(channel: _Channel) -> Array:
    """Return all snapshots, with zeros for the paths that one does not have."""
    padded = np.zeros(channel.shape, dtype=np.complex128)
    for index, (real, imag) in channel.parts.items():
        paths = join_parts(*real.read(), *imag.read())
        padded[index, : len(paths)] = paths
    return padded
