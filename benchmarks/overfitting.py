"""How often `OverfittingWarning` is right, judged on fresh samples."""

import time
import warnings
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from measuring import print_head, print_row, spread
from random_problems import KINDS, RandomProblem
from tqdm import trange

import mimobc
from mimobc.beyond.inputs.checks import Array
from mimobc.beyond.solver.checks import overfitting
from mimobc.beyond.solver.checks.overfitting import TOLERATED_SHORTFALL, expected_rates

SHARES = {  # of its target that the worst user gets, each with its upper end
    "Under 0.90": 0.9,
    "0.90 to 0.95": 1 - TOLERATED_SHORTFALL,
    "0.95 to 0.97": 0.97,
    "Over 0.97": np.inf,
}


class Verdict(NamedTuple):
    """On one design."""

    share: float
    warned: bool
    extra_time: float  # of the estimate, as a part of the design's


def judged(problem: RandomProblem) -> Verdict | None:
    """None if there is no design."""
    estimating = []

    def timed_estimate(*arguments: Any) -> Array:
        began = time.perf_counter()
        expected = expected_rates(*arguments)
        estimating.append(time.perf_counter() - began)
        return expected

    with (
        warnings.catch_warnings(record=True, action="always") as caught,
        patch.object(overfitting, "expected_rates", timed_estimate),
    ):
        began = time.perf_counter()
        try:
            design = problem.design()
        except mimobc.InfeasibleError:
            return None
    designing = time.perf_counter() - began - estimating[0]
    delivered = mimobc.average_rates(problem.fresh, design.precoders)
    return Verdict(
        share=(delivered / design.targets).min(),
        warned=any(w.category is mimobc.OverfittingWarning for w in caught),
        extra_time=estimating[0] / designing,
    )


def warning_table(problems: int) -> None:
    """Print the warnings against the least share of a target that is delivered."""
    title = "Designs that got the overfitting warning, by the share that they deliver"
    print_head(title, "Problems", *SHARES, "Missed", "False alarms")
    extra_times = []
    for kind, draw in KINDS.items():
        seeds = trange(1000, 1000 + problems, desc=kind, leave=False)
        verdicts = [verdict for seed in seeds if (verdict := judged(draw(seed)))]
        shares = np.array([verdict.share for verdict in verdicts])
        warned = np.array([verdict.warned for verdict in verdicts], dtype=bool)
        extra_times += [verdict.extra_time for verdict in verdicts]
        bins = np.digitize(shares, list(SHARES.values()))
        short = shares < 1 - TOLERATED_SHORTFALL
        counted = [warned[bins == i] for i in range(len(SHARES))]
        counted += [~warned[short], warned[~short]]
        print_row(kind, *(f"{cases.sum()} of {len(cases)}" for cases in counted))
    print(f"\nThe estimate added {spread(np.array(extra_times), '.0%')} to the time.")
