"""Arrays and tensors that are given in place of a file."""

import os
import reprlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...inputs.array_likes import dimension_names, plain
from ...inputs.checks import Array, is_sequence
from .variables import Cells, Node, RefusedFile, array_variable, unmasked

_NUMBER_TYPES = (int, float, complex, np.number)


def is_path(source: Any) -> bool:
    """Whether it names a file."""
    return isinstance(source, str | os.PathLike)


def listed_sources(given: Any) -> list[Any]:
    """The files and arrays: one that holds all users, or one for each user."""
    if isinstance(given, list | tuple) and given and _is_nested_numbers(given):
        return [given]
    if isinstance(given, Sequence) and is_sequence(given):
        return list(given)
    if getattr(getattr(given, "dtype", None), "kind", "") in ("U", "O", "T"):
        entries = list(np.ravel(given))
        if all(map(is_path, entries)):
            return entries
    return [given]


def _is_nested_numbers(value: Any) -> bool:
    while isinstance(value, list | tuple) and value:
        value = value[0]
    return isinstance(value, _NUMBER_TYPES)


def real_pair(sources: list[Any]) -> list[Array]:
    """The two arrays, if they are real and have the same shape; or else nothing."""
    try:
        parts = [np.asanyarray(plain(part)) for part in sources]
    except (TypeError, ValueError, RuntimeError):  # `array_tree` gives the reason
        return []
    if parts[0].shape != parts[1].shape or any(
        p.dtype.kind not in "iuf" for p in parts
    ):
        return []
    return list(map(unmasked, parts))


def array_tree(given: Any) -> dict[str, Node]:
    """The one array, as a .npy file has it. An xarray keeps the names of its axes."""
    if not (hasattr(given, "__array__") or isinstance(given, list | tuple)):
        raise RefusedFile(f"expected a path or an array; got {reprlib.repr(given)}")
    try:
        array = np.asanyarray(plain(given))
    except (TypeError, ValueError, RuntimeError) as error:
        raise RefusedFile(f"it is no regular array ({error})") from None
    if array.dtype == object and array.ndim:  # MATLAB's cells, as loadmat gives them
        items = [array_tree(item)["array"] for item in array.ravel(order="F")]
        return {"array": Cells(array.shape, items)}
    found = array_variable(array.shape, array.dtype, lambda: array)
    return {"array": replace(found, dims=dimension_names(given))}
