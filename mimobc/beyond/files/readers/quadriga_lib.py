"""The HDF5 files of quadriga-lib, as its version 0.12.2 writes them.

`Order` lists the numbers of the groups `channel_n`, with zeros for empty places. Such a
group has `coeff_re` and `coeff_im` itself, or one group `Snap_n` for each snapshot.
HDF5 shows their axes in the reverse of the library's own (rx, tx, path).
"""

from dataclasses import replace
from itertools import count, takewhile

import numpy as np

from ...inputs.checks import Array
from .variables import Node, Shape, Variable, join_parts

AXES = ("path", "tx", "rx")
_PARTS = ("coeff_re", "coeff_im")
Snapshot = list[Variable]  # its two parts


def with_channels(tree: dict[str, Node]) -> dict[str, Node]:
    """Add a variable `channels` that holds all of a quadriga-lib file.

    The tree of any other file stays unchanged.
    """
    order = tree.get("Order")
    if "ChannelDims" not in tree or not isinstance(order, Variable) or order.unusable:
        return tree
    tree = {name: _with_axes(name, node) for name, node in tree.items()}
    users = [_snapshots(tree.get(f"channel_{n}")) for n in _used_places(order)]
    if not users or not all(users):
        return tree
    shapes = tuple(map(_padded_shape, users))
    channels = Variable(
        shapes,
        nbytes=16 * sum(int(np.prod(shape, dtype=object)) for shape in shapes),
        read=lambda: list(map(_read, users)),
        is_complex=True,
        is_cell=True,
        dims=("user", "sample", *AXES),
    )
    return {"channels": channels} | tree


def _used_places(order: Variable) -> list[int]:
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


def _snapshots(channel: Node | None) -> list[Snapshot]:
    """Return a channel's snapshots, or an empty list if any is incomplete."""
    if not isinstance(channel, dict):
        return []
    names = takewhile(channel.__contains__, (f"Snap_{n}" for n in count()))
    snapshots = []
    for group in [channel[name] for name in names] or [channel]:
        members = map(group.get, _PARTS) if isinstance(group, dict) else ()
        parts = [p for p in members if isinstance(p, Variable) and p.dims == AXES]
        if len(parts) < 2 or parts[0].shapes != parts[1].shapes:
            return []
        snapshots.append(parts)
    same_antennas = len({real.shapes[0][1:] for real, _ in snapshots}) == 1
    return snapshots if same_antennas else []


def _padded_shape(snapshots: list[Snapshot]) -> Shape:
    """Return the shape that holds all snapshots, which may differ in their paths."""
    return (len(snapshots), *max(real.shapes[0] for real, _ in snapshots))


def _read(snapshots: list[Snapshot]) -> Array:
    padded = np.zeros(_padded_shape(snapshots), dtype=np.complex128)
    for room, (real, imag) in zip(padded, snapshots, strict=True):
        paths = join_parts(*real.read(), *imag.read())
        room[: len(paths)] = paths
    return padded
