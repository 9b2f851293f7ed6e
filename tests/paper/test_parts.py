"""The steps of a run, and the parts of Algorithm 1 that a reader can exchange."""

import inspect
import pickle
from unittest.mock import patch

import numpy as np
import pytest
from oracles import water_filling

from mimobc import paper
from mimobc.plots import results

H = paper.draw_channels(0, samples=10, rx=3, tx=4)
GIVEN = {"channels": H, "rates": [5, 4], "streams": 2}
KNOWN = {"channels": [[np.diag([2, 1])]], "rates": 4, "streams": 2}


def prices(mac, split):
    return paper.power_gradient(paper.jacobian(*mac), split)


def counted_rounds():
    return patch.object(paper.duality, "solve_mac", wraps=paper.duality.solve_mac)


@pytest.fixture(scope="module")
def run():
    return paper.algorithm_1(**GIVEN, step_size=20, threshold=1e-2)


def test_both_functions_take_the_same_arguments():
    one, other = map(inspect.signature, (paper.algorithm_1, paper.iterations))
    assert one.parameters == other.parameters


def test_each_step_comes_at_once_with_all_rounds_so_far(run):
    with counted_rounds() as spy:
        steps = paper.iterations(**GIVEN, step_size=20, threshold=1e-2)
        for step, collected in zip(steps, run.steps, strict=True):
            assert step.rounds == spy.call_count == collected.rounds
            assert step.power == collected.power
    assert run.rounds == spy.call_count
    assert min(step.step_size for step in run.steps[1:]) < 20  # a trial was rejected


def test_two_runs_in_turn_count_their_own_rounds():
    alone = [step.rounds for step in paper.iterations(**KNOWN)]
    both = zip(paper.iterations(**KNOWN), paper.iterations(**KNOWN), strict=True)
    assert [(a.rounds, b.rounds) for a, b in both] == [(n, n) for n in alone]


def test_a_step_follows_from_the_one_before_by_17(run):
    assert len(run.steps) == len(run.power) > 2 and run.steps[0].step_size is None
    for n, step in enumerate(run.steps[1:]):
        before = run.steps[n]
        stepped = (before.split - step.step_size * before.prices).reshape(2, 2)
        expected = list(map(paper.project, stepped, GIVEN["rates"]))
        assert step.split == pytest.approx(np.ravel(expected))
        assert step.power == paper.total_power(step.precoders) == run.power[n + 1]
        assert (step.split == run.targets[n + 1]).all()


def test_the_prices_of_a_known_channel_have_a_closed_form():
    first = next(paper.iterations(**KNOWN, split=[3, 1]))
    assert first.split.tolist() == [3, 1]
    assert first.power == pytest.approx(7 / 4 + 1, rel=1e-4)
    assert first.prices == pytest.approx(np.log(2) * np.array([8 / 4, 2]), rel=1e-2)


def test_the_papers_own_parts_change_nothing(run):
    parts = {"gradient": prices, "projection": paper.project}
    same = paper.algorithm_1(**GIVEN, step_size=lambda _: 20, threshold=1e-2, **parts)
    assert same.power == pytest.approx(run.power, rel=1e-9)


def test_a_rule_gets_the_steps_so_far_and_sets_the_first_size():
    seen = []

    def rule(steps):
        seen.append(steps)
        return 0.01 * len(steps)

    run = paper.algorithm_1(**KNOWN, split=[4, 0], step_size=rule, max_iterations=3)
    assert [step.step_size for step in run.steps] == [None, 0.01, 0.02, 0.03]
    assert seen == [list(run.steps[:n]) for n in (1, 2, 3)]


def test_a_gradient_that_points_uphill_gets_no_step():
    uphill = {"split": [3.5, 0.5], "gradient": lambda mac, split: -prices(mac, split)}
    run = paper.algorithm_1(**KNOWN, **uphill)
    assert run.faults == ("the true prices still differ by 50%",)  # 2^0.5 and 2^3.5 / 4
    assert run.faults[0] in run.stop_reason
    assert len(run.steps) == 1 and (run.steps[0].prices < 0).all()
    assert run.rounds > run.steps[0].rounds


def test_a_projection_that_misses_the_rate_still_gets_the_asked_one():
    rates = []

    def generous(stepped, rate):
        rates.append(rate)
        return paper.project(stepped, rate + 0.01)

    run = paper.algorithm_1(**KNOWN, split=[4, 0], projection=generous)
    assert len(run.power) > 2 and set(rates) == {4}
    least = water_filling(np.diag([2, 1]), 4.01, 2)
    assert run.power[-1] == pytest.approx(least, rel=1e-3)


def test_a_result_says_if_its_targets_miss_the_rates(run):
    short = paper.algorithm_1(**KNOWN, projection=lambda *x: 0.9 * paper.project(*x))
    fault = short.faults[-1]
    assert "[3.6]" in fault and "[4]" in fault and fault in repr(short)
    known = np.array(KNOWN["channels"])
    summary = results.run_summary(known, short, known)
    assert fault in summary and "misses its target by 0.40" in summary
    assert "more samples" not in summary
    assert not run.faults


def mirror_descent(split, prices, s):
    weights = split * np.exp(-s * prices)
    return split.sum() * weights / weights.sum()


def diagonal_newton(split, prices, s):
    level = len(prices) / (1 / prices).sum()
    return paper.project(split - s * (1 - level / prices) / np.log(2), split.sum())


@pytest.mark.parametrize("update", [mirror_descent, diagonal_newton])
def test_an_own_update_reaches_water_filling(update):
    """The third stream cannot carry anything, and the second user needs nothing."""
    channels = [[np.diag([2, 1, 0])], [np.eye(3)]]
    given = {"streams": [3, 1], "split": [2.2, 1.8, 0, 0], "step_size": 1}
    run = paper.algorithm_1(channels, [4, 0], update=update, **given)
    before, after = run.steps[:2]
    expected = update(before.split[:2], before.prices[:2], after.step_size)
    assert after.split == pytest.approx([*expected, 0, 0])
    assert run.power[-1] == pytest.approx(2.75, rel=1e-4) and not run.faults
    with pytest.raises(ValueError, match="only one"):
        paper.algorithm_1(**KNOWN, update=update, projection=paper.project)


def test_a_projection_that_never_returns_to_the_split_does_not_hang():
    worse = {"split": [3, 1], "projection": lambda stepped, rate: np.array([0, rate])}
    run = paper.algorithm_1(**KNOWN, gradient=lambda *_: [2, 1], **worse)
    assert len(run.steps) == 1


def test_a_part_that_writes_into_its_arguments_spoils_no_step():
    def careless(mac, split):
        found = prices(mac, split)
        split[:] = 0
        return found

    run = paper.algorithm_1(**KNOWN, gradient=careless)
    assert run.targets.sum(axis=1) == pytest.approx(4)


@pytest.mark.parametrize("most", [0, 1])
def test_max_iterations_cuts_the_same_run_short(most, run):
    cut = paper.algorithm_1(**GIVEN, step_size=20, threshold=1e-2, max_iterations=most)
    assert (cut.power == run.power[: most + 1]).all()
    assert "max_iterations" in cut.stop_reason != run.stop_reason


def test_max_rounds_ends_the_same_run_with_a_design_that_meets_the_rates(run):
    most = run.steps[1].rounds + 3
    cut = paper.algorithm_1(**GIVEN, step_size=20, threshold=1e-2, max_rounds=most)
    assert cut.rounds == most < run.rounds and (cut.power[:2] == run.power[:2]).all()
    assert (paper.average_rates(H, cut.precoders) >= GIVEN["rates"]).all()
    assert "max_rounds" in cut.stop_reason
    assert cut.stop_reason in results.run_summary(H, cut)


def test_a_threshold_below_the_rounding_accepts_no_step_that_saves_only_rounding():
    power = paper.algorithm_1(**KNOWN, threshold=1e-300).power
    assert (np.diff(power) < -1e-14 * power[1:]).all()
    assert power[-1] == pytest.approx(2.75)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("step_size", lambda _, s=s: s) for s in (np.nan, np.inf, 0, -1, None, 1j)),
        ("step_size", lambda _: [1, 2]),
        *(("gradient", lambda *_, g=g: g) for g in ([np.nan, 1], [1], None, [1j, 1])),
        ("gradient", lambda *_: [1, [2, 3]]),
        *(("projection", lambda *_, p=p: p) for p in ([np.nan, 1], 4, [5, -1], [0, 0])),
        *(("update", lambda *_, u=u: u) for u in ([np.nan, 1], 4, [5, -1], [0, 0])),
        *(("split", split) for split in ([4], [1, 1], [5, -1], [np.nan, 4])),
        *(("max_iterations", most) for most in (-1, 1.5)),
        ("max_rounds", -1),
    ],
)
def test_a_bad_part_is_refused_by_its_name(name, value):
    with pytest.raises(ValueError, match=name):
        paper.algorithm_1(**KNOWN | {name: value})


def test_a_result_is_summarised_in_a_line_and_can_be_built_without_steps(run):
    text = repr(run)
    assert "\n" not in text and run.stop_reason in text and str(run.rounds) in text
    built = paper.Result(run.precoders, run.targets, run.power, True)
    assert built.steps == () and f"{10 * np.log10(run.power[-1]):.2f}" in repr(built)
    assert pickle.loads(pickle.dumps(run)).steps[-1].rounds == run.steps[-1].rounds
