import numpy as np
import on_samples
import pytest
from oracles import METHODS, A, db, gaussian, known, rates_by_definition

import mimobc

H = gaussian(0, 2, 5, 2, 3)
WITH_NAN = np.where(np.arange(3) == 1, np.nan, H)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"channels": WITH_NAN}, r"channels\[0\] must be finite; got .*nan"),
        ({"channels": np.ma.masked_invalid(WITH_NAN)}, "masked"),
        ({"channels": H[0]}, r"shape \(5, 2, 3\); expected one \(users"),
        ({"channels": [H[0], H[1, 0]]}, r"channels\[1\] has shape \(2, 3\)"),
        ({"channels": [H[0], H[1, :, :, :2]]}, "2 tx antennas"),
        ({"channels": H[:, :0]}, "has shape"),
        ({"channels": []}, "no user"),
        ({"channels": "file.npy"}, "expected one"),
        ({"channels": H * 1e200}, "double precision"),
        ({"channels": H * 1e-200}, "double precision"),
        ({"rates": [1, -2]}, "rates must be .* zero or more; got -2"),
        ({"rates": np.nan}, "rates .* got nan"),
        ({"rates": "2"}, "rates .* got '2'"),
        ({"rates": [1, 2, 3]}, "3 values for 2 user"),
        ({"rates": 90}, "90 bit on 2 usable stream.*double precision"),
        ({"rates": 1e-300}, "double precision"),
        ({"streams": 4}, "at most tx = 3; got 4"),
        ({"streams": 0}, "streams .* at least 1"),
        ({"noise": -90}, "got -90. Noise is linear, not dB"),
        ({"noise": 0}, "positive variance"),
        ({"noise": [np.eye(3)] * 2}, r"expected a variance or a \(2, 2\)"),
        ({"noise": [np.ones((2, 2))] * 2}, "positive definite"),
        ({"noise": [np.array([[1, 0.5], [0, 1]])] * 2}, "conjugate transpose"),
        ({"method": "wmmse"}, "method .* got 'wmmse'"),
        ({"starts": 0}, "starts"),
        ({"seed": -1}, "seed"),
        ({"confidence": 95}, "below 1.*got 95"),
        ({"confidence": 0.95}, r"channels\[0\] has 5 samples.*confidence=None"),
        ({"step_size": 2}, 'needs method="paper"'),
        ({"method": "paper", "threshold": 0}, "threshold"),
        ({"method": "paper", "start_split": [1, 1]}, "one a stream"),
        ({"method": "paper", "start_split": [[1, 1], [1, 0]]}, "adds up to"),
        ({"method": "paper", "start_split": [2, -1, 1, 0]}, "zero or more"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises(ValueError, match=message):
        on_samples.minimize_power(**{"channels": H, "rates": 1} | change)


@pytest.mark.parametrize(
    "precoders", [[np.ones((3, 1))], [np.ones((2, 1))] * 2, np.ones(2)]
)
def test_bad_precoders(precoders):
    with pytest.raises(ValueError, match="expected 2 matrices"):
        mimobc.average_rates(H, precoders)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "dtype", [np.int8, np.uint16, np.float16, np.float32, np.complex64]
)
def test_any_dtype_gives_the_double_precision_answer(dtype, method):
    design = on_samples.minimize_power(
        known(100 * A).astype(dtype), 2, noise=1e4, method=method
    )
    assert design.power == pytest.approx(10.85431, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_unequal_users_and_coloured_noise(method):
    channels = [gaussian(0, 30, 3, 4), gaussian(1, 7, 1, 4), gaussian(2, 1, 2, 4)]
    before = [user.copy() for user in channels]
    roots = [gaussian(3, 3, 3), gaussian(4, 1, 1), gaussian(5, 2, 2)]
    noise = [root @ root.conj().T for root in roots]
    rates = [2, 0.5, 1]
    design = on_samples.minimize_power(
        channels, rates, noise=noise, method=method, starts=2
    )
    assert [p.shape for p in design.precoders] == [(4, 3), (4, 1), (4, 2)]
    expected = rates_by_definition(channels, design.precoders, noise)
    np.testing.assert_allclose(design.rates, expected, rtol=1e-10)
    np.testing.assert_allclose(
        mimobc.average_rates(channels, design.precoders, noise=noise), expected
    )
    white = [
        np.linalg.inv(root) @ user for root, user in zip(roots, channels, strict=True)
    ]
    same = on_samples.minimize_power(white, rates, method=method, starts=2)
    assert design.power_db == pytest.approx(db(same.power), abs=1e-3)
    assert all(map(np.array_equal, channels, before))
