"""What mimobc costs by itself: on large inputs, for one pass, and at the first call."""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from measuring import (
    PAPER_RATES,
    Solver,
    good_estimates,
    in_turns,
    on_backend,
    ours,
    print_head,
    print_row,
    seconds,
)
from rivals import batched_pass

import mimobc
from mimobc.beyond.inputs.checks import Array
from mimobc.beyond.inputs.problem import prepare
from mimobc.beyond.passes.averages import rates_and_gradients
from mimobc.beyond.solver.search.problem_tools import random_precoders


def large(seeds: int) -> None:
    """Time and peak memory of one start as the input grows, over at most 3 seeds."""
    columns = "seconds", "passes", "input (MB)", "peak memory (times the input)"
    print_head("Larger inputs", "case", *columns)
    cases: dict[str, tuple[Callable[[int], Array], Solver]] = {
        f"paper's size, {m:,} samples": (
            partial(mimobc.paper_channels, samples=m),
            ours(PAPER_RATES, streams=4, starts=1),
        )
        for m in (1000, 10_000, 100_000)
    }
    for method in ("direct", "rate_splitting"):
        cases[f"16 users, 128 tx, 4 rx, 2,000 samples, 3 bit, `{method}`"] = (
            partial(good_estimates, users=16, samples=2000, rx=4, tx=128),
            ours(np.full(16, 3.0), method=method, starts=1),
        )
    for name, (draw, solve) in cases.items():
        (runs,) = in_turns(name, draw, {name: solve}, min(seeds, 3))
        channels = draw(0)
        tracemalloc.start()
        solve(channels, 0)
        peak = 1 + tracemalloc.get_traced_memory()[1] / channels.nbytes
        tracemalloc.stop()
        took, passes, _ = np.median(runs, axis=1)
        memory = f"{channels.nbytes / 1e6:.1f}", f"{peak:.2f}"
        print_row(name, f"{took:.3g}", f"{passes:.0f}", *memory)


def one_pass(_: int) -> None:
    """Each pass against BLAS on a large complex product."""
    square = good_estimates(0, 1, 1, 1000, 1000)[0, 0]
    peak = 8e9 / seconds(lambda: square @ square)
    columns = "batched NumPy (ms)", "our NumPy (ms)", "kernel (ms)", "kernel's share"
    title = f"One pass, beside a large complex product at {peak / 1e9:.0f} GFLOP/s"
    print_head(title, "users, samples, rx, tx, streams", *columns)
    for size in ((2, 1000, 6, 8, 4), (8, 500, 2, 32, 2), (16, 2000, 4, 128, 4)):
        users, samples, rx, tx, d = size
        problem = prepare(good_estimates(0, users, samples, rx, tx), streams=d)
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


def first_call(_: int) -> None:
    """A new process designs for a tiny channel, with an empty cache and a full one."""
    code = "import mimobc; mimobc.minimize_power([[[[1.0], [1.0]]]], 1)"
    print()
    with tempfile.TemporaryDirectory() as cache:
        for label in ("compiling the kernel", "with the kernel cached"):
            began = time.perf_counter()
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run([sys.executable, "-c", code], env=environment, check=True)
            print(
                f"- Import and first call, {label}: {time.perf_counter() - began:.1f} s"
            )
