"""MATLAB v5 to v7: `matlab5_tags` tells what is there, and SciPy reads the values."""

import io
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from . import matlab5_tags as tags
from .matlab5_tags import Matrix, require, walk
from .variables import (
    Cells,
    EntryCounter,
    Node,
    OverLimit,
    RefusedFile,
    Variable,
    array_variable,
    check_size,
)

_TAG_BYTES = 2**20  # of tags and padding that no size limit counts


def matlab5_tree(path: Path, limit: float) -> dict[str, Node]:
    """Every variable by its name. Of two with one name, MATLAB keeps the last."""
    tree: dict[str, Node] = {}
    counter, start, size = EntryCounter(limit), 128, path.stat().st_size
    while start < size:
        counter.add(1, 1)
        matrix, end = _walk(path, start, None)
        require(end <= size or _nbytes(matrix) > 2**32)  # sizes wrap around at 4 GiB
        load = cache(partial(_load, path, start, end, matrix, limit))
        try:
            if matrix.kind in (tags.CELL, tags.STRUCT):
                check_size("it", matrix.size - _TAG_BYTES, 2 * limit)
                matrix = _walk(path, start, counter)[0]
            # SciPy loads a variable whole, so each field costs the memory of all.
            tree[matrix.name] = _describe(matrix, load, _nbytes(matrix))
        except RefusedFile as error:
            is_large = isinstance(error, OverLimit)
            tree[matrix.name] = Variable(unusable=str(error), is_complex=is_large)
        start = end
    tree.pop("", None)  # MATLAB's own notes on objects
    return tree


def _walk(path: Path, start: int, counter: EntryCounter | None) -> tuple[Matrix, int]:
    with open(path, "rb") as file:
        order = "<" if file.read(128)[126:] == b"IM" else ">"
        file.seek(start)
        return walk(file, order, counter)


def _load(path: Path, start: int, end: int, matrix: Matrix, limit: float) -> Any:
    if matrix.kind not in (tags.CELL, tags.STRUCT):  # those are checked already
        _walk(path, start, EntryCounter(limit))
    with open(path, "rb") as file:
        header = file.read(128)
        file.seek(start)
        return loadmat(io.BytesIO(header + file.read(end - start)))[matrix.name]


def _describe(matrix: Matrix, value: Callable[[], Any], nbytes: int) -> Node:
    """The tree at and below a matrix; `value` gives it as SciPy loads it."""

    def child(index: int, field: str = "") -> Node:
        width = len(matrix.fields) or 1

        def element() -> Any:
            whole = value()[field] if field else value()
            return whole.ravel(order="F")[index // width]

        return _describe(matrix.children[index], element, nbytes)

    count, width = len(matrix.children), len(matrix.fields)
    if matrix.kind == tags.CELL:
        return Cells(matrix.shape, [child(i) for i in range(count)])
    if matrix.kind == tags.STRUCT:
        records: list[Node] = [
            {field: child(first + i, field) for i, field in enumerate(matrix.fields)}
            for first in range(0, count, width or 1)
        ]
        return records[0] if len(records) == 1 else Cells(matrix.shape, records)
    if matrix.kind not in (tags.CHAR, *tags.DTYPES):
        what = "sparse" if matrix.kind == tags.SPARSE else "an object; save its arrays"
        return Variable(unusable=what, is_complex=matrix.is_complex)
    dtype = "?" if matrix.is_logical else tags.DTYPES.get(matrix.kind, "U1")
    found = array_variable(matrix.shape, np.dtype(dtype), value, from_matlab=True)
    return replace(found, nbytes=nbytes, is_shared=True, is_complex=matrix.is_complex)


def _nbytes(matrix: Matrix) -> int:
    """The memory of its values, as SciPy loads them."""
    if matrix.kind not in (tags.CHAR, *tags.DTYPES):
        slots = (
            8 * math.prod(matrix.shape) if matrix.kind <= tags.OBJECT else matrix.size
        )
        return sum(map(_nbytes, matrix.children)) or slots
    width = np.dtype(tags.DTYPES.get(matrix.kind, "U1")).itemsize
    return math.prod(matrix.shape) * width * (1 + matrix.is_complex)
