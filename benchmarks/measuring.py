"""What the benchmark's tables share: inputs, timing and Markdown."""

import os
import time
import timeit
from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import numpy as np
from tqdm import trange

import mimobc
from mimobc.beyond.inputs.checks import Array
from mimobc.beyond.inputs.problem import decibels
from mimobc.paper import scenario

PAPER_RATES = np.array(scenario.RATES)
PAPER_SETTINGS = {
    "streams": scenario.STREAMS,
    "step_size": scenario.STEP_SIZE,
    "threshold": scenario.THRESHOLD,
}
Solver = Callable[[Array, int], tuple[float, int]]  # channels, seed -> power, passes


def gaussian(rng: np.random.Generator, *shape: int) -> Array:
    """Complex Gaussian values of unit power."""
    return rng.standard_normal((*shape[:-1], 2 * shape[-1])).view(complex) / np.sqrt(2)


def good_estimates(seed: int, users: int, samples: int, rx: int, tx: int) -> Array:
    """A Gaussian mean, plus errors of variance 0.1."""
    rng = np.random.default_rng(seed)
    mean = rng.standard_normal((users, 1, rx, 2 * tx)) / np.sqrt(2)
    errors = rng.standard_normal((users, samples, rx, 2 * tx)) * np.sqrt(0.05)
    return (mean + errors).view(np.complex128)


def on_backend(backend: str) -> Any:
    """A context in which this pass is used."""
    return patch.dict(os.environ, MIMOBC_BACKEND=backend)


def ours(rates: Array, backend: str = "numba", **options: Any) -> Solver:
    """`minimize_power`, from the raw input to the finished design.

    Unless the `options` give a confidence, it sets no margin, as its rivals do not.
    """
    options.setdefault("confidence", None)

    def solve(channels: Array, seed: int) -> tuple[float, int]:
        with on_backend(backend):
            design = mimobc.minimize_power(channels, rates, seed=seed, **options)
        return design.power, design.passes

    return solve


def seconds(call: Callable[[], object]) -> float:
    """The median time of a short call."""
    return float(np.median(timeit.repeat(call, number=1, repeat=15)))


def in_turns(
    title: str, draw: Callable[[int], Array], solvers: dict[str, Solver], seeds: int
) -> Array:
    """Seconds, passes and power in dB, (solvers, 3, seeds)."""
    results = np.empty((len(solvers), 3, seeds))
    for seed in trange(seeds, desc=title, leave=False):
        channels = draw(seed)
        for row, solve in zip(results, solvers.values(), strict=True):
            began = time.perf_counter()
            power, passes = solve(channels, seed)
            row[:, seed] = time.perf_counter() - began, passes, decibels(power)
    return results


def spread(values: Array, form: str, centre: Any = np.median) -> str:
    """The median, or another centre, with the range."""
    return f"{centre(values):{form}} ({values.min():{form}} to {values.max():{form}})"


def print_head(title: str, *columns: str) -> None:
    """The start of a Markdown table."""
    print(f"\n### {title}\n")
    print_row(*columns)
    print("|---|" + "--:|" * (len(columns) - 1))


def print_row(*cells: str) -> None:
    """One row of it."""
    print(f"| {' | '.join(cells)} |", flush=True)
