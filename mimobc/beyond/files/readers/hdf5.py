"""HDF5 and NetCDF-4; and MATLAB v7.3, which is HDF5 with all axes reversed."""

import errno
import math
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py

from ...inputs.checks import Array
from .packing import default_fill, packed_variable
from .quadriga_lib import with_channels
from .variables import (
    Cells,
    EntryCounter,
    Node,
    RefusedFile,
    Variable,
    array_variable,
    check_size,
    readable_name,
)

_NUMERIC = ("double", "single", "int", "uint")
_BYTES_PER_CHUNK = 4000  # what the library takes to keep track of one
# How the library reports that a writer holds the file, on POSIX and on Windows.
_HELD_BY_A_WRITER = re.compile(
    rf"lock file, errno = ({errno.EAGAIN}|{errno.EACCES})\b"
    r"|GetLastError\(\) = 3[23]\b|already open"
)


@contextmanager
def hdf5_tree(path: Path, is_matlab: bool, limit: float) -> Iterator[dict[str, Node]]:
    """Every group and dataset; they can be read while the context lasts."""
    with suppress(ImportError):
        import hdf5plugin  # noqa: F401  It registers further compression filters.
    with ExitStack() as opened:
        try:
            file = h5py.File(path, "r")
        except OSError as error:
            if _HELD_BY_A_WRITER.search(str(error)):
                raise RefusedFile(
                    "locked by a program that has it open for writing; close it, or "
                    "copy it"
                ) from None
            if not re.search(r"\block", str(error)):
                raise
            # The file system has no locks, like some NFS mounts. A stream is never
            # locked, even if HDF5_USE_FILE_LOCKING overrules the argument.
            file = h5py.File(opened.enter_context(path.open("rb")), "r", locking=False)
        tree = _describe(opened.enter_context(file), is_matlab, limit)
        tree = tree if isinstance(tree, dict) else {}
        yield with_channels(tree, lambda name: file[name].attrs)


def _describe(file: h5py.File, is_matlab: bool, limit: float) -> Node:
    counter, is_netcdf = EntryCounter(limit), "_NCProperties" in file.attrs
    groups: dict[Any, Node] = {}  # each is walked once, however often it is linked

    def below(node: Any, is_matlab: bool, ancestors: tuple[Any, ...]) -> Node:
        if "OCTAVE_NEW_FORMAT" in node.attrs:
            raise RefusedFile("Octave's own HDF5 layout is unsupported; use save -v7")
        if node.id in ancestors or node.id in groups:
            return groups.get(node.id, {})
        ancestors = (*ancestors, node.id)
        kind = node.attrs.get("MATLAB_class", "")
        kind = kind.decode("latin-1") if isinstance(kind, bytes) else str(kind)
        is_matlab = is_matlab or bool(kind)
        if odd := _unreadable(node, kind):
            return odd
        if isinstance(node, h5py.Group):
            counter.add(len(node), len(ancestors) - 1)
            members = {
                name: below(node[stored], is_matlab, ancestors)
                for name, stored in _member_names(node).items()
                if not (is_matlab and name.startswith("#")) and _is_inside(node, stored)
            }
            if not is_matlab:
                groups[node.id] = members
            return members
        if not (is_matlab and h5py.check_ref_dtype(node.dtype)):
            return _dataset(node, is_matlab, is_netcdf)
        if node.id.get_storage_size() * 1000 < node.size:
            raise RefusedFile(
                "corrupted: a cell array announces more cells than it stores"
            )
        counter.add(node.size, len(ancestors) - 1)
        check_size("a cell array's chunks", _chunk_bytes(node), max(limit, 2**20))
        items = [below(node.file[ref], True, ancestors) for ref in node[()].flat]
        return Cells(node.shape[::-1], items)

    return below(file, is_matlab, ())


def _member_names(group: h5py.Group) -> dict[str, bytes]:
    """Map each member's name as text to that name as it is stored."""
    names: dict[str, bytes] = {}
    for member in group:
        stored = member if isinstance(member, bytes) else member.encode()
        name = readable_name(member)
        if isinstance(member, bytes) and name in group:  # it is there in UTF-8 too
            name += " (Latin-1)"
        names[name] = stored
    return names


def _unreadable(node: Any, kind: str) -> Variable | None:
    if node.attrs.get("MATLAB_empty", 0):
        return Variable(unusable="empty", may_be_channel=False)
    if "MATLAB_sparse" in node.attrs:
        is_complex = "data" in node and node["data"].dtype.kind in "cV"
        return Variable(unusable="sparse", is_complex=is_complex)
    if kind and not kind.startswith((*_NUMERIC, "cell", "struct")):
        is_object = kind not in ("char", "logical", "string", "function_handle")
        return Variable(unusable=f"not numbers but {kind}", may_be_channel=is_object)
    if isinstance(node, h5py.Group):
        return None
    if not isinstance(node, h5py.Dataset) or node.shape is None:
        return Variable(unusable="no array", may_be_channel=False)
    try:
        dtype = node.dtype
        is_standard = _has_standard_floats(node.id.get_type())
    except (TypeError, ValueError):  # NumPy has no such type
        is_standard = False
    if not is_standard:
        return Variable(unusable="a corrupted or unusual type of number")
    if node.external or node.is_virtual:
        return Variable(unusable="stored in other files", is_complex=dtype.kind in "cV")
    if h5py.check_string_dtype(dtype):
        return Variable(unusable="text", may_be_channel=False)
    return None


def _dataset(node: h5py.Dataset, is_matlab: bool, is_netcdf: bool) -> Variable:
    if is_matlab:
        found = array_variable(
            node.shape[::-1], node.dtype, lambda: _values(node).T, from_matlab=True
        )
    else:
        netcdf = is_netcdf or _has_netcdf_fill(node)
        found = packed_variable(
            node.shape, node.dtype, lambda: _values(node), node.attrs, netcdf=netcdf
        )
        is_data = found.may_be_channel and node.attrs.get("CLASS") != b"DIMENSION_SCALE"
        dims, fill = _dimension_names(node), _fill_value(node)
        found = replace(found, dims=dims, fill=fill, may_be_channel=is_data)
    return replace(found, nbytes=max(found.nbytes, _chunk_bytes(node)))


def _fill_value(node: h5py.Dataset) -> complex:
    with suppress(RuntimeError, OSError):  # it has no fill value at all
        if node.dtype.kind in "iufc":
            return complex(node.fillvalue)
    return 0


def _has_netcdf_fill(node: h5py.Dataset) -> bool:
    """Return whether the dataset has NetCDF's default fill value.

    Files from before NetCDF 4.4.1 do not say that they are NetCDF.
    """
    with suppress(RuntimeError, OSError):  # it has no fill value at all
        return node.dtype.kind in "iuf" and node.fillvalue in default_fill(node.dtype)
    return False


def _dimension_names(node: h5py.Dataset) -> tuple[str, ...]:
    with suppress(KeyError, IndexError, ValueError, TypeError, AttributeError):
        scales = (node.file[refs[0]].name for refs in node.attrs["DIMENSION_LIST"])
        return tuple(readable_name(name).rpartition("/")[2] for name in scales)
    return ()


def _chunk_bytes(node: h5py.Dataset) -> int:
    """Return the memory that the chunks need, since each is unpacked whole."""
    if node.chunks is None:
        return 0
    count = math.prod(-(-n // c) for n, c in zip(node.shape, node.chunks, strict=True))
    many = _BYTES_PER_CHUNK * count if count > 250 else 0
    return int(max(math.prod(node.chunks) * node.dtype.itemsize, many))


def _values(node: h5py.Dataset) -> Array:
    try:
        return node[...]
    except OSError:
        settings = node.id.get_create_plist()
        for index in range(settings.get_nfilters()):
            code = settings.get_filter(index)[0]
            if not h5py.h5z.filter_avail(code):
                raise RefusedFile(
                    f"compressed with HDF5 filter {code}, which is not installed; "
                    "run pip install hdf5plugin, or save it with gzip"
                ) from None
        raise


def _has_standard_floats(kind: Any) -> bool:
    """Return whether all floats in this type have a standard description.

    On a damaged one, the HDF5 library misreads or crashes.
    """
    if isinstance(kind, h5py.h5t.TypeCompoundID):
        members = map(kind.get_member_type, range(kind.get_nmembers()))
        return all(map(_has_standard_floats, members))
    is_float = isinstance(kind, h5py.h5t.TypeFloatID)
    return not is_float or kind == h5py.h5t.py_create(kind.dtype)


def _is_inside(group: h5py.Group, name: bytes) -> bool:
    """Return whether a link leads to something that exists in this same file."""
    kind = group.id.links.get_info(name).type  # `group.get` takes it for UTF-8
    if kind == h5py.h5l.TYPE_SOFT:
        return group.get(name) is not None
    return bool(kind == h5py.h5l.TYPE_HARD)
