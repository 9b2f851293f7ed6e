"""HDF5 and NetCDF-4; and MATLAB v7.3, which is HDF5 with all axes reversed."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import h5py

from ...inputs.checks import Array
from .netcdf import unpacked
from .quadriga_lib import with_channels
from .variables import Cells, Node, RefusedFile, Variable, array_variable, check_size

with suppress(ImportError):
    import hdf5plugin  # noqa: F401  It registers further compression filters.

_NUMERIC = ("double", "single", "int", "uint", "cell", "struct")  # MATLAB's classes
_PACKING = {"scale_factor", "add_offset", "missing_value", "_FillValue"}


@contextmanager
def hdf5_tree(path: Path, is_matlab: bool, limit: float) -> Iterator[dict[str, Node]]:
    """Yield every group and dataset, which can be read while the context lasts."""
    groups: dict[Any, dict[str, Node]] = {}  # a link may lead to one a second time

    def below(node: Any, is_matlab: bool) -> Node:
        if "OCTAVE_NEW_FORMAT" in node.attrs:
            raise RefusedFile("Octave's own HDF5 layout is unsupported; use save -v7")
        is_matlab = is_matlab or "MATLAB_class" in node.attrs
        if odd := _unreadable(node):
            return odd
        if isinstance(node, h5py.Group):
            return members(node, is_matlab)
        if not (is_matlab and h5py.check_ref_dtype(node.dtype)):
            return _dataset(node, path, is_matlab)
        check_size("a cell array", _memory(node), limit)
        items = [below(node.file[reference], True) for reference in node[()].flat]
        return Cells(node.shape[::-1], items)

    def members(group: h5py.Group, is_matlab: bool) -> dict[str, Node]:
        if group.id not in groups:
            groups[group.id] = {}  # for a link back to this group
            groups[group.id] = {
                name.decode(errors="replace"): below(group[name], is_matlab)
                for name in group.id
                if not (is_matlab and name.startswith(b"#")) and _is_inside(group, name)
            }
        return groups[group.id]

    with h5py.File(path, "r") as file:
        yield with_channels(members(file, is_matlab), lambda name: file[name].attrs)


def _is_inside(group: h5py.Group, name: bytes) -> bool:
    """Return whether a link leads to something that exists in this same file."""
    kind = group.id.links.get_info(name).type
    if kind == h5py.h5l.TYPE_SOFT:
        return group.get(name) is not None
    return bool(kind == h5py.h5l.TYPE_HARD)


def _unreadable(node: Any) -> Variable | None:
    kind = node.attrs.get("MATLAB_class", "")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    if node.attrs.get("MATLAB_empty", 0):
        return Variable(unusable="empty", may_be_channel=False)
    if "MATLAB_sparse" in node.attrs:
        is_complex = "data" in node and node["data"].dtype.kind in "cV"
        return Variable(unusable="sparse", is_complex=is_complex)
    if kind and not kind.startswith(_NUMERIC):
        is_object = kind not in ("char", "logical", "string", "function_handle")
        return Variable(unusable=f"not numbers but {kind}", may_be_channel=is_object)
    if isinstance(node, h5py.Group):
        return None
    if not isinstance(node, h5py.Dataset) or node.shape is None:
        return Variable(unusable="no array", may_be_channel=False)
    if not _has_standard_floats(node.id.get_type()):
        return Variable(unusable="a corrupted or unusual type of number")
    if node.external or node.is_virtual:  # HDF5 would read a missing file as zeros
        return Variable(unusable="stored in other files", is_complex=True)
    if h5py.check_string_dtype(node.dtype):
        return Variable(unusable="text", may_be_channel=False)
    return None


def _dataset(node: h5py.Dataset, path: Path, is_matlab: bool) -> Variable:
    if is_matlab:
        shape, read = node.shape[::-1], lambda: _values(node).T
        found = array_variable(shape, node.dtype, read, from_matlab=True)
        return replace(found, nbytes=_memory(node))
    is_packed = not _PACKING.isdisjoint(node.attrs)
    # Files from before NetCDF 4.4.1 have only the second mark.
    is_netcdf = "_NCProperties" in node.file.attrs or any(
        "_Netcdf4Dimid" in scale.attrs for axis in node.dims for scale in axis.values()
    )
    read = partial(_values, node)
    if node.dtype.kind in "iuf" and (is_packed or is_netcdf):
        read = partial(unpacked, path, node.name, node.shape)
    elif is_packed and node.dtype.kind in "cV":
        reason = "packed complex values, which netCDF4 does not unpack"
        return Variable(unusable=f"{reason}; give them a complex axis", is_complex=True)
    found = array_variable(node.shape, node.dtype, read)
    scales = [axis[0].name.rpartition("/")[2] for axis in node.dims if len(axis)]
    return replace(
        found,
        nbytes=_memory(node),
        dims=tuple(scales) if len(scales) == node.ndim else (),
        fill=complex(node.fillvalue) if node.dtype.kind in "iufc" else 0,
        may_be_channel=found.may_be_channel and not node.is_scale,
    )


def _memory(node: h5py.Dataset) -> int:
    """Return the bytes of the values or of one chunk, which is unpacked whole."""
    count = max(math.prod(node.shape), math.prod(node.chunks or ()))
    return count * node.dtype.itemsize


def _values(node: h5py.Dataset) -> Array:
    if not all(map(h5py.h5z.filter_avail, node.filter_ids)):
        raise RefusedFile("its compression needs a filter; run pip install hdf5plugin")
    return node[...]


def _has_standard_floats(kind: Any) -> bool:
    """Return whether all floats in this type have a standard description.

    On a damaged one, the HDF5 library misreads or crashes.
    """
    if isinstance(kind, h5py.h5t.TypeCompoundID):
        members = map(kind.get_member_type, range(kind.get_nmembers()))
        return all(map(_has_standard_floats, members))
    is_float = isinstance(kind, h5py.h5t.TypeFloatID)
    return not is_float or kind == h5py.h5t.py_create(kind.dtype)
