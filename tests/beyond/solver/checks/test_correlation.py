import numpy as np
import pytest
from oracles import gaussian
from scipy import stats
from scipy.signal import lfilter

import mimobc
from mimobc.beyond.solver.checks.correlation import correlation_of


def fading(seed, correlation, *shape):
    """Gaussians of variance 1, each with this correlation to the sample before it."""
    white = gaussian(seed, *shape)
    white[:, 1:] *= np.sqrt(1 - correlation**2)
    return lfilter([1], [1, -correlation], white, axis=1)


def in_blocks(samples):
    return samples.reshape(25, -1, *samples.shape[1:])


@pytest.mark.parametrize("shape", [(25, 1, 1), (100, 2, 12)])
@pytest.mark.parametrize("shadowing_db", [0, 8])
def test_independent_samples_cost_nothing(shape, shadowing_db):
    gains_db = np.random.default_rng(0).normal(0, shadowing_db, (30, shape[0], 1, 1))
    for samples in gaussian(1, 30, *shape) * 10 ** (gains_db / 20):
        assert correlation_of(in_blocks(samples)) == (1, 1)


@pytest.mark.parametrize("scale", [1e-60, 1])
def test_the_span_of_an_autoregression(scale):
    """HᴴH has the correlation 0.9², and so the span (1 + 0.81) / (1 - 0.81)."""
    (samples,) = scale * fading(0, 0.9, 1, 5000, 2, 8)
    assert correlation_of(in_blocks(samples)).span == pytest.approx(9.5, rel=0.25)


def test_a_few_samples_that_are_repeated_stay_too_few():
    with pytest.raises(ValueError, match="so correlated"):
        mimobc.minimize_power(gaussian(0, 1, 3, 2, 2).repeat(100, axis=1), 3)


def test_500_samples_of_slow_fading_are_refused():
    for seed in range(10):
        with pytest.raises(ValueError, match="more samples.*confidence=None"):
            mimobc.minimize_power(1 + fading(seed, 0.99, 2, 500, 2, 4), 1)


def test_rates_hold_under_faster_fading():
    """Without the widening, about 70 % of them hold."""
    held, fresh = 0, gaussian(99, 1, 5000, 2, 4)
    for seed in range(30):
        design = mimobc.minimize_power(fading(seed, 0.95, 1, 500, 2, 4), 4, starts=1)
        held += (mimobc.average_rates(fresh, design) >= 4).sum()
    assert held >= stats.binom.ppf(0.01, 30, 0.95)
