import warnings

import numpy as np
import on_samples
import pytest
from cases import long_cases
from oracles import (
    A,
    assert_meets_its_targets,
    db,
    gaussian,
    known,
    random_hard_input,
    split_rates,
    two_user_optimum,
    water_filling,
)

import mimobc
from mimobc.baselines import fresh_channels

pytestmark = pytest.mark.filterwarnings("error")
NARROW = mimobc.paper_channels(0, samples=150, rx=1, tx=4)


def split(channels, rates, **options):
    return on_samples.minimize_power(
        channels, rates, method="rate_splitting", **options
    )


def delivered(channels, design, **options):
    common = {n: getattr(design, n) for n in ("common_precoder", "common_shares")}
    return mimobc.average_rates(channels, design.precoders, **common | options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "rates", "options", "power_db"),
    [
        ({"seed": 0}, [8.5, 7.5], {"streams": 4}, 5.285),
        ({"rx": 1}, 4, {}, 12.516),
        ({"rx": 1}, 4, {"common_streams": 1}, 12.73),
        *long_cases(
            ({"seed": 2}, [8.5, 7.5], {"streams": 4}, 6.260),
            ({"rx": 1}, 6, {}, 24.609),
            ({"users": 4, "rx": 2, "samples": 300}, 3, {}, 9.010),
        ),
    ],
)
def test_powers_that_slsqp_found(model, rates, options, power_db):
    channels = mimobc.paper_channels(**model)
    design = split(channels, rates, **options)
    assert design.power_db == pytest.approx(power_db, abs=0.01)
    assert_meets_its_targets(channels, design)


@pytest.mark.parametrize("scale", [1, 1e-7])
@pytest.mark.parametrize(
    ("rows", "rates", "power"),
    [
        ([[1, 1], [1, 1]], 2, 7.5),  # one user's capacity
        ([[1], [0.5]], 1, 6),  # superposition coding
        ([[1], [0.1]], [3, 2], 7 + 3 * (7 + 100)),
    ],
)
def test_closed_forms(backend, rows, rates, power, scale):
    design = split(scale * known(rows), rates, noise=scale**2)
    assert design.power_db == pytest.approx(db(power), abs=1e-4)


def test_common_streams_lift_the_limit_on_one_users_streams():
    channel = gaussian(0, 3, 3)
    design = split([[channel]], 12, streams=1)
    assert design.power == pytest.approx(water_filling(channel, 12), rel=1e-4)


@pytest.mark.slow
def test_symbols_through_the_link_with_cancellation():
    channels = gaussian(0, 2, 1, 2, 3) + 0.7 * gaussian(1, 2, 6, 2, 3)
    design, count = split(channels, [5, 4]), 40_000
    assert design.common_shares.sum() > 1
    matrices = [*design.precoders, design.common_precoder]
    symbols = [gaussian(i, m.shape[1], count) for i, m in enumerate(matrices, 2)]
    sent = sum(map(np.matmul, matrices, symbols))
    assert np.mean(abs(sent) ** 2) * 3 == pytest.approx(design.power, rel=0.02)

    def rate(wanted, received):
        """From the errors of a least-squares filter."""
        estimate = wanted @ np.linalg.pinv(received) @ received
        covariances = (np.atleast_2d(np.cov(x)) for x in (wanted, wanted - estimate))
        return np.subtract(*(np.linalg.slogdet(c)[1] for c in covariances)) / np.log(2)

    for k, user in enumerate(channels):
        received = user @ sent + gaussian(9, len(user), 2, count)
        cleaned = received - user @ design.common_precoder @ symbols[-1]
        common = np.mean([rate(symbols[-1], y) for y in received])
        private = np.mean([rate(symbols[k], y) for y in cleaned])
        assert common > design.common_shares.sum() - 0.05
        assert private + design.common_shares[k] == pytest.approx(
            design.targets[k], abs=0.05
        )


def test_without_a_gain_it_is_the_direct_design():
    design, direct = (
        split(known(np.eye(2)), 2),
        on_samples.minimize_power(known(np.eye(2)), 2),
    )
    assert design.power == direct.power and design.converged
    assert "common streams: none, since they would not help" in repr(design)
    for found in (design, direct):
        assert found.common_precoder.shape == (2, 0)
        assert found.common_shares.tolist() == [0, 0]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_always_a_design_and_never_worse_than_direct(seed):
    warnings.simplefilter("ignore", mimobc.ConvergenceWarning)
    channels, rates, streams = random_hard_input(seed)
    design = split(channels, rates, streams=streams, starts=2)
    assert (delivered(channels, design) >= design.targets).all()
    assert (design.prices > 0).all()
    assert design.stop_reason in ("converged", "max_iterations")  # slow, not broken
    try:
        direct = on_samples.minimize_power(channels, rates, streams=streams, starts=2)
    except mimobc.InfeasibleError:
        assert design.common_shares.any()
    else:
        assert design.power <= direct.power


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "rates"),
    [
        (A, [30, 30]),
        (A, [30, 0.01]),
        (A * [[1e3], [1e-3]], [5, 5]),
        (np.ones((2, 2)), [0.999, 0.999]),
    ],
)
def test_extreme_cases(rows, rates):
    design = split(known(rows), rates, starts=2)
    assert design.converged
    assert (delivered(known(rows), design) >= design.targets).all()
    assert design.power_db < db(two_user_optimum(rows, rates)) + 1e-3


def test_unequal_users_with_coloured_noise_and_a_zero_target():
    channels = [
        gaussian(0, 30, 2, 3),
        gaussian(1, 9, 1, 3),
        1e-3 * gaussian(2, 4, 3, 3),
    ]
    noise = [np.array([[2, 1j], [-1j, 1]]), 0.5, 1]
    design = split(channels, [3, 2, 0], noise=noise, starts=3)
    white = [
        np.linalg.solve(np.linalg.cholesky(noise[0]), channels[0]),
        channels[1] * 2**0.5,
        channels[2],
    ]
    assert_meets_its_targets(white, design)
    assert delivered(channels, design, noise=noise) == pytest.approx([3, 2, 0])
    pair = split(channels[:2], [3, 2], noise=noise[:2], starts=3)
    assert design.power == pytest.approx(pair.power)  # user 3 need not decode


@pytest.mark.slow
def test_prices_are_the_slopes_of_the_power():
    rates = np.array([4.0, 3.0])
    design = split(NARROW, rates, starts=3)
    for price, step in zip(design.prices, 0.01 * np.eye(2), strict=True):
        up, down = (split(NARROW, rates + s, starts=3).power for s in (step, -step))
        assert price == pytest.approx((up - down) / 0.02, rel=5e-3)


def test_no_more_is_credited_than_every_served_user_can_decode():
    design = split(NARROW, 4, starts=2)
    faded = NARROW * np.reshape([1, 0.3], (2, 1, 1, 1))
    private, decodable = split_rates(faded, design)
    assert decodable[1] < design.common_shares.sum() - 0.1
    parts = design.common_shares / design.common_shares.sum()
    assert delivered(faded, design) == pytest.approx(private + parts * decodable[1])
    with pytest.raises(ValueError, match="common_shares"):
        delivered(faded, design, common_shares=None)


@pytest.mark.long
def test_confidence_buys_rates_that_hold():
    held = 0
    for seed in range(4):
        channels = mimobc.paper_channels(seed, samples=200, rx=1, tx=4)
        fresh = fresh_channels(seed, used=200, samples=10_000, rx=1, tx=4)
        design = split(channels, 4, confidence=0.95, starts=2)
        assert_meets_its_targets(channels, design)
        held += (delivered(fresh, design) >= 4).sum()
    assert held >= 7


def test_the_table_shows_both_parts():
    assert str(split(known([[1], [0.5]]), 1)).splitlines() == [
        "rate_splitting design: 7.78 dB",
        "user  target (bit)  rate (bit)  private  common  streams in use  power (dB)",
        "   1          1.00        1.00     1.00    0.00          1 of 1         0.0",
        "   2          1.00        1.00     0.00    1.00          0 of 1        -inf",
        "the average rates are assured on the given samples only",
        "common streams: 1 of 1 in use, 7.0 dB",
        "each receiver must decode and cancel them before its private streams",
    ]


@pytest.mark.parametrize("count", [-1, 1.5, 3, "all"])
def test_a_bad_number_of_common_streams(count):
    with pytest.raises(ValueError, match=f"common_streams.*{count}"):
        split(known(A), 1, common_streams=count)
