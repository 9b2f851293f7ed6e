"""Open a file with the library for its format, and give every failure a reason."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from ...inputs.checks import Array
from . import matlab, netcdf
from .in_memory import array_tree
from .variables import Node, RefusedFile, Variable, array_variable, check_size

_NPY_HEADER_BYTES = 2**14  # NumPy allows 10,000, but would first read a longer one
_REFUSED = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05", b"cnumpy", b"(dp", b"(lp"): (
        "a pickle, which is never loaded because it can run code; use numpy.save"
    ),
    (b"# Created by Octave", b"Octave-1"): "Octave's own format; use save -v7",
    (b"version https://git-lfs",): "a Git LFS pointer, not the data; run git lfs pull",
    (b"\x1f\x8b",): "compressed with gzip; unpack it first",
    (b"CDF\x05",): "NetCDF's 64-bit data format is unsupported; use nccopy -k nc4",
    (b"\x89HDF", b"MATLAB 7.3"): "corrupted, or it needs h5py; run pip install h5py",
    (b"MATLAB",): "a truncated or corrupted MATLAB file",
}


@contextmanager
def open_tree(path: Path, limit: float) -> Iterator[dict[str, Node]]:
    """Yield the file's contents, which can be read while the context lasts."""
    with open(path, "rb") as file:
        head = file.read(128)
    size = path.stat().st_size
    with _explained(path):
        if head.startswith(b"\x93NUMPY"):
            yield {"array": _numpy_variable(lambda: path.open("rb"), size)}
        elif head.startswith(b"PK"):
            with open(path, "rb") as file, np.load(file) as archive:
                yield _npz_tree(archive)
        elif head[124:] in (b"\x00\x01IM", b"\x01\x00MI"):
            yield matlab.version_5_tree(path, head, limit)
        elif head.startswith((b"CDF\x01", b"CDF\x02")):
            check_size("the file", size, limit)
            yield netcdf.classic_tree(path)
        elif find_spec("h5py") and import_module("h5py").is_hdf5(path):
            from .hdf5 import hdf5_tree

            with hdf5_tree(path, head.startswith(b"MATLAB"), limit) as tree:
                yield tree
        else:
            _refuse_unless_matlab_4(head)
            check_size("the file", size, limit)
            yield matlab.version_4_tree(path)


@contextmanager
def open_array(array: Any, title: str) -> Iterator[dict[str, Node]]:
    """Open an array in memory as `open_tree` opens a file, under this title."""
    try:
        yield array_tree(array)
    except RefusedFile as error:
        raise ValueError(f"{title}: {error}") from None


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Name the file in any failure. On damaged ones, libraries raise all sorts."""
    try:
        yield
    except RefusedFile as error:
        raise ValueError(f"{path}: {error}") from None
    except MemoryError:
        raise ValueError(f"{path}: not enough memory to read it") from None
    except BlockingIOError:
        raise ValueError(f"{path}: a program has it open for writing") from None
    except Exception as error:
        detail = " ".join(str(error).split())[:160] or type(error).__name__
        cause = f"truncated, corrupted or unreadable ({detail})"
        raise ValueError(f"{path}: {cause}") from error


def _refuse_unless_matlab_4(head: bytes) -> None:
    for marks, reason in _REFUSED.items():
        if head.startswith(marks):
            raise RefusedFile(reason)
    if not head:
        raise RefusedFile("the file is empty")
    is_text = len(head) > 3 and all(byte >= 32 or byte in b"\t\r\n" for byte in head)
    if is_text or head.startswith((b"\xff\xfe", b"\xfe\xff")):
        raise RefusedFile(
            "text, which is unsupported since it holds no shape. Read it in Python, "
            'as "CSV files" in docs/files.md shows, and pass that array or write it '
            "with numpy.save"
        )
    if 0 not in head[:4]:  # MATLAB 4 has no signature, but begins with a small number
        raise RefusedFile(
            "an unsupported or corrupted format; expected .npy, .npz, MATLAB, HDF5 or "
            "NetCDF"
        )


def _npz_tree(archive: Any) -> dict[str, Node]:
    """Return the arrays of an open archive. An odd one is no obstacle to the others."""
    tree: dict[str, Node] = {}
    for member in archive.zip.infolist():
        name = member.filename.removesuffix(".npy")
        if name != member.filename and not name.startswith("__MACOSX"):
            try:
                opener = partial(archive.zip.open, member)
                tree[name] = _numpy_variable(opener, member.file_size)
            except Exception as error:
                tree[name] = Variable(unusable=f"corrupted or unsupported: {error}")
    if not tree:
        raise RefusedFile(
            "a zip archive with no NumPy array in it; unpack it, or if it is a PyTorch "
            "file, save the tensor with numpy.save"
        )
    return tree


def _numpy_variable(opener: Callable[[], IO[bytes]], size: int) -> Variable:
    """Describe a .npy stream from its header, which `np.load` does not offer."""
    with opener() as stream:
        head = io.BytesIO(stream.read(_NPY_HEADER_BYTES))
    is_first = npy.read_magic(head) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
    shape, _, dtype = read_header(head)

    def read() -> Array:
        with opener() as stream:
            array = np.load(stream, allow_pickle=False)
        if head.tell() + array.nbytes != size:
            raise RefusedFile("corrupted: it holds more than its header announces")
        return array

    return array_variable(shape, dtype, read)
