import numpy as np
import pytest

import mimobc
from mimobc.channels import fresh_channels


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
