"""What the summary and the figures say about a run."""

import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from mimobc import paper, plots
from mimobc.plots import results, run_numbers


def run_at(powers_db, rounds=None, restart=None):
    """One user, with 2 bit on two streams of unit power."""
    power, split, P = 10 ** (np.array(powers_db) / 10), np.ones(2), [np.eye(2)]
    sizes = [None if n in (0, restart) else 1.0 for n in range(len(power))]
    steps = tuple(
        paper.Step(split, p, P, split, sizes[n], (rounds or range(9))[n], n == restart)
        for n, p in enumerate(power)
    )
    return paper.Result(P, np.ones((len(power), 2)), power, steps=steps)


@pytest.mark.parametrize(
    ("channel", "joint", "linear", "misses"),
    [
        (np.eye(2), 2, 2, []),  # exactly the target
        (np.ones((2, 2)), np.log2(5), 2 * np.log2(5 / 3), ["linear"]),
        (np.diag([1, 0]), 1, 1, ["joint", "linear"]),
    ],
)
def test_the_fresh_rates_and_the_targets_that_they_miss(channel, joint, linear, misses):
    _, columns, verdict = run_numbers.fresh_check([np.array([channel])], run_at([0]))
    _, *rates = (float(cell) for (cell,) in columns.values())
    assert rates == pytest.approx([joint, linear], abs=0.005)
    text = " ".join(verdict)
    assert re.findall("joint|linear", text) == misses
    assert ("more samples" in text) == bool(misses)


def test_a_user_without_fresh_samples_gets_no_verdict():
    run = paper.Result([np.eye(2, 1), np.eye(2, 1, -1)], np.ones((1, 2)), np.ones(1))
    none, one = np.empty((0, 1, 2)), np.array([[[0, 1]]])
    assert run_numbers.fresh_check([none, one], run)[1]["user"] == ["2"]
    assert "meets" not in results.run_summary([one, one], run, [none, none])


def test_only_a_run_that_has_converged_in_line_2_gets_the_advice():
    run = replace(run_at([0]), split_changed=True)
    assert "another start" in run_numbers.run_notes(run)[-1]
    for other in {"faults": ("unequal",)}, {"stop_reason": "it reached max_rounds"}:
        assert "final" not in " ".join(run_numbers.run_notes(replace(run, **other)))


def test_both_figures_mark_a_restart():
    run = run_at([9, 8, 3, 2], restart=2)
    (band,) = plots.stream_targets(run).axes[0].patches
    assert band.get_bbox().intervalx.tolist() == [1, 2]
    (star,) = plots.sum_power(run).axes[0].collections
    assert star.get_offsets().tolist() == [pytest.approx([2, 3])]


def test_the_figures_take_steps_that_have_only_a_step_size():
    """A reader's copy of the folder paper/ may have no restart."""
    steps = [SimpleNamespace(step_size=s) for s in (None, 2.0)]
    run = replace(run_at([9, 8]), steps=steps)
    assert not plots.stream_targets(run).axes[0].patches
    assert not plots.sum_power(run).axes[0].collections


@pytest.mark.parametrize(
    ("over", "x", "mean"),
    [("iterations", [0, 1, 2], [7, 3, 2]), ("rounds", [4, 5, 6, 9], [7, 6, 3, 2])],
)
def test_a_list_of_runs_gives_their_mean_and_range(over, x, mean):
    runs = [run_at([6, 4, 2], rounds=[1, 5, 9]), run_at([8, 2], rounds=[4, 6])]
    (axes,) = plots.sum_power({"mine": runs}, over=over).axes
    assert axes.lines[0].get_xydata() == pytest.approx(np.transpose([x, mean]))
    corners = axes.collections[0].get_paths()[0].vertices
    assert set(corners[corners[:, 0] == x[0], 1].round(9)) == {6, 8}


def test_no_file_is_replaced_unless_all_are_drawn(tmp_path, monkeypatch):
    old = {tmp_path / f"stream_targets{suffix}" for suffix in results.SUFFIXES}
    for path in old:
        path.write_text("old")

    def interrupted(figure, kind):
        if kind == "pdf" and "power" in figure.axes[0].get_ylabel():
            raise KeyboardInterrupt
        return b"new"

    monkeypatch.setattr(results, "rendered", interrupted)
    with pytest.raises(KeyboardInterrupt):
        results.write_paper_figures(run_at([1, 0]), tmp_path)
    assert set(tmp_path.iterdir()) == old and {p.read_text() for p in old} == {"old"}


def test_the_decibels_of_a_number_are_a_number():
    assert round(plots.decibels(2.0), 2) == 3.01
