import csv
import json
import os
import re
import signal
import subprocess
import sys
import time

import nbformat
import numpy as np
import psutil
import pytest
from oracles import A, db, known, two_user_optimum
from writers import AXES, npz

import mimobc

pytestmark = pytest.mark.long


def table(path):
    with open(path) as stream:
        return list(csv.DictReader(stream))


def test_figures_follow_the_parameters(make, tmp_path):
    out = tmp_path / "two words"
    small = "SEED=3 SAMPLES=120 FRESH_SAMPLES=1000 RX=2 TX=4 STREAMS=2 RATES=2,1"
    done = make("figures", *small.split(), "ERROR_VARIANCE=0.3", f"OUT={out}")
    assert done.returncode == 0, done.stderr
    assert {path.name for path in out.iterdir()} == {
        f"{stem}.{suffix}"
        for stem in ("stream_targets", "sum_power", "comparison")
        for suffix in ("png", "pdf", "csv")
    }
    channels = mimobc.paper_channels(3, samples=120, rx=2, tx=4, error_variance=0.3)
    direct = mimobc.minimize_power(channels, [2, 1], streams=2, confidence=None)
    powers = {row["design"]: row["power_db"] for row in table(out / "comparison.csv")}
    assert float(powers["direct (our solver)"]) == round(direct.power_db, 2)
    splits = np.loadtxt(out / "stream_targets.csv", delimiter=",", skiprows=1)[:, 1:]
    assert np.allclose(splits.reshape(-1, 2, 2).sum(axis=2), [2, 1], atol=0.01)


@pytest.mark.parametrize(
    ("word", "cause"),
    [
        ("SEDE=3", "unknown parameter SEDE; expected one of SEED"),
        ("SEED=three", "seed must be a whole number; got 'three'"),
    ],
)
def test_a_wrong_parameter_is_an_error(make, tmp_path, word, cause):
    done = make("figures", word, f"OUT={tmp_path}")
    assert done.returncode and cause in done.stderr and "Traceback" not in done.stderr
    assert not any(tmp_path.iterdir())


def test_figures_from_a_file_leave_the_comparison_out(make, tmp_path):
    npz(tmp_path / "H.npz", {"H": known(A)})
    words = f"FILE={tmp_path / 'H.npz'}", f"AXES={AXES}", "RATES=1", "STREAMS=1"
    done = make("figures", *words, f"OUT={tmp_path / 'out'}")
    assert f"{db(two_user_optimum(A, [1, 1])):.2f} dB" in done.stdout, done.stderr
    assert done.returncode == 0 and len(list(tmp_path.glob("out/*"))) == 6


@pytest.mark.parametrize(
    ("words", "environment", "folder"),
    [
        (["SEED=0", "RATES=8.5,7.5"], {}, "figures"),
        ([], {"SEED": "3"}, "build/figures"),
        (["RATES=2"], {}, "build/figures"),
        (["SEED=3"], {"OUT": "mine"}, "mine"),
    ],
)
def test_changed_parameters_leave_the_committed_figures_alone(
    root, tmp_path, words, environment, folder
):
    sources = 'seed = 0\nrates = [8.5, 7.5]\nout = ""', 'print("writes to", out)'
    cells = list(map(nbformat.v4.new_code_cell, sources))
    cells[0].metadata.tags = ["parameters"]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "a.ipynb")
    command = [sys.executable, root / "notebooks/run.py", "a.ipynb", "--environment"]
    command += ["--default", "out=figures", "--set", *words]
    options = {"cwd": tmp_path, "env": os.environ | environment, "text": True}
    assert f"writes to {folder}\n" in subprocess.check_output(command, **options)


def test_report_designs_for_each_estimate(make, tmp_path):
    file, saved = tmp_path / "H.npz", tmp_path / "designs.npz"
    npz(file, {"H": np.array([A, 0 * A, 2 * A])})
    words = "AXES=draw,user,tx", "RATES=1", "ERROR_DB=-80", "SAMPLES=5", f"OUT={saved}"
    done = make("report", f"FILE={file}", *words)
    assert "3 draws: 2 feasible" in done.stdout, done.stderr
    power = two_user_optimum(A, [1, 1])
    expected = [power, np.nan, power / 4]
    np.testing.assert_allclose(mimobc.load_design(saved).power, expected, rtol=1e-3)


def test_sweep_writes_its_table_and_shows_progress(make, tmp_path):
    small = "SAMPLES=30 RX=1 TX=2 STREAMS=1 STARTS=1 RATES=0.5,9 RATE=0.5"
    done = make(
        "sweep", *small.split(), "ERROR_VARIANCES=1", f"OUT={tmp_path}", DRAWS="2"
    )
    assert done.returncode == 0 and "8/8" in done.stderr
    statuses = [row["status"] for row in table(tmp_path / "sweep.csv")]
    assert statuses == ["ok"] * 4 + ["infeasible"] * 4
    assert (tmp_path / "sweep.png").exists()


@pytest.mark.parametrize(
    ("words", "extras"),
    [
        ("paper-figures", "paper"),
        ("paper-figures SURVEY=9", "headless"),
        ("paper-figures FILE=h.mat", "headless"),
        ("figures", "paper fast"),
        ("sweep SCHEDULER=tcp://127.0.0.1:8786", "headless fast cluster"),
        ("test", "headless fast test nbval"),
    ],
)
def test_a_target_installs_only_what_it_needs(make, words, extras):
    done = make("-n", "-B", *words.split(), CONDA_PREFIX="", CONDA_DEFAULT_ENV="")
    assert re.findall(r"Installing: (\w+)", done.stdout) == extras.split()


def test_an_active_conda_environment_stands_in_for_the_venv(make):
    commands = make("-n", "-B", "nbval", CONDA_PREFIX="/envs/mimobc").stdout
    assert "/envs/mimobc/bin/python" in commands and ".venv" not in commands


def test_settings_come_from_the_environment_and_a_dollar_stays_text(make, tmp_path):
    file = tmp_path / "it's $HOME $(x.npz"
    npz(file, {"H": known(1e-7 * A)})
    saved = tmp_path / "design.mat"
    done = make("report", f"FILE={file}", f"OUT={saved}", AXES=AXES, NOISE_DB="-130")
    assert mimobc.load_design(saved).power == pytest.approx(108.5431, rel=1e-5)
    assert f"total: {db(108.5431):.2f} dB" in done.stdout, done.stderr
    assert "NOISE_DB=-130 (from the environment)  RATES=[2]  " in done.stdout


def test_only_settings_in_use_are_marked_as_from_the_environment(make):
    words = "paper-figures", "SAMPLES=0"
    done = make(*words, START="3", SAMPLES="9", RATES="")
    marked = re.findall(r"(\S+) \(from the environment\)", done.stdout)
    assert marked == ["START=3"] and "SAMPLES=0" in done.stdout
    assert "samples must be" in done.stderr and "Traceback" not in done.stderr


def test_report_on_many_files_whose_names_the_output_cannot_encode(root, tmp_path):
    """Without folders in it, the whole list is too long for one file's name."""
    files = [f"quadriga_uma_kanał_σ_{k:02}.npy" for k in range(12)]
    for file, row in zip(files, np.eye(12), strict=True):
        np.save(tmp_path / file, row)
    script, notebook = "notebooks/run.py", "notebooks/beyond/own_channels.ipynb"
    settings = "--set", f"FILE={', '.join(files)}", "AXES=tx"
    done = subprocess.run(
        [sys.executable, root / script, root / notebook, *settings],
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
        encoding="cp1252",
    )
    assert f"total: {db(12 * 3):.2f} dB" in done.stdout, done.stderr


@pytest.mark.parametrize(("given", "used"), [("", "python3"), ("pypy", "pypy")])
def test_an_empty_variable_counts_as_none(make, given, used):
    empty = {"CONDA_PREFIX": "", "CONDA_DEFAULT_ENV": "mimobc"}
    commands = make("-n", "-B", "lint", PYTHON=given, **empty).stdout
    assert f"|| {used} -m venv .venv" in commands


def test_a_notebook_runs_in_makes_own_python_and_needs_no_port(root, tmp_path):
    for name in ("thesis", "python3"):
        (spec := tmp_path / "kernels" / name).mkdir(parents=True)
        (spec / "kernel.json").write_text('{"argv": ["false"], "language": "python"}')
    (tmp_path / "matplotlibrc").write_text("text.usetex: True")
    code = """
import sys, ipykernel, matplotlib
from mimobc.plots import notebook
notebook.start(globals())
assert not matplotlib.rcParams["text.usetex"]
print(sys.executable, ipykernel.get_connection_info(unpack=True)["transport"], seed)
"""
    cells = [nbformat.v4.new_code_cell(source) for source in ("seed = 0", code)]
    cells[0].metadata.tags = ["parameters"]
    thesis = {"name": "thesis", "display_name": "thesis"}
    for name, metadata in ("a.ipynb", {"kernelspec": thesis}), ("b.ipynb", {}):
        notebook = nbformat.v4.new_notebook(cells=cells, metadata=metadata)
        nbformat.write(notebook, tmp_path / name)
    (too_long := tmp_path / ("x" * 120)).mkdir()  # for the path of a socket

    def run(*words):
        command = [sys.executable, root / "notebooks/run.py", *words]
        settings = os.environ | {"JUPYTER_PATH": str(tmp_path), "TMPDIR": str(too_long)}
        return subprocess.check_output(command, cwd=tmp_path, env=settings, text=True)

    expected = f"{sys.executable} ipc"
    assert run("a.ipynb", "b.ipynb", "--set", "SEED=1").count(f"{expected} 1") == 2
    run("a.ipynb", "--refresh")
    assert f"{expected} 0" in (tmp_path / "a.ipynb").read_text()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_stopped_sweep_keeps_its_points_and_leaves_no_process(root, tmp_path, stop):
    notebook = root / "notebooks/beyond/sweep.ipynb"
    command = [sys.executable, root / "notebooks/run.py", notebook]
    command += ["--set", "DRAWS=500", "OUT=mine"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as process:
        while not (points := list(tmp_path.glob("mine/sweep_points/*.json"))):
            assert process.poll() is None
            time.sleep(0.05)
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(stop)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode and not psutil.wait_procs(children, timeout=30)[1]
    assert all(json.loads(point.read_text())["outcome"] for point in points)


def test_a_report_at_the_limits_and_under_another_notebooks_backend(make, tmp_path):
    npz(tmp_path / "H.npz", {"H": A})
    words = f"FILE={tmp_path / 'H.npz'}", "AXES=user,tx", "POWER_LIMITS=1", "POWER=9"
    done = make("report", *words, MPLBACKEND="module://ipympl.backend_nbagg")
    assert "at any price" in done.stdout and "inf dB" not in done.stdout, done.stderr


def test_git_checks_scripts_out_without_crlf(root, tmp_path):
    if not (root / ".git").exists():
        pytest.skip("this is no clone")
    checkout = ["git", "-c", "core.autocrlf=true", "checkout-index"]
    names = [".ci/run", "Makefile"]
    subprocess.run([*checkout, f"--prefix={tmp_path}/", *names], cwd=root, check=True)
    assert not any(b"\r" in (tmp_path / name).read_bytes() for name in names)
