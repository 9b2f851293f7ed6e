"""The power of each design in the paper's scenario, judged on fresh samples."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from measuring import PAPER_RATES, print_head, print_row, spread
from rivals import batched_pass, slsqp

import mimobc
from mimobc import baselines, plots
from mimobc.baselines import DIRECT, PAPER, SPLITTING
from mimobc.beyond.inputs.checks import Array
from mimobc.beyond.inputs.problem import prepare, total_power
from mimobc.beyond.studies.comparison import with_best_streams
from mimobc.beyond.studies.trimming import Compared

METHODS = {PAPER: "paper", DIRECT: "direct", SPLITTING: "rate_splitting"}
CONFIDENT = ", confidence 0.95"
_STREAMS, _FRESH_SAMPLES, _SLSQP_STARTS = 4, 30_000, 3
_LINEAR, _JOINT = "equal_linear_rate_power_db", "equal_rate_power_db"
Row = Mapping[str, Any]


def measured_powers(seeds: int) -> list[Row]:
    """A row for each channel seed and design, with the columns of comparison.csv."""
    draws = plots.on_all_cores(_all_designs, [{"seed": n} for n in range(seeds)])
    return [
        {"seed": seed} | row
        for seed, designs in enumerate(draws)
        for row in plots.equal_rate_rows(designs, len(PAPER_RATES), digits=4)
    ]


def print_power_tables(rows: Sequence[Row]) -> None:
    """Means over the seeds. Savings are against Algorithm 1 with the same receivers."""

    def values(name: str, column: str) -> Array:
        return np.array([row[column] for row in rows if row["design"] == name], float)

    def cells(name: str, column: str) -> list[str]:
        powers = values(name, column)
        if np.isnan(powers).all():
            return ["", ""]
        savings = spread(values(PAPER, column) - powers, "z.2f", np.mean)
        return [f"{powers.mean():.2f}", "" if name == PAPER else savings]

    columns = "Linear receivers", "Saving", "Joint decoding", "Saving"
    print_head("Mean power in dB at equal rates", "Design", *columns)
    for name in dict.fromkeys(row["design"] for row in rows):
        if not name.endswith(CONFIDENT):
            print_row(name, *cells(name, _LINEAR), *cells(name, _JOINT))

    print_head(
        "The same before scaling", "Design", "Power", "Saving", "Rates that hold"
    )
    for name in [*METHODS, *(name + CONFIDENT for name in METHODS)]:
        rates = [values(name, f"user{k}_fresh_rate_bit") for k in (1, 2)]
        held = np.transpose(rates) >= PAPER_RATES
        print_row(name, *cells(name, "power_db"), f"{held.sum()} of {held.size}")


def _all_designs(seed: int) -> dict[str, Compared]:
    channels = mimobc.paper_channels(seed)
    fresh = baselines.fresh_channels(
        seed, used=channels.shape[1], samples=_FRESH_SAMPLES
    )
    joint = baselines.joint_receiver(seed)
    lines = baselines.compare_designs(channels, fresh, joint, PAPER_RATES, _STREAMS)
    lines["SLSQP on the linear rate"] = with_best_streams(
        partial(_for_linear_rates, channels, fresh), range(1, _STREAMS + 1)
    )
    for name, method in METHODS.items():
        design = mimobc.minimize_power(
            channels, PAPER_RATES, streams=_STREAMS, method=method, confidence=0.95
        )
        lines[name + CONFIDENT] = baselines.design_at_equal_rates(fresh, design)
    return lines


def _for_linear_rates(channels: Array, fresh: Array, streams: int) -> Compared:
    """The direct method's idea for linear receivers: no bound, but their own rate."""
    problem = prepare(channels, streams=streams)
    linear_pass = partial(batched_pass, linear=True)
    found = [
        slsqp(problem, PAPER_RATES, start, linear_pass)[0]
        for start in range(_SLSQP_STARTS)
    ]
    precoders = np.hsplit(min(found, key=total_power), len(channels))
    return baselines.at_equal_rates(fresh, precoders, PAPER_RATES, linear=True)
