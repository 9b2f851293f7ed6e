import numpy as np
import pytest
from oracles import gaussian

from mimobc.beyond.inputs.problem import prepare
from mimobc.beyond.passes.layers import layer_rates, layer_sample_rates


@pytest.mark.parametrize("rx", [1, 3])
def test_slopes_equal_finite_differences(backend, small, rx):
    problem = prepare(small[:, :, :rx], streams=[2, 1])
    precoders, turn = gaussian(0, 2, 4, 3 + 4)  # more common streams than rx
    rates, slopes = layer_rates(problem, precoders)
    up, down = (layer_rates(problem, precoders + s * turn)[0] for s in (1e-6, -1e-6))
    expected = 2 * (slopes.conj() * turn).real.sum(axis=(1, 2))
    assert (up - down) / 2e-6 == pytest.approx(expected, rel=1e-6)
    each = layer_sample_rates(problem, precoders)
    assert np.mean(each, axis=1) * np.log(2) == pytest.approx(rates)
