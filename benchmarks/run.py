"""`make bench`: the tables of docs/performance.md."""

import argparse
import platform

import costs
import known_races
import live
import numba
import numpy as np
import races
import scipy
from llvmlite import binding
from threadpoolctl import threadpool_limits

import mimobc
from mimobc.beyond.solver.search.multistart import thread_count

TABLES = {
    table.__name__: table
    for table in (
        races.default_calls,
        races.direct,
        races.many_users,
        races.rate_splitting,
        races.momentum,
        races.algorithm_1,
        known_races.known_channel,
        known_races.many_draws,
        known_races.more_draws,
        costs.large,
        costs.one_pass,
        costs.first_call,
    )
}
# This runs only when it is asked for.
BY_NAME = TABLES | {"live": live.beside_native}


def processor() -> str:
    """Its kind, and the width of its vectors."""
    features = binding.get_host_cpu_features()
    widths = {"avx512f": 512, "avx2": 256}
    bits = next((bits for name, bits in widths.items() if features.get(name)), 128)
    return f"{binding.get_host_cpu_name()} with {bits}-bit vectors"


def main() -> None:
    """Run the chosen tables, or all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--table", choices=BY_NAME, help="run only this one")
    arguments = parser.parse_args()
    if arguments.seeds < 1:
        parser.error(f"--seeds must be at least 1; got {arguments.seeds}")
    versions = (f"{m.__name__} {m.__version__}" for m in (np, scipy, numba))
    print(f"- Python {platform.python_version()}, {', '.join(versions)}")
    print(f"- {processor()}, {thread_count()} threads; {arguments.seeds} seeds")
    mimobc.minimize_power([[[[1.0], [1.0]]]], 1)  # loads the kernel
    with threadpool_limits(1):
        for name in [arguments.table] if arguments.table else TABLES:
            BY_NAME[name](arguments.seeds)


if __name__ == "__main__":
    main()
