import tracemalloc

import mpmath
import numpy as np
import on_samples
import pytest
from oracles import gaussian, rates_by_definition
from threadpoolctl import threadpool_info, threadpool_limits

import mimobc
from mimobc.beyond.inputs.problem import prepare
from mimobc.beyond.passes import averages, receivers, single_antenna

PASSES = {
    "ordinary": (gaussian(0, 2, 700, 3, 4), [2, 3], 1),
    "one user, one sample": (gaussian(1, 1, 1, 2, 2), 2, 1),
    "unequal shapes": ([gaussian(2, 33, 1, 4), gaussian(3, 31, 5, 4)], [3, 1], 1),
    "rank one": (gaussian(4, 2, 9, 3, 1) @ gaussian(5, 2, 9, 1, 4), 3, 1),
    "unequal strength": (gaussian(6, 2, 9, 2, 4) * [[[[1e4]]], [[[1e-4]]]], 2, 1),
    "30 bit a stream": (gaussian(7, 2, 9, 4, 4), 2, 3e4),
    "faint": (gaussian(8, 2, 9, 2, 4), 2, 1e-7),
    "zero samples": (gaussian(9, 2, 4, 2, 3) * [[[1]], [[0]], [[1]], [[0]]], 2, 1),
}


@pytest.mark.parametrize("per_stream", [False, True])
@pytest.mark.parametrize("case", PASSES)
def test_kernel_equals_reference(case, per_stream, monkeypatch):
    pytest.importorskip("numba")
    channels, streams, amplitude = PASSES[case]
    problem = prepare(channels, streams=streams)
    precoders = amplitude * gaussian(10, problem.tx, sum(problem.streams))
    results = []
    for name in ("numpy", "numba"):
        monkeypatch.setenv("MIMOBC_BACKEND", name)
        assert averages.backend() == name
        rates, slopes = averages.rates_and_gradients(
            problem, precoders, per_stream=per_stream
        )
        m = averages.mac_moments(problem, precoders, per_stream=per_stream)
        results.append(
            [
                *rates,
                *slopes,
                *m.means,
                *m.correlations,
                *m.filter_powers,
                *m.mmse_matrices,
                averages.spare_gain(problem, precoders, 0),
                averages.spare_gain(problem, precoders[:, :0], 0),
            ]
        )
    rounding = 1e-15 * max(1e6, 10 * amplitude**2)  # eps times the SNR, at high SNR
    for reference, kernel in zip(*results, strict=True):
        assert np.linalg.norm(kernel - reference) <= rounding * np.linalg.norm(
            reference
        )


@pytest.mark.parametrize("amplitude", [1e-7, 1, 1e4])
@pytest.mark.parametrize("own", [slice(0, 1), slice(2, 3), slice(1, 5), slice(0, 5)])
def test_the_single_antenna_pass_equals_the_reference(own, amplitude):
    arguments = gaussian(0, 600, 1, 4), amplitude * gaussian(1, 4, 5), own
    moments = receivers.moment_sums(*arguments, per_stream=False)
    expected = [
        *receivers.gradient_sums(*arguments),
        moments.correlations.sum(axis=0),
        moments.mmse_matrix,
    ]
    sums = single_antenna.gradient_sums, single_antenna.loss_sums
    found = [value for function in sums for value in function(*arguments)]
    for value, reference in zip(found, expected, strict=True):
        assert np.linalg.norm(value - reference) <= 1e-6 * np.linalg.norm(reference)


@pytest.mark.parametrize("per_stream", [False, True])
def test_gradients_match_finite_differences(backend, per_stream):
    problem = prepare(gaussian(0, 2, 40, 3, 4), streams=[2, 3])
    precoders, step = gaussian(1, 4, 5), 1e-6 * gaussian(2, 4, 5)
    (above, _), (below, _), (_, slopes) = (
        averages.rates_and_gradients(problem, precoders + move, per_stream=per_stream)
        for move in (step, -step, 0)
    )
    predicted = 2 * (slopes.conj() * step).real.sum(axis=(1, 2))
    np.testing.assert_allclose(predicted, (above - below) / 2, rtol=1e-6)


def test_rates_follow_the_definition(backend):
    channels, precoders = gaussian(0, 3, 600, 2, 4), gaussian(1, 3, 4, 2)
    nats, _ = averages.rates_and_gradients(prepare(channels), np.hstack(precoders))
    expected = rates_by_definition(channels, precoders)
    np.testing.assert_allclose(nats / np.log(2), expected, rtol=1e-12)
    np.testing.assert_allclose(
        mimobc.average_rates(channels, precoders), expected, rtol=1e-12
    )


def test_rate_survives_interference_180_db_above_the_noise(backend):
    channels = gaussian(0, 2, 1, 3, 3)
    precoders = gaussian(1, 3, 2) * [1, 1e9]
    with mpmath.workdps(60):
        heard = mpmath.matrix(channels[0, 0].tolist()) * mpmath.matrix(
            precoders.tolist()
        )
        total, rest = (
            mpmath.det(mpmath.eye(3) + y * y.H) for y in (heard, heard[:, 1])
        )
        expected = float(mpmath.log(total.real / rest.real))
    nats, _ = averages.rates_and_gradients(prepare(channels, streams=1), precoders)
    assert nats[0] == pytest.approx(expected, abs=1e-7)  # eps times the amplitude


def test_unknown_backend_is_refused(monkeypatch):
    monkeypatch.setenv("MIMOBC_BACKEND", "cuda")
    with pytest.raises(ValueError, match="MIMOBC_BACKEND"):
        on_samples.minimize_power([[[[1], [1]]]], 1)


def test_results_ignore_the_thread_count_and_leave_it_as_found(backend):
    channels = gaussian(0, 3, 300, 2, 64)
    designs = []
    for threads in (1, 4):
        with threadpool_limits(threads):
            before = threadpool_info()
            designs.append(on_samples.minimize_power(channels, 1, starts=1, streams=1))
            assert threadpool_info() == before
    assert all(map(np.array_equal, designs[0].precoders, designs[1].precoders))


@pytest.mark.long
@pytest.mark.parametrize("options", [{}, {"confidence": 0.9}, {"method": "paper"}])
def test_memory_stays_under_three_times_the_input(backend, options):
    channels = mimobc.paper_channels(samples=20_000, users=1)
    on_samples.minimize_power(channels[:, :5], 1, starts=1)  # compiles
    tracemalloc.start()
    on_samples.minimize_power(channels, 2, streams=1, starts=1, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert channels.nbytes + peak < 3 * channels.nbytes
