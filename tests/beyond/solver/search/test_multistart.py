import subprocess
import sys
import threading

import numpy as np
import pytest

import mimobc
from mimobc.beyond.inputs.problem import prepare
from mimobc.beyond.inputs.request import METHODS
from mimobc.beyond.parallel.jobs import on_one_thread
from mimobc.beyond.solver.search.multistart import on_threads, thread_count

CHANNELS = mimobc.paper_channels(0, samples=450, rx=4, tx=6)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_the_design_ignores_the_number_of_threads(method, monkeypatch):
    designs = []
    for threads in "13":
        monkeypatch.setenv("MIMOBC_THREADS", threads)
        designs.append(mimobc.minimize_power(CHANNELS, 5, method=method, starts=4))
    for name in ("precoders", "common_precoder", "passes"):
        np.testing.assert_array_equal(*(getattr(design, name) for design in designs))


def test_starts_overlap_but_not_in_a_sweeps_worker(monkeypatch):
    monkeypatch.setenv("MIMOBC_THREADS", "2")
    both = threading.Barrier(2, timeout=60)
    arrivals = on_threads(lambda _: both.wait(), range(2), prepare(CHANNELS))
    assert sorted(arrivals) == [0, 1]
    with on_one_thread():
        assert thread_count() == 1


LATE_DESIGN = """
import threading
import mimobc

def design():
    threading.main_thread().join()
    channels = mimobc.paper_channels(0, samples=450, rx=4, tx=6)
    print(mimobc.minimize_power(channels, 5, starts=4).power)

threading.Thread(target=design).start()
"""


@pytest.mark.long
def test_a_design_in_a_thread_that_outlives_the_main_thread(monkeypatch):
    monkeypatch.setenv("MIMOBC_THREADS", "2")
    command = [sys.executable, "-c", LATE_DESIGN]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stderr == ""
    assert float(done.stdout) == mimobc.minimize_power(CHANNELS, 5, starts=4).power


def test_a_bad_number_of_threads(monkeypatch):
    monkeypatch.setenv("MIMOBC_THREADS", "0")
    with pytest.raises(ValueError, match="MIMOBC_THREADS"):
        mimobc.minimize_power(CHANNELS, 5)
