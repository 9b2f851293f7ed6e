"""How far the report's 20 runs end from a local minimum that is found exactly."""

from pathlib import Path
from unittest.mock import patch

import numpy as np
from measuring import PAPER_RATES, PAPER_SETTINGS
from scipy.optimize import minimize

from mimobc import paper, plots
from mimobc.paper.gradient import stream_prices
from mimobc.paper.model import Array
from mimobc.plots import decibels, results

DRAWS, STARTS = 10, 2  # as in notebook 6
TOLERANCE = 1e-11  # of the inner solver
NUDGE = 0.1  # bit; it takes the search off a saddle point
LONGER_MOVE = 0.05  # bit, for the Hessian of `paper.minimality`


def polished(H: Array, run: paper.Result, nudge: float) -> tuple[float, Array]:
    """Return the power and split of a minimum near the run's end, by SciPy's SLSQP.

    It begins with `nudge` bit more on each user's weakest stream that is on.
    """
    on, P = run.targets[-1] > 0, run.precoders
    user = np.repeat([0, 1], len(on) // 2)[on]
    sums = 1.0 * (user == [[0], [1]])

    def full(targets: Array) -> Array:
        split = np.zeros(len(on))
        split[on] = targets
        return split

    def power_and_prices(targets: Array) -> tuple[float, Array]:
        nonlocal P
        split = full(targets)
        P = paper.solve_inner(H, P, split, tolerance=TOLERANCE)
        prices = stream_prices(paper.dual_mac(H, P, split), split)
        return paper.total_power(P), prices[on]

    first = run.targets[-1][on]
    for own in (user == 0, user == 1):
        first[np.where(own, first, np.inf).argmin()] += nudge
    found = minimize(
        power_and_prices,
        first,
        jac=True,
        method="SLSQP",
        bounds=[(1e-6, None)] * len(first),
        constraints={"type": "eq", "fun": lambda x: sums @ x - PAPER_RATES},
        options={"ftol": 1e-10},
    )
    return found.fun, full(found.x)


def measured_run(draw: int, start: int) -> dict[str, object]:
    """Return one run's row of the table."""
    H = paper.draw_channels(draw)
    run = paper.algorithm_1(H, PAPER_RATES, seed=start, restart=False, **PAPER_SETTINGS)
    curvature = paper.minimality(H, run)[2]
    with patch.object(paper.minimum, "MOVE", LONGER_MOVE):
        over_longer_move = paper.minimality(H, run)[2]
    nudges = [0] if curvature > 0 else [-NUDGE, NUDGE]
    power, split = min((polished(H, run, x) for x in nudges), key=lambda end: end[0])
    distances = abs(run.targets - split).max(axis=1)
    return {
        "draw": draw,
        "start": start,
        "least_curvature": round(curvature, 4),
        "over_longer_move": round(over_longer_move, 4),
        "above_minimum_db": round(float(decibels(run.power[-1] / power)), 4),
        "distance_bit": round(distances[-1], 4),
        "distance_after_15_bit": round(distances[15:].max(initial=distances[-1]), 4),
    }


def store_minima(folder: Path) -> None:
    """Write minima.csv."""
    calls = [{"draw": n // STARTS, "start": n} for n in range(DRAWS * STARTS)]
    results.write_csv(folder / "minima.csv", plots.on_all_cores(measured_run, calls))
