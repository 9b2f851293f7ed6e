"""Errors that differ from antenna to antenna."""

import numpy as np
import on_samples
import pandas as pd
import pytest
import xarray as xr
from oracles import assert_same_design, assert_same_designs, cell_free_layout, gaussian

import mimobc
from mimobc.beyond.inputs.error_variances import draw_variances
from mimobc.beyond.inputs.estimates import around_estimates, error_options

pytestmark = pytest.mark.filterwarnings("error")
MEAN = gaussian(0, 2, 2, 3)
VARIANCES = 10.0 ** -np.arange(12).reshape(2, 2, 3)
DRAWS = gaussian(1, 3, 2, 1, 1, 3)
QUICK = {"samples": 20, "starts": 1, "workers": 1}


def measured(channels, mean):
    return np.mean(abs(channels - mean) ** 2, axis=-3)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (VARIANCES, VARIANCES),
        (VARIANCES.tolist(), VARIANCES),
        (VARIANCES[:, None], VARIANCES),
        (VARIANCES[:, :1], VARIANCES[:, :1]),
        (VARIANCES[:, :, :1], VARIANCES[:, :, :1]),
        ([0.5, VARIANCES[1]], [np.full((2, 3), 0.5), VARIANCES[1]]),
        (xr.DataArray(VARIANCES.T, dims=["tx", "rx", "user"]), VARIANCES),
        (xr.DataArray([1, 0, 2], dims="tx"), [1, 0, 2]),
        *(
            (row, [[[1]], [[2]]])
            for row in ([[1, 2]], [[1], [2]], [[[1]], [[2]]], pd.Series([1, 2]))
        ),
    ],
)
def test_each_entry_gets_its_own_variance(given, expected):
    channels = mimobc.gaussian_channels(
        MEAN, error_variance=given, samples=10_000, seed=0
    )
    found = measured(channels, MEAN[:, None])
    np.testing.assert_allclose(found, np.broadcast_to(expected, (2, 2, 3)), rtol=0.05)


@pytest.mark.parametrize("users", [1, 2, 3])
@pytest.mark.parametrize("shape", [(1, 1, 2), (1, 2, 1), (1, 1, 1, 2)])
def test_a_shape_means_the_same_for_any_number_of_users(users, shape):
    mean, given = np.zeros((users, 2, 2)), np.reshape([1, 0.01], shape)
    found = mimobc.gaussian_channels(mean, error_variance=given, samples=5, seed=0)
    unit = mimobc.gaussian_channels(mean, error_variance=1, samples=5, seed=0)
    np.testing.assert_allclose(found, np.sqrt(given) * unit)


@pytest.mark.parametrize("draws", [2, 3])
def test_and_for_any_number_of_draws(draws):
    def read(given):
        found = draw_variances(given, draws, [(1, 2), (1, 2)])
        return np.array([[np.broadcast_to(v, (1, 2))[0] for v in d] for d in found])

    levels = np.arange(1.0, draws + 1)
    assert (read(levels.reshape(-1, 1, 1, 1, 1)) == levels[:, None, None]).all()
    assert (read([[[1, 2]]]) == [1, 2]).all()
    assert (read([1, 2]) == [[1], [2]]).all()
    if draws == 2:
        with pytest.raises(ValueError, match="per user, or one per draw"):
            read(np.array([[1], [2]]))
    else:
        assert (read(np.array([[1], [2]])) == [[1], [2]]).all()


def test_users_may_differ_in_shape():
    means, variances = [MEAN[0], MEAN[1, :1]], [VARIANCES[0], VARIANCES[1, :1]]
    channels = mimobc.gaussian_channels(
        means, error_variance=variances, samples=10_000, seed=0
    )
    for user, mean, variance in zip(channels, means, variances, strict=True):
        np.testing.assert_allclose(measured(user, mean), variance, rtol=0.05)


def test_variances_keep_the_correlation_coefficients():
    (errors,) = mimobc.gaussian_channels(
        np.zeros((1, 1, 2)),
        error_variance=[[[1, 9]]],
        tx_covariance=[[1, 0.5], [0.5, 1]],
        samples=20_000,
        seed=0,
    )
    covariance = errors[:, 0].conj().T @ errors[:, 0] / len(errors)
    np.testing.assert_allclose(covariance, [[1, 1.5], [1.5, 9]], rtol=0.05)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (VARIANCES.swapaxes(1, 2), r"shape \(3, 2\) for a user whose mean is \(2, 3\)"),
        (VARIANCES[0], r"shape \(3,\)"),  # (rx, tx), or (users, tx)?
        (np.ones((3, 2, 3)), "3 entries for 2 user"),
        (0.1 * MEAN**2, "must be real"),
        (VARIANCES - 0.5, "error_variance must be"),
        (np.where(VARIANCES < 1e-10, np.nan, 1), "error_variance"),
    ],
)
def test_bad_variances(given, message):
    with pytest.raises(ValueError, match=message):
        mimobc.gaussian_channels(MEAN, error_variance=given, seed=0)


@pytest.mark.parametrize(
    "part", [np.s_[:], np.s_[:, :, 0], np.s_[0, :, 0]], ids=["all", "mean", "shared"]
)
def test_each_draw_gets_its_own_variances(part, tmp_path):
    given = 0.01 * abs(DRAWS[part]) ** 2
    designs = on_samples.minimize_power_each(DRAWS, 1, error_variance=given, **QUICK)
    for draw, design in enumerate(designs):
        own = given if given.ndim == 3 else given[draw]
        channels = mimobc.gaussian_channels(
            DRAWS[draw, :, 0], error_variance=own, samples=20, seed=draw
        )
        assert_same_design(design, on_samples.minimize_power(channels, 1, starts=1))
    mimobc.save_design(designs, tmp_path / "designs.mat")
    settings = mimobc.load_design(tmp_path / "designs.mat").settings
    assert_same_designs(on_samples.minimize_power_each(DRAWS, 1, **settings), designs)


@pytest.mark.parametrize(
    ("options", "gains"),
    [
        ({"error_per": "user"}, [26.25] * 4),
        ({"error_per": "antenna"}, [100, 4, 1, 0]),
        ({"error_per": "antenna", "antenna_groups": list("baba")}, [50.5, 2] * 2),
    ],
)
def test_what_the_error_level_is_relative_to(options, gains):
    estimates = np.array([[[[10, 2j, 1, 0]]]] * 2)
    expected = np.outer([0.1, 0.01], gains)
    channels = around_estimates(estimates, [-10, -20], samples=9999, seed=0, **options)
    np.testing.assert_allclose(measured(channels, estimates)[:, 0], expected, rtol=0.05)
    draws = np.array([estimates, 3 * estimates])
    each = error_options(draws, [-10, -20], 5, **options)["error_variance"]
    each = np.broadcast_to(each.reshape(2, 2, -1), (2, 2, 4))
    np.testing.assert_allclose(each, [expected, 9 * expected])


def is_refused(rows):
    try:
        around_estimates(rows[:, None, None], -10, samples=1, seed=0)
    except ValueError as error:
        return "--error-per antenna" in str(error)
    return False


@pytest.mark.parametrize("size", [(40, 1, 6), (8, 4, 4), (20, 2, 1)], ids=str)
def test_distributed_sites_are_refused(size):
    assert all(is_refused(cell_free_layout(seed, *size, 12)) for seed in range(20))


@pytest.mark.parametrize("size", [(1, 2), (2, 4), (4, 8), (8, 64)], ids=str)
def test_fading_and_unequal_users_are_not(size):
    losses = 10.0 ** -np.arange(size[0])[:, None]
    assert not any(is_refused(losses * gaussian(seed, *size)) for seed in range(20))


def test_the_conversion_of_a_least_squares_estimate():
    """Both forms of it must promise the rate that the true channels deliver."""
    e, count = 0.1, 20_000
    true, noise = gaussian(2, 2, count, 1, 4)
    true, noise = true / true.std(), np.sqrt(e) * noise / noise.std()
    estimates = true + noise
    beams = estimates.conj() / np.linalg.norm(estimates, axis=2, keepdims=True)

    def rate(channels, noise=1.0):
        return np.log2(1 + abs((channels * beams).sum(axis=2)) ** 2 / noise).mean()

    def around(means):
        variance = e * np.mean(abs(means) ** 2)  # as with --error-db -10
        return (
            means
            + mimobc.gaussian_channels(
                np.zeros((1, 1, 4)), error_variance=variance, samples=count, seed=0
            )[0]
        )

    assert rate(around(estimates)) > rate(true) + 0.15
    assert rate(around(estimates / (1 + e))) == pytest.approx(rate(true), abs=0.01)
    assert rate(around(estimates), (1 + e) ** 2) == pytest.approx(rate(true), abs=0.01)
