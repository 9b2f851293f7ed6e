import numpy as np
import on_samples
import pytest
from numpy.testing import assert_allclose
from oracles import A, db, gaussian, known, rates_by_definition
from scipy.optimize import fsolve

import mimobc
from mimobc import paper
from mimobc.baselines import at_equal_power, at_equal_rates, design_at_equal_rates
from mimobc.beyond.passes.rates import design_sample_rates

H = mimobc.paper_channels(0, samples=40, rx=2, tx=4)
P = list(mimobc.paper_channels(0, samples=1, rx=2, tx=4)[:, 0].conj().swapaxes(1, 2))
COVARIANCE = np.array([[0.2, 0.1j], [-0.1j, 0.3]])
NOISES = [0.1, [0.1, 3], COVARIANCE, [COVARIANCE, 2]]
TWINS = np.ones((2, 1, 1, 1)), [np.eye(1)] * 2  # each gets under 1 bit, at any power


def whitened(noise):
    each = noise if isinstance(noise, list) else [noise] * 2
    matrices = [n if np.ndim(n) else n * np.eye(2) for n in each]
    return [paper.whiten(h, c) for h, c in zip(H, matrices, strict=True)]


@pytest.fixture(scope="module")
def split():
    """A design with common streams, in unequal noise."""
    options = {"method": "rate_splitting", "starts": 1}
    design = on_samples.minimize_power(H, [5, 4], noise=[0.1, 0.2], **options)
    assert design.common_shares.any()
    return design


@pytest.mark.parametrize("noise", NOISES)
def test_the_power_equals_a_root_finders_in_every_form_of_noise(noise):
    def surplus(scales):
        scaled = [s * p for s, p in zip(scales, P, strict=True)]
        return rates_by_definition(whitened(noise), scaled) - 1.5

    scales = fsolve(surplus, [0.1, 0.1])
    expected = scales**2 @ [np.linalg.norm(p) ** 2 for p in P]
    score = at_equal_rates(H.tolist(), [p.tolist() for p in P], 1.5, noise=noise)
    assert score.equal_rate_db == pytest.approx(db(expected))
    assert score.power_db == pytest.approx(db(paper.total_power(P)))
    assert_allclose(score.fresh_rates, rates_by_definition(whitened(noise), P))
    assert_allclose(at_equal_power(H, P, expected, noise=noise), [1.5, 1.5])


@pytest.mark.parametrize("receiver", ["joint", "linear"])
@pytest.mark.parametrize("seed", range(25))
def test_both_scores_find_the_powers_that_gave_the_rates(seed, receiver, backend):
    """The precoders come in any scale, and may have more streams than antennas."""
    rng = np.random.default_rng(seed)
    users, tx, samples = rng.integers(1, 5), rng.integers(1, 6), rng.choice([1, 5])
    unit = 10 ** rng.uniform(-20, 20)
    channels, precoders = [], []
    for k in range(users):
        rx, streams = rng.integers(1, 4, 2)
        gain, size = unit * 10 ** rng.uniform(-1, 1), 10 ** rng.uniform(-1, 1) / unit
        channels.append(gain * gaussian([seed, k], samples, rx, tx))
        precoders.append(size * gaussian([seed, k, 1], tx, streams))
    rates = paper.average_rates(channels, precoders, receiver=receiver)
    power, linear = paper.total_power(precoders), receiver == "linear"
    given = [p * 10 ** rng.uniform(-12, 12) for p in precoders]
    score = at_equal_rates(channels, given, rates.tolist(), linear=linear)
    found_db = score.linear_db if linear else score.equal_rate_db
    assert found_db == pytest.approx(db(power), abs=1e-4)
    bought = at_equal_power(channels, given, power, ratios=7 * rates, linear=linear)
    assert_allclose(bought, rates, rtol=1e-6)


@pytest.mark.parametrize("scale", [1e-200, 1e-4, 1e40])
def test_the_scale_does_not_matter(scale):
    usual, scaled = (
        at_equal_rates(H, [s * p for p in P], [1, 2], linear=True) for s in (1, scale)
    )
    assert scaled.equal_rate_db == pytest.approx(usual.equal_rate_db)
    assert scaled.linear_db == pytest.approx(usual.linear_db)
    assert usual.linear_db > usual.equal_rate_db


@pytest.mark.parametrize("rate", [1e-12, 1e-3, 3, 39])
def test_zero_forcing_has_a_closed_form_at_any_rate(rate):
    inverse = np.linalg.inv(A)
    power = np.expm1(np.log(2) * rate) * np.linalg.norm(inverse) ** 2
    assert at_equal_rates(known(A), inverse, rate).equal_rate_db == pytest.approx(
        db(power), abs=1e-6
    )
    assert_allclose(at_equal_power(known(A), inverse, power), rate, rtol=1e-8)


@pytest.mark.parametrize("gap", [0.1, 1e-4, 1e-8])
def test_nan_begins_just_at_the_interference_limit(gap):
    sinr = 2 ** (1 - gap) - 1
    score = at_equal_rates(*TWINS, 1 - gap)
    assert score.equal_rate_db == pytest.approx(db(2 * sinr / (1 - sinr)), abs=1e-3)
    for rate in (1, 1 + gap):
        assert np.isnan(at_equal_rates(*TWINS, rate).equal_rate_db)


def test_the_worse_of_two_separate_groups_takes_nearly_all_of_a_high_power():
    channels = known([[1, 0]] * 2 + [[0, 1]] * 3)
    precoders = list(channels[:, 0, 0])
    assert_allclose(at_equal_power(channels, precoders, 1e18), np.log2(1.5))
    assert np.isnan(at_equal_rates(channels, precoders, 0.59).equal_rate_db)


def test_linear_receivers_can_fail_where_joint_ones_do_not():
    """Two equal streams on one antenna get under 1 bit each, at any power."""
    score = at_equal_rates(np.ones((1, 1, 1, 2)), [np.eye(2)], 3, linear=True)
    assert score.equal_rate_db == pytest.approx(db(7)) and np.isnan(score.linear_db)


def test_a_user_that_needs_no_rate_is_switched_off():
    score = at_equal_rates(*TWINS, [0, 2], linear=True)
    assert (score.equal_rate_db, score.linear_db) == pytest.approx((db(3), db(3)))
    assert at_equal_rates(*TWINS, 0).equal_rate_db == -np.inf
    for ratios in ([0, 1], [np.cos(np.pi / 2), 1]):
        assert_allclose(at_equal_power(*TWINS, 3, ratios=ratios), [0, 2])


@pytest.mark.parametrize("second", [[0, 0], [1, 0]], ids=["zero", "not heard"])
def test_a_user_that_hears_nothing_of_its_precoder(second):
    channels, precoders = known(np.eye(2)), [np.array([1, 0]), np.array(second)]
    assert np.isnan(at_equal_rates(channels, precoders, 1).equal_rate_db)
    assert at_equal_power(channels, precoders, 3).tolist() == [0, 0]
    assert_allclose(at_equal_power(channels, precoders, 3, ratios=[1, 0]), [2, 0])


def test_a_design_in_low_noise_scores_its_own_power():
    channels = mimobc.paper_channels(0, samples=200, rx=2, tx=4)
    design = on_samples.minimize_power(channels, 3, noise=0.1, starts=1)
    assert round(design_at_equal_rates(channels, design).equal_rate_db, 2) == -6.28


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize("noise", [*NOISES, "common streams"])
def test_a_design_is_scored_in_its_own_noise_also_from_a_file(
    noise, suffix, split, tmp_path
):
    design = split
    if not isinstance(noise, str):
        design = on_samples.minimize_power(H, 2, noise=noise, starts=1)
    mimobc.save_design(design, tmp_path / f"design{suffix}")
    for one in (design, mimobc.load_design(tmp_path / f"design{suffix}")):
        score = design_at_equal_rates(H, one)
        assert score.equal_rate_db == pytest.approx(design.power_db, abs=1e-4)
        means = np.mean(design_sample_rates(H, one), axis=1)
        for rates in (score.fresh_rates, mimobc.average_rates(H, one), means):
            assert_allclose(rates, design.targets, rtol=1e-5)


@pytest.mark.parametrize("gain_db", [-80, -6, 6, 80])
def test_common_streams_get_one_scale_however_far_it_is(split, gain_db):
    score = design_at_equal_rates(H * 10 ** (gain_db / 20), split)
    assert score.equal_rate_db == pytest.approx(split.power_db - gain_db, abs=1e-4)


def test_a_user_without_a_target_need_not_decode_the_common_streams():
    """Superposition coding gives the first two users 1 bit each for the power 6."""
    channels = known([[1], [0.5], [0]])
    design = on_samples.minimize_power(channels, [1, 1, 0], method="rate_splitting")
    score = design_at_equal_rates(channels, design)
    assert score.equal_rate_db == pytest.approx(db(6), abs=1e-3)
    assert np.isnan(design_at_equal_rates(channels[::-1], design).equal_rate_db)


def test_another_noise_overrules_the_designs(split):
    louder = mimobc.average_rates(H, split, noise=[0.4, 0.8])
    assert_allclose(louder, mimobc.average_rates(H / 2, split))
    assert (louder < split.targets).all()


@pytest.mark.parametrize(
    ("score", "arguments", "options", "cause"),
    [
        (at_equal_rates, (H[0], P, 1), {}, "channels has shape"),
        (at_equal_rates, (H, P[:1], 1), {}, "one matrix per user"),
        (at_equal_rates, (H, P, [1, 2, 3]), {}, "rates has 3 values"),
        (at_equal_rates, (H, P, -1), {}, "rates must be"),
        (at_equal_rates, (H, P, 1), {"noise": -90}, "not dB"),
        (at_equal_rates, (H, P, 1), {"linear": "no"}, "True or False"),
        (at_equal_rates, (H, P, 500), {}, "beyond double precision"),
        (at_equal_power, (H, P, 0), {}, "power must be"),
        (at_equal_power, (H, P, 1e30), {}, "beyond double precision"),
        (at_equal_power, (H, P, 1), {"ratios": 0}, "above zero"),
        (design_at_equal_rates, (H, P), {}, "call at_equal_rates"),
    ],
)
def test_bad_input(score, arguments, options, cause):
    with pytest.raises(ValueError, match=cause):
        score(*arguments, **options)


def test_a_design_in_the_wrong_place_is_refused(split):
    for score in (at_equal_rates, at_equal_power):
        with pytest.raises(ValueError, match="call design_at_equal_rates"):
            score(H, split, 1)
    with pytest.raises(ValueError, match="its own common_precoder"):
        mimobc.average_rates(H, split, common_shares=[0, 0])
    with pytest.raises(ValueError, match="cannot cancel common streams"):
        mimobc.average_rates(H, split, receiver="linear")
    designs = on_samples.minimize_power_each([known(A)], 1)
    for call in (mimobc.average_rates, design_at_equal_rates):
        with pytest.raises(ValueError, match=r"designs\[i\]"):
            call(known(A), designs)


def test_a_design_is_scaled_only_within_its_limits():
    """It needs the power 3 of the 4 that it may have, and more on a weaker channel."""
    design = mimobc.minimize_power(known([[1.0]]), 2, power_limits=4)
    for gain, power in ((1, 3), (0.75, 4), (0.7, np.nan)):
        score = design_at_equal_rates(known([[np.sqrt(gain)]]), design)
        assert score.equal_rate_db == pytest.approx(db(power), nan_ok=True)


def test_common_streams_are_scaled_only_within_the_limits():
    design = mimobc.minimize_power(TWINS[0], 1, power_limits=4, method="rate_splitting")
    for gain, power in ((0.8, 3.75), (0.7, np.nan)):
        score = design_at_equal_rates(np.sqrt(gain) * TWINS[0], design)
        assert score.equal_rate_db == pytest.approx(db(power), abs=1e-3, nan_ok=True)
