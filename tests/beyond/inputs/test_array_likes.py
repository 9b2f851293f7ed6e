"""Arguments as other libraries hold them."""

import numpy as np
import on_samples
import pandas as pd
import pytest
import xarray as xr
from oracles import gaussian, rates_by_definition
from writers import Labelled, Tensor, cells

import mimobc
from mimobc import baselines

H = gaussian(0, 2, 5, 3, 3)
EXPECTED = on_samples.minimize_power(H, [1, 2], noise=[3, 4], streams=[1, 2], starts=1)


@pytest.mark.parametrize(
    "wrap",
    [
        Labelled,
        Tensor,
        np.atleast_2d,
        np.vstack,
        lambda v: [v],
        lambda v: cells(np.reshape(v, (2, 1, 1))),
    ],
)
def test_rates_noise_and_streams(wrap):
    options = {"noise": wrap([3, 4]), "streams": wrap([1, 2]), "starts": 1}
    assert on_samples.minimize_power(H, wrap([1, 2]), **options).power == EXPECTED.power


@pytest.mark.parametrize(
    "channels",
    [
        Tensor(H),
        cells(H, (1, 2)),
        Labelled(H.swapaxes(2, 3), ("user", "sample", "tx", "rx")),
        Labelled(H.T, ("TX", "rx", "time", "users")),
        [Labelled(h.T, ("tx", "rx", "sample")) for h in H],
    ],
)
def test_channels(channels):
    precoders = list(map(Tensor, EXPECTED.precoders))
    assert mimobc.average_rates(channels, precoders, noise=[3, 4]) == pytest.approx(
        [1, 2]
    )


@pytest.mark.parametrize(
    "dims",
    [
        ("a", "b", "tx", "rx"),
        ("user", "sample", "tx_ant", "rx_ant"),
        ("user", "sample", "transmit antenna", "tx"),
        ("ue", "time", "Ntx", "Nrx"),
    ],
)
def test_unclear_dimension_names_are_refused(dims):
    with pytest.raises(ValueError, match="expected them named user, sample, rx, tx"):
        on_samples.minimize_power(Labelled(H, dims), 1)


USERS = xr.DataArray(
    H, dims=("user", "sample", "rx", "tx"), coords={"user": ["b", "a"]}
)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda b, a: pd.Series({"a": a, "b": b}),
        lambda b, a: pd.DataFrame({"value": {"a": a, "b": b}}),
        lambda b, a: xr.DataArray([a, b], coords={"user": ["a", "b"]}),
        lambda b, a: xr.DataArray([b, a], dims="user"),
        lambda b, a: pd.Series([b, a]),
    ],
)
def test_labelled_values_follow_labelled_users(wrap):
    options = {"noise": wrap(3, 4), "streams": wrap(1, 2), "starts": 1}
    assert (
        on_samples.minimize_power(USERS, wrap(1, 2), **options).power == EXPECTED.power
    )
    each = on_samples.minimize_power_each(
        USERS.expand_dims("draw"), wrap(1, 2), **options
    )
    assert each[0].power == EXPECTED.power
    rates = mimobc.average_rates(USERS, EXPECTED.precoders, noise=wrap(3, 4))
    assert rates == pytest.approx([1, 2])
    score = baselines.at_equal_rates(
        USERS, EXPECTED.precoders, wrap(1, 2), noise=wrap(3, 4)
    )
    assert score.equal_rate_db == pytest.approx(EXPECTED.power_db)
    samples = mimobc.gaussian_channels(
        USERS[:, 0], error_variance=wrap(0, 1), samples=2, seed=0
    )
    assert (samples.var(axis=1).max(axis=(1, 2)) > 0).tolist() == [False, True]


@pytest.mark.parametrize("labels", [["a", "c"], ["a", "a"], ["a"], ["a", "b", "c"]])
def test_labels_that_fit_only_in_part_are_refused(labels):
    with pytest.raises(ValueError, match="rates has the labels"):
        on_samples.minimize_power(USERS, pd.Series(1, labels))


def test_a_matrix_holds_single_streams_and_a_scalar_may_be_one_by_one():
    matrix = gaussian(1, 3, 2)
    expected = rates_by_definition(H, np.hsplit(matrix, 2))
    for given in (matrix, matrix.tolist(), list(matrix.T)):
        assert mimobc.average_rates(H, given, noise=np.ones((1, 1))) == pytest.approx(
            expected
        )


def test_a_rate_in_bit_per_second_and_all_zero_users_are_named():
    with pytest.raises(ValueError, match="not bit/s"):
        on_samples.minimize_power(H, 2e7)
    with pytest.raises(mimobc.InfeasibleError, match="users 1, 2"):
        on_samples.minimize_power(0 * H, 1)


@pytest.mark.parametrize("one", [1 + 0j, np.complex64(1 + 1e-8j), np.array([[1 + 0j]])])
def test_a_power_of_complex_type_is_its_real_part(one):
    design = on_samples.maximize_rates(
        [[[[1, 1]]]], 4 * one, power_limits=one, noise=one
    )
    assert design.targets == pytest.approx([np.log2(5)])
    found = mimobc.gaussian_channels(
        H[:, 0], error_variance=one * np.ones((2, 3, 3)), seed=0
    )
    assert np.allclose(
        found, mimobc.gaussian_channels(H[:, 0], error_variance=1, seed=0)
    )
    with pytest.raises(ValueError, match="power must be a finite number"):
        on_samples.maximize_rates([[[[1, 1]]]], (4 + 0.01j) * one)
