"""Tell a file's format from its content, and give every failure a one-line reason."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from zipfile import ZipFile

import h5py

from .hdf5 import hdf5_variables
from .matlab5 import matlab5_variables
from .numpy_files import npy_variables, npz_variables
from .variables import RefusedFile, Variable

_SUPPORTED = "expected .npy, .npz, MATLAB v5 to v7.3, or HDF5"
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
    (b"MATLAB",): "a truncated or corrupted MATLAB file",
}


def file_format(path: Path) -> str:
    """One of npy, npz, matlab5, matlab7.3 and hdf5. A missing file raises OSError."""
    with open(path, "rb") as file:
        head = file.read(128)
    if head.startswith(b"\x93NUMPY"):
        return "npy"
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "npz"
    if head[124:] in (b"\x00\x01IM", b"\x01\x00MI"):
        return "matlab5"
    if head and h5py.is_hdf5(path):
        is_matlab = head.startswith(b"MATLAB") or head[124:] == b"\x00\x02IM"
        return "matlab7.3" if is_matlab else "hdf5"
    reasons = [reason for marks, reason in _REFUSED.items() if head.startswith(marks)]
    unknown = "unsupported or corrupted format" if head else "the file is empty"
    raise ValueError(f"{path}: {reasons[0] if reasons else f'{unknown}; {_SUPPORTED}'}")


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Name the file in any failure. On damaged ones, libraries raise all sorts."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except RefusedFile as error:
        raise ValueError(f"{path}: {error}") from None
    except MemoryError:
        raise ValueError(f"{path}: not enough memory to read it") from None
    except Exception as error:
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        raise ValueError(f"{path}: truncated or corrupted ({detail})") from error


@contextmanager
def open_variables(path: Path) -> Iterator[dict[str, Variable]]:
    """The file's variables by name; they can be read while the context lasts."""
    kind = file_format(path)
    with explained(path):
        if kind == "npy":
            yield npy_variables(path)
        elif kind == "matlab5":
            yield matlab5_variables(path)
        elif kind == "npz":
            with ZipFile(path) as archive:
                yield npz_variables(archive)
        else:
            with h5py.File(path, "r") as file:
                yield hdf5_variables(file, kind == "matlab7.3")
