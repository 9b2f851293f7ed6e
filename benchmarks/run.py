"""`make bench`: the tables of docs/performance.md. One thread, one start each."""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest.mock import patch

import numba
import numpy as np
import scipy
from rivals import batched_pass, slsqp
from threadpoolctl import threadpool_limits

import mimobc
from mimobc.core.checks import Array
from mimobc.core.problem import decibels, prepare, random_precoders
from mimobc.passes.averages import rates_and_gradients

PAPER_RATES = np.array([8.5, 7.5])
Solver = Callable[[Array, int], tuple[float, int]]  # channels, seed -> power, passes


def gaussian_channels(seed: int, users: int, samples: int, rx: int, tx: int) -> Array:
    """A Gaussian mean, plus errors of variance 0.1."""
    rng = np.random.default_rng(seed)
    mean = rng.standard_normal((users, 1, rx, 2 * tx)) / np.sqrt(2)
    errors = rng.standard_normal((users, samples, rx, 2 * tx)) * np.sqrt(0.05)
    return (mean + errors).view(np.complex128)


def print_head(title: str, *columns: str) -> None:
    """The start of a Markdown table."""
    print(f"\n### {title}\n")
    print_row(*columns)
    print("|---|" + "--:|" * (len(columns) - 1))


def print_row(*cells: str) -> None:
    """One row of it."""
    print(f"| {' | '.join(cells)} |", flush=True)


def on_backend(backend: str) -> Any:
    """A context in which this pass is used."""
    return patch.dict(os.environ, MIMOBC_BACKEND=backend)


def ours(rates: Array, backend: str = "numba", **options: Any) -> Solver:
    """`minimize_power`, timed from the raw input to the finished design."""

    def solve(channels: Array, seed: int) -> tuple[float, int]:
        with on_backend(backend):
            design = mimobc.minimize_power(
                channels, rates, seed=seed, starts=1, **options
            )
        return design.power, design.passes

    return solve


def direct_solvers(rates: Array, streams: int) -> dict[str, Solver]:
    """The rival first, then the mixtures that separate method from kernel."""
    problem = partial(prepare, streams=streams)
    return {
        "SLSQP, batched NumPy pass": lambda h, s: slsqp(
            problem(h), rates, s, batched_pass
        ),
        "SLSQP, our kernel": lambda h, s: slsqp(problem(h), rates, s),
        "direct, our NumPy pass": ours(rates, "numpy", streams=streams),
        "direct, our kernel": ours(rates, streams=streams),
    }


def plain_algorithm_1(channels: Array, seed: int) -> tuple[float, int]:
    """`mimobc.paper`, which solves the inner problem by plain repetition."""
    plain = mimobc.paper.duality
    with patch.object(plain, "mac_moments", wraps=plain.mac_moments) as passes:
        result = mimobc.paper.algorithm_1(
            channels, PAPER_RATES, seed=seed, step_size=2, threshold=1e-5
        )
    return result.power[-1], passes.call_count


def compare(
    title: str, draw: Callable[[int], Array], solvers: dict[str, Solver], seeds: int
) -> None:
    """Medians over seeds; the first solver is the yardstick, seed by seed."""
    results = np.empty((len(solvers), seeds, 3))
    for seed in range(seeds):
        channels = draw(seed)
        for row, solve in zip(results, solvers.values(), strict=True):
            began = time.perf_counter()
            power, passes = solve(channels, seed)
            row[seed] = time.perf_counter() - began, passes, decibels(power)
    columns = "seconds", "passes", "power (dB)", "times faster", "more power (dB)"
    print_head(title, "solver", *columns)
    for name, row in zip(solvers, results, strict=True):
        seconds, passes_made, power = np.median(row, axis=0)
        faster = np.median(results[0, :, 0] / row[:, 0])
        more = np.median(row[:, 2] - results[0, :, 2])
        cost = f"{seconds:.3g}", f"{passes_made:.0f}"
        print_row(name, *cost, f"{power:.3f}", f"{faster:.1f}", f"{more:+.3f}")


def scale(seeds: int) -> None:
    """Time and peak memory of the direct method as the input grows."""
    columns = "seconds", "passes", "input (MB)", "peak memory (times the input)"
    print_head("Larger inputs", "case", *columns)
    paper = ours(PAPER_RATES, streams=4)
    cases: dict[str, tuple[Callable[[int], Array], Solver]] = {
        f"paper's size, {m:,} samples": (
            partial(mimobc.paper_channels, samples=m),
            paper,
        )
        for m in (1000, 10_000, 100_000)
    }
    large = partial(gaussian_channels, users=16, samples=2000, rx=4, tx=128)
    cases["16 users, 128 tx, 4 rx, 2,000 samples, 3 bit"] = (
        large,
        ours(np.full(16, 3.0)),
    )
    for name, (draw, solve) in cases.items():
        runs = []
        for seed in range(seeds):
            channels = draw(seed)
            began = time.perf_counter()
            _, passes = solve(channels, seed)
            runs.append((time.perf_counter() - began, passes))
        tracemalloc.start()
        solve(channels, seed)
        peak = 1 + tracemalloc.get_traced_memory()[1] / channels.nbytes
        tracemalloc.stop()
        seconds, median = np.median(runs, axis=0)
        memory = f"{channels.nbytes / 1e6:.1f}", f"{peak:.2f}"
        print_row(name, f"{seconds:.3g}", f"{median:.0f}", *memory)


def one_pass() -> None:
    """Each pass against BLAS on a large complex product."""

    def seconds(call: Callable[[], object]) -> float:
        return float(np.median(timeit.repeat(call, number=1, repeat=15)))

    square = gaussian_channels(0, 1, 1, 1000, 1000)[0, 0]
    peak = 8e9 / seconds(lambda: square @ square)
    columns = "batched NumPy (ms)", "our NumPy (ms)", "kernel (ms)", "kernel's share"
    title = f"One pass, beside a large complex product at {peak / 1e9:.0f} GFLOP/s"
    print_head(title, "users, samples, rx, tx, streams", *columns)
    for size in ((2, 1000, 6, 8, 4), (8, 500, 2, 32, 2), (16, 2000, 4, 128, 4)):
        users, samples, rx, tx, d = size
        problem = prepare(gaussian_channels(0, users, samples, rx, tx), streams=d)
        arguments = problem, random_precoders(problem, np.random.default_rng(0))
        times = [seconds(partial(batched_pass, *arguments))]
        for backend in ("numpy", "numba"):
            with on_backend(backend):
                times.append(seconds(partial(rates_and_gradients, *arguments)))
        every = users * d
        products = rx * tx * (every + d) + d * every * (rx + tx)
        solves = rx**2 * every + 2 * d**2 * rx + d**3 / 2
        share = 8 * users * samples * (products + solves) / times[-1] / peak
        cells = [f"{1e3 * t:.1f}" for t in times]
        print_row(", ".join(map(str, size)), *cells, f"{share:.0%}")


def first_call() -> None:
    """A new process designs for a tiny channel, with an empty cache and a full one."""
    code = "import mimobc; mimobc.minimize_power([[[[1.0]]]], 1)"
    with tempfile.TemporaryDirectory() as cache:
        for label in ("compiling the kernel", "with the kernel cached"):
            began = time.perf_counter()
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run([sys.executable, "-c", code], env=environment, check=True)
            print(
                f"- Import and first call, {label}: {time.perf_counter() - began:.1f} s"
            )


def main() -> None:
    """Run every part."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    seeds = parser.parse_args().seeds
    versions = (f"{m.__name__} {m.__version__}" for m in (np, scipy, numba))
    print(f"- Python {platform.python_version()}, {', '.join(versions)}; {seeds} seeds")
    first_call()
    ours(np.ones(1))(np.ones((1, 1, 1, 1)), 0)
    paper: dict[str, Any] = {
        "streams": 4,
        "method": "paper",
        "step_size": 2,
        "threshold": 1e-5,
    }
    with threadpool_limits(1):
        compare(
            "The paper's size, problem (4)",
            mimobc.paper_channels,
            direct_solvers(PAPER_RATES, 4),
            seeds,
        )
        compare(
            "8 users, 32 tx, 2 rx, 500 samples, 3 bit each",
            partial(gaussian_channels, users=8, samples=500, rx=2, tx=32),
            direct_solvers(np.full(8, 3.0), 2),
            seeds,
        )
        solvers = {
            "plain repetition, `mimobc.paper`": plain_algorithm_1,
            "Algorithm 1, our NumPy pass": ours(PAPER_RATES, "numpy", **paper),
            "Algorithm 1, our kernel": ours(PAPER_RATES, **paper),
        }
        compare(
            "Algorithm 1 at the paper's size", mimobc.paper_channels, solvers, seeds
        )
        scale(min(seeds, 3))
        one_pass()


if __name__ == "__main__":
    main()
