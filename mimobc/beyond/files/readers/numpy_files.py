""".npy and .npz. Nothing is ever unpickled."""

import io
import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO
from zipfile import ZIP_DEFLATED, ZipFile

from numpy.lib import format as npy

from ...inputs.checks import Array
from .variables import (
    EntryCounter,
    Node,
    RefusedFile,
    Variable,
    array_variable,
    check_size,
)

_LONGEST_HEADER = 10_000  # NumPy's own limit, which it applies only after reading


def npy_tree(path: Path) -> dict[str, Node]:
    """The file's one array."""
    return {"array": _variable(lambda: path.open("rb"), os.path.getsize(path))}


def npz_tree(archive: ZipFile, limit: float) -> dict[str, Node]:
    """The arrays of an open archive. An odd one is no obstacle to the others."""
    members = [
        member
        for member in archive.infolist()
        if member.filename.endswith(".npy")
        and not re.search(r"(^|/)(__MACOSX/|\._)", member.filename)
    ]
    if not members:
        raise RefusedFile(
            "a zip archive with no NumPy array in it; unpack it, or if it is a PyTorch "
            "file, save the tensor with numpy.save"
        )
    EntryCounter(limit).add(len(members), 1)
    tree: dict[str, Node] = {}
    for member in members:
        try:
            if member.compress_type > ZIP_DEFLATED:  # these unpack in large steps
                check_size("it", member.file_size, limit)
            if member.flag_bits & 1:
                raise RefusedFile("encrypted; unpack it first")
            found = _variable(partial(archive.open, member), member.file_size)
        except (RefusedFile, NotImplementedError) as error:
            found = Variable(unusable=str(error))
        except Exception:  # on a damaged header, NumPy raises all sorts
            found = Variable(unusable="corrupted, or no NumPy array")
        tree[member.filename.removesuffix(".npy")] = found
    return tree


def _variable(opener: Callable[[], IO[bytes]], size: int) -> Variable:
    with opener() as stream:
        is_old = npy.read_magic(stream) == (1, 0)
        field = stream.read(2 if is_old else 4)
        length = int.from_bytes(field, "little")
        if length > _LONGEST_HEADER:
            raise RefusedFile(
                f"its header of {length} bytes is over the limit of {_LONGEST_HEADER}"
            )
        read_header = npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0
        shape, _, dtype = read_header(io.BytesIO(field + stream.read(length)))
        stored = size - stream.tell()

    def read() -> Array:
        if stored != variable.nbytes:
            raise RefusedFile(
                f"truncated or corrupted: its header announces {variable.nbytes} bytes "
                f"of data, but it holds {stored}"
            )
        with opener() as stream:
            return npy.read_array(stream, allow_pickle=False)

    variable = array_variable(shape, dtype, read)
    return variable
