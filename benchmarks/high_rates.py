"""Where Algorithm 1 ends at high rates, without and with our restart."""

from pathlib import Path

from mimobc import paper, plots
from mimobc.plots import decibels, results, run_numbers

RATES, STARTS, SAMPLES = (14, 18, 20, 30, 40), 20, 20


def measured_run(rate: int, start: int) -> dict[str, object]:
    """Return one run's row. The paper's loop is the run before its first restart."""
    run = paper.algorithm_1(paper.draw_channels(0, samples=SAMPLES), rate, seed=start)
    papers_end = min(run_numbers.restarts(run), default=len(run.power)) - 1
    return {
        "rate": rate,
        "start": start,
        "papers_loop_db": round(decibels(run.power[papers_end]), 3),
        "with_restart_db": round(decibels(run.power[-1]), 3),
        "rounds": run.rounds,
        "faults": len(run.faults),
    }


def store_high_rates(folder: Path) -> None:
    """Write high_rates.csv."""
    calls = [{"rate": rate, "start": n} for rate in RATES for n in range(STARTS)]
    rows = plots.on_all_cores(measured_run, calls)
    results.write_csv(folder / "high_rates.csv", rows)
