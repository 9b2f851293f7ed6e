import numpy as np
import on_samples
import pytest
from oracles import (
    assert_meets_its_targets,
    assert_same_design,
    assert_same_designs,
    gaussian,
)

import mimobc

BOTH = ["direct", "rate_splitting"]
# Unit rows that prefer no direction. With the power p in each of the four directions,
# the user gets log₂(1 + p) bit on every one, and by Jensen's inequality no more.
PAIRS = [
    np.eye(4)[a] + phase * np.eye(4)[b]
    for a in range(4)
    for b in range(a)
    for phase in (1, 1j, -1, -1j)
]
ISOTROPIC = np.reshape(PAIRS, (1, 24, 1, 4)) / np.sqrt(2)


def widths(design):
    return [precoder.shape[1] for precoder in design.precoders]


@pytest.mark.parametrize("method", BOTH)
def test_users_that_fade_on_their_own_antennas(method):
    """Each needs the power 3 in every one of its four directions."""
    zeros = 0 * ISOTROPIC
    channels = np.block([[[[ISOTROPIC, zeros]]], [[[zeros, ISOTROPIC]]]])
    design = on_samples.minimize_power(channels, 2, method=method, starts=1)
    assert design.power == pytest.approx(24, rel=1e-3) and widths(design) == [4, 4]
    assert_meets_its_targets(channels, design)


@pytest.mark.parametrize("limit", [None, 3])
def test_a_budget(limit):
    design = on_samples.maximize_rates(ISOTROPIC, 12, power_limits=limit, starts=1)
    assert design.targets == pytest.approx(2, rel=1e-3)


def test_limits_can_need_streams_that_do_not_pay_without_them():
    """The first antenna is so strong that it would serve the user alone."""
    channels = gaussian(0, 1, 200, 1, 4) * [10, 1, 1, 1]
    assert widths(on_samples.minimize_power(channels, 3, starts=1)) == [1]
    options = {"power_limits": [0.02, np.inf, np.inf, np.inf], "starts": 1}
    best = on_samples.minimize_power(channels, 3, streams=4, **options)
    design = on_samples.minimize_power(channels, 3, **options)
    assert design.power == pytest.approx(best.power, rel=2e-3)

    options["power_limits"] = 1.02 * best.antenna_powers
    with pytest.raises(mimobc.InfeasibleError):
        on_samples.minimize_power(channels, 3, streams=1, **options)
    assert_meets_its_targets(
        channels, on_samples.minimize_power(channels, 3, **options)
    )


def test_nothing_changes_where_no_stream_pays():
    channels = gaussian(0, 2, 1, 1, 16) + 0.3 * gaussian(1, 2, 50, 1, 16)
    free, fixed = (mimobc.minimize_power(channels, 2, streams=n) for n in (None, 1))
    np.testing.assert_equal(free.precoders, fixed.precoders)


def test_algorithm_1_and_a_given_count_add_none():
    for options in ({"method": "paper"}, {"streams": 1}):
        design = on_samples.minimize_power(ISOTROPIC, 1, starts=1, **options)
        assert widths(design) == [1]


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_each_draw_has_its_own_streams_also_in_a_file(suffix, tmp_path):
    draws = [np.ones((1, 1, 1, 4)), np.zeros((1, 1, 1, 4)), gaussian(0, 1, 100, 1, 4)]
    designs = mimobc.minimize_power_each(draws, 4, starts=1)
    assert designs.streams[0] == 1 < designs.streams[2]
    assert np.isnan(designs.precoders[1]).all()
    for draw in (0, 2):
        single = mimobc.minimize_power(draws[draw], 4, starts=1)
        assert_same_design(designs[draw], single)
        assert designs.power[draw] == pytest.approx(single.power)
    mimobc.save_design(designs, tmp_path / f"designs{suffix}")
    loaded = mimobc.load_design(tmp_path / f"designs{suffix}")
    assert_same_designs(loaded, designs)
    assert_same_designs(
        mimobc.minimize_power_each(draws, 4, **loaded.settings), designs
    )
