"""Plain HDF5, and MATLAB v7.3, which is HDF5 with every array's axes reversed."""

from typing import Any

import h5py

from .variables import RefusedFile, Variable, array_variable, gather_cells

_NUMERIC = ("double", "single", "int", "uint")


def hdf5_variables(file: h5py.File, is_matlab: bool) -> dict[str, Variable]:
    """Every dataset by its path."""
    return {path[1:]: found for path, found in _below(file, is_matlab, ()).items()}


def _below(
    node: Any, is_matlab: bool, ancestors: tuple[Any, ...]
) -> dict[str, Variable]:
    if "OCTAVE_NEW_FORMAT" in node.attrs:
        raise RefusedFile("Octave's own HDF5 layout is unsupported; use save -v7")
    if node.id in ancestors:
        return {}
    ancestors = (*ancestors, node.id)
    kind = node.attrs.get("MATLAB_class", "")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    is_matlab = is_matlab or bool(kind)
    if node.attrs.get("MATLAB_empty", 0):
        return {"": Variable(unusable="empty")}
    if "MATLAB_sparse" in node.attrs:
        return {"": Variable(unusable="sparse")}
    if kind and not kind.startswith((*_NUMERIC, "cell", "struct")):
        return {"": Variable(unusable=f"not numbers but {kind}")}
    if isinstance(node, h5py.Group):
        return {
            f"/{name}{path}": found
            for name in node
            if not (is_matlab and name.startswith("#")) and _is_inside(node, name)
            for path, found in _below(node[name], is_matlab, ancestors).items()
        }
    if not isinstance(node, h5py.Dataset) or node.shape is None:
        return {}
    if node.external or node.is_virtual:
        return {"": Variable(unusable="stored in other files")}
    if not _has_standard_floats(node.id.get_type()):
        return {"": Variable(unusable="a corrupted or unusual floating-point type")}
    if is_matlab and h5py.check_ref_dtype(node.dtype):
        if node.id.get_storage_size() * 1000 < node.size:
            raise RefusedFile(
                "corrupted: a cell array announces more cells than it stores"
            )
        cells = [_below(node.file[ref], True, ancestors) for ref in node[()].flat]
        return gather_cells(node.shape[::-1], cells)
    if is_matlab:
        shape = node.shape[::-1]
        return {
            "": array_variable(shape, node.dtype, lambda: node[...].T, from_matlab=True)
        }
    return {"": array_variable(node.shape, node.dtype, lambda: node[...])}


def _has_standard_floats(kind: Any) -> bool:
    """On a damaged description of a float, the HDF5 library misreads or crashes."""
    if isinstance(kind, h5py.h5t.TypeCompoundID):
        members = map(kind.get_member_type, range(kind.get_nmembers()))
        return all(map(_has_standard_floats, members))
    is_float = isinstance(kind, h5py.h5t.TypeFloatID)
    return not is_float or kind == h5py.h5t.py_create(kind.dtype)


def _is_inside(group: h5py.Group, name: str) -> bool:
    """Links to other files are not followed, and dangling ones are passed over."""
    link = group.get(name, getlink=True)
    if isinstance(link, h5py.SoftLink):
        return group.get(name) is not None
    return not isinstance(link, h5py.ExternalLink)
