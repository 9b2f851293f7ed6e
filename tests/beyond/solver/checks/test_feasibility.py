import pickle

import numpy as np
import on_samples
import pytest
from oracles import METHODS, gaussian, known, rates_by_definition

import mimobc
from mimobc import paper
from mimobc.beyond.inputs.problem import prepare
from mimobc.beyond.solver.algorithm_1.outer import dual_uplink

pytestmark = pytest.mark.usefixtures("general_solver")
THREE = known([[1, 0], [0, 1], [1, 1]])


def refusal(channels, rates, **options):
    with pytest.raises(mimobc.InfeasibleError) as caught:
        on_samples.minimize_power(channels, rates, **options)
    return caught.value


@pytest.mark.parametrize("method", METHODS)
def test_overload_is_proven_and_its_fraction_can_be_had(method):
    error = refusal(THREE, 2, method=method)
    assert error.proven
    assert "proven infeasible" in str(error)
    assert error.fraction == pytest.approx(np.log2(3) / 2, abs=2e-3)  # 3 (1 - 2^-ρ) = 2
    assert on_samples.minimize_power(THREE, 2 * error.fraction, method=method).converged
    assert str(pickle.loads(pickle.dumps(error))) == str(error)


@pytest.mark.parametrize("method", METHODS)
def test_the_boundary_itself_is_infeasible(method):
    error = refusal(known([[1, 1, 0], [0, 1, 1], [2, 2, 0]]), 1, method=method)
    assert error.proven
    assert "users 1, 3" in str(error)


@pytest.mark.parametrize("method", METHODS)
def test_a_zero_channel_is_named(method):
    error = refusal(known([[1, 0.5], [0, 0]]), 1, method=method)
    assert error.proven
    assert "user 2 (channels[1])" in str(error)


@pytest.mark.slow
def test_single_antenna_users_of_the_papers_model():
    channels = mimobc.paper_channels(0, rx=1)
    assert on_samples.minimize_power(channels, 3).power_db == pytest.approx(
        6.548, abs=1e-3
    )
    error = refusal(channels, 4, method="paper")
    assert not error.proven
    assert "not proven" in str(error)
    # 4 bit lie just inside what the true rate allows on these samples, and 4.5 outside.
    design = on_samples.minimize_power(channels, 4)
    assert (rates_by_definition(channels, design.precoders) >= 4).all()
    error = refusal(channels, 4.5)
    assert not error.proven
    assert 4 < 4.5 * error.fraction < 4.5


def test_matrix_e_holds_the_uplink_mmse():
    problem = prepare(gaussian(0, 2, 50, 2, 3))
    mu, theta, _, xi = dual_uplink(problem, gaussian(1, 3, 4))
    filters = np.linalg.solve(np.eye(3) + np.tensordot(xi, theta, 1), mu.T)
    best = (filters / np.linalg.norm(filters, axis=0)).T
    np.testing.assert_allclose(
        paper.mmse_matrix(mu, theta, xi).diagonal(), paper.mac_mmse(mu, theta, best, xi)
    )


def test_sum_mmse_test_has_the_known_boundary():
    mu, theta, _, xi = dual_uplink(prepare(THREE), gaussian(0, 2, 3))
    for scale, expected in ((0.99, True), (1.01, False)):
        split = np.full(3, scale * np.log2(3))
        assert paper.passes_sum_mmse_test(mu, theta, xi, split) is expected
