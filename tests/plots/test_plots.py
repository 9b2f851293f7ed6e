import importlib.util
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from mimobc import paper, plots
from mimobc.plots.results import write_result


def run_with(*streams):
    """One user, whose streams have these targets over the iterations."""
    targets = np.array(streams, dtype=float).T
    return paper.Result([np.eye(len(streams))], targets, np.ones(len(targets)))


def test_a_comeback_is_a_stream_that_goes_off_and_later_on():
    late, gone, twice = [0, 0, 1, 1, 1, 1], [1, 1, 0, 0, 0, 0], [1, 0, 0, 1, 0, 1]
    assert plots.comebacks(run_with(late, gone, twice)) == [(2, 1, 3), (2, 4, 5)]


def test_a_target_too_small_to_see_makes_no_comeback():
    rest, flicker = [4, 4, 4, 4, 4], [1, 0, 0.0016, 0, 0]
    growing, never_on = [1, 0, 0.0016, 1, 1], [0.0016, 0, 1, 1, 1]
    assert plots.comebacks(run_with(rest, flicker, growing, never_on)) == [(2, 1, 2)]


def test_a_lasting_comeback_neither_goes_off_again_nor_fades():
    twice, fading = [1, 0, 1, 0, 1], [1, 0, 1, 1, 0.001]
    assert plots.lasting_comebacks(run_with(twice, fading)) == [(0, 3, 4)]


@pytest.mark.parametrize("draw", [plots.stream_targets, plots.sum_power])
def test_a_single_point_is_drawn_at_0_and_explained(draw):
    run = paper.Result([np.eye(2)], np.array([[3.0, 0]]), np.ones(1), True)
    (axes,) = draw(run).axes
    axes.figure.draw_without_rendering()
    assert axes.get_tightbbox().y1 <= axes.figure.bbox.y1  # the notes push nothing out
    low, high = axes.get_xlim()
    assert [tick for tick in axes.get_xticks() if low <= tick <= high] == [0]
    notes, label = plots.paper_figures.start_notes(run), axes.get_xlabel()
    assert len(notes) == 2 and all(note in label.replace("\n", " ") for note in notes)
    assert draw(run_with([1, 2])).axes[0].get_xlabel() == "iteration"


def test_the_figures_take_the_result_of_a_copied_folder(monkeypatch):
    spec = importlib.util.spec_from_file_location("copied", paper.__file__)
    copied = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, "copied", copied)
    spec.loader.exec_module(copied)
    run = copied.algorithm_1([[np.diag([2, 1])]], 4, streams=2)
    assert not isinstance(run, paper.Result)
    first, _ = plots.stream_targets(run).axes[0].lines
    assert first.get_ydata() == pytest.approx(run.targets[:, 0])
    (power,) = plots.sum_power(run).axes[0].lines
    assert power.get_ydata() == pytest.approx(10 * np.log10(run.power))


def test_the_strongest_comeback_gets_a_panel_of_its_own():
    brief, lasting = [1, 0, 1, 0, 0], [1, 1, 0, 2, 2]
    _, panel = plots.stream_targets(run_with(brief, lasting)).axes
    (line,) = panel.lines
    assert line.get_ydata().tolist() == lasting
    assert panel.collections[0].get_offsets().tolist() == [[2, 0], [3, 2]]


def test_the_users_panels_have_one_scale_that_shows_all_targets():
    run = paper.Result([np.eye(1)] * 2, np.array([[8.5, 2], [8.5, 2]]), np.ones(2))
    first, second = plots.stream_targets(run).axes
    low, high = first.get_ylim()
    assert second.get_ylim() == (low, high) and low < 2 and high > 8.5
    assert sum(low <= tick <= high for tick in first.get_yticks()) >= 3


def test_a_run_has_converged_only_once_it_stays_near_its_end():
    targets = np.array([[3.0], [1], [1.02], [1.005], [1]])
    run = paper.Result([np.eye(1)], targets, np.array([10, 1.001, 1, 1, 1]))
    facts = plots.survey.run_facts(run)
    assert (facts["power_converged"], facts["targets_converged"]) == (1, 3)
    assert facts["saved_db"] == 10


def test_there_is_no_such_panel_without_a_comeback():
    assert len(plots.stream_targets(run_with([1, 2], [1, 0])).axes) == 1


@pytest.mark.parametrize("name", ["run_0.5dB", "run_0.5dB.csv"])
def test_a_result_keeps_its_whole_name_and_its_text_stays_text(name, tmp_path):
    row = {"=A1": "=1+1", "b": "-2+3", "c": "-1.5", "d": [-1, -2.5], "e": ["@a", "b"]}
    write_result(tmp_path / name, Figure(), [row])
    assert {path.stem for path in tmp_path.iterdir()} == {"run_0.5dB"}
    text = (tmp_path / "run_0.5dB.csv").read_text()
    assert text == "'=A1,b,c,d,e\n'=1+1,'-2+3,-1.5,-1 -2.5,'@a b\n"


@pytest.mark.parametrize("suffix", ["png", "pdf", "svg", "eps"])
def test_a_file_is_the_same_on_another_day_and_with_another_matplotlibrc(
    suffix, tmp_path, monkeypatch
):
    def saved(seconds):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", str(seconds))  # Matplotlib's clock
        plots.save(plots.sum_power(run_with([1, 2])), f"{tmp_path}/figure.{suffix}")
        return (tmp_path / f"figure.{suffix}").read_bytes()

    first = saved(10**9)
    own = {"text.usetex": True, "pdf.use14corefonts": True, "ps.useafm": True}
    own |= {"savefig.bbox": "tight", "axes.facecolor": "black", "xtick.labelsize": 30}
    with matplotlib.rc_context(own):
        assert saved(2 * 10**9) == first
        assert matplotlib.rcParams["text.usetex"]
    embedded = {"pdf": b"/FontFile2", "eps": b"/FontType 42"}.get(suffix, b"")
    assert embedded in first and b"/FontType 3" not in first
