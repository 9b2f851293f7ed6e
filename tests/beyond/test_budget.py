"""`maximize_rates`."""

import numpy as np
import on_samples
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import (
    A,
    assert_meets_its_targets,
    gaussian,
    known,
    least_overload,
    water_filling,
)

import mimobc
from mimobc.beyond.inputs.request import METHODS

pytestmark = [
    pytest.mark.filterwarnings("error"),
    pytest.mark.usefixtures("general_solver"),
]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rate", [1e-3, 3, 25])
def test_water_filling(method, rate):
    channel = 1e-6 * gaussian(0, 3, 4)
    power = water_filling(channel, rate)
    design = on_samples.maximize_rates([[channel]], power, method=method, starts=1)
    assert design.targets == pytest.approx([rate], rel=1e-4) and design.power <= power


@pytest.mark.slow
def test_the_papers_scenario():
    design = on_samples.maximize_rates(
        mimobc.paper_channels(0), power=10, ratios=[8.5, 7.5]
    )
    assert design.targets == pytest.approx([10.609, 9.361], rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=3)
@given(st.integers(0, 1000), st.floats(-1, 1.3), st.floats(0.2, 5))
def test_it_inverts_minimize_power(method, seed, exponent, ratio):
    channels = gaussian(seed, 2, 1, 2, 4) + 0.3 * gaussian(seed + 1, 2, 20, 2, 4)
    options = {"method": method, "starts": 4}
    design = on_samples.maximize_rates(
        channels, 10**exponent, ratios=[1, ratio], **options
    )
    assert design.power <= 10**exponent
    assert design.targets[1] == pytest.approx(ratio * design.targets[0])
    assert (design.rates >= design.targets).all()
    back = on_samples.minimize_power(channels, design.targets, **options)
    assert back.power_db == pytest.approx(10 * exponent, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("power", [None, 2.0])
def test_the_rates_are_at_the_edge_of_the_cone_program(power):
    rows, limits = gaussian(0, 3, 4), np.array([0.2, 1, 0.5, 2])
    design = on_samples.maximize_rates(known(rows), power, power_limits=limits)
    assert (design.antenna_powers <= limits).all()
    assert_meets_its_targets(known(rows), design)
    if power is None:
        assert least_overload(
            rows, design.targets, limits, np.arange(4)
        ) == pytest.approx(1, rel=1e-4)
    else:
        back = on_samples.minimize_power(
            known(rows), design.targets, power_limits=limits
        )
        assert design.power <= power == pytest.approx(back.power, rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_confidence_lowers_the_rates_and_keeps_the_budget(method, small):
    options = {"method": method, "starts": 2, "ratios": [2, 1]}
    plain = on_samples.maximize_rates(small, 5, **options)
    safe = on_samples.maximize_rates(small, 5, confidence=0.99, **options)
    assert safe.power <= 5 and (safe.holdout_rates >= safe.targets).all()
    assert 0.8 < safe.targets[0] / plain.targets[0] < (1.05 if method == "paper" else 1)


def test_a_zero_ratio_and_a_start_split(small):
    assert on_samples.maximize_rates(
        known(A), 2.4, ratios=[1, 0]
    ).targets == pytest.approx([2, 0])
    options = {"method": "paper", "streams": 2, "starts": 1}
    design = on_samples.maximize_rates(
        small, 5, start_split=[0.75, 0.25, 0.5, 0.5], **options
    )
    first = design.history.targets[0]
    assert first / first.sum() == pytest.approx([0.375, 0.125, 0.25, 0.25])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "power is None"),
        ({"power_limits": [1, np.inf]}, "bound all antennas"),
        ({"power": 0}, "power .* got 0"),
        ({"power": np.inf}, "power .* got inf"),
        ({"power": [1, 2]}, r"power .* got \[1, 2\]"),
        ({"power": 1e40}, "power is out of range"),
        ({"power": 1, "ratios": [1, -1]}, "ratios .* got -1"),
        ({"power": 0.01, "ratios": [2e-12, 1]}, "a ratio is too small"),
        ({"power": 1, "ratios": 0}, "ratios needs a value above zero"),
        ({"power": 1, "ratios": [1, 2, 3]}, "ratios has 3 values"),
    ],
)
def test_bad_budgets(options, cause):
    with pytest.raises(ValueError, match=cause):
        on_samples.maximize_rates(known(A), **options)


@pytest.mark.parametrize("kind", [np.float64, np.float32])
@pytest.mark.parametrize("method", ["direct", "paper", "rate_splitting"])
def test_a_negligible_ratio_counts_as_zero(method, kind):
    angle = kind(np.pi / 2)
    ratios = 1e20 * np.array([np.cos(angle), np.sin(angle)])
    design = on_samples.maximize_rates(
        known(A), 2.4, ratios=ratios, method=method, starts=1
    )
    assert design.targets == pytest.approx([0, 2], 1e-4) and design.user_powers[0] == 0


def test_ratios_that_are_all_small_are_not_negligible():
    design = on_samples.maximize_rates(known(np.eye(2)), 4, ratios=[1e-20, 2e-20])
    assert design.targets == pytest.approx([1, 2])


@pytest.mark.parametrize("method", ["direct", "paper", "rate_splitting"])
def test_a_budget_that_overflows_is_not_taken_for_no_budget(method):
    with pytest.raises(ValueError, match="double precision"):
        on_samples.maximize_rates(np.full((1, 2, 1, 1), 1e90), 1e300, method=method)
