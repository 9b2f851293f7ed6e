"""`make replication`: repeat the runs that the docs count, and store them."""

import argparse
import subprocess
import sys
from pathlib import Path

from high_rates import store_high_rates
from minima import store_minima
from powers import measured_powers, print_power_tables
from starts import store_starts
from styles import store_styles

from mimobc.plots import results

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / "docs" / "runs"
SEEDS, CLAIM_DRAWS = 20, 10


def store_powers(folder: Path) -> None:
    """Every design on many channel draws."""
    rows = measured_powers(SEEDS)
    results.write_csv(folder / "powers.csv", rows)
    print_power_tables(rows)


def store_claims(folder: Path) -> None:
    """Store what notebook 6 prints for more draws than by default."""
    command = [sys.executable, "notebooks/run.py", "notebooks/6_conclusion.ipynb"]
    printed = subprocess.check_output(
        [*command, "--set", f"draws={CLAIM_DRAWS}"], cwd=ROOT, text=True
    )
    (folder / "claims.txt").write_text(printed)
    print(printed)


def main() -> None:
    """Rewrite the files of one table, or of all."""
    tables = {
        "starts": store_starts,
        "claims": store_claims,
        "minima": store_minima,
        "rates": store_high_rates,
        "power": store_powers,
        "styles": store_styles,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", choices=tables, help="only this one")
    chosen = parser.parse_args().table
    for name in [chosen] if chosen else tables:
        tables[name](FOLDER)


if __name__ == "__main__":
    main()
