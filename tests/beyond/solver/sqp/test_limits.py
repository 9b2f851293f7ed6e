"""Limits on antennas and sites."""

import numpy as np
import on_samples
import pytest
from oracles import (
    assert_meets_its_targets,
    cone_program,
    db,
    known,
    limits_at_the_edge,
)

import mimobc

pytestmark = [
    pytest.mark.filterwarnings("error"),
    pytest.mark.usefixtures("general_solver"),
]
ROWS = known([[1, 0.5, 0.2], [0.5, 1, -0.3]])
LIMITED = ["direct", "rate_splitting"]


@pytest.mark.parametrize(
    ("limits", "power", "binding"),
    [
        (9, 8.0005, "none"),
        (3, 8.0168, "antenna 1 at 3"),
        ([2, 2, 10], 9.1651, "antennas 1, 2 at 2"),
    ],
)
def test_listed_powers(backend, limits, power, binding):
    design = on_samples.minimize_power(ROWS, 2, power_limits=limits)
    assert design.power == pytest.approx(power, abs=1e-4)
    assert (design.antenna_powers <= limits).all()
    assert str(design).endswith(f"limits that bind: {binding}")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_cone_program_on_both_sides_of_the_edge(seed):
    rng = np.random.default_rng(seed)
    rows, rates, groups, limits = limits_at_the_edge(seed, rng, most_tx=6)
    scale = 10 ** rng.uniform(-7, 0)

    def solve(factor, wanted=rates):
        scaled = factor * limits / scale**2
        own = {"power_limits": dict(enumerate(scaled)), "antenna_groups": groups}
        design = on_samples.minimize_power(known(scale * rows), wanted, starts=3, **own)
        assert (np.bincount(groups, design.antenna_powers) <= scaled).all()
        assert_meets_its_targets(known(scale * rows), design)
        return design.power * scale**2

    for factor in (1.01, 1.3):
        expected = cone_program(rows, rates, factor * limits, groups)
        assert db(solve(factor)) == pytest.approx(db(expected), abs=1e-4)
    with pytest.raises(mimobc.InfeasibleError, match="power limits") as caught:
        solve(0.99)
    assert 0.98 < caught.value.fraction < 1
    solve(0.99, caught.value.fraction * rates)


@pytest.mark.parametrize("method", LIMITED)
def test_loose_limits_change_nothing_and_zero_switches_off(method, small):
    options = {"method": method, "starts": 2}
    free = on_samples.minimize_power(small, [4, 3], **options)
    loose = on_samples.minimize_power(
        small, [4, 3], power_limits=[9, 9, np.inf, 9], **options
    )
    assert all(map(np.array_equal, free.precoders, loose.precoders))
    off = on_samples.minimize_power(small, [4, 3], power_limits=[9, 0, 9, 9], **options)
    fewer = on_samples.minimize_power(small[..., [0, 2, 3]], [4, 3], **options)
    assert off.antenna_powers[1] == 0
    assert off.power == pytest.approx(fewer.power, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("confidence", [None, 0.9])
@pytest.mark.parametrize("method", LIMITED)
def test_no_design_exceeds_a_limit(method, confidence, small):
    options = {"method": method, "confidence": confidence, "starts": 2}
    free = on_samples.minimize_power(small, [5, 4], **options)
    limit = 0.6 * free.antenna_powers[[0, 3]].sum()
    sites = {"antenna_groups": list("baab"), "power_limits": {"b": limit, "a": np.inf}}
    design = on_samples.minimize_power(small, [5, 4], **options | sites)
    assert 0.999 * limit < design.antenna_powers[[0, 3]].sum() <= limit
    assert_meets_its_targets(small, design)


def test_prices_include_the_limits():
    rates, limits = np.array([2.0, 2.0]), np.array([2, 2, 10])
    design = on_samples.minimize_power(ROWS, rates, power_limits=limits)
    for price, step in zip(design.prices, 1e-3 * np.eye(2), strict=True):
        up, down = (
            cone_program(ROWS[:, 0, 0], rates + s, limits, np.arange(3))
            for s in (step, -step)
        )
        assert price == pytest.approx((up - down) / 2e-3, rel=5e-3)


def test_all_antennas_off_is_proven_infeasible():
    with pytest.raises(mimobc.InfeasibleError, match="switch off") as caught:
        on_samples.minimize_power(ROWS, 2, power_limits=0)
    assert caught.value.proven and caught.value.fraction == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"power_limits": -1}, "got -1"),
        ({"power_limits": [1, np.nan, 1]}, "got nan"),
        ({"power_limits": 1j}, "got 1j"),
        ({"power_limits": "low"}, "low"),
        ({"power_limits": []}, "0 values"),
        ({"power_limits": [1, 2]}, "2 values.* 3 antennas"),
        ({"power_limits": [1, 2, 3], "antenna_groups": [5, 5, 7]}, "2 groups"),
        ({"power_limits": 1, "antenna_groups": [0, 1]}, "2 label"),
        ({"power_limits": 1, "antenna_groups": [0, 0.5, 1]}, "got 0.5"),
        ({"power_limits": {0: 1}, "antenna_groups": [0, 0, 1]}, "each label"),
        ({"antenna_groups": [0, 0, 1]}, "needs power_limits"),
        ({"power_limits": 9, "method": "paper"}, "duality holds for the total power"),
    ],
)
def test_bad_limits(options, cause):
    with pytest.raises(ValueError, match=cause):
        on_samples.minimize_power(ROWS, 2, **options)
