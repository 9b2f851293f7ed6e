"""Single-antenna users with known channels: one draw, and many."""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from known_rivals import cone_for_each_user, stacked_cones, textbook_iteration
from measuring import gaussian, print_head, print_row, spread
from tqdm import trange

import mimobc
from mimobc.beyond.inputs.checks import Array
from mimobc.beyond.inputs.problem import decibels

SIZES = ((4, 4), (8, 16), (16, 64))  # users, tx
RATE = 3.0
BINDING = 0.9  # of the strongest antenna's power without limits
Call = Callable[[], Array | float]  # returns the power


def rayleigh(seed: int, draws: int, users: int, tx: int) -> Array:
    """Independent rows of unit gain, (draws, users, 1, 1, tx)."""
    return gaussian(np.random.default_rng(seed), draws, users, 1, 1, tx)


def _single(channels: Array, limit: float | None) -> float:
    design = mimobc.minimize_power(channels, RATE, power_limits=limit)
    assert design.proven_optimal
    return design.power


def _each(draws: Array) -> Array:
    return mimobc.minimize_power_each(draws, RATE, workers=1, progress=False).power


def _textbook_loop(draws: Array) -> Array:
    return np.array([textbook_iteration(rows, RATE) for rows in draws[:, :, 0, 0]])


def _in_turns(calls: list[Call]) -> tuple[list[float], float]:
    """Each call's seconds, and the largest gap in dB between the first and another.

    A call that is over within a tenth of a second is repeated for that long.
    """
    medians, powers = [], []
    for call in calls:
        times: list[float] = []
        while sum(times) < 0.1:
            began = time.perf_counter()
            power = call()
            times.append(time.perf_counter() - began)
        medians.append(float(np.median(times)))
        powers.append(decibels(power))
    return medians, float(abs(np.array(powers) - powers[0]).max())


def _print_case(name: str, make_calls: Callable[[int], list[Call]], seeds: int) -> None:
    runs = [
        _in_turns(make_calls(seed)) for seed in trange(seeds, desc=name, leave=False)
    ]
    ours, *rivals = np.transpose([times for times, _ in runs])
    cells = [spread(1e3 * ours, ".1f")]
    for rival in rivals:
        cells += [f"{1e3 * np.median(rival):.0f}", spread(rival / ours, ".1f")]
    print_row(name, *cells, f"{max(gap for _, gap in runs):.0e}")


def _beside_cvxpy(users: int, tx: int, limited: bool, seed: int) -> list[Call]:
    (channels,), limit = rayleigh(seed, 1, users, tx), None
    if limited:
        limit = BINDING * mimobc.minimize_power(channels, RATE).antenna_powers.max()
    rivals = cone_for_each_user, stacked_cones
    calls = [partial(rival, channels[:, 0, 0], RATE, limit) for rival in rivals]
    return [partial(_single, channels, limit), *calls]


def known_channel(seeds: int) -> None:
    """One draw with default options, beside CVXPY with Clarabel."""
    columns = "CVXPY, a cone per user (ms)", "times faster", "CVXPY, stacked (ms)"
    print_head(
        "One known channel",
        "users × tx",
        "ours (ms)",
        *columns,
        "times faster",
        "gap (dB)",
    )
    for limited, sizes in ((False, SIZES), (True, SIZES[1:])):
        for users, tx in sizes:
            name = f"{users} × {tx}" + (", limits" if limited else "")
            _print_case(name, partial(_beside_cvxpy, users, tx, limited), seeds)


def _beside_textbook(users: int, tx: int, seed: int) -> list[Call]:
    draws = rayleigh(seed, 1000, users, tx)
    return [partial(_each, draws), partial(_textbook_loop, draws)]


def many_draws(seeds: int) -> None:
    """1,000 draws, beside a loop of the textbook iteration."""
    columns = "ours (ms)", "textbook loop (ms)", "times faster", "gap (dB)"
    print_head("1,000 known channels", "users × tx", *columns)
    for users, tx in SIZES:
        _print_case(f"{users} × {tx}", partial(_beside_textbook, users, tx), seeds)


def more_draws(seeds: int) -> None:
    """Time and peak memory as the draws grow, over at most 5 seeds."""
    columns = "draws", "µs per draw", "peak memory (times input and results)"
    print_head("More draws", "users × tx", *columns)
    for users, tx in SIZES[::2]:
        for count in (1000, 10_000):
            inputs = (rayleigh(seed, count, users, tx) for seed in range(min(seeds, 5)))
            times = np.array([_in_turns([partial(_each, x)])[0] for x in inputs])
            draws = rayleigh(0, count, users, tx)
            tracemalloc.start()
            designs = mimobc.minimize_power_each(draws, RATE, workers=1, progress=False)
            results, peak = tracemalloc.get_traced_memory()
            tracemalloc.stop()
            memory = (draws.nbytes + peak) / (draws.nbytes + results)
            per_draw = spread(1e6 * times / len(designs), ".0f")
            print_row(f"{users} × {tx}", f"{count:,}", per_draw, f"{memory:.2f}")
