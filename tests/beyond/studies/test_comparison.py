import numpy as np
import on_samples
import pytest
from oracles import db, gaussian, two_user_optimum, water_filling

import mimobc
from mimobc.baselines import (
    DIRECT,
    at_equal_rates,
    compare_designs,
    floor_db,
    joint_receiver,
)
from mimobc.beyond.studies import rivals
from mimobc.beyond.studies.comparison import (
    FLOOR,
    PAPER,
    by_receiver,
    for_linear_receivers,
    with_best_streams,
)
from mimobc.beyond.studies.trimming import Compared


def test_block_diagonalisation_causes_no_interference():
    channels, rates = gaussian(0, 2, 1, 2, 5), np.array([6, 3])
    precoders = rivals.water_filled_blocks(channels[:, 0], rates, 2)
    for k, (own, other) in enumerate([channels[:, 0], channels[::-1, 0]]):
        assert abs(other @ precoders[k]).max() < 1e-12
        clear = own - own @ np.linalg.pinv(other) @ other
        power = np.linalg.norm(precoders[k]) ** 2
        assert power == pytest.approx(water_filling(clear, rates[k]), rel=1e-5)
    assert rivals.water_filled_blocks(channels[:, 0, :, :2], rates, 2) is None


def test_sampling_error_adds_no_rank_to_the_mean():
    known = rivals.known_part(mimobc.paper_channels(0))
    assert np.linalg.matrix_rank(known).ravel().tolist() == [1, 1]


def test_perfect_csi_for_one_user_is_mean_water_filling():
    channels = gaussian(0, 1, 4, 2, 3)
    expected = np.mean([water_filling(h, 4) for h in channels[0]])
    assert rivals.perfect_csi_power(channels, np.array([4]), 2) == pytest.approx(
        expected
    )


@pytest.mark.parametrize("gain", [0.03, 1, 30])
def test_trimming_for_linear_receivers_equals_a_fixed_point(small, gain):
    design = on_samples.minimize_power(small, [7, 5], starts=1)
    precoders = design.precoders
    for _ in range(150):
        rates = mimobc.paper.average_rates(small, precoders, receiver="linear")
        factors = (design.targets / rates) ** 1.5
        precoders = [f * p for f, p in zip(factors, precoders, strict=True)]
    start = [gain * p for p in design.precoders]
    trimmed = at_equal_rates(small, start, design.targets, linear=True).linear_db
    assert trimmed == pytest.approx(db(mimobc.paper.total_power(precoders)), abs=1e-3)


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


@pytest.mark.long
def test_with_its_best_stream_count_direct_ties_for_linear_receivers():
    sizes, rates = {"rx": 4, "tx": 4}, np.array([6, 5])
    channels = mimobc.paper_channels(0, samples=200, **sizes)
    joint = joint_receiver(0, samples=50, **sizes)
    lines = compare_designs(channels, channels, joint, rates, 2)
    assert lines[DIRECT].linear_db == pytest.approx(lines[PAPER].linear_db, abs=0.03)
    assert for_linear_receivers(lines[DIRECT]).streams == (2, 1)
    for name in (DIRECT, "equal split"):
        assert lines[name].by_streams[1].linear_db > lines[name].linear_db + 0.1


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mimobc.ConvergenceWarning")
def test_the_rivals_lose_nothing_to_random_phases():
    """The samples' mean is zero. Zero forcing on the rows needs 3 · (2 + 1)."""
    rows = np.array([[1, 0], [1, 1]])[:, None, None]
    channels = rows * np.array([1, -1])[:, None, None]
    joint = joint_receiver(0, samples=5, rx=1, tx=2)
    lines = compare_designs(channels, channels, joint, 2, 1)
    blocks, trusting = list(lines.values())[:2]
    assert blocks.equal_rate_db == pytest.approx(db(9), abs=1e-3)
    optimum = two_user_optimum(rows[:, 0, 0], [2, 2])
    assert trusting.equal_rate_db == pytest.approx(db(optimum), abs=1e-3)


def test_the_comparison_takes_what_minimize_power_takes():
    """Users that do not interfere have a closed form: 3 · (0.5 / 4 + 2 / 2)."""
    channels = [[[[2, 0]]], [[[0, 1], [0, 1]]] * 2]
    joint = joint_receiver(0, samples=5, rx=1, tx=2)
    lines = compare_designs(channels, channels, joint, 2, 1, noise=[0.5, 2 * np.eye(2)])
    for name in (PAPER, DIRECT, "block diagonalisation on the mean", "perfect CSI"):
        assert lines[name].equal_rate_db == pytest.approx(db(3.375), abs=1e-3)
    assert lines[FLOOR].equal_rate_db == pytest.approx(
        floor_db(joint, [2, 2]) + db(0.5)
    )
    with pytest.raises(ValueError, match=r"\[2, 2\]"):
        floor_db(joint, 2)
    alone = compare_designs(channels, channels, joint, [2, 0], 1)
    for name in alone.keys() - {FLOOR}:
        assert alone[name].equal_rate_db == pytest.approx(db(0.75), abs=1e-3), name


@pytest.mark.parametrize(
    ("rx", "rates", "streams", "cause"),
    [
        (2, 1, 1, "in channels, but .* in fresh"),
        (3, 0, 1, "a rate above 0"),
        (3, [1, 2, 3], 1, "rates has 3 values"),
        (3, 1, 5, "at most tx"),
    ],
)
def test_bad_input(small, rx, rates, streams, cause):
    with pytest.raises(ValueError, match=cause):
        compare_designs(small, small[:, :, :rx], small[0], rates, streams)
