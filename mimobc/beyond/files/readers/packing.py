"""Values that NetCDF's conventions pack into other numbers, or mark as missing.

The rules are those of the netCDF4 library, version 1.7.6, in plain HDF5 too.
`scale_factor`, `add_offset` and `_Unsigned` are applied. These values become NaN:

- those equal to `_FillValue` or `missing_value`;
- those outside `valid_range`, or else outside `valid_min` and `valid_max`;
- in a NetCDF variable without `_FillValue`, the default fill. Bytes have none.

An attribute that does not fit the stored type is ignored with a warning. Two marks
count although netCDF4 ignores them: one in double precision beside values in single,
and an unsigned one beside `_Unsigned`. Complex values that were never written are zeros
in NetCDF-4, and cannot be told from data.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...inputs.checks import Array
from .variables import Shape, Variable, array_variable

_MARKS = ("_FillValue", "missing_value")
_BOUNDS = ("valid_range", "valid_min", "valid_max")
_SCALING = ("scale_factor", "add_offset")
# What NetCDF stores where nothing was written. Bytes have no value to spare for it.
_DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}


def default_fill(dtype: np.dtype) -> Array:
    """Return the type's default fill value as an array, which may be empty."""
    fill = _DEFAULT_FILLS.get(f"{dtype.kind}{dtype.itemsize}")
    return np.array([] if fill is None else [fill], dtype)


def packed_variable(
    shape: Shape,
    dtype: np.dtype,
    read: Callable[[], Array],
    attributes: Mapping[str, Any],
    *,
    netcdf: bool,
) -> Variable:
    """An array that is read with its scaling, and with NaN for what is missing."""
    doubts: list[str] = []
    is_pair = dtype.kind not in "iuf"  # of a real and an imaginary part

    def unpack(stored: Array) -> Array:
        given = _usable_attributes(attributes, stored.dtype, is_pair, doubts.append)
        # In a pair of integers, the default fill is a value like any other.
        if netcdf and not (is_pair and stored.dtype.kind != "f"):
            given.setdefault("_FillValue", default_fill(stored.dtype))
        if _is_unsigned(attributes, stored.dtype):
            for name in given.keys() - _SCALING:
                given[name] = _as_unsigned(given[name])
            stored = _as_unsigned(stored)
        return _unpacked(stored, given) if given else stored

    found = array_variable(shape, dtype, read, decode=unpack)
    return replace(found, doubts=doubts.copy)


def _unpacked(stored: Array, given: dict[str, Array]) -> Array:
    missing = np.zeros(stored.shape, dtype=bool)
    for name in given.keys() & _MARKS:
        missing |= np.isin(stored, given[name])
    least, most = given.get("valid_min"), given.get("valid_max")
    if "valid_range" in given:
        least, most = given["valid_range"][:1], given["valid_range"][1:]
    if least is not None:
        missing |= stored < least[0]
    if most is not None:
        missing |= stored > most[0]
    values = stored.astype(np.result_type(stored, np.float64))
    scale, offset = given.get("scale_factor", [1]), given.get("add_offset", [0])
    return np.where(missing, np.nan, values * scale[0] + offset[0])


def _usable_attributes(
    attributes: Mapping[str, Any],
    dtype: np.dtype,
    is_pair: bool,
    warn: Callable[[str], None],
) -> dict[str, Array]:
    """Return the attributes that can be applied, as flat arrays.

    Marks and bounds are compared with the values as stored.
    """
    usable = {}
    for name in filter(attributes.__contains__, (*_MARKS, *_BOUNDS, *_SCALING)):
        given = np.ravel(attributes[name])
        if name in _SCALING:
            value = _as_number(given)
        elif name in _MARKS:
            value = _as_mark(given, dtype, _is_unsigned(attributes, dtype))
        elif is_pair or given.size != (2 if name == "valid_range" else 1):
            value = None
        else:
            value = _exactly(given, dtype)
        if value is None:
            kind = "complex" if is_pair else dtype.name
            warn(f"{name} = {given} was ignored, since it does not fit {kind} values")
        else:
            usable[name] = value
    return usable


def _as_number(given: Array) -> Array | None:
    if given.dtype.kind in "iufc":
        return given if given.size else None
    try:
        return np.array([float(given.item())])
    except (TypeError, ValueError):
        return None


def _as_mark(given: Array, dtype: np.dtype, is_unsigned: bool) -> Array | None:
    """Return a mark for missing values in the values' type, or None if none fits.

    A mark such as 1e20 is often in double precision, beside values in single.
    """
    if given.dtype.kind == "f" and dtype.kind in "fc":
        with np.errstate(over="ignore", under="ignore"):
            rounded = given.astype(dtype)
        return rounded if ((rounded == 0) == (given == 0)).all() else None
    mark = _exactly(given, dtype)
    if mark is None and is_unsigned:
        return _exactly(given, np.dtype(f"u{dtype.itemsize}"))
    return mark


def _exactly(given: Array, dtype: np.dtype) -> Array | None:
    """The values in that type, or None if it cannot hold them."""
    if given.dtype.kind not in ("iufc" if dtype.kind == "c" else "iuf"):
        return None
    with np.errstate(all="ignore"):
        converted = given.astype(dtype)
    return converted if np.array_equal(converted, given, equal_nan=True) else None


def _is_unsigned(attributes: Mapping[str, Any], dtype: np.dtype) -> bool:
    """Return whether signed integers stand for unsigned ones, as in classic NetCDF."""
    return dtype.kind == "i" and "true" in str(attributes.get("_Unsigned")).lower()


def _as_unsigned(integers: Array) -> Array:
    return integers.astype(f"u{integers.dtype.itemsize}")
