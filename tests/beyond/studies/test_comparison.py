import numpy as np
import pytest
from oracles import db, gaussian, rates_by_definition, water_filling
from scipy.optimize import fsolve

import mimobc
from mimobc.baselines import DIRECT, compare_designs, joint_receiver
from mimobc.beyond.studies import rivals
from mimobc.beyond.studies.comparison import PAPER, by_receiver
from mimobc.beyond.studies.stream_counts import for_linear_receivers, with_best_streams
from mimobc.beyond.studies.trimming import Compared, design_at_equal_rates, trimmed_db


def test_trimming_equals_a_root_finder(small):
    design = mimobc.minimize_power(small, [4, 3], method="paper", starts=1)

    def surplus(scales):
        scaled = [s * p for s, p in zip(scales, design.precoders, strict=True)]
        return rates_by_definition(small, scaled) - [4, 3]

    expected = db(fsolve(surplus, [1, 1]) ** 2 @ design.user_powers)
    assert trimmed_db(small, design.precoders, design.targets) == pytest.approx(
        expected
    )
    assert np.isnan(trimmed_db(np.ones((2, 1, 1, 1)), [np.eye(1)] * 2, design.targets))


def test_block_diagonalisation_causes_no_interference():
    channels, rates = gaussian(0, 2, 1, 2, 5), np.array([6, 3])
    precoders = rivals.block_diagonalisation(channels, rates, 2)
    for k, (own, other) in enumerate([channels[:, 0], channels[::-1, 0]]):
        assert abs(other @ precoders[k]).max() < 1e-12
        clear = own - own @ np.linalg.pinv(other) @ other
        power = np.linalg.norm(precoders[k]) ** 2
        assert power == pytest.approx(water_filling(clear, rates[k]), rel=1e-5)
    assert rivals.block_diagonalisation(channels[..., :2], rates, 2) is None


def test_sampling_error_adds_no_rank_to_the_mean():
    known = rivals.known_part(mimobc.paper_channels(0))
    assert np.linalg.matrix_rank(known).ravel().tolist() == [1, 1]


def test_perfect_csi_for_one_user_is_mean_water_filling():
    channels = gaussian(0, 1, 4, 2, 3)
    expected = np.mean([water_filling(h, 4) for h in channels[0]])
    assert rivals.perfect_csi_power(channels, np.array([4]), 2) == pytest.approx(
        expected
    )


def test_common_streams_are_trimmed_by_one_scale(small):
    design = mimobc.minimize_power(small, [6, 5], method="rate_splitting", starts=1)
    assert design.common_shares.any()
    assert design_at_equal_rates(small / 2, design).equal_rate_db == pytest.approx(
        design.power_db + db(4), abs=1e-4
    )


@pytest.mark.parametrize("gain", [0.03, 1, 30])
def test_trimming_for_linear_receivers_equals_a_fixed_point(small, gain):
    design = mimobc.minimize_power(small, [7, 5], starts=1)
    precoders = design.precoders
    for _ in range(150):
        rates = mimobc.paper.average_rates(small, precoders, receiver="linear")
        factors = (design.targets / rates) ** 1.5
        precoders = [f * p for f, p in zip(factors, precoders, strict=True)]
    start = [gain * p for p in design.precoders]
    trimmed = trimmed_db(small, start, design.targets, linear=True)
    assert trimmed == pytest.approx(db(mimobc.paper.total_power(precoders)), abs=1e-3)


def test_linear_receivers_can_fail_where_joint_ones_do_not():
    """Two equal streams on one antenna get under 1 bit each, at any power."""
    channels, precoders, rates = np.ones((1, 1, 1, 2)), [np.eye(2)], np.array([3.0])
    assert trimmed_db(channels, precoders, rates) == pytest.approx(db(7))
    assert np.isnan(trimmed_db(channels, precoders, rates, linear=True))


def test_each_group_shows_the_power_for_its_receivers():
    both = Compared(7.0, 8.0, np.ones(2), linear_db=7.5)
    groups = by_receiver({PAPER: both, "equal split": both, "mine": both})
    powers = [{n: r.equal_rate_db for n, r in g.items()} for g in groups.values()]
    assert powers == [{"equal split": 7.5, PAPER: 7.5}, {PAPER: 7.0, "mine": 7.0}]


def test_each_kind_of_receiver_gets_its_own_best_stream_count():
    powers_db = {2: (7.3, 7.9), 3: (6.903, 8.2), 4: (6.9, np.nan)}

    def judged(count):
        if count == 1:
            raise mimobc.InfeasibleError("too few streams", False, 0.5)
        joint_db, linear_db = powers_db[count]
        return Compared(joint_db, count, np.ones(2), linear_db)

    best = with_best_streams(judged, [1, 2, 3, 4])
    assert (best.equal_rate_db, best.linear_db) == (6.903, 7.9)
    shown = [group[PAPER] for group in by_receiver({PAPER: best}).values()]
    assert [(line.streams, line.power_db) for line in shown] == [(2, 2), (3, 3)]
    assert np.isnan(with_best_streams(judged, [1]).equal_rate_db)


@pytest.mark.slow
def test_with_its_best_stream_count_direct_ties_for_linear_receivers():
    sizes, rates = {"rx": 4, "tx": 4}, np.array([6, 5])
    channels = mimobc.paper_channels(0, samples=200, **sizes)
    joint = joint_receiver(0, samples=50, **sizes)
    lines = compare_designs(channels, channels, joint, rates, 2)
    assert lines[DIRECT].linear_db == pytest.approx(lines[PAPER].linear_db, abs=0.03)
    assert for_linear_receivers(lines[DIRECT]).streams == (2, 1)
    for name in (DIRECT, "equal split"):
        assert lines[name].by_streams[1].linear_db > lines[name].linear_db + 0.1
