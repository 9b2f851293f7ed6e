"""Small files that announce much get an answer under a cap on memory and CPU time."""

import struct
import subprocess
import sys
import zlib
from zipfile import ZIP_DEFLATED, ZipFile

import h5py
import numpy as np
import pytest
from oracles import gaussian
from writers import cells, matlab5

HEADER = b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM"
CAPPED = """
import resource, sys, time
from mimobc import {call}
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 60 * 2**20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + 4,) * 2)
try:
    print({call}(sys.argv[1], max_bytes=1e6, **{options}).shape)
except ValueError as error:
    print(error)
"""


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def write_matrix(path, kind, shape, content):
    head = element(6, struct.pack("<II", kind, 0)) + element(
        5, struct.pack("<2i", *shape)
    )
    packed = zlib.compress(element(14, head + element(1, b"H") + content), 1)
    path.write_bytes(HEADER + struct.pack("<II", 15, len(packed)) + packed)


def long_data_tag(path):
    write_matrix(path, 6, (1, 1), element(9, bytes(100 * 2**20)))


def empty_cells(path):
    write_matrix(path, 1, (1, 2**18), element(14, b"") * 2**18)


def long_header(path):
    with ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        size = 200 * 2**20
        archive.writestr(
            "H.npy", b"\x93NUMPY\2\0" + struct.pack("<I", size) + b" " * size
        )


def large_chunk(path):
    with h5py.File(path, "w") as file:
        options = {"maxshape": (None, None), "chunks": (10240, 10240), "compression": 1}
        stored = file.create_dataset("H", (1, 1), "f8", **options)
        stored.id.write_direct_chunk((0, 0), zlib.compress(bytes(8)))


def linked_groups(path):
    with h5py.File(path, "w") as file:
        group = file
        for _ in range(30):
            group["b"] = group.create_group("a")
            group = group["a"]
        group["H"] = np.ones((1, 2))


def large_design(path):
    with open(path, "wb") as file:
        np.savez_compressed(file, format_version=1, precoders=np.zeros(10**7))


@pytest.mark.long
@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
@pytest.mark.parametrize(
    ("write", "answer"),
    [
        (long_data_tag, "over the size limit"),
        (empty_cells, "over the size limit"),
        (long_header, "corrupted"),
        (large_chunk, "over the size limit"),
        (linked_groups, "(1, 1, 1, 2)"),
        (large_design, "over the size limit"),
    ],
)
def test_a_quick_answer(write, answer, path):
    write(path)
    code = CAPPED.format(call="load_channels", options={"axes": "rx,tx"})
    if write is large_design:
        code = CAPPED.format(call="load_design", options={})
    assert answer in subprocess.check_output(
        [sys.executable, "-c", code, path], text=True
    )


MUTATE = """
import pathlib, sys, numpy, mimobc
path, rng, refused = pathlib.Path(sys.argv[1]), numpy.random.default_rng(0), 0
words = numpy.frombuffer(path.read_bytes(), "<u4")
for _ in range(1500):
    mutated = words.copy()
    values = [*range(20), 0x40005, 0x806, 2**31 - 1, 2**32 - 1, rng.integers(2**32)]
    mutated[rng.integers(32, len(words), rng.integers(1, 3))] = rng.choice(values)
    path.write_bytes(mutated.tobytes())
    try:
        name = rng.choice(["H", "s/cells", "s/rows/H"])
        mimobc.load_channels(path, axes="sample,rx,tx", variable=name, max_bytes=1e6)
    except ValueError:
        refused += 1
print(refused)
"""


@pytest.mark.long
def test_only_value_errors_come_out_of_mutated_matlab_tags(path):
    h = gaussian(0, 2, 1, 2)
    record = {"cells": cells(h), "text": "ab", "rows": cells([{"H": h[0]}] * 2)}
    matlab5(path, {"H": h, "s": record | {"flag": np.array([True]), "none": []}})
    refused = subprocess.check_output([sys.executable, "-c", MUTATE, path])
    assert 100 < int(refused) < 1500
