import numpy as np
import on_samples
import pytest
from cases import long_cases
from hypothesis import given
from hypothesis import strategies as st
from oracles import db, gaussian, water_filling

import mimobc
from mimobc.beyond.inputs.problem import prepare, total_power
from mimobc.beyond.solver.algorithm_1.inner import improve_inner, solve_inner
from mimobc.beyond.solver.algorithm_1.outer import gradient_and_dummies
from mimobc.paper import project


def test_projection_averages_over_the_streams_that_stay_on():
    np.testing.assert_allclose(
        project(np.array([6, 4, -3, 0.5]), 8.5), [5.25, 3.25, 0, 0]
    )


@given(st.lists(st.floats(-1e3, 1e3), min_size=1, max_size=8), st.floats(0.01, 100))
def test_projection_is_the_nearest_split(values, rate):
    point = np.array(values)
    nearest = project(point, rate)
    assert (nearest >= 0).all()
    assert nearest.sum() == pytest.approx(rate)
    corners = rate * np.eye(len(point))
    assert ((corners - nearest) @ (point - nearest) <= 1e-8).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "least"), [(0, 8.101), *long_cases((1, 8.052), (2, 10.163), (3, 8.149))]
)
def test_papers_scenario(seed, least):
    """The reference values are those of an independent prototype."""
    design = on_samples.minimize_power(
        mimobc.paper_channels(seed), [8.5, 7.5], streams=4, method="paper"
    )
    history = design.history
    assert design.converged
    assert design.power_db == pytest.approx(least, abs=0.1)
    assert history.targets.shape == (len(history.power), 8)
    assert (np.diff(history.power) < 0).all()
    assert history.power[-1] == pytest.approx(design.power)
    assert (history.targets >= 0).all()
    assert np.abs(history.targets.reshape(-1, 2, 4).sum(2) - [8.5, 7.5]).max() < 1e-12
    assert (design.rates > [8.7, 7.7]).all()


def test_a_dummy_gives_the_one_sided_derivative(small):
    problem, split = prepare(small, streams=2), np.array([3, 0, 2.5, 0])
    solution = solve_inner(problem, gaussian(0, 4, 4), split, tolerance=1e-12).precoders
    gradient, filled = gradient_and_dummies(problem, solution, split)
    for off in (1, 3):
        nudged = split + 1e-4 * np.eye(4)[off]
        guess = filled * np.where(split, 1, 1e-2)
        raised = improve_inner(problem, guess, nudged, 100, 1e-9).precoders
        slope = (total_power(raised) - total_power(solution)) / 1e-4
        assert gradient[off] == pytest.approx(slope, rel=1e-2)


@pytest.mark.parametrize("dummy_filters", [True, False])
def test_only_dummy_filters_switch_a_stream_on(dummy_filters):
    channel = gaussian(0, 3, 3)
    design = on_samples.minimize_power(
        [[channel]],
        9,
        method="paper",
        start_split=[9, 0, 0],
        dummy_filters=dummy_filters,
    )
    np.testing.assert_allclose(design.history.targets[0], [9, 0, 0])
    expected = water_filling(channel, 9, streams=3 if dummy_filters else 1)
    assert design.power_db == pytest.approx(db(expected), abs=1e-3)


def test_the_equal_split_is_no_trap():
    channel = np.diag([2.0, 1.0])
    design = on_samples.minimize_power(
        [[channel]], 8, method="paper", start_split=[4, 4], starts=1
    )
    assert design.power_db == pytest.approx(db(water_filling(channel, 8)), abs=1e-3)


def test_an_unreachable_start_split_is_replaced_with_a_warning():
    with pytest.warns(UserWarning, match="start_split") as caught:
        design = on_samples.minimize_power(
            [[np.ones((2, 2))]], 6, method="paper", start_split=[3, 3]
        )
    assert design.power == pytest.approx(63 / 4, rel=1e-5)
    assert [warning.filename for warning in caught] == [__file__]


def test_step_size_and_threshold_are_in_the_callers_units():
    options = {"method": "paper", "starts": 1, "start_split": [6, 2]}
    channel = 10 * np.diag([1.2, 1.0])
    design = on_samples.minimize_power(
        [[channel]], 8, step_size=0.5, threshold=1e3, **options
    )
    assert len(design.history.power) == 1
    design = on_samples.minimize_power(
        [[channel]], 8, step_size=3, threshold=1e-9, **options
    )
    gradient = np.log(2) * 2.0 ** np.array([6, 2]) / np.diag(channel) ** 2
    expected = [6, 2] - 3 * (gradient - gradient.mean())
    np.testing.assert_allclose(design.history.targets[1], expected, atol=5e-3)
