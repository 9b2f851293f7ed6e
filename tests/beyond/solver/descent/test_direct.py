import numpy as np
import on_samples
import pytest
from oracles import gaussian, rates_by_definition
from scipy.optimize import minimize

import mimobc
from mimobc.paper.model import herm


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "least"), list(enumerate([6.741, 6.705, 8.452, 6.774]))
)
def test_papers_scenario(seed, least):
    """The reference values are those of an independent prototype."""
    design = on_samples.minimize_power(
        mimobc.paper_channels(seed), [8.5, 7.5], streams=4
    )
    assert design.converged
    assert design.power_db == pytest.approx(least, abs=0.01)
    np.testing.assert_allclose(design.rates, [8.5, 7.5], rtol=1e-8)


@pytest.mark.filterwarnings("ignore::mimobc.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(3))
def test_more_steps_need_less_power_as_the_history_says(seed, small):
    """A run that is cut short has true precoders, whose power nothing forces down."""
    options = {"streams": 2, "starts": 1, "seed": seed}
    history = on_samples.minimize_power(small, [5, 4], **options).history.power
    powers = []
    for steps in range(1, 7):
        cut = on_samples.minimize_power(small, [5, 4], max_iterations=steps, **options)
        assert rates_by_definition(small, cut.precoders) == pytest.approx([5, 4])
        powers.append(cut.power)
    assert (np.diff(powers) < 0).all()
    # A step's power is only measured to within a share of what that step gains.
    assert (abs(history[1:7] - powers) < -0.5 * np.diff(history[:7])).all()


@pytest.mark.parametrize(
    ("tx", "rx", "nats"),
    [
        (1, 1, (0.5963, 2.0146, 4.0785)),
        (1, 2, (1.0, 2.8132, 5.0377)),
        (2, 1, (0.6387, 2.1947, 4.354)),
    ],
)
def test_telatars_ergodic_capacities(tx, rx, nats):
    """Tables 1 and 2 of Telatar, Capacity of multi-antenna Gaussian channels."""
    channels = gaussian(0, 1, 40_000, rx, tx)
    for snr_db, capacity in zip((0, 10, 20), nats, strict=True):
        design = on_samples.minimize_power(channels, capacity / np.log(2), starts=1)
        assert design.power_db == pytest.approx(
            snr_db, abs=0.08
        )  # three standard errors


def test_slsqp_finds_nothing_better(small):
    design = on_samples.minimize_power(small, [5, 4], streams=2)

    def surplus(x):
        return rates_by_definition(small, x.view(complex).reshape(2, 4, 2)) - [5, 4]

    start = gaussian(0, 16).view(float)
    constraints = {"type": "ineq", "fun": surplus}
    rival = minimize(
        lambda x: x @ x, start, constraints=constraints, options={"maxiter": 500}
    )
    assert rival.success
    assert design.power == pytest.approx(rival.fun, rel=1e-3)
    assert design.power <= rival.fun * (1 + 1e-5)


@pytest.mark.slow
def test_thirty_bit_a_stream_follows_the_high_snr_slope():
    """Four streams: at high SNR each bit of each user costs 10 log10(2) / 2 dB."""
    channels = gaussian(0, 2, 1, 3, 4)
    low, high = (
        on_samples.minimize_power(channels, rate, streams=2, starts=2)
        for rate in (30, 60)
    )
    assert high.power_db - low.power_db == pytest.approx(150 * np.log10(2), abs=0.01)


def test_a_design_is_a_fixed_point_of_wmmse_with_its_prices(small):
    design = on_samples.minimize_power(small, [3, 2], streams=2, starts=1)
    P, covariance, wanted = design.precoders, np.eye(4), []
    for k, price in enumerate(design.prices / np.log(2)):
        heard = herm(small[k]) @ mimobc.paper.mmse_receiver(small, P, k)
        weighted = heard @ np.linalg.inv(mimobc.paper.error_covariance(small, P, k))
        covariance = covariance + price * (weighted @ herm(heard)).mean(axis=0)
        wanted.append(price * weighted.mean(axis=0))
    updated = np.linalg.solve(covariance, np.hstack(wanted))
    np.testing.assert_allclose(updated, np.hstack(P), atol=1e-3)
