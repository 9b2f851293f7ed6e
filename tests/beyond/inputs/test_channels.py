import re
import tracemalloc
from functools import partial

import numpy as np
import pytest
from oracles import gaussian

import mimobc
from mimobc.baselines import fresh_channels


@pytest.mark.parametrize("seed", [0, 7])
def test_follows_the_documented_recipe(seed):
    rng = np.random.default_rng(seed)
    angles = rng.uniform(0, 2 * np.pi, 2)
    errors = rng.standard_normal((2, 1000, 8, 6)) + 1j * rng.standard_normal(
        (2, 1000, 8, 6)
    )
    mean = np.exp(1j * angles[:, None, None, None] * np.arange(8)[:, None])
    expected = (mean + errors / np.sqrt(2)).conj().swapaxes(2, 3)
    np.testing.assert_allclose(mimobc.paper_channels(seed), expected, atol=1e-14)


def test_options_set_sizes_and_variance():
    sizes = {"users": 3, "rx": 2, "tx": 5}
    channels = mimobc.paper_channels(4, samples=5000, error_variance=0.25, **sizes)
    mean = mimobc.paper_channels(4, samples=1, error_variance=0, **sizes)
    assert channels.shape == (3, 5000, 2, 5)
    assert np.mean(abs(channels - mean) ** 2) == pytest.approx(0.25, rel=0.02)


def test_fresh_channels_share_the_mean_and_no_random_number():
    mean = mimobc.paper_channels(4, samples=1, error_variance=0)
    used = mimobc.paper_channels(4, samples=5) - mean
    fresh = fresh_channels(4, used=5, samples=200) - mean
    assert np.mean(abs(fresh) ** 2) == pytest.approx(1, rel=0.05)
    sizes = [abs(np.stack([e.real, e.imag])).round(12) for e in (used, fresh)]
    assert np.intersect1d(*sizes).size == 0


@pytest.mark.parametrize("users", [8, 24])
def test_fresh_channels_take_little_more_memory_than_their_result(users):
    tracemalloc.start()
    fresh = fresh_channels(0, used=1000, samples=4000, users=users, rx=1, tx=4)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1.2 * fresh.nbytes


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("samples", 0),
        ("rx", 1.5),
        ("users", "2"),
        ("error_variance", -1),
        ("seed", None),
    ],
)
def test_bad_option_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        mimobc.paper_channels(**{name: value})


def test_gaussian_errors_have_the_promised_covariances():
    mean, root = gaussian(0, 2, 2, 3), gaussian(1, 3, 2)
    tx, rx = root @ root.conj().T, [np.array([[2, 1j], [-1j, 1]]), np.ones((2, 2))]
    channels = mimobc.gaussian_channels(
        mean,
        error_variance=[0.1, 2],
        tx_covariance=tx,
        rx_covariance=rx,
        samples=40_000,
        seed=0,
    )
    for k, variance in enumerate([0.1, 2]):
        errors = (channels[k] - mean[k]) / np.sqrt(variance)
        adjoint = errors.conj().swapaxes(1, 2)
        for found, expected in (
            (adjoint @ errors, np.trace(rx[k]) * tx),
            (errors @ adjoint, np.trace(tx) * rx[k]),
        ):
            assert abs(found.mean(0) - expected).max() < 0.03 * abs(expected).max()
        assert abs(errors @ np.linalg.svd(root)[0][:, 2]).max() < 1e-12
        assert abs((errors**2).mean(0)).max() < 0.1  # circular


def test_unequal_users_and_a_zero_mean():
    mean = [np.zeros((1, 3)), np.zeros((2, 3))]
    draw = partial(mimobc.gaussian_channels, mean, error_variance=0.1, seed=3)
    first, second = draw(samples=[5000, 7])
    assert (first.shape, second.shape) == ((5000, 1, 3), (7, 2, 3))
    assert np.mean(abs(first) ** 2) == pytest.approx(0.1, rel=0.05)
    assert (draw(samples=7)[1] == second).all()
    with pytest.raises(ValueError, match="mean is zero.*error_variance"):
        mimobc.gaussian_channels(mean)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"mean": np.ones((2, 2))}, "mean must be"),
        ({"error_variance": [1, 1, 1]}, "3 values for 2"),
        ({"error_variance": -1}, "error_variance"),
        ({"tx_covariance": np.eye(3)}, "tx_covariance has shape"),
        ({"tx_covariance": [[1, 1], [0, 1]]}, "Hermitian"),
        ({"rx_covariance": [[1, 2], [2, 1]]}, "eigenvalue -1"),
    ],
)
def test_a_bad_error_model_is_named(change, cause):
    with pytest.raises(ValueError, match=cause):
        mimobc.gaussian_channels(**{"mean": np.ones((2, 2, 2))} | change)


def test_only_a_seed_repeats_samples():
    draw = partial(mimobc.gaussian_channels, np.ones((1, 1, 2)))
    short, both = draw(samples=10, seed=0), draw(samples=30, seed=0)
    assert (both[:, :10] == short).all() and not np.isin(both[:, 10:], short).any()
    assert not np.isin(draw(seed=1), short).any()
    assert not np.isin(draw(), draw()).any()


def test_the_default_error_is_10_db_under_each_users_gain():
    mean = np.array([[[1e-5, 3e-5j]], [[20, 0]]])
    H = mimobc.gaussian_channels(mean, samples=9000, seed=0)
    assert H.var(axis=1).ravel() / [5e-10, 5e-10, 200, 200] == pytest.approx(0.1, 0.05)


@pytest.mark.parametrize(("variance", "factor"), [(None, 1), (0.1, 0.1)])
def test_a_covariance_is_taken_as_it_is_given(variance, factor):
    mean, C = np.full((1, 1, 2), 7), np.array([[2, 1j], [-1j, 1]])
    H = mimobc.gaussian_channels(
        mean, tx_covariance=C, error_variance=variance, samples=9000, seed=0
    )
    rows = H[0, :, 0] - 7
    assert rows.conj().T @ rows / 9000 == pytest.approx(factor * C, rel=0.05)


@pytest.mark.parametrize("users", [2, 9])
def test_fresh_channels_follow_the_used_numbers(users):
    model = {"users": users, "rx": 1, "tx": 1}
    errors = fresh_channels(0, used=3, samples=2, error_variance=2, **model) - 1
    rng = np.random.default_rng(0)
    rng.uniform(size=users)  # the angles
    rng.standard_normal((2, users * 3))  # the used samples
    real, imag = rng.standard_normal((2, users * 2))
    np.testing.assert_allclose(errors.ravel(), real - 1j * imag)


def test_the_docstrings_line_estimates_the_tx_covariance():
    """The user is at +30°. With the conjugate, the new samples would be at -30°."""
    row = np.exp(1j * np.pi * np.sin(np.radians(30)) * np.arange(4))
    H = gaussian(0, 4000, 2, 1) * row
    example = re.findall(r">>> (.*)", mimobc.gaussian_channels.__doc__)
    seeded = partial(mimobc.gaussian_channels, seed=0)
    found = {"H": H, "np": np, "gaussian_channels": seeded}
    exec("\n".join(example[-3:]), found)
    gain = np.mean(abs(H @ row.conj()) ** 2)
    new_gain = np.mean(abs(found["new"] @ row.conj()) ** 2)
    assert new_gain == pytest.approx(gain, rel=0.1)
