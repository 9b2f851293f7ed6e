"""Section 5's run from many starts, with their tables and their picture."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from measuring import PAPER_RATES, PAPER_SETTINGS

from mimobc import paper, plots
from mimobc.paper.scenario import STREAMS
from mimobc.plots import decibels, results, survey

STARTS, INNER_STARTS, DRAWN_ITERATIONS = 200, 10, 20


def measured_start(start: int) -> tuple[paper.Result, dict[str, object]]:
    """Return the run from this start on channel seed 0, and its row of the table."""
    H = paper.draw_channels(0)
    run = paper.algorithm_1(H, PAPER_RATES, seed=start, restart=False, **PAPER_SETTINGS)
    row: dict[str, object] = {"start": start, **survey.run_facts(run)}
    comebacks = plots.comebacks(run)
    row["off_in"] = [off for _, off, _ in comebacks]
    row["on_again_in"] = [on for _, _, on in comebacks]
    names = "price_spread", "extra_price_off", "least_curvature"
    row.update(zip(names, np.round(paper.minimality(H, run), 4), strict=True))
    return run, row


def inner_optimum(split: np.ndarray, start: int) -> float:
    """Return the inner problem's power in dB for this split, from random precoders."""
    H, rng = paper.draw_channels(0), np.random.default_rng(start)
    P, _ = paper.random_start(H, PAPER_RATES, STREAMS, rng)
    P, solved = paper.first_solution(H, P, split)
    assert np.allclose(solved, split)
    P = paper.solve_inner(H, P, split, tolerance=1e-9)
    return round(float(decibels(paper.total_power(P))), 4)


def inner_rows(runs: list[paper.Result]) -> list[dict[str, object]]:
    """Solve the inner problem again at the final splits of the best and worst run."""
    powers = [run.power[-1] for run in runs]
    rows = []
    for number in (int(np.argmin(powers)), int(np.argmax(powers))):
        split = runs[number].targets[-1]
        calls = [{"split": split, "start": n} for n in range(INNER_STARTS)]
        for n, power_db in enumerate(plots.on_all_cores(inner_optimum, calls)):
            rows.append(
                {"split_of_start": number, "precoders": n, "power_db": power_db}
            )
    return rows


@plots.styled
def band_figure(runs: list[paper.Result]) -> Figure:
    """Draw the picked start's power over the band of all starts."""
    iterations = np.arange(DRAWN_ITERATIONS + 1)
    # A run that has ended keeps its last power.
    powers_db = [decibels(run.power.take(iterations, mode="clip")) for run in runs]
    least, low, median, high, most = np.percentile(powers_db, [0, 25, 50, 75, 100], 0)
    figure = Figure(figsize=(5.4, 3.4), dpi=120)
    axes = figure.subplots()
    axes.fill_between(
        iterations, least, most, color="0.88", label=f"all {len(runs)} starts"
    )
    axes.fill_between(iterations, low, high, color="0.7", label="their middle half")
    axes.plot(median, "--", color="0.15", label="their median")
    picked = powers_db[results.PICKED_START]
    axes.plot(picked, "o-", color="C1", ms=4, label="the picked start")
    axes.set(xlabel="iteration", ylabel="total transmit power over noise (dB)")
    axes.set_xticks(iterations[::5])
    axes.legend()
    return figure


def store_starts(folder: Path) -> None:
    """Write starts.csv, starts.png and inner_optima.csv."""
    calls = [{"start": start} for start in range(STARTS)]
    runs, rows = map(list, zip(*plots.on_all_cores(measured_start, calls), strict=True))
    results.write_csv(folder / "starts.csv", rows)
    plots.save(band_figure(runs), folder / "starts.png")
    results.write_csv(folder / "inner_optima.csv", inner_rows(runs))
    print(survey.survey_summary(runs))
