"""What `make figures` and `mimobc figures` write: each figure, and its numbers."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from .. import paper
from ..paper.checks import checked_count, checked_rates
from ..paper.model import Array, PerUser
from ..paper.scenario import RATES
from . import paper_figures
from .atomic import atomic_write, write_together
from .display import decibels, text_table
from .power_curves import sum_power
from .run_numbers import fresh_check, headline, run_notes, user_columns, was_cut_short
from .style import rendered
from .typed_text import typed_path

# On channel seed 0, a stream of these starts goes off, comes back and stays on.
# Notebook 5 says how unusual that is.
PICKED_START, PICKED_WITHOUT_MOMENTUM = 194, 136
SUFFIXES = (".csv", ".png", ".pdf")  # of a result's files

Rows = Sequence[Mapping[str, object]]


def chosen_start(start: int | None, *, momentum: bool = True) -> int:
    """Return the seed of the figures' random start: the given one, or our pick."""
    if start is not None:
        return checked_count("start", start, least=0)
    return PICKED_START if momentum else PICKED_WITHOUT_MOMENTUM


def scenario_rates(rates: list[float], users: int) -> Array:
    """Return the (users,) targets. Two values repeat for more users."""
    repeats = np.shape(rates) == (2,) and (users > 2 or list(rates) == list(RATES))
    return np.resize(checked_rates(rates, 2 if repeats else users), users)


def run_summary(
    channels: PerUser, run: paper.Result, fresh: PerUser | None = None
) -> str:
    """Return the run's final power, and a table of what each user gets.

    With `fresh` samples, which the run has not seen, a second table has their rates.
    """
    lines = [headline(run), text_table(user_columns(channels, run)), *run_notes(run)]
    if run.stop_reason and (len(run.power) == 1 or run.faults or was_cut_short(run)):
        lines.append(f"It stopped because {run.stop_reason}.")
    if fresh is not None:
        title, columns, verdict = fresh_check(fresh, run)
        lines += ["", title, *([text_table(columns)] if columns else []), *verdict]
    return "\n".join(lines)


def write_paper_figures(
    design: paper_figures.Run,
    folder: str | Path,
    *,
    style: str | None = "default",
    over_noise: bool = True,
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
    files = _result_files(Path(folder, "stream_targets"), figure, targets)
    figure = sum_power(run, style=style, over_noise=over_noise)
    files |= _result_files(Path(folder, "sum_power"), figure, powers)
    write_together(files)


def write_result(stem: Path, figure: Figure, rows: Rows) -> None:
    """Write a figure as .png and .pdf, and its table as .csv."""
    write_together(_result_files(stem, figure, rows))


def _result_files(stem: Path, figure: Figure, rows: Rows) -> dict[Path, bytes]:
    stem = typed_path(stem)
    if stem.suffix.lower() in SUFFIXES:  # but not that of run_0.5dB
        stem = stem.with_suffix("")
    files = {Path(f"{stem}.{kind}"): rendered(figure, kind) for kind in ("png", "pdf")}
    return files | {Path(f"{stem}.csv"): _csv_content(rows)}


def write_csv(path: Path, rows: Rows) -> None:
    """Write rows with the same keys. A list becomes numbers with spaces between.

    Text that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    with atomic_write(path) as stream:
        stream.write(_csv_content(rows))


def _csv_content(rows: Rows) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, rows[0]))
    writer.writerows(map(_cell, row.values()) for row in rows)
    return text.getvalue().encode()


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
