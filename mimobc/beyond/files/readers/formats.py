"""Tell a file's format from its content, and give every failure a one-line reason."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from .in_memory import array_tree
from .matlab5 import matlab5_tree
from .numpy_files import npy_tree, npz_tree
from .old_formats import is_matlab4, matlab4_tree, netcdf3_tree
from .variables import Node, RefusedFile, check_size

_SUPPORTED = "expected .npy, .npz, MATLAB, HDF5 or NetCDF"
_HDF5_OFFSETS = (0, *(2**n for n in range(9, 31)))  # after a user block of any size
_READ_CSV = (
    'numpy.loadtxt(path, complex, delimiter=",", encoding="utf-8-sig", '
    """converters=lambda s: complex(s.replace(" ", "").replace("i", "j")))"""
)
_REFUSED = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05", b"cnumpy", b"(dp", b"(lp"): (
        "a pickle, which is never loaded because it can run code; use numpy.save"
    ),
    (
        b"# Created by Octave",
        b"Octave-1",
    ): "Octave's own format is unsupported; use save -v7",
    (b"version https://git-lfs",): "a Git LFS pointer, not the data; run git lfs pull",
    (b"\x1f\x8b",): "compressed with gzip; unpack it first",
    (b"CDF\x05",): "NetCDF's 64-bit data format is unsupported; use nccopy -k nc4",
    (b"MATLAB",): "a truncated or corrupted MATLAB file",
}


def file_format(path: Path) -> str:
    """The name of the format. A missing file raises OSError."""
    with open(path, "rb") as file:
        head = file.read(128)
        signatures = []
        for offset in _HDF5_OFFSETS:
            file.seek(offset)
            signatures.append(file.read(8))
    if head.startswith(b"\x93NUMPY"):
        return "npy"
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "npz"
    if head[124:] in (b"\x00\x01IM", b"\x01\x00MI"):
        return "matlab5"
    if b"\x89HDF\r\n\x1a\n" in signatures:
        is_matlab = head.startswith(b"MATLAB") or head[124:] == b"\x00\x02IM"
        return "matlab7.3" if is_matlab else "hdf5"
    if head.startswith((b"CDF\x01", b"CDF\x02")):
        return "netcdf3"
    if is_matlab4(head):
        return "matlab4"
    raise ValueError(f"{path}: {_why_not(head)}")


def _why_not(head: bytes) -> str:
    for marks, reason in _REFUSED.items():
        if head.startswith(marks):
            return reason
    if not head:
        return "the file is empty"
    is_text = len(head) > 3 and all(byte >= 32 or byte in b"\t\r\n" for byte in head)
    if is_text or head.startswith((b"\xff\xfe", b"\xfe\xff")):
        return (
            "text, which is unsupported since it holds no shape. Reshape it in Python, "
            "and pass that array, or write it with numpy.save. This reads a CSV file, "
            f"also with MATLAB's 1+2i: {_READ_CSV}"
        )
    return f"an unsupported or corrupted format; {_SUPPORTED}"


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Name the file in any failure. On damaged ones, libraries raise all sorts."""
    try:
        yield
    except RefusedFile as error:
        raise ValueError(f"{path}: {error}") from None
    except MemoryError:
        raise ValueError(f"{path}: not enough memory to read it") from None
    except Exception as error:
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        raise ValueError(f"{path}: truncated or corrupted ({detail})") from error


@contextmanager
def open_array(array: Any, title: str) -> Iterator[dict[str, Node]]:
    """Open an array in memory as `open_tree` opens a file, under this title."""
    try:
        yield array_tree(array)
    except RefusedFile as error:
        raise ValueError(f"{title}: {error}") from None


@contextmanager
def open_tree(path: Path, limit: float) -> Iterator[dict[str, Node]]:
    """The file's contents; they can be read while the context lasts."""
    kind = file_format(path)
    with explained(path):
        if kind == "npy":
            yield npy_tree(path)
        elif kind == "npz":
            with ZipFile(path) as archive:
                yield npz_tree(archive, limit)
        elif kind == "matlab5":
            yield matlab5_tree(path, limit)
        elif kind in ("matlab4", "netcdf3"):
            check_size("the file", path.stat().st_size, limit)
            reader = matlab4_tree if kind == "matlab4" else netcdf3_tree
            yield reader(path.read_bytes())
        elif find_spec("h5py") is None:  # make goes on where h5py has no wheel
            raise RefusedFile("an HDF5 file, which needs h5py; run pip install h5py")
        else:
            from .hdf5 import hdf5_tree

            with hdf5_tree(path, kind == "matlab7.3", limit) as tree:
                yield tree
