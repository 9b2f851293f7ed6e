import numpy as np
import pytest
from oracles import METHODS, gaussian, rates_by_definition
from scipy import optimize, stats

import mimobc


@pytest.mark.parametrize("method", METHODS)
def test_margin_comes_from_contiguous_blocks_kept_out(method):
    channels = mimobc.paper_channels(0, samples=507, rx=2, tx=4)
    design = mimobc.minimize_power(
        channels, [3, 2], confidence=0.95, method=method, starts=2
    )
    blocks = channels[:, 7:].reshape(2, 25, 20, 2, 4)
    held = [b for b in range(25) if b % 5 in (1, 3)]
    means = np.array(
        [rates_by_definition(blocks[:, b], design.precoders) for b in held]
    )
    np.testing.assert_allclose(design.holdout_rates, means.mean(axis=0))
    np.testing.assert_allclose(design.standard_errors, stats.sem(means))
    assert (
        means.mean(axis=0) - stats.t.ppf(0.95, 9) * stats.sem(means) >= [3, 2]
    ).all()
    np.testing.assert_allclose(
        design.rates, rates_by_definition(channels, design.precoders)
    )
    assert (design.rates >= [3, 2]).all()
    assert "+/-" in repr(design)

    blocks[:, held] *= 0.7
    weaker = np.concatenate([channels[:, :7], blocks.reshape(2, 500, 2, 4)], axis=1)
    other = mimobc.minimize_power(
        weaker, [3, 2], confidence=0.95, method=method, starts=2
    )
    assert other.power > design.power


@pytest.mark.slow
def test_rates_hold_on_fresh_samples_as_often_as_promised():
    held = 0
    for seed in range(40):
        channels = mimobc.paper_channels(seed, samples=10_200, rx=2, tx=4)
        design = mimobc.minimize_power(
            channels[:, :200], 1.5, confidence=0.95, starts=1
        )
        held += (mimobc.average_rates(channels[:, 200:], design.precoders) >= 1.5).sum()
    assert held >= stats.binom.ppf(0.01, 80, 0.95)


def test_repeating_samples_does_not_shrink_the_error():
    channels = gaussian(0, 1, 200, 2, 2)
    once, tenfold = (
        mimobc.minimize_power(h, 3, confidence=0.9)
        for h in (channels, channels.repeat(10, 1))
    )
    np.testing.assert_allclose(tenfold.standard_errors, once.standard_errors, rtol=1e-2)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_the_fraction_of_an_infeasible_target_includes_the_margin(method):
    channels = mimobc.paper_channels(0, samples=300, rx=1)
    options = {"confidence": 0.95, "method": method, "starts": 1}
    with pytest.raises(mimobc.InfeasibleError, match="confidence") as caught:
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
