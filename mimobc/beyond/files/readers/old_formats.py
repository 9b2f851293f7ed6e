"""MATLAB v4 and classic NetCDF. Neither compresses, so SciPy may read them whole."""

import io
import struct
from dataclasses import replace

import numpy as np
from scipy.io import loadmat, netcdf_file

from .packing import packed_variable
from .variables import Node, Variable, array_variable, readable_name


def is_matlab4(head: bytes) -> bool:
    """Return whether the first header makes sense, since MATLAB 4 has no signature."""
    for order, machine in (("<", 0), (">", 1)) if len(head) > 20 else ():
        kind, rows, columns, imag, name = struct.unpack(order + "5i", head[:20])
        known = kind // 100 == 10 * machine and kind // 10 % 10 < 6 and kind % 10 < 3
        if known and min(rows, columns) >= 0 and imag in (0, 1) and 1 < name < 100:
            return True
    return False


def matlab4_tree(content: bytes) -> dict[str, Node]:
    """Return each matrix by its name."""
    return {
        name: array_variable(value.shape, value.dtype, value.view, from_matlab=True)
        if isinstance(value, np.ndarray)
        else Variable(unusable="sparse", is_complex=value.dtype.kind == "c")
        for name, value in loadmat(io.BytesIO(content)).items()
    }


def netcdf3_tree(content: bytes) -> dict[str, Node]:
    """Return each variable by its name."""
    tree: dict[str, Node] = {}
    with netcdf_file(io.BytesIO(content)) as file:
        for name, stored in file.variables.items():
            data = stored.data
            found = packed_variable(
                data.shape, data.dtype, data.view, vars(stored), netcdf=True
            )
            is_data = found.may_be_channel and name not in file.dimensions
            found = replace(found, dims=stored.dimensions, may_be_channel=is_data)
            stored_name = name.encode("latin-1")  # SciPy takes every name for Latin-1
            tree[readable_name(stored_name)] = found
    return tree
