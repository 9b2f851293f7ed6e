"""MATLAB v5 to v7. SciPy reads the values; this module first walks the file's tags.

SciPy cannot tell the shapes or the size inside a cell or struct without loading it, and
a damaged tag can crash it. The walk skips the data, so it takes no memory.
"""

import io
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from scipy.io import loadmat

from .variables import RefusedFile, Shape, Variable, array_variable, gather_cells

_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OPAQUE = 1, 2, 17
_DTYPES = dict(
    enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], 6)
)
_COMPLEX, _LOGICAL = 0x800, 0x200
_CHUNK = 1 << 16
Reader = Callable[[int], bytes]


@dataclass(frozen=True)
class _Matrix:
    flags: int = 6
    shape: Shape = (0, 0)
    name: str = ""
    fields: tuple[str, ...] = ()
    children: tuple["_Matrix", ...] = ()


def matlab5_variables(path: Path) -> dict[str, Variable]:
    """Every array, with a struct's fields named by their paths."""
    variables = {}
    for offset, matrix in _top_level(path):
        load = cache(partial(_load, path, offset, matrix.name))
        # SciPy loads a variable whole, so each of its fields costs the memory of all.
        nbytes = _nbytes(matrix)
        for below, found in _describe(matrix, load).items() if matrix.name else ():
            variables[matrix.name + below] = replace(found, nbytes=nbytes)
    return variables


def _top_level(path: Path) -> Iterator[tuple[int, _Matrix]]:
    offset = 128
    while offset < path.stat().st_size:
        matrix, end = _walk(path, offset, with_data=False)
        yield offset, matrix
        offset = end


def _load(path: Path, offset: int, name: str) -> Any:
    _walk(path, offset, with_data=True)
    return loadmat(str(path), appendmat=False, variable_names=[name])[name]


def _walk(path: Path, offset: int, *, with_data: bool) -> tuple[_Matrix, int]:
    with open(path, "rb") as file:
        order = "<" if file.read(128)[126:] == b"IM" else ">"
        file.seek(offset)
        read: Reader = file.read
        kind, size = struct.unpack(order + "II", _exactly(read, 8))
        end = offset + 8 + size
        if kind == _COMPRESSED:
            read = _inflating(file, size)
            kind, size = struct.unpack(order + "II", _exactly(read, 8))
        _require(kind == _MATRIX)
        matrix = _matrix(read, order, size, with_data)
        if with_data:
            read(1)  # reaches the checksum of a compressed variable
        _require(
            end <= path.stat().st_size or not with_data and _nbytes(matrix) > 2**32
        )
        return matrix, end


def _matrix(read: Reader, order: str, size: int, with_data: bool) -> _Matrix:
    parts: list[bytes] = []
    children = []
    while size > 0:
        tag = _exactly(read, 8)
        kind, length = struct.unpack(order + "II", tag)
        if kind >> 16:  # a small element, which fits into its tag
            kind, length, payload = kind & 0xFFFF, 0, tag[4 : 4 + (kind >> 16)]
        elif kind != _MATRIX:
            length, payload = length + -length % 8, _head(read, length)
        size -= 8 + length
        _require(
            size >= 0 and (kind in _DATA_TYPES or kind == _MATRIX and len(parts) > 2)
        )
        if kind == _MATRIX:
            children.append(_matrix(read, order, length, True))
            continue
        parts.append(payload)
        if len(parts) == 3 and not with_data and _flags(parts, order) & 0xFF in _DTYPES:
            return _interpret([*parts, b"", b""], [], order, checked=False)
    return _interpret(parts, children, order, checked=True) if parts else _Matrix()


def _flags(parts: list[bytes], order: str) -> int:
    return int(struct.unpack(order + "II", parts[0])[0])


def _interpret(
    parts: list[bytes], children: list[_Matrix], order: str, checked: bool
) -> _Matrix:
    flags = _flags(parts, order)
    kind = flags & 0xFF
    if kind == _OPAQUE:
        return _Matrix(flags, name=parts[1].decode("latin-1"))
    shape = tuple(np.frombuffer(parts[1], order + "i4").tolist())
    _require(0 < kind <= 18 and min(shape) >= 0)
    fields: tuple[str, ...] = ()
    if kind == _STRUCT:
        width = struct.unpack(order + "i", parts[3])[0]
        fields = tuple(np.frombuffer(parts[4], f"S{width}").astype(str).tolist())
    if kind in (_CELL, _STRUCT):
        _require(
            len(children) == math.prod(shape) * (1 if kind == _CELL else len(fields))
        )
    elif kind in _DTYPES and checked:
        _require(not children and len(parts) == 4 + bool(flags & _COMPLEX))
    else:
        _require(kind in (3, 16, *_DTYPES) or len(parts) >= (6 if kind == 5 else 4))
    return _Matrix(flags, shape, parts[2].decode("latin-1"), fields, tuple(children))


def _describe(matrix: _Matrix, value: Callable[[], Any]) -> dict[str, Variable]:
    """The variables at and below a matrix; `value` gives it as SciPy loads it."""

    def element(index: int, field: str = "") -> Any:
        whole = value()[field] if field else value()
        return whole.ravel(order="F")[index]

    kind, children = matrix.flags & 0xFF, matrix.children
    if kind == _CELL:
        cells = [_describe(c, partial(element, i)) for i, c in enumerate(children)]
        return gather_cells(matrix.shape, cells)
    if kind == _STRUCT:
        width = len(matrix.fields)
        records: list[dict[str, Variable]] = [{} for _ in children[:: width or 1]]
        for i, child in enumerate(children):
            field = matrix.fields[i % width]
            for path, found in _describe(
                child, partial(element, i // width, field)
            ).items():
                records[i // width][f"/{field}{path}"] = found
        return records[0] if len(records) == 1 else gather_cells(matrix.shape, records)
    if kind not in _DTYPES or matrix.flags & _LOGICAL:
        return {"": Variable(unusable="sparse" if kind == 5 else "not numbers")}
    dtype = np.dtype(_DTYPES[kind])
    return {"": array_variable(matrix.shape, dtype, value, from_matlab=True)}


def _nbytes(matrix: _Matrix) -> int:
    width = np.dtype(_DTYPES.get(matrix.flags & 0xFF, "u4")).itemsize
    is_sparse = matrix.flags & 0xFF == 5
    own = math.prod(matrix.shape) * width * (2 if matrix.flags & _COMPLEX else 1)
    return sum(map(_nbytes, matrix.children)) or (0 if is_sparse else own)


def _head(read: Reader, length: int) -> bytes:
    """The start of an element's data; the rest, and the padding, are skipped."""
    head = _exactly(read, min(length, _CHUNK))
    left = length + -length % 8 - len(head)
    while left:
        left -= len(_exactly(read, min(left, _CHUNK)))
    return head


def _inflating(file: BinaryIO, size: int) -> Reader:
    inflater, end = zlib.decompressobj(), file.tell() + size

    def read(count: int) -> bytes:
        out = io.BytesIO()
        while out.tell() < count and not inflater.eof:
            data = inflater.unconsumed_tail or file.read(min(_CHUNK, end - file.tell()))
            written = out.write(inflater.decompress(data, count - out.tell()))
            if not (written or data):
                break
        return out.getvalue()

    return read


def _exactly(read: Reader, count: int) -> bytes:
    data = read(count)
    _require(len(data) == count)
    return data


def _require(condition: bool) -> None:
    if not condition:
        raise RefusedFile("truncated or corrupted: its MATLAB tags do not add up")
