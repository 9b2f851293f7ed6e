"""`make replication`: repeat the runs that the docs count, and store them."""

import argparse
import subprocess
import sys
from pathlib import Path

from measuring import PAPER_RATES, PAPER_SETTINGS
from powers import measured_powers, print_power_tables

from mimobc import paper, plots
from mimobc.plots import results, survey

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / "docs" / "runs"
STARTS, SEEDS, CLAIM_DRAWS = 200, 20, 10


def store_starts() -> None:
    """Notebook 5's run from many starts."""
    call = {"channels": paper.draw_channels(0), "rates": PAPER_RATES}
    call |= PAPER_SETTINGS | {"momentum": True}
    calls = [call | {"seed": start} for start in range(STARTS)]
    runs = plots.on_all_cores(paper.algorithm_1, calls)
    rows = [{"start": n} | survey.run_facts(run) for n, run in enumerate(runs)]
    results.write_csv(FOLDER / "starts.csv", rows)
    print(survey.survey_summary(runs))


def store_powers() -> None:
    """Every design on many channel draws."""
    rows = measured_powers(SEEDS)
    results.write_csv(FOLDER / "powers.csv", rows)
    print_power_tables(rows)


def store_claims() -> None:
    """Store what notebook 6 and its tuned twin print for more draws than by default."""
    for notebook, name in (
        ("notebooks/6_conclusion.ipynb", "claims.txt"),
        ("notebooks/beyond/tuned_solver.ipynb", "tuned_claims.txt"),
    ):
        command = [sys.executable, "notebooks/run.py", notebook]
        printed = subprocess.check_output(
            [*command, "--set", f"draws={CLAIM_DRAWS}"], cwd=ROOT, text=True
        )
        (FOLDER / name).write_text(printed)
        print(printed)


def main() -> None:
    """Rewrite one file, or all."""
    tables = {"starts": store_starts, "claims": store_claims, "power": store_powers}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", choices=tables, help="only this one")
    chosen = parser.parse_args().table
    for name in [chosen] if chosen else tables:
        tables[name]()


if __name__ == "__main__":
    main()
