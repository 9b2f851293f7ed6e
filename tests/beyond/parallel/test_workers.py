"""`on_all_cores`, and the pool that it shares with sweeps and draws."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info

import mimobc
from mimobc.beyond.parallel.jobs import completed
from mimobc.beyond.solver.search.multistart import thread_count
from mimobc.plots import on_all_cores

SETTING = {"rates": 2, "users": 1, "samples": 1, "rx": 1, "error_variance": 0}
SWEEP = f"mimobc.sweep([{SETTING}], draws=1, progress=False)[0]['power_db']"
EACH = "mimobc.minimize_power_each([[[[[1], [0]]]]] * 3, 2, workers=2).power.sum()"


@pytest.mark.slow
def test_a_local_function_runs_elsewhere_on_one_thread_and_in_order(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    monkeypatch.setenv("MIMOBC_THREADS", "2")

    def job(number):
        blas = {i["num_threads"] for i in threadpool_info() if i["user_api"] == "blas"}
        stays_here = on_all_cores(os.getpid, [{}]) == [os.getpid()]
        return (number, blas, thread_count(), stays_here), os.getpid()

    calls = [{"number": n} for n in range(5)]
    facts, pids = zip(*on_all_cores(job, calls), strict=True)
    assert list(facts) == [(n, {1}, 1, True) for n in range(5)]
    assert os.getpid() not in pids and not multiprocessing.active_children()


@pytest.mark.slow
def test_an_error_is_passed_on_and_ends_the_workers(capfd):
    with pytest.raises(TypeError, match="__round__"):
        on_all_cores(round, [{"number": "text"}] * 50)
    assert not multiprocessing.active_children() and not capfd.readouterr().err


def test_the_bar_ends_without_times(capsys):
    with ThreadPoolExecutor(1) as executor:
        assert on_all_cores(dict, [{}] * 3, executor=executor) == [{}] * 3
        assert not capsys.readouterr().err
        on_all_cores(dict, [{}] * 3, executor=executor, progress=True)
    lines = capsys.readouterr().err.split("\r")
    assert "0/3" in lines[1] and lines[-1].endswith("| 3/3\n")
    assert on_all_cores(dict, []) == []


@pytest.mark.long
def test_a_worker_that_grows_is_kept():
    def job(size):
        sys.kept = b"x" * size
        time.sleep(1.1 if size else 0)  # loky looks at the memory once a second
        return os.getpid()

    jobs = dict(enumerate([(0,), (400_000_000,), (0,)]))
    assert len({pid for _, pid in completed(job, jobs, None, 1)}) == 1


@pytest.mark.long
def test_a_local_function_runs_on_dask(dask_client):
    with dask_client(1) as c:
        calls = [{"n": 1}, {"n": 2}, {"n": 1}]
        assert on_all_cores(lambda n: -n, calls, executor=c) == [-1, -2, -1]
        for executor in (c, c.get_executor()):
            drawn = on_all_cores(lambda: os.urandom(8), [{}] * 4, executor=executor)
            assert len(set(drawn)) == 4


@pytest.mark.long
@pytest.mark.parametrize(
    "call",
    [
        "multiprocessing.get_context('spawn').Pool(1).apply(job)",
        "concurrent.futures.ProcessPoolExecutor(1).submit(job).result()",
        "joblib.Parallel(2)([joblib.delayed(job)()])[0]",
    ],
)
def test_sweeps_and_draws_run_in_the_worker_of_another_pool(call, tmp_path):
    (tmp_path / "script.py").write_text(
        "import concurrent.futures, multiprocessing, joblib, mimobc\n"
        "def job():\n"
        "    from mimobc.beyond.parallel import jobs\n"
        "    jobs.PROCESS_START_SECONDS = 0\n"
        f"    return {SWEEP} + {EACH}\n"
        f"if __name__ == '__main__': print({call})\n"
    )
    command = [sys.executable, tmp_path / "script.py"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) == pytest.approx(eval(SWEEP, {"mimobc": mimobc}) + 9)


@pytest.mark.long
@pytest.mark.parametrize("moment", ["worker starts", "worker imports", "killed"])
def test_nothing_is_left_of_a_stopped_program(moment):
    """Its output ends only when the workers, which share it, have ended too."""
    program = f"""
import os, signal, threading, time
from loky.backend import fork_exec
from mimobc.plots import on_all_cores

signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=time.sleep, args=[1e4], daemon=True).start()  # as BLAS has
def job(parent):
    if "{moment}" == "killed":
        os.kill(parent, signal.SIGKILL)
    time.sleep(1e4)
def press_ctrl_c():
    os.killpg(0, signal.SIGINT)
    time.sleep(0.1)
def start(*arguments, real=fork_exec.fork_exec, **options):
    pid = real(*arguments, **options)
    if "{moment}" == "worker starts":
        press_ctrl_c()
    if "{moment}" == "worker imports":
        threading.Timer(0.1, press_ctrl_c).start()
    return pid
fork_exec.fork_exec = start
try:
    on_all_cores(job, [dict(parent=os.getpid())])
except KeyboardInterrupt:
    print("stopped")
"""
    done = subprocess.run(
        [sys.executable, "-c", program],
        capture_output=True,
        text=True,
        start_new_session=True,
        timeout=120,
    )
    if moment == "killed":
        assert done.returncode == -signal.SIGKILL
    else:
        assert done.stdout == "stopped\n"
