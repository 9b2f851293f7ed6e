"""The power of each design in the paper's scenario, judged on fresh samples."""

from collections.abc import Callable
from functools import partial

import numpy as np
from measuring import PAPER_RATES, print_head, print_row, spread
from rivals import batched_pass, slsqp
from tqdm import trange

import mimobc
from mimobc.baselines import (
    SLOTS,
    TURNS,
    at_equal_rates,
    design_at_equal_rates,
    fresh_channels,
)
from mimobc.baselines.comparison import FLOOR, LINEAR_TURNS
from mimobc.baselines.floor import floor_db, joint_receiver
from mimobc.baselines.time_slots import taking_turns, two_slots
from mimobc.baselines.trimming import Compared
from mimobc.core.checks import Array
from mimobc.core.problem import prepare, total_power
from mimobc.plots import METHOD_NAMES

METHODS = {
    METHOD_NAMES[method]: method for method in ("paper", "direct", "rate_splitting")
}
YARDSTICK = METHOD_NAMES["paper"]
CONFIDENT = ", confidence 0.95"
_STREAMS, _FRESH_SAMPLES, _SLSQP_STARTS = 4, 30_000, 3


def power_tables(seeds: int) -> None:
    """With default starts. Savings are against Algorithm 1, with the same receivers."""
    draws = [_all_designs(seed) for seed in trange(seeds, desc="powers", leave=False)]

    def cells(name: str, power: Callable[[Compared], float]) -> list[str]:
        powers = np.array([power(draw[name]) for draw in draws])
        savings = np.array([power(draw[YARDSTICK]) for draw in draws]) - powers
        if np.isnan(powers).all():
            return ["", ""]
        saving = "" if name == YARDSTICK else spread(savings, "z.2f", np.mean)
        return [f"{powers.mean():.2f}", saving]

    columns = "Linear receivers", "Saving", "Joint decoding", "Saving"
    print_head("Mean power in dB at equal rates", "Design", *columns)
    for name in draws[0]:
        if not name.endswith(CONFIDENT):
            linear = cells(name, lambda line: line.linear_db)
            print_row(name, *linear, *cells(name, lambda line: line.equal_rate_db))

    print_head(
        "The same before scaling", "Design", "Power", "Saving", "Rates that hold"
    )
    for name in [*METHODS, *(name + CONFIDENT for name in METHODS)]:
        held = sum((draw[name].fresh_rates >= PAPER_RATES).sum() for draw in draws)
        powers = cells(name, lambda line: line.power_db)
        print_row(name, *powers, f"{held} of {2 * seeds}")


def _all_designs(seed: int) -> dict[str, Compared]:
    channels = mimobc.paper_channels(seed)
    fresh = fresh_channels(seed, used=channels.shape[1], samples=_FRESH_SAMPLES)
    solve = partial(mimobc.minimize_power, channels, PAPER_RATES, streams=_STREAMS)
    for_both_receivers = partial(at_equal_rates, fresh, rates=PAPER_RATES, linear=True)
    rotated = mimobc.paper.decorrelate(channels, solve().precoders)
    lines = {
        YARDSTICK: for_both_receivers(solve(method="paper").precoders),
        METHOD_NAMES["direct"]: for_both_receivers(rotated),
        "SLSQP on the linear rate": for_both_receivers(_for_linear_rates(channels)),
        LINEAR_TURNS: taking_turns(channels, fresh, PAPER_RATES, linear=True),
        TURNS: taking_turns(channels, fresh, PAPER_RATES),
        SLOTS: two_slots(channels, fresh, PAPER_RATES),
        METHOD_NAMES["rate_splitting"]: design_at_equal_rates(
            fresh, solve(method="rate_splitting")
        ),
        FLOOR: Compared(floor_db(joint_receiver(seed), PAPER_RATES)),
    }
    for name, method in METHODS.items():
        design = solve(method=method, confidence=0.95)
        lines[name + CONFIDENT] = design_at_equal_rates(fresh, design)
    return lines


def _for_linear_rates(channels: Array) -> list[Array]:
    """The direct method's idea for linear receivers: no bound, but their own rate."""
    problem = prepare(channels, streams=_STREAMS)
    linear_pass = partial(batched_pass, linear=True)
    found = [
        slsqp(problem, PAPER_RATES, start, linear_pass)[0]
        for start in range(_SLSQP_STARTS)
    ]
    return np.hsplit(min(found, key=total_power), len(channels))
