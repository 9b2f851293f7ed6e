"""A walk over the tags of a MATLAB v5 to v7 variable, which skips the values.

SciPy cannot tell the shapes or the size inside a cell or struct without loading it, and
a damaged tag can crash it. So it is given only what this walk has checked.
"""

import io
import math
import struct
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import BinaryIO

import numpy as np

from .variables import EntryCounter, RefusedFile, Shape

CELL, STRUCT, OBJECT, CHAR, SPARSE, OPAQUE = 1, 2, 3, 4, 5, 17
DTYPES = dict(
    enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], 6)
)
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CHUNK = 1 << 16
Reader = Callable[[int], bytes]


@dataclass(frozen=True)
class Matrix:
    """One element of the file, as its tags describe it."""

    kind: int = 6
    is_complex: bool = False
    is_logical: bool = False
    shape: Shape = (0, 0)
    name: str = ""
    size: int = 0  # in the file, unpacked
    fields: tuple[str, ...] = ()
    children: tuple["Matrix", ...] = ()


def walk(
    file: BinaryIO, order: str, counter: EntryCounter | None
) -> tuple[Matrix, int]:
    """The variable at the file's position, and its end. No counter: its header."""
    read: Reader = file.read
    kind, size = struct.unpack(order + "II", _exactly(read, 8))
    end = file.tell() + size
    if kind == _COMPRESSED:
        read = _inflating(file, size)
        kind, size = struct.unpack(order + "II", _exactly(read, 8))
    require(kind == _MATRIX)
    matrix = _matrix(read, order, size, counter, 1)
    read(1 if counter else 0)  # reaches the checksum of a compressed variable
    return matrix, end


def _matrix(
    read: Reader, order: str, size: int, counter: EntryCounter | None, depth: int
) -> Matrix:
    parts: list[bytes] = []
    children, matrix, left = [], Matrix(), size
    while left > 0 and (counter or len(parts) < 3):
        tag = _exactly(read, 8)
        kind, length = struct.unpack(order + "II", tag)
        is_small = kind >> 16  # it fits into its tag
        kind, length = kind & 0xFFFF, 0 if is_small else length
        left -= 8 + length + (0 if kind == _MATRIX else -length % 8)
        require(left >= 0 and is_small <= 4)
        if kind == _MATRIX and counter and len(parts) > 2 and not is_small:
            counter.add(1, depth)
            children.append(_matrix(read, order, length, counter, depth + 1))
            continue
        # Values are stored in at most 8 bytes each; names and shapes are short.
        has_values = len(parts) > 2 and matrix.kind in (CHAR, *DTYPES)
        most = 8 * math.prod(matrix.shape) if has_values else math.inf
        require(kind in _DATA_TYPES and length <= (most if len(parts) > 2 else _CHUNK))
        require(len(parts) < 7)
        parts.append(tag[4 : 4 + is_small] if is_small else _head(read, length))
        if len(parts) == 3:
            matrix = _header(parts, order, size)
    require(len(parts) > 2 or not size)
    return _filled(matrix, parts, children, order) if counter and size else matrix


def _header(parts: list[bytes], order: str, size: int) -> Matrix:
    flags = struct.unpack(order + "II", parts[0])[0]
    matrix = Matrix(flags & 0xFF, bool(flags & 0x800), bool(flags & 0x200), size=size)
    if matrix.kind == OPAQUE:
        return replace(matrix, name=parts[1].decode("latin-1"))
    shape = tuple(np.frombuffer(parts[1], order + "i4").tolist())
    require(0 < matrix.kind <= 18 and 0 < len(shape) <= 32 and min(shape) >= 0)
    return replace(matrix, shape=shape, name=parts[2].decode("latin-1"))


def _filled(
    matrix: Matrix, parts: list[bytes], children: list[Matrix], order: str
) -> Matrix:
    kind, count = matrix.kind, math.prod(matrix.shape)
    if kind in (STRUCT, OBJECT):
        require(len(parts) == (5 if kind == STRUCT else 6))
        width, names = struct.unpack(order + "i", parts[-2])[0], parts[-1]
        require(width > 0 or not names)
        starts = range(0, len(names), max(width, 1))
        fields = [names[i : i + width].partition(b"\0")[0] for i in starts]
        matrix = replace(
            matrix, fields=tuple(f.decode(errors="replace") for f in fields)
        )
        require(len(children) == count * len(fields))
    elif kind == CELL:
        require(len(children) == count and len(parts) == 3)
    elif kind in (CHAR, SPARSE, *DTYPES):
        expected = (6 if kind == SPARSE else 4) + (matrix.is_complex and kind != CHAR)
        require(not children and len(parts) == expected)
    else:
        require(len(children) == 1 and len(parts) == (4 if kind == OPAQUE else 3))
    return replace(matrix, children=tuple(children))


def _head(read: Reader, length: int) -> bytes:
    """The start of an element's data; the rest, and the padding, are skipped."""
    head = _exactly(read, min(length, 16 * _CHUNK))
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
    require(len(data) == count)
    return data


def require(condition: bool) -> None:
    """Raise unless the file is sound in this respect."""
    if not condition:
        raise RefusedFile("truncated or corrupted: its MATLAB tags do not add up")
