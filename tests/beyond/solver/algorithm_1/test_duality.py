import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import gaussian

import mimobc
from mimobc import paper
from mimobc.beyond.inputs.problem import prepare, total_power
from mimobc.beyond.passes.averages import mac_moments
from mimobc.beyond.solver.algorithm_1.inner import (
    decorrelate,
    improve_inner,
    solve_inner,
)
from mimobc.beyond.solver.algorithm_1.outer import dual_uplink
from mimobc.beyond.solver.search.problem_tools import random_precoders

seeds = st.integers(0, 10**6)


def random_link(seed):
    rng = np.random.default_rng(seed)
    users, rx, tx = rng.integers(1, 4, 3) + [0, 0, 1]
    problem = prepare(
        gaussian(seed, users, 15, rx, tx), streams=rng.integers(1, tx + 1, users)
    )
    return problem, gaussian(seed + 1, tx, sum(problem.streams))


@given(seeds)
def test_uplink_has_the_downlinks_power_and_mmse(seed):
    problem, precoders = random_link(seed)
    *_, xi = uplink = dual_uplink(problem, precoders)
    assert (xi > 0).all()
    assert xi.sum() == pytest.approx(total_power(precoders))
    np.testing.assert_allclose(
        paper.mac_mmse(*uplink), mac_moments(problem, precoders).mmse
    )


@given(seeds)
def test_jacobian_matches_finite_differences_and_is_minus_an_m_matrix(seed):
    *_, xi = uplink = dual_uplink(*random_link(seed))
    columns = [
        paper.mac_mmse(*uplink[:3], xi + step) - paper.mac_mmse(*uplink[:3], xi - step)
        for step in 1e-6 * np.eye(len(xi))
    ]
    np.testing.assert_allclose(
        paper.jacobian(*uplink), np.transpose(columns) / 2e-6, atol=1e-7
    )
    assert (np.linalg.inv(-paper.jacobian(*uplink)) > 0).all()


@given(seeds)
def test_decorrelation_keeps_power_and_rate(seed):
    problem, precoders = random_link(seed)
    rotated, bounds = decorrelate(problem, precoders)
    before, after = (
        mimobc.average_rates(problem.channels, [p[:, own] for own in problem.columns])
        for p in (precoders, rotated)
    )
    assert total_power(rotated) == pytest.approx(total_power(precoders))
    np.testing.assert_allclose(after, before)
    assert (np.bincount(problem.owners, bounds) <= after + 1e-12).all()
    for matrix, own in zip(
        mac_moments(problem, rotated).mmse_matrices, problem.columns, strict=True
    ):
        np.testing.assert_allclose(matrix, np.diag(2 ** -bounds[own]), atol=1e-12)


def test_plain_duality_steps_descend_to_the_inner_solution(small):
    problem, split = prepare(small, streams=2), np.array([2, 0.5, 1.8, 0.4])
    solution = solve_inner(problem, gaussian(0, 4, 4), split).precoders
    np.testing.assert_allclose(
        mac_moments(problem, solution).mmse, 2**-split, rtol=1e-8
    )
    precoders, powers = solution + 0.1 * gaussian(1, 4, 4), []
    for _ in range(600):
        precoders = np.hstack(paper.duality_step(small, np.hsplit(precoders, 2), split))
        powers.append(total_power(precoders))
    assert (np.diff(powers) < 1e-12).all()
    assert powers[-1] == pytest.approx(total_power(solution), rel=1e-6)


def test_gradient_matches_finite_differences_on_the_papers_scenario():
    problem = prepare(mimobc.paper_channels(0), streams=4)
    split = np.array([5, 2, 1, 0.5, 4.6, 1.5, 1, 0.4])
    solution = solve_inner(problem, gaussian(0, 8, 8), split, tolerance=1e-12).precoders

    def power(targets):
        return total_power(
            improve_inner(problem, solution, targets, 100, 1e-12).precoders
        )

    differences = [
        (power(split + h) - power(split - h)) / 2e-2 for h in 1e-2 * np.eye(8)
    ]
    gradient = paper.gradient.stream_prices(dual_uplink(problem, solution), split)
    np.testing.assert_allclose(gradient, differences, rtol=1e-3)


def test_the_inner_solver_keeps_its_failed_trials_quiet(recwarn):
    problem = prepare(mimobc.paper_channels(3, samples=20, rx=1, tx=2), streams=2)
    start = random_precoders(problem, np.random.default_rng(0))
    start[:, 0] = 0  # a stream that no scaling can bring to its target
    assert solve_inner(problem, start, np.ones(4)).precoders is None
    assert not recwarn
