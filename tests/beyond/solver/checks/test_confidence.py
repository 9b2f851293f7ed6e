from functools import partial

import numpy as np
import on_samples
import pytest
from oracles import (
    METHODS,
    assert_meets_its_targets,
    assert_same_design,
    gaussian,
    rates_by_definition,
)
from scipy import optimize, stats

import mimobc


@pytest.mark.parametrize("method", METHODS)
def test_margin_comes_from_contiguous_blocks_kept_out(method):
    channels = mimobc.paper_channels(0, samples=507, rx=2, tx=4)
    design = mimobc.minimize_power(channels, [6, 5], method=method, starts=2)
    blocks = channels[:, 7:].reshape(2, 25, 20, 2, 4)
    held = [b for b in range(25) if b % 5 in (1, 3)]
    rates_on = partial(rates_by_definition, precoders=design.precoders)
    if method == "paper":
        rates_on = partial(mimobc.average_rates, precoders=design, receiver="linear")
    means = np.array([rates_on(blocks[:, b]) for b in held])
    np.testing.assert_allclose(design.holdout_rates, means.mean(axis=0))
    np.testing.assert_allclose(design.standard_errors, stats.sem(means))
    assert (
        means.mean(axis=0) - stats.t.ppf(0.95, 9) * stats.sem(means) >= [6, 5]
    ).all()
    np.testing.assert_allclose(
        design.rates, rates_by_definition(channels, design.precoders)
    )
    assert (design.rates >= [6, 5]).all()
    assert "+/-" in repr(design) and "95 % confidence" in repr(design)
    assert "more samples" not in repr(design)

    blocks[:, held] *= 0.7
    weaker = np.concatenate([channels[:, :7], blocks.reshape(2, 500, 2, 4)], axis=1)
    other = mimobc.minimize_power(weaker, [6, 5], method=method, starts=2)
    assert other.power > design.power


@pytest.mark.parametrize("samples", [25, 200])
def test_rates_hold_on_fresh_samples_as_often_as_promised(samples):
    held = 0
    for seed in range(20):
        both = mimobc.paper_channels(seed, samples=3000, rx=2, tx=4)
        design = mimobc.minimize_power(both[:, :samples], 1.5, starts=1)
        held += (mimobc.average_rates(both[:, samples:], design) >= 1.5).sum()
    assert held >= stats.binom.ppf(0.01, 40, 0.95)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_the_fraction_of_an_infeasible_target_includes_the_margin(method):
    channels = mimobc.paper_channels(0, samples=300, rx=1)
    options = {"method": method, "starts": 1}
    with pytest.raises(mimobc.InfeasibleError) as caught:
        mimobc.minimize_power(channels, 5, **options)
    assert caught.value.fraction > 0.4
    design = mimobc.minimize_power(channels, 5 * caught.value.fraction, **options)
    assert (design.holdout_rates > design.targets).all()


def test_prices_are_those_of_rescaling_the_finished_precoders(small):
    design = mimobc.minimize_power(small, [4, 3], confidence=0.95)

    def rates_at(powers):
        gains = np.sqrt(powers / design.user_powers)
        return rates_by_definition(
            small, list(map(np.multiply, gains, design.precoders))
        )

    rates_by_power = optimize.approx_fprime(design.user_powers, rates_at, 1e-6)
    power_by_rate = np.linalg.inv(rates_by_power).sum(axis=0)
    assert design.prices == pytest.approx(power_by_rate, rel=1e-4)


def test_algorithm_1_holds_for_linear_receivers_where_joint_ones_need_no_margin():
    channels = mimobc.paper_channels(0, samples=50, users=1, rx=4, tx=4)
    design = mimobc.minimize_power(channels, 12, method="paper", starts=1)
    fresh = mimobc.paper_channels(0, samples=3000, users=1, rx=4, tx=4)[:, 200:]
    assert mimobc.average_rates(fresh, design, receiver="linear") >= 12
    bound = design.holdout_rates - stats.t.ppf(0.95, 9) * design.standard_errors
    assert bound == pytest.approx(12, abs=1e-3)


@pytest.mark.parametrize("method", [*METHODS, "rate_splitting"])
def test_a_known_channel_gets_no_margin_beside_one_that_does(method):
    """The users do not hear each other, so the first needs the power 3."""
    channels = [[[[1.0, 0]]], gaussian(0, 50, 1, 2) * [0, 1]]
    design = mimobc.minimize_power(channels, 2, method=method, starts=1)
    assert design.antenna_powers[0] == pytest.approx(3, rel=1e-2)
    assert design.standard_errors[0] == 0 < design.standard_errors[1]


@pytest.mark.parametrize("samples", [2, 24])
def test_2_to_24_samples_are_refused_if_their_user_is_served(samples):
    channels = [np.ones((1, 1, 1)), np.ones((samples, 1, 1))]
    for call in (mimobc.minimize_power, mimobc.maximize_rates):
        with pytest.raises(ValueError, match="more samples.*confidence=None"):
            call(channels, 0.5)
    assert mimobc.minimize_power(channels, [2, 0]).power == pytest.approx(3)


def test_a_margin_out_of_reach_names_the_rates_that_are_assured():
    """The held-out samples lie closer together than those of the design."""
    channels = np.tile(np.eye(2)[:, None, None], (1, 25, 1, 1))
    channels[:, np.isin(np.arange(25) % 5, (1, 3))] += (
        0.5 * (1 - np.eye(2))[:, None, None]
    )
    with pytest.raises(mimobc.InfeasibleError, match="samples are too few") as caught:
        mimobc.minimize_power(channels, 2.5, starts=1)
    assured = 2.5 * caught.value.fraction
    assert f"{assured:.4g}, {assured:.4g} bit" in str(caught.value)
    assert 2 < assured < np.log2(1 + 1 / 0.25)
    design = mimobc.minimize_power(channels, assured, starts=1)
    assert "more samples would save power" in str(design)


@pytest.mark.parametrize("method", [*METHODS, "rate_splitting"])
@pytest.mark.parametrize("heard", [0, 1])
def test_a_single_sample_with_a_signal_assures_nothing(method, heard):
    channels = np.eye(25)[heard].reshape(1, 25, 1, 1)  # the second is held out
    for call in (mimobc.minimize_power, mimobc.maximize_rates):
        with pytest.raises(mimobc.InfeasibleError, match="too few") as caught:
            call(channels, 0.01, method=method, starts=1)
        assert caught.value.fraction == 0


@pytest.mark.parametrize("samples", [1, 10])
def test_drawn_samples_are_checked_on_4000_further_ones(samples):
    estimates = gaussian(0, 1, 2, 1, 1, 4)
    options = {"error_variance": 0.1, "samples": samples}
    (design,) = mimobc.minimize_power_each(estimates, 1, starts=1, **options)
    (least,) = on_samples.minimize_power_each(estimates, 1, starts=1, **options)
    for P, same_shape in zip(design.precoders, least.precoders, strict=True):
        overlap = abs(np.vdot(P, same_shape))
        assert overlap == pytest.approx(np.linalg.norm(P) * np.linalg.norm(same_shape))
    both = mimobc.gaussian_channels(
        estimates[0, :, 0], error_variance=0.1, samples=samples + 4000, seed=0
    )
    further = rates_by_definition(both[:, samples:], design.precoders)
    assert design.holdout_rates == pytest.approx(further) and (further > 1).all()
    assert_meets_its_targets(both, design)


def test_known_channels_keep_their_proof():
    rows = gaussian(0, 1, 2, 1, 1, 4)
    (drawn,) = mimobc.minimize_power_each(rows, 1, error_variance=0, samples=1)
    assert_same_design(drawn, mimobc.minimize_power(rows[0], 1))
    assert drawn.proven_optimal and drawn.holdout_rates is None
    assert drawn.power == on_samples.minimize_power(rows[0], 1).power
