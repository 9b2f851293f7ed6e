"""MATLAB v4 to v7, read by SciPy.

SciPy cannot tell the size of a cell or a struct without loading it, and a damaged tag
can crash it. So a variable of version 5 reaches it only after `_checked_size`.
"""

import io
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from .variables import (
    Cells,
    Node,
    RefusedFile,
    Shape,
    Variable,
    array_variable,
    check_size,
)

# The codes of MathWorks' "MAT-File Format": classes of arrays, and types of elements.
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _OPAQUE = 1, 2, 3, 4, 5, 17
_NUMBERS = ("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8")
_DTYPES = {_CHAR: "U1"} | dict(enumerate(_NUMBERS, start=6))
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_COMPLEX, _LOGICAL = 0x800, 0x200  # flags beside the class
_HEAD_BYTES = 2**12  # hold a variable's flags, shape and name
_TAG_BYTES = 2**20  # of tags and padding that no size limit counts
_BYTES_PER_CELL = 500  # what Python takes to describe one


def version_4_tree(path: Path) -> dict[str, Node]:
    """Return each matrix by its name."""
    matrices = loadmat(io.BytesIO(path.read_bytes()))
    return {name: _node(m, partial(matrices.get, name)) for name, m in matrices.items()}


def version_5_tree(path: Path, head: bytes, limit: float) -> dict[str, Node]:
    """Return each variable by its name. At most one is in memory at a time."""
    order = "<" if head.endswith(b"IM") else ">"

    def stored(start: int, size: int) -> bytes:
        with open(path, "rb") as file:
            file.seek(start)
            return file.read(size)

    @lru_cache(maxsize=1)
    def load(name: str, start: int, size: int, unpacked_size: int) -> Any:
        check_size("it", unpacked_size - _TAG_BYTES, limit)
        variable = stored(start, size)
        # Asking for one byte more makes zlib compare its checksum.
        needed = _checked_size(_unpacked(variable, order, unpacked_size + 1)[8:], order)
        check_size("it", needed - _TAG_BYTES, limit)
        return loadmat(io.BytesIO(head + variable))[name]

    tree: dict[str, Node] = {}
    start = len(head)
    while first_bytes := stored(start, _HEAD_BYTES):
        size = 8 + struct.unpack_from(f"{order}II", first_bytes)[1]
        matrix = _unpacked(first_bytes, order, _HEAD_BYTES)
        unpacked_size = 8 + struct.unpack_from(f"{order}II", matrix)[1]
        kind, flags, shape, name = _header(matrix[8:], order)
        value = partial(load, name, start, size, unpacked_size)
        start += size
        _require(start <= path.stat().st_size)
        tree[name] = _variable(kind, flags, shape, value)
    tree.pop("", None)  # MATLAB's own notes on objects
    return tree


def _variable(kind: int, flags: int, shape: Shape, value: Callable[[], Any]) -> Node:
    """Describe a variable. Only a cell or a struct must be loaded for that."""
    is_complex = bool(flags & _COMPLEX)
    if kind in (_CELL, _STRUCT):
        try:
            return _node(value(), value)
        except RefusedFile as error:
            return Variable(unusable=str(error), is_complex=True)
    if kind not in _DTYPES:
        what = "sparse" if kind == _SPARSE else "an object; save its arrays"
        return Variable(unusable=what, is_complex=is_complex)
    dtype = np.dtype("?" if flags & _LOGICAL else _DTYPES[kind])
    found = array_variable(shape, dtype, value, from_matlab=True)
    return replace(found, nbytes=found.nbytes * (1 + is_complex), is_complex=is_complex)


def _node(loaded: Any, value: Callable[[], Any]) -> Node:
    """Describe what SciPy has loaded, without keeping it. `value` loads it again."""
    if loaded is None:  # a struct without fields
        return {}
    if type(loaded) is not np.ndarray:
        is_complex = np.iscomplexobj(loaded)
        return Variable(unusable="sparse, or an object", is_complex=is_complex)
    if not loaded.dtype.hasobject:
        return array_variable(loaded.shape, loaded.dtype, value, from_matlab=True)

    def item(index: int, field: str | None = None) -> Any:
        cell = value().T.flat[index]
        return cell[field] if field else cell

    items: list[Node] = []
    for index, cell in enumerate(loaded.T.flat):  # in MATLAB's order
        if fields := loaded.dtype.names:
            items.append({f: _node(cell[f], partial(item, index, f)) for f in fields})
        else:
            items.append(_node(cell, partial(item, index)))
    is_one_struct = loaded.dtype.names and loaded.size == 1
    return items[0] if is_one_struct else Cells(loaded.shape, items)


def _unpacked(variable: bytes, order: str, most: int) -> memoryview:
    """Return a variable with its tag. Of a compressed one, at most this many bytes."""
    if struct.unpack_from(f"{order}I", variable)[0] == _COMPRESSED:
        variable = zlib.decompressobj().decompress(memoryview(variable)[8:], most)
    return memoryview(variable)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Yield the type and the content of each element."""
    while data:
        kind, size = struct.unpack_from(f"{order}II", data)
        if kind >> 16:  # a small element, which fits into its tag
            yield kind & 0xFFFF, data[4:8][: kind >> 16]
            size = 0
        else:
            _require(8 + size <= len(data))
            yield kind, data[8 : 8 + size]
        data = data[8 + size + -size % 8 :]


def _header(matrix: memoryview, order: str) -> tuple[int, int, Shape, str]:
    """Return a matrix's class, flags, shape and name."""
    (_, first), (_, second), (_, third) = islice(_elements(matrix, order), 3)
    flags, _ = struct.unpack(f"{order}II", first)
    if flags & 0xFF == _OPAQUE:  # it has no shape
        return _OPAQUE, flags, (1, 1), str(second, "latin-1")
    shape = tuple(np.frombuffer(second, f"{order}i4").tolist())
    _require(min(shape) >= 0)
    return flags & 0xFF, flags, shape, str(third, "latin-1")


def _checked_size(matrix: memoryview, order: str) -> int:
    """Return the memory that a matrix needs. Raise unless its tags fit its class."""
    if not matrix:
        return 0
    kind, flags, shape, _ = _header(matrix, order)
    count, is_complex = math.prod(shape), bool(flags & _COMPLEX)
    # Its flags, shape and name come first. Then come its data, or inner matrices.
    if kind in _DTYPES:
        data_count, inner_count = 4 + (is_complex and kind != _CHAR), 0
        needed = count * np.dtype(_DTYPES[kind]).itemsize * (1 + is_complex)
    elif kind == _SPARSE:
        data_count, inner_count, needed = 6 + is_complex, 0, len(matrix)
    else:
        data_count = {_STRUCT: 5, _OBJECT: 6, _OPAQUE: 4}.get(kind, 3)
        inner_count, needed = count, count * _BYTES_PER_CELL
    elements = _elements(matrix, order)
    types, contents = zip(*islice(elements, data_count), strict=True)
    _require(len(types) == data_count and set(types) <= _DATA_TYPES)
    if kind in (_STRUCT, _OBJECT):  # its last two elements give the fields' names
        inner_count *= len(contents[-1]) // struct.unpack(f"{order}i", contents[-2])[0]
    for element_type, inner in elements:
        _require(element_type == _MATRIX)
        needed, inner_count = needed + _checked_size(inner, order), inner_count - 1
    _require(inner_count == 0)
    return needed


def _require(condition: bool) -> None:
    if not condition:
        raise RefusedFile("truncated or corrupted: its MATLAB tags do not add up")
