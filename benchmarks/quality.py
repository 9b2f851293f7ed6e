"""`make quality`: what the designs save, and how often they hold on fresh samples."""

import argparse
from typing import Any

import numpy as np
from measuring import PAPER_RATES, print_head, print_row, spread
from overfitting import warning_table
from tqdm import trange

import mimobc
from mimobc.baselines.floor import floor_db, joint_receiver
from mimobc.baselines.ladder import FLOOR, design_rung
from mimobc.core.channels import fresh_channels

DESIGNS: dict[str, dict[str, Any]] = {
    "Algorithm 1": {"method": "paper"},
    "direct": {},
    "rate splitting": {"method": "rate_splitting"},
}
DESIGNS |= {
    f"{n}, confidence 0.95": o | {"confidence": 0.95} for n, o in DESIGNS.items()
}


def power_table(seeds: int) -> None:
    """The paper's scenario with default starts; savings are against Algorithm 1."""
    as_it_comes, equal_rates, held = np.zeros((3, len(DESIGNS), seeds))
    floors = np.zeros(seeds)
    for seed in trange(seeds, desc="powers", leave=False):
        channels = mimobc.paper_channels(seed)
        fresh = fresh_channels(seed, used=channels.shape[1], samples=30_000)
        floors[seed] = floor_db(joint_receiver(seed), PAPER_RATES)
        for row, options in enumerate(DESIGNS.values()):
            design = mimobc.minimize_power(channels, PAPER_RATES, streams=4, **options)
            rung = design_rung(fresh, design)
            as_it_comes[row, seed] = rung.power_db
            equal_rates[row, seed] = rung.equal_rate_db
            held[row, seed] = (rung.fresh_rates >= PAPER_RATES).sum()

    def cells(powers: Any, yardstick: Any) -> tuple[str, str]:
        saving = yardstick - powers
        return f"{powers.mean():.2f}", spread(saving, "z.2f", np.mean) * bool(
            saving.any()
        )

    columns = "At equal rates", "Saving", "As it comes", "Saving", "Rates that hold"
    print_head("Mean power in dB", "Design", *columns)
    for row, name in enumerate(DESIGNS):
        print_row(
            name,
            *cells(equal_rates[row], equal_rates[0]),
            *cells(as_it_comes[row], as_it_comes[0]),
            f"{held[row].sum():.0f} of {2 * seeds}",
        )
    print_row(FLOOR, *cells(floors, equal_rates[0]), "", "", "")


def main() -> None:
    """Print the tables of docs/method.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--table", choices=["power", "warning"], help="only this one")
    arguments = parser.parse_args()
    if arguments.seeds < 1:
        parser.error(f"--seeds must be at least 1; got {arguments.seeds}")
    if arguments.table != "warning":
        power_table(arguments.seeds)
    if arguments.table != "power":
        warning_table(10 * arguments.seeds)


if __name__ == "__main__":
    main()
