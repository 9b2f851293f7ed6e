"""`make quality`: what the designs save, and how often they hold on fresh samples."""

import argparse

from holding import holding_table
from powers import measured_powers, print_power_tables


def main() -> None:
    """Print the tables of docs/method.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--table", choices=["power", "holding"], help="only this one")
    arguments = parser.parse_args()
    if arguments.seeds < 1:
        parser.error(f"--seeds must be at least 1; got {arguments.seeds}")
    if arguments.table != "holding":
        print_power_tables(measured_powers(arguments.seeds))
    if arguments.table != "power":
        holding_table(arguments.seeds)


if __name__ == "__main__":
    main()
