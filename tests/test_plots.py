import numpy as np
import pytest

from mimobc import paper, plots


def run_with(*streams):
    """One user, whose streams have these targets over the iterations."""
    targets = np.array(streams, dtype=float).T
    return paper.Result([np.eye(len(streams))], targets, np.ones(len(targets)))


def test_a_comeback_is_a_stream_that_goes_off_and_later_on():
    late, gone, twice = [0, 0, 1, 1, 1, 1], [1, 1, 0, 0, 0, 0], [1, 0, 0, 1, 0, 1]
    assert plots.comebacks(run_with(late, gone, twice)) == [(2, 1, 3), (2, 4, 5)]


def test_the_strongest_comeback_gets_a_panel_of_its_own():
    brief, lasting = [1, 0, 1, 0, 0], [1, 1, 0, 2, 2]
    _, panel = plots.stream_targets(run_with(brief, lasting)).axes
    (line,) = panel.lines
    assert line.get_ydata().tolist() == lasting
    assert panel.collections[0].get_offsets().tolist() == [[2, 0], [3, 2]]


def test_there_is_no_such_panel_without_a_comeback():
    assert len(plots.stream_targets(run_with([1, 2], [1, 0])).axes) == 1


@pytest.mark.slow
def test_on_all_cores_keeps_the_order_and_passes_an_error_on():
    calls = [{"number": n + 0.25, "ndigits": 0} for n in range(5)]
    assert plots.on_all_cores(round, calls) == [0, 1, 2, 3, 4]
    with pytest.raises(TypeError, match="__round__"):
        plots.on_all_cores(round, [{"number": "text"}])
