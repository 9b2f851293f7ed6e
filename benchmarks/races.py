"""Solvers on the same problems, in turns beside their rivals."""

import time
from collections.abc import Callable
from functools import partial
from unittest.mock import patch

import numpy as np
from measuring import (
    PAPER_RATES,
    PAPER_SETTINGS,
    Solver,
    good_estimates,
    in_turns,
    on_backend,
    ours,
    print_head,
    print_row,
    seconds,
    spread,
)
from rivals import Pass, batched_pass, slsqp

import mimobc
from mimobc.beyond.inputs.checks import Array
from mimobc.beyond.inputs.problem import prepare, total_power
from mimobc.beyond.passes.layers import layer_rates
from mimobc.beyond.solver.search.problem_tools import random_precoders
from mimobc.plots import METHOD_NAMES
from mimobc.plots.results import PICKED_WITHOUT_MOMENTUM


def print_race(title: str, names: list[str], results: Array) -> None:
    """Results as from `in_turns`. The first solver is the yardstick, seed by seed."""
    print_head(title, "solver", "seconds", "passes", "times faster", "more power (dB)")
    for i, (name, (times, passes, powers)) in enumerate(
        zip(names, results, strict=True)
    ):
        faster, more = results[0, 0] / times, powers - results[0, 2]
        against = (spread(faster, ".1f"), spread(more, "+z.3f")) if i else ("", "")
        print_row(name, f"{np.median(times):.3g}", f"{np.median(passes):.0f}", *against)


def race(
    title: str, draw: Callable[[int], Array], solvers: dict[str, Solver], seeds: int
) -> None:
    """Run and print one table."""
    print_race(title, list(solvers), in_turns(title, draw, solvers, seeds))


def beside_slsqp(
    title: str,
    draw: Callable[[int], Array],
    rates: Array,
    streams: int,
    common: int,
    seeds: int,
) -> None:
    """One start each. The rival gets whichever NumPy pass is faster on this CPU."""

    def rival(one_pass: Pass, backend: str) -> Solver:
        def solve(channels: Array, seed: int) -> tuple[float, int]:
            with on_backend(backend):
                problem = prepare(channels, streams=streams)
                precoders, passes = slsqp(problem, rates, seed, one_pass, common)
            return total_power(precoders), passes

        return solve

    problem = prepare(draw(0), streams=streams)
    precoders = random_precoders(problem, np.random.default_rng(0))
    point = problem, np.hstack([precoders, precoders[:, :common]])
    passes: dict[str, Pass] = {"batched NumPy": batched_pass, "our NumPy": layer_rates}
    with on_backend("numpy"):
        fastest = min(passes, key=lambda name: seconds(partial(passes[name], *point)))
    method = "rate_splitting" if common else "direct"
    one_start = partial(ours, rates, streams=streams, method=method, starts=1)
    solvers = {
        f"SLSQP, {fastest} pass": rival(passes[fastest], "numpy"),
        "SLSQP, our kernel": rival(layer_rates, "numba"),
        f"{METHOD_NAMES[method]}, our NumPy pass": one_start("numpy"),
        f"{METHOD_NAMES[method]}, our kernel": one_start("numba"),
    }
    race(title, draw, solvers, seeds)


def direct(seeds: int) -> None:
    """Problem (4) at the paper's size."""
    beside_slsqp("The paper's size", mimobc.paper_channels, PAPER_RATES, 4, 0, seeds)


def many_users(seeds: int) -> None:
    """Problem (4) with 8 users."""
    draw = partial(good_estimates, users=8, samples=500, rx=2, tx=32)
    beside_slsqp("8 users, 32 tx", draw, np.full(8, 3.0), 2, 0, seeds)


def rate_splitting(seeds: int) -> None:
    """The paper's size with 8 common streams."""
    beside_slsqp("Rate splitting", mimobc.paper_channels, PAPER_RATES, 4, 8, seeds)


def plain_code(rates: Array, *, momentum: bool) -> Solver:
    """`paper.algorithm_1` at section 5's settings."""
    settings = PAPER_SETTINGS | {"momentum": momentum, "restart": False}

    def solve(channels: Array, seed: int) -> tuple[float, int]:
        module = mimobc.paper.duality
        with patch.object(module, "mac_moments", wraps=module.mac_moments) as passes:
            result = mimobc.paper.algorithm_1(channels, rates, seed=seed, **settings)
        return result.power[-1], passes.call_count

    return solve


def momentum(seeds: int) -> None:
    """The plain code on channel seed 0, from up to ten starts."""
    starts, channels = min(seeds, 10), mimobc.paper_channels(0)
    solvers = {
        "plain repetition": plain_code(PAPER_RATES, momentum=False),
        "with momentum": plain_code(PAPER_RATES, momentum=True),
    }
    race("Momentum", lambda _: channels, solvers, starts)

    began = time.perf_counter()
    solvers["plain repetition"](channels, PICKED_WITHOUT_MOMENTUM)
    yardstick = time.perf_counter() - began
    title = f"Harder cases; the picked start without momentum takes {yardstick:.1f} s"
    print_head(title, "case", "seconds", "passes", "times that run", "power (dB)")
    for name, users, rates in (
        ("three users", 3, PAPER_RATES),
        ("four users", 4, PAPER_RATES),
        ("16 and 14 bit", 2, [16, 14]),
    ):
        solver = {name: plain_code(np.resize(rates, users), momentum=True)}
        harder = mimobc.paper_channels(0, users=users)
        ((times, passes, powers),) = in_turns(
            name, lambda _, H=harder: H, solver, starts
        )
        cells = f"{np.median(times):.1f}", f"{np.median(passes):.0f}"
        print_row(name, *cells, spread(times / yardstick, ".1f"), spread(powers, ".2f"))


def algorithm_1(seeds: int) -> None:
    """The tuned solver beside `mimobc.paper`."""
    tuned = partial(ours, PAPER_RATES, method="paper", **PAPER_SETTINGS)
    solvers = {
        "`mimobc.paper`, with momentum": plain_code(PAPER_RATES, momentum=True),
        "Algorithm 1, our kernel": tuned(starts=1),
    }
    race("Algorithm 1", mimobc.paper_channels, solvers, seeds)


def default_calls(seeds: int) -> None:
    """What a user waits for: all starts, on all cores."""
    title = "The default call"
    solvers = {
        name: ours(PAPER_RATES, streams=4, method=method, confidence=0.95)
        for method, name in METHOD_NAMES.items()
    }
    results = in_turns(title, mimobc.paper_channels, solvers, seeds)
    print_head(title, "method", "seconds", "passes", "times direct's time")
    for name, (times, passes, _) in zip(solvers, results, strict=True):
        longer = spread(times / results[0, 0], ".1f")
        print_row(name, spread(times, ".2f"), f"{np.median(passes):.0f}", longer)
