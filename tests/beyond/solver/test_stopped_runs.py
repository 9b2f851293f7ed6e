"""A run over draws that is stopped hands back those that it has finished."""

import json
import signal
import subprocess
import sys
from concurrent.futures.process import BrokenProcessPool

import numpy as np
import on_samples
import pytest
from oracles import assert_same_designs
from scipy.io import loadmat

import mimobc
from mimobc import plots
from mimobc.beyond.cli import main
from mimobc.beyond.solver import each
from mimobc.beyond.studies import own_channels

# One user with two equal samples needs 3 / gain. The second draw is infeasible.
DRAWS = np.reshape([1, 0, 2, 4, 8], (5, 1, 1, 1, 1)).repeat(2, axis=2)
POWERS = [3, np.nan, 0.75, np.nan, np.nan]
COMMAND = (
    "design h.npy --axes draw,user,sample,rx,tx --rates 2 --confidence none --out d.npz"
)


@pytest.fixture
def stop_with(monkeypatch, tmp_path):
    """The error comes in the fourth draw."""
    monkeypatch.chdir(tmp_path)
    np.save("h.npy", DRAWS)
    real = each.design_for

    def arrange(kind):
        def design_for(problem, *values, **options):
            if problem.channels[0][0] == 4:
                raise kind()
            return real(problem, *values, **options)

        monkeypatch.setattr(each, "design_for", design_for)

    return arrange


def finished_part(kind=KeyboardInterrupt):
    with pytest.raises(kind) as caught:
        on_samples.minimize_power_each(DRAWS, 2, workers=1)
    return caught.value.designs


def assert_three_are_finished(designs):
    np.testing.assert_allclose(designs.power, POWERS)
    assert designs.finished.tolist() == [True] * 3 + [False] * 2
    assert list(designs.errors) == [1] and designs.errors[1].proven
    assert "3 finished, and of those 2 feasible (66.67 %)" in str(designs)
    assert "not finished: 2 draws, at indices 3 to 4" in str(designs)
    with pytest.raises(ValueError, match="stopped before it finished draw 3"):
        designs[3]


@pytest.mark.parametrize("kind", [KeyboardInterrupt, BrokenProcessPool, MemoryError])
def test_the_error_has_the_finished_draws(stop_with, kind):
    stop_with(kind)
    designs = finished_part(kind)
    assert_three_are_finished(designs)
    (axes,) = plots.draw_distribution(designs).axes
    assert axes.get_title() == "3 finished draws, 1 without a design"


def test_ctrl_c_while_a_result_is_put_in(monkeypatch):
    real = each.with_part

    def half_way(designs, first, part):
        monkeypatch.setattr(each, "with_part", real)
        designs.targets[first] = 2
        raise KeyboardInterrupt

    monkeypatch.setattr(each, "with_part", half_way)
    assert finished_part()[0].power == pytest.approx(3)


@pytest.mark.parametrize(("suffix", "read"), [("npz", np.load), ("mat", loadmat)])
def test_they_are_saved_as_unfinished_and_not_as_infeasible(stop_with, suffix, read):
    stop_with(KeyboardInterrupt)
    designs = finished_part()
    mimobc.save_design(designs, f"d.{suffix}")
    assert_same_designs(mimobc.load_design(f"d.{suffix}"), designs)
    stored = read(f"d.{suffix}")
    assert stored["format_version"] == 5
    np.testing.assert_equal(stored["feasible"].ravel(), [1, 0, 1, np.nan, np.nan])


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_format_4_still_opens(suffix, root):
    designs = mimobc.load_design(root / f"tests/stored/design_format_4.{suffix}")
    assert_three_are_finished(designs)
    assert designs.settings["power_limits"] == [np.inf]


@pytest.mark.parametrize(
    ("kind", "code"), [(KeyboardInterrupt, 130), (BrokenProcessPool, 1)]
)
def test_the_command_saves_them_and_replaces_no_file(stop_with, capsys, kind, code):
    stop_with(kind)
    for name in ("d.npz", "d_part1.npz"):
        assert main([*COMMAND.split(), "--workers", "1", "--json"]) == code
        out, err = capsys.readouterr()
        assert f"the others are at indices 3 to 4; saved to {name}" in err
        assert json.loads(out)["feasible"] == [True, False, True, None, None]
        assert_three_are_finished(mimobc.load_design(name))


def sigterm():
    """Call the handler by hand, since without one the signal would end pytest."""
    signal.getsignal(signal.SIGTERM)(signal.SIGTERM, None)


@pytest.mark.parametrize("first", [sigterm, BrokenProcessPool])
def test_a_late_sigterm_does_not_cut_the_saving_short(stop_with, monkeypatch, first):
    def save_design(*arguments):
        sigterm()
        mimobc.save_design(*arguments)

    stop_with(first)
    monkeypatch.setattr(own_channels, "save_design", save_design)
    assert main([*COMMAND.split(), "--workers", "1"]) == 143
    assert_three_are_finished(mimobc.load_design("d.npz"))
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


@pytest.mark.long
@pytest.mark.parametrize(
    ("kill", "code"),
    [
        ("kill(os.getpid(), 9)", 1),
        ("kill(os.getppid(), 2)", 130),
        ("kill(os.getppid(), 15)", 143),
        ("killpg(0, 15)", 143),  # a batch system signals every process of the job
    ],
)
def test_with_real_workers_and_signals(tmp_path, kill, code):
    np.save(tmp_path / "h.npy", DRAWS)
    program = f"""
import os, signal, time
from mimobc.beyond.cli import main
from mimobc.beyond.parallel import jobs
from mimobc.beyond.solver import each

signal.signal(signal.SIGINT, signal.default_int_handler)
def job(draws, task):
    if draws.given.max() == 4:
        time.sleep(1)  # so that the results before it have arrived
        os.{kill}
        time.sleep(1e4)
    return each._design_part(draws, task)
each.completed_here_first = lambda *given: jobs.completed(job, given[2], None, 1)
raise SystemExit(main({COMMAND.split()}))
"""
    command = [sys.executable, "-c", program]
    done = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, start_new_session=True
    )
    assert done.returncode == code and "Traceback" not in done.stderr
    assert_three_are_finished(mimobc.load_design(tmp_path / "d.npz"))
