"""Designs come out wherever the package is installed, and leave no trace."""

import os
import shutil
import subprocess
import sys

import pytest

DESIGN = """
import mimobc, mimobc.beyond.passes.averages as averages
print(round(mimobc.minimize_power([[[[1], [0]]]], 2).power, 6), averages.backend())
"""
GAIN = """
import numpy
from mimobc.beyond.passes import kernel
one = numpy.ones((1, 1), complex)
print(round(kernel.gain_sum(one[None], one).real.item(), 9))
"""
NAME = """
from mimobc.beyond.passes import kernel
print(kernel._sums._cache._cache_file._index_name)
"""


def python(code, **environment):
    kept = {
        name: value for name, value in os.environ.items() if name != "MIMOBC_BACKEND"
    }
    return subprocess.check_output(
        [sys.executable, "-P", "-c", code], env=kept | environment, text=True
    )


@pytest.mark.long
def test_numpy_stands_in_for_a_kernel_that_cannot_be_had():
    pytest.importorskip("numba")
    assert python(DESIGN, NUMBA_DISABLE_JIT="1") == "3.0 numpy\n"
    broken = "import mimobc.beyond.passes.kernel as k; k.gradient_sums = None" + DESIGN
    assert python(broken) == "3.0 numpy\n"


@pytest.mark.long
def test_without_a_cache_folder_the_kernel_is_compiled_anyway():
    pytest.importorskip("numba")
    no_folder = "import numba.core.caching as c; c.CacheImpl._locator_classes = []"
    assert python(no_folder + GAIN) == "0.5\n"


@pytest.mark.long
def test_the_cache_notices_a_change_in_the_vector_type(root, tmp_path):
    pytest.importorskip("numba")
    shutil.copytree(root / "mimobc", tmp_path / "mimobc")
    before = python(NAME, PYTHONPATH=str(tmp_path))
    with open(tmp_path / "mimobc/beyond/passes/simd.py", "a") as stream:
        stream.write("# changed\n")
    assert python(NAME, PYTHONPATH=str(tmp_path)) != before


OVERLAP = """
from concurrent.futures import ThreadPoolExecutor
from threadpoolctl import threadpool_info
from mimobc.beyond.numerics import controlled_numerics

def threads():
    return max(library["num_threads"] for library in threadpool_info())

before = threads()
first, second = controlled_numerics(), controlled_numerics()
with ThreadPoolExecutor(1) as a, ThreadPoolExecutor(1) as b:
    a.submit(first.__enter__).result()
    b.submit(second.__enter__).result()
    assert threads() == 1
    a.submit(first.__exit__, None, None, None).result()
    b.submit(second.__exit__, None, None, None).result()
assert threads() == before
"""


@pytest.mark.slow
def test_overlapping_designs_give_the_blas_threads_back():
    two_threads = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    subprocess.run([sys.executable, "-c", OVERLAP], env=two_threads, check=True)
