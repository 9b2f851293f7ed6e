"""The tuned code equals `mimobc.paper`, function by function and end to end."""

import numpy as np
import on_samples
import pytest
from numpy.testing import assert_allclose
from oracles import db, gaussian

import mimobc
from mimobc import paper
from mimobc.beyond.inputs.problem import prepare, total_power
from mimobc.beyond.passes.averages import mac_moments, rate_of_each_sample
from mimobc.beyond.passes.receivers import mmse_receivers
from mimobc.beyond.solver.algorithm_1 import inner
from mimobc.beyond.solver.algorithm_1.outer import dual_uplink, gradient_and_dummies

H = [
    gaussian(0, 3, 4) + gaussian(1, 40, 3, 4) / 3,
    gaussian(2, 2, 4) + gaussian(3, 25, 2, 4) / 3,
]
P = [gaussian(4, 4, 3), gaussian(5, 4, 2)]
PROBLEM, STACKED = prepare(H, streams=[3, 2]), np.hstack(P)


def test_rates_receivers_and_errors():
    assert_allclose(mimobc.average_rates(H, P), paper.average_rates(H, P))
    for k, (channel, own) in enumerate(PROBLEM.served()):
        tuned = mmse_receivers(channel, STACKED, own)
        rates = rate_of_each_sample(channel, STACKED, own)
        assert_allclose(rates, paper.sample_rates(H, P, k))
        assert_allclose(np.moveaxis(tuned.filters, 2, 0), paper.mmse_receiver(H, P, k))
        assert_allclose(np.moveaxis(tuned.mmse, 2, 0), paper.error_covariance(H, P, k))


def test_whitening():
    noise = [root @ root.conj().T for root in (gaussian(6, 3, 3), gaussian(7, 2, 2))]
    assert_allclose(
        mimobc.average_rates(H, P, noise=noise),
        paper.average_rates(list(map(paper.whiten, H, noise)), P),
    )


def test_moments_and_the_dual_mac(backend):
    errors = [paper.average_mmse(H, P, k).diagonal().real for k in range(2)]
    split = -np.log2(np.concatenate(errors))
    assert_allclose(mac_moments(PROBLEM, STACKED).mmse, 2**-split)
    plain = paper.dual_mac(H, P, split)
    for tuned, expected in zip(dual_uplink(PROBLEM, STACKED), plain, strict=True):
        assert_allclose(tuned, expected)
    assert_allclose(paper.mac_mmse(*plain), 2**-split)


def test_decorrelation_and_the_bound(backend):
    rotated, carried = inner.decorrelate(PROBLEM, STACKED)
    for k, own in enumerate(PROBLEM.columns):
        best_first = rotated[:, own][:, np.argsort(-carried[own])]
        assert_allclose(abs(best_first), abs(paper.decorrelate(H, P)[k]))
        per_stream, by_sum = paper.rate_bounds(H, P, k)
        assert carried[own].sum() == pytest.approx(per_stream)
        assert by_sum < per_stream < paper.average_rates(H, P)[k]


@pytest.mark.parametrize("split", [[2, 1, 0.3, 1.5, 0.4], [3, 0, 0, 2, 0]])
def test_inner_problem_gradient_and_dummies(backend, split):
    split = np.array(split)
    plain, same = paper.first_solution(H, paper.decorrelate(H, P), split)
    plain = paper.solve_inner(H, plain, split, tolerance=1e-12)
    tuned = inner.solve_inner(
        PROBLEM, np.hstack(plain), split, tolerance=1e-12
    ).precoders
    assert (same == split).all()
    assert total_power(tuned) == pytest.approx(paper.total_power(plain), rel=1e-8)
    mac = paper.dual_mac(H, paper.with_dummies(H, plain, split), split)
    assert_allclose(
        gradient_and_dummies(PROBLEM, np.hstack(plain), split)[0],
        paper.power_gradient(paper.jacobian(*mac), split),
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sizes", "rates", "streams", "gain"),
    [
        ({"samples": 100}, [8.5, 7.5], 4, 1),
        ({"samples": 60, "rx": 2, "tx": 6, "users": 3}, 2, [1, 2, 2], 1),
        ({"samples": 60, "rx": 2, "tx": 4}, 3, 4, 1e-3),
        ({"samples": 1, "rx": 2, "tx": 4}, 6, 2, 1e3),
    ],
)
def test_algorithm_1(sizes, rates, streams, gain):
    channels = gain * mimobc.paper_channels(0, **sizes)
    tuned = on_samples.minimize_power(
        channels, rates, streams=streams, method="paper", starts=4
    )
    runs = [paper.algorithm_1(channels, rates, streams=streams, seed=s) for s in (0, 1)]
    assert min(db(r.power[-1]) for r in runs) == pytest.approx(tuned.power_db, abs=0.1)
    for run in runs:
        assert (np.diff(run.power) < 0).all()
        assert (
            mimobc.average_rates(channels, run.precoders) > tuned.targets - 1e-9
        ).all()
        sums = [part.sum(axis=1) for part in paper.per_user(run.targets, run.precoders)]
        assert np.allclose(np.transpose(sums), rates)
