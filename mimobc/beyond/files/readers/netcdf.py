"""Values that NetCDF's conventions pack or mark as missing, read by netCDF4.

Its `auto_complex` stays off. With it, version 1.7.6 takes unwritten values for numbers,
and fails on integers.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path
from threading import Lock

import numpy as np
from scipy.io import netcdf_file

from ...inputs.checks import Array
from .variables import Node, Shape, array_variable

_ONE_AT_A_TIME = Lock()  # the library is not safe for threads


def classic_tree(path: Path) -> dict[str, Node]:
    """Return each variable of a classic NetCDF file by its name.

    SciPy lists them, since netCDF4 would fill up a truncated file with zeros.
    """
    tree: dict[str, Node] = {}
    with open(path, "rb") as stream, netcdf_file(stream) as file:
        for raw_name, stored in file.variables.items():
            name = raw_name.encode("latin-1").decode()  # SciPy does not expect UTF-8
            read = partial(unpacked, path, name, stored.shape)
            found = array_variable(stored.shape, stored.data.dtype, read)
            is_data = found.may_be_channel and raw_name not in file.dimensions
            tree[name] = replace(found, dims=stored.dimensions, may_be_channel=is_data)
    return tree


def unpacked(path: Path, name: str, shape: Shape) -> Array:
    """Return a variable's values with their scaling, and with a mask where missing."""
    import netCDF4

    with _ONE_AT_A_TIME, netCDF4.Dataset(path) as file:
        values = file[name][tuple(map(slice, shape))]
        mark = np.asarray(getattr(file[name], "missing_value", ""))
    if values.dtype == np.float32 and mark.dtype == np.float64:
        # netCDF4 would return a mark such as 1e20 as a value.
        return np.ma.masked_where(np.isin(values, mark.astype(np.float32)), values)
    return values
