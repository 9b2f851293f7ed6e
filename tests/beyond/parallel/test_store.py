"""`on_all_cores` keeps finished calls, and returns none that is stale."""

import importlib
import json
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import cache, partial
from multiprocessing import get_context
from types import MethodType

import numpy as np
import pytest

from mimobc.beyond.parallel.call_names import digest
from mimobc.beyond.parallel.store import stored_records
from mimobc.plots import on_all_cores


class Job:
    """Its `times` has one source text, whatever the gain. It notes each call."""

    def __init__(self):
        self.gain, self.stop_at, self.seen = 2, None, []

        def times(x):
            if x == self.stop_at:
                raise KeyboardInterrupt
            self.seen.append(x)
            return self.gain * x

        self.times = times


@pytest.fixture
def job():
    return Job()


@pytest.fixture
def stored(tmp_path):
    def run(function, numbers, **options):
        with ThreadPoolExecutor(1) as here:
            calls, options = [{"x": x} for x in numbers], {"executor": here} | options
            return on_all_cores(function, calls, store=tmp_path / "kept", **options)

    return run


def test_an_interrupted_run_goes_on_after_one_trial(job, stored):
    job.stop_at = 3
    with pytest.raises(KeyboardInterrupt):
        stored(job.times, range(4))
    job.stop_at = None
    for computed in (2, 1):
        job.seen.clear()
        assert stored(job.times, [0, 1, 1, 2, 3]) == [0, 2, 2, 4, 6]
        assert len(job.seen) == computed


def test_a_change_that_the_text_does_not_show_replaces_no_file(job, stored, tmp_path):
    """The first and the last result are the same for any gain."""
    stored(job.times, [0, 1, 0.0])
    before = {file: file.read_bytes() for file in tmp_path.glob("kept/*")}
    job.gain = 30
    with pytest.warns(UserWarning, match="another result"):
        assert stored(job.times, [0, 1, 0.0]) == [0, 30, 0]
    assert all(file.read_bytes() == old for file, old in before.items())
    for job.gain in (2, 30):
        job.seen.clear()
        assert stored(job.times, [0, 1, 0.0]) == [0, job.gain, 0] and job.seen == [1]


@pytest.mark.filterwarnings("ignore:a kept call")
@pytest.mark.parametrize("between", [[1], [9], [1, 9], [111]])
def test_new_results_do_not_vouch_for_old_ones(job, stored, between):
    stored(job.times, [1, 3, 9])
    job.gain = 30
    stored(job.times, between)
    assert stored(job.times, [1, 3, 9, 111]) == [30, 90, 270, 3330]


def test_a_damaged_file_and_changed_data_are_computed_again(job, stored, tmp_path):
    def computed(data):
        job.seen.clear()
        assert stored(job.times, [1, 2], depends_on=[data] * 2) == [2, 4]
        return len(job.seen)

    arrays = np.ones(2), np.ones(2), np.array([1, 1.001])
    assert list(map(computed, arrays)) == [2, 1, 2]
    for file in tmp_path.glob("kept/*"):
        file.write_bytes(file.read_bytes()[:20])
    assert computed(np.ones(2)) == 2


def test_a_function_counts_by_its_text_also_when_it_is_wrapped():
    first, same = (lambda x: 2 * x for _ in range(2))
    other = [lambda x: 30 * x][0]
    for wrapped in (lambda f: f, cache, partial, lambda f: {"helper": [f]}):
        assert digest(wrapped(first)) == digest(wrapped(same)) != digest(wrapped(other))
    assert digest(partial(first, 1)) != digest(partial(first, 2))
    assert digest(MethodType(first, 1)) != digest(MethodType(other, 1))
    row = np.ones(2)
    assert digest([row, row]) == digest([row, row.copy()])


def test_a_new_and_a_kept_result_are_the_same(stored):
    for _ in range(2):
        assert stored(lambda x: (np.float64(x), np.nan), [0.1]) == [[0.1, None]]
    with pytest.raises(ValueError, match="real numbers"):
        stored(lambda x: 1j, [0])


def test_a_call_of_format_1_opens_and_stays(root, job, stored, tmp_path):
    old = (root / "tests/stored/call_format_1.json").read_bytes()
    (file := tmp_path / "kept" / f"{'0' * 32}.json").parent.mkdir()
    file.write_bytes(old)
    stored(job.times, [1])
    found = stored_records({0: file}, "result")
    assert found[0]["result"] == {"mine": 3.25, "zero forcing": None}
    for kept in file.parent.iterdir():
        assert json.loads(kept.read_bytes()).keys() == json.loads(old).keys()


def test_a_file_of_a_newer_format_is_not_overwritten(job, stored, tmp_path):
    stored(job.times, [0])
    (file,) = tmp_path.glob("kept/*")
    file.write_text('{"format_version": 2}')
    with pytest.raises(RuntimeError, match="newer mimobc"):
        stored(job.times, [0])


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:a kept call")
def test_a_module_whose_neighbour_changes(stored, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "mine.py").write_text("import gains\ndef job(x): return gains.GAIN * x")
    (tmp_path / "gains.py").write_text("GAIN = 2")
    job = importlib.import_module("mine").job
    with ProcessPoolExecutor(1, get_context("spawn")) as lasting:
        assert stored(job, [1, 2], executor=lasting) == [2, 4]
        assert stored(job, [1, 2], executor=lasting) == [2, 4]
        (tmp_path / "gains.py").write_text("GAIN = 30")
        with pytest.raises(RuntimeError, match="gains.py has changed"):
            stored(job, [1, 2], executor=lasting)
    assert stored(job, [1, 2], executor=None) == [30, 60]
    del sys.modules["mine"], sys.modules["gains"]


RESUMES = """
import numba, numpy as np
from concurrent.futures import ThreadPoolExecutor
from mimobc.plots import on_all_cores
WORDS = {"one", "two", "three"}
@numba.njit
def helper(x): return 2 * x
def job(x):
    print(x)
    return helper(x) + len(WORDS) + abs(np.fft.fft([1, 2])[0])
calls, further = [{"x": x} for x in range(4)], [(WORDS, helper)] * 4
on_all_cores(job, calls, executor=ThreadPoolExecutor(1), store=".", depends_on=further)
"""


@pytest.mark.long
def test_a_new_process_resumes_with_numba_a_set_and_a_comment(tmp_path):
    pytest.importorskip("numba")
    for seed, computed in ("1", 4), ("2", 1):
        (tmp_path / "run.py").write_text("# a comment\n" * int(seed) + RESUMES)
        options = {"cwd": tmp_path, "env": os.environ | {"PYTHONHASHSEED": seed}}
        printed = subprocess.check_output([sys.executable, "run.py"], **options)
        assert len(printed.split()) == computed
