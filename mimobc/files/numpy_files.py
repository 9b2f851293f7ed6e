""".npy and .npz. Nothing is ever unpickled."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO
from zipfile import ZipFile

from numpy.lib import format as npy

from ..core.checks import Array
from .variables import RefusedFile, Variable, array_variable


def npy_variables(path: Path) -> dict[str, Variable]:
    """The file's one array."""
    return {"array": _variable(lambda: path.open("rb"), os.path.getsize(path))}


def npz_variables(archive: ZipFile) -> dict[str, Variable]:
    """The arrays of an open archive."""
    members = [m for m in archive.infolist() if m.filename.endswith(".npy")]
    if not members:
        raise RefusedFile(
            "a zip archive with no NumPy array in it; unpack it, or if it is a PyTorch "
            "file, save the tensor with numpy.save"
        )
    return {
        m.filename.removesuffix(".npy"): _variable(
            partial(archive.open, m), m.file_size
        )
        for m in members
    }


def _variable(opener: Callable[[], IO[bytes]], size: int) -> Variable:
    with opener() as stream:
        is_old = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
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
