"""The two result figures, rebuilt from the paper's description of them."""

from itertools import pairwise
from typing import Any, Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .. import paper
from ..paper.model import Array
from .display import decibels
from .style import MARKERS, series_style, styled

COMEBACK_SHARE = 0.01  # of the user's rate; a smaller target is invisible in the figure
# Narrow, so that the labels stay readable where both figures stand side by side.
_WIDTH, _DPI = 4.6, 135


class Run(Protocol):
    """A `paper.Result`, or the `Design` of `minimize_power(..., method="paper")`."""

    @property
    def precoders(self) -> list[Array]:
        """Each user's (N, d_k) precoder at the end of the run."""


def as_result(design: Run) -> paper.Result:
    """Return any run as a `paper.Result`, also one by a copy of `mimobc.paper`."""
    steps: Any = getattr(design, "history", design)  # where a `Design` has them
    changed = getattr(design, "split_changed", False)
    return paper.Result(design.precoders, steps.targets, steps.power, changed)


def stream_labels(design: Run) -> list[tuple[int, int]]:
    """Return (user, stream), both from 1, for each column of the stream targets."""
    counts = (matrix.shape[1] for matrix in design.precoders)
    return [(k + 1, i + 1) for k, count in enumerate(counts) for i in range(count)]


def comebacks(design: Run) -> list[tuple[int, int, int]]:
    """Return (column, iteration off, iteration on again) of streams that come back.

    Such a stream must reach 1 % of its user's rate, before it goes off and afterwards.
    """
    run = as_result(design)
    found = []
    for column, targets in enumerate(run.targets.T):
        least = _least_target(run, column)
        edges = np.flatnonzero(np.diff(targets > 0, prepend=False, append=False))
        spans = [
            (int(on), int(off))
            for on, off in edges.reshape(-1, 2)
            if targets[on:off].max() >= least
        ]
        found += [(column, off, on) for (_, off), (on, _) in pairwise(spans)]
    return found


def lasting_comebacks(design: Run) -> list[tuple[int, int, int]]:
    """Return the `comebacks` whose stream stays on, and ends with 1 % of the rate."""
    run = as_result(design)
    return [
        (column, off, on)
        for column, off, on in comebacks(run)
        if run.targets[on:, column].all()
        and run.targets[-1, column] >= _least_target(run, column)
    ]


def _least_target(run: paper.Result, column: int) -> float:
    user, _ = stream_labels(run)[column]
    rate = paper.per_user(run.targets[-1], run.precoders)[user - 1].sum()
    return COMEBACK_SHARE * rate


@styled
def stream_targets(design: Run) -> Figure:
    """Draw the paper's first result: the stream targets over the iterations.

    Each user has a panel. If a stream comes back, one more panel shows it alone.
    """
    run = as_result(design)
    labels, events = stream_labels(run), comebacks(run)
    heights = [1.0] * len(run.precoders) + [0.8] * len(events[:1])
    figure = _empty_figure(run, max(3.4, 0.8 + 1.3 * sum(heights)))
    grid = figure.subplots(
        len(heights), sharex=True, squeeze=False, height_ratios=heights
    )
    panels = grid[:, 0]
    keys = {}
    for (user, stream), targets in zip(labels, run.targets.T, strict=True):
        (keys[f"stream {stream}"],) = panels[user - 1].plot(targets, **_style(stream))
    for k, split in enumerate(paper.per_user(run.targets[-1], run.precoders)):
        panels[k].set_title(f"user {k + 1}: {split.sum():g} bit", loc="left")
        panels[k].margins(y=0.12)
    if events:
        # The stream that carries the most rate after it has come back.
        column, off, on = max(events, key=lambda e: run.targets[e[2] :, e[0]].sum())
        user, stream = labels[column]
        panels[user - 1].lines[stream - 1].set_zorder(3)
        _draw_comeback(panels[-1], run.targets[:, column], off, on, stream)
        title = f"stream {stream} of user {user} goes off and comes back"
        panels[-1].set_title(title, loc="left")
    spacing = {"ncols": 4, "columnspacing": 1, "handletextpad": 0.4}
    figure.legend(
        keys.values(), keys, loc="outside upper right", fontsize=10, **spacing
    )
    figure.supylabel("stream target (bit per channel use)", fontsize="medium")
    _label_iterations(panels[-1], run)
    return figure


def start_notes(design: Run) -> list[str]:
    """Return a sentence for each way in which the run's first point is unusual."""
    run, notes = as_result(design), []
    if run.split_changed:
        notes.append("Iteration 0 is not the random split, which was out of reach.")
    if len(run.power) == 1:
        notes.append("No step lowers the power, so the run has only one point.")
    return notes


def _empty_figure(run: paper.Result, height: float) -> Figure:
    room_for_notes = 0.35 * len(start_notes(run))
    return Figure(figsize=(_WIDTH, height + room_for_notes), dpi=_DPI)


def _label_iterations(axes: Axes, run: paper.Result) -> None:
    notes = [note.replace(", ", ",\n") for note in start_notes(run)]
    axes.set_xlabel("\n".join(["iteration", *notes]))
    if len(run.power) == 1:
        axes.set_xlim(-0.5, 0.5)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _style(stream: int) -> dict[str, Any]:
    marker = MARKERS[(stream - 1) % len(MARKERS)]
    return series_style(stream - 1) | {"marker": marker, "markersize": 4}


def _draw_comeback(axes: Axes, targets: Array, off: int, on: int, stream: int) -> None:
    axes.plot(range(len(targets)), targets, **_style(stream))
    heights = targets[[off, on]]
    axes.scatter([off, on], heights, 130, "none", edgecolors="k", zorder=3)
    axes.annotate("off", (off, 0), (-9, -7), textcoords="offset points", ha="right")
    rises = targets[on : on + 2][-1] > targets[on]
    beside_the_line = (8, -12) if rises else (8, 8)
    axes.annotate(
        "on again", (on, targets[on]), beside_the_line, textcoords="offset points"
    )
    axes.margins(y=0.35)


@styled
def sum_power(design: Run) -> Figure:
    """Draw the paper's second result: the total power over the iterations."""
    run = as_result(design)
    figure = _empty_figure(run, 3.4)
    axes = figure.subplots()
    power = decibels(run.power)
    axes.plot(power, marker="o", color="0.15")
    end = len(power) - 1, power[-1]
    axes.annotate(
        f"{power[-1]:.2f} dB", end, (0, -16), textcoords="offset points", ha="right"
    )
    axes.margins(y=0.12)
    axes.set_ylabel("total transmit power over noise (dB)")
    _label_iterations(axes, run)
    return figure
