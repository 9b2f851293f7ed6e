"""Damaged, foreign and oversized files get a one-line reason."""

import os
import pickle
import struct
import subprocess
import sys
import tracemalloc
from zipfile import ZipFile

import h5py
import numpy as np
import pytest
import xarray as xr
from numpy.lib import format as npy_format
from oracles import gaussian
from writers import (
    AXES,
    FORMATS,
    MATLAB,
    cells,
    hdf5,
    matlab5,
    matlab7,
    matlab73,
    npy,
    npz,
)

from mimobc import load_channels

H = gaussian(0, 2, 6, 3, 4)
CONTENTS = [(write, H) for write in FORMATS] + [(write, cells(H)) for write in MATLAB]


def refusal(path, **options):
    with pytest.raises(ValueError) as caught:
        load_channels(path, axes=AXES, **options)
    assert path.name in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize(("write", "content"), CONTENTS)
def test_cut_off_files(write, content, tmp_path):
    path = tmp_path / "cut"
    write(path, {"H": content})
    whole = path.read_bytes()
    lengths = np.random.default_rng(0).integers(1, len(whole), 40)
    for length in (*lengths, len(whole) - 1):
        path.write_bytes(whole[:length])
        message = refusal(path)
        assert "corrupted" in message and "\n" not in message


@pytest.mark.parametrize(("write", "content"), CONTENTS)
def test_corrupted_files(write, content, tmp_path):
    """Only a format with checksums can notice damage among the values themselves."""
    path = tmp_path / "corrupted"
    write(path, {"H": content})
    whole, rng, refused = path.read_bytes(), np.random.default_rng(0), 0
    for _ in range(60):
        at = rng.integers(
            len(whole) - 8 if rng.random() < 0.5 else min(len(whole), 1000) - 8
        )
        path.write_bytes(whole[:at] + rng.bytes(8) + whole[at + 8 :])
        try:
            loaded = load_channels(path, axes=AXES)
        except ValueError:
            refused += 1
        else:
            tolerated = 0 if write in (npz, matlab7) else 2
            assert loaded.shape == H.shape and (loaded != H).sum() <= tolerated
    assert refused


@pytest.mark.parametrize("write", [hdf5, matlab73])
def test_a_damaged_float_type_does_not_crash_hdf5(write, tmp_path):
    path = tmp_path / "corrupted"
    write(path, {"H": H})
    layout_and_bias = b"\x34\x0b\x00\x34\xff\x03"
    damaged = path.read_bytes().replace(layout_and_bias, b"\x34\x0b\x00\x34\x77\x03", 1)
    path.write_bytes(damaged)
    assert "corrupted or unusual" in refusal(path)


class Trap:
    def __init__(self, folder):
        self.folder = folder

    def __reduce__(self):
        return os.mkdir, (str(self.folder),)


def plain_pickle(path, variables):
    path.write_bytes(pickle.dumps(variables))


@pytest.mark.parametrize("write", [npy, npz, plain_pickle])
def test_nothing_is_unpickled(write, tmp_path):
    write(tmp_path / "pickled", {"H": np.array([Trap(tmp_path / "sprung")])})
    message = refusal(tmp_path / "pickled")
    assert "pickle" in message and "\n" not in message
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"", "empty"),
        (b"1,2\n3,4\n", "unsupported"),
        (b"# Created by Octave 9", "save -v7"),
        (b"version https://git-lfs.github.com/spec/v1", "git lfs pull"),
    ],
)
def test_foreign_files(content, reason, tmp_path):
    (tmp_path / "H.mat").write_bytes(content)
    assert reason in refusal(tmp_path / "H.mat")


@pytest.mark.parametrize(("write", "content"), CONTENTS)
def test_the_size_limit_is_adjustable(write, content, tmp_path):
    write(tmp_path / "H", {"H": content})
    assert "size limit" in refusal(tmp_path / "H", max_bytes=H.nbytes - 1)
    assert load_channels(tmp_path / "H", axes=AXES, max_bytes=H.nbytes).shape == H.shape


HUGE = (10, 10**6, 8, 8)
HEADER = {"descr": "<c16", "fortran_order": False, "shape": HUGE}


def huge_npy(path):
    with open(path, "wb") as file:
        npy_format.write_array_header_1_0(file, HEADER)


def huge_npz(path):
    with ZipFile(path, "w") as archive, archive.open("H.npy", "w") as file:
        npy_format.write_array_header_1_0(file, HEADER)


def huge_hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("H", HUGE, "c16", chunks=True)


def huge_matlab(path):
    matlab5(path, {"H": H})
    shapes = (struct.pack("<4i", *shape) for shape in (H.shape, HUGE))
    path.write_bytes(path.read_bytes().replace(*shapes))


@pytest.mark.parametrize("write", [huge_npy, huge_npz, huge_hdf5, huge_matlab])
def test_a_huge_array_is_refused_from_its_header(write, tmp_path):
    write(tmp_path / "huge")
    tracemalloc.start()
    message = refusal(tmp_path / "huge")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "9.54 GiB, over the size limit of 4 GiB" in message and peak < 10**7


def test_text_gets_the_way_out(path):
    path.write_text("0.1+2i,3\n")
    assert "docs/files.md" in refusal(path) and "corrupted" not in refusal(path)


def test_a_locked_file(path):
    hdf5(path, {"H": H})
    holder = (
        "import h5py, sys; f = h5py.File(sys.argv[1], 'a'); print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", holder, path], **pipes) as writer:
        writer.stdout.readline()
        message = refusal(path)
        writer.communicate(b"\n")
    assert "open for writing" in message and "corrupted" not in message


@pytest.mark.parametrize("file_format", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_cut_off_netcdf_file_is_not_filled_up(file_format, path):
    xr.DataArray(H.real, name="H").to_netcdf(path, format=file_format, engine="netcdf4")
    path.write_bytes(path.read_bytes()[:-8])
    assert "truncated" in refusal(path)


def test_a_missing_filter(path):
    with h5py.File(path, "w") as file:
        options = {"chunks": H.shape, "compression": 400, "allow_unknown_filter": True}
        stored = file.create_dataset("H", H.shape, "c16", **options)
        stored.id.write_direct_chunk((0, 0, 0, 0), b"packed")
    assert "pip install hdf5plugin" in refusal(path)
