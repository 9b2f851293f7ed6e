"""What `make figures` and `mimobc figures` write: each figure, and its numbers."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from .. import paper
from ..paper.checks import checked_count, checked_rates
from ..paper.model import Array
from ..paper.scenario import RATES
from . import paper_figures
from .atomic import atomic_write
from .display import decibels, text_table
from .run_numbers import headline, start_notes, user_columns
from .style import save
from .typed_text import typed_path

# On channel seed 0, a stream of these starts goes off, comes back and stays on.
# Notebook 5 says how unusual that is.
PICKED_START, PICKED_WITHOUT_MOMENTUM = 194, 136
SUFFIXES = (".csv", ".png", ".pdf")  # of a result's files


def chosen_start(start: int | None, *, momentum: bool = True) -> int:
    """Return the seed of the figures' random start: the given one, or our pick."""
    if start is not None:
        return checked_count("start", start, least=0)
    return PICKED_START if momentum else PICKED_WITHOUT_MOMENTUM


def scenario_rates(rates: list[float], users: int) -> Array:
    """Return the (users,) targets. Two values repeat for more users."""
    repeats = np.shape(rates) == (2,) and (users > 2 or list(rates) == list(RATES))
    return np.resize(checked_rates(rates, 2 if repeats else users), users)


def run_summary(channels: Array, run: paper.Result) -> str:
    """Return the run's final power, and a table of what each user gets."""
    lines = [headline(run), text_table(user_columns(channels, run)), *start_notes(run)]
    if run.stop_reason and (len(run.power) == 1 or "max_" in run.stop_reason):
        lines.append(f"It stopped because {run.stop_reason}.")
    return "\n".join(lines)


def write_paper_figures(
    design: paper_figures.Run, folder: str | Path, *, style: str | None = "default"
) -> None:
    """Write stream_targets and sum_power, each as .png, .pdf and .csv."""
    run = paper_figures.as_result(design)
    names = [f"user{k}_stream{i}_bit" for k, i in paper_figures.stream_labels(run)]
    targets = [
        {"iteration": n} | dict(zip(names, row, strict=True))
        for n, row in enumerate(run.targets)
    ]
    powers = [
        {"iteration": n, "power": power, "power_db": float(decibels(power))}
        for n, power in enumerate(run.power)
    ]
    figure = paper_figures.stream_targets(run, style=style)
    write_result(Path(folder, "stream_targets"), figure, targets)
    figure = paper_figures.sum_power(run, style=style)
    write_result(Path(folder, "sum_power"), figure, powers)


def write_result(
    stem: Path, figure: Figure, rows: Sequence[Mapping[str, object]]
) -> None:
    """Write a figure as .png and .pdf, and its table as .csv."""
    stem = typed_path(stem)
    if stem.suffix.lower() in SUFFIXES:  # but not that of run_0.5dB
        stem = stem.with_suffix("")
    stem.parent.mkdir(parents=True, exist_ok=True)
    write_csv(Path(f"{stem}.csv"), rows)
    for suffix in (".png", ".pdf"):
        save(figure, Path(f"{stem}{suffix}"))


def write_csv(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    """Write rows with the same keys. A list becomes numbers with spaces between.

    Text that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, rows[0]))
    writer.writerows(map(_cell, row.values()) for row in rows)
    with atomic_write(path) as stream:
        stream.write(text.getvalue().encode())


def _cell(value: object) -> str:
    text = _text(value)
    try:
        list(map(float, text.split()))
    except ValueError:
        if text.lstrip().startswith(("=", "+", "-", "@")):
            return f"'{text}"
    return text


def _text(value: object) -> str:
    if isinstance(value, Iterable) and not isinstance(value, str):
        return " ".join(map(_text, value))
    if isinstance(value, float):
        return f"{value:.7g}"  # CPUs differ in the digits beyond
    return "" if value is None else str(value)
