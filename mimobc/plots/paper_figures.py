"""The paper's first result figure, and the frame that it shares with the second."""

from dataclasses import fields
from itertools import pairwise, product
from typing import Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .. import paper
from ..paper.model import Array, user_sums
from .run_numbers import restarts, start_notes
from .style import look, marked_style, new_figure, top_legend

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
    if hasattr(design, "history"):  # a `Design`
        rows = design.history
        return paper.Result(design.precoders, rows.targets, rows.power)
    names = [field.name for field in fields(paper.Result)]
    known = {name: getattr(design, name) for name in names if hasattr(design, name)}
    return paper.Result(**known)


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
    rate = user_sums(run.targets[-1], run.precoders)[user - 1]
    return COMEBACK_SHARE * rate


def stream_targets(design: Run, *, style: str | None = "default") -> Figure:
    """Draw the paper's first result: the stream targets over the iterations.

    Each user has a panel. If a stream comes back, one more panel shows it alone.
    The `style` "column" fits one column of a journal, and None uses your rcParams.
    """
    run = as_result(design)
    events, notes = comebacks(run), start_notes(run)
    if restarts(run):
        notes.append("A grey band marks our restart, which is not in the paper.")
    heights = [1.0] * len(run.precoders) + [0.8] * len(events[:1])
    height, narrow_height = max(3.4, 0.8 + 1.3 * sum(heights)), 0.8 + 1.1 * sum(heights)
    with look(style):
        figure = empty_figure(style, notes, height, narrow_height)
        grid = figure.subplots(
            len(heights), sharex=True, squeeze=False, height_ratios=heights
        )
        _draw_targets(figure, grid[:, 0], run, events)
        for axes, n in product(grid[:, 0], restarts(run)):
            axes.axvspan(n - 1, n, color="0.85", zorder=0)
        label_x(grid[-1, 0], "iteration", notes)
    return figure


def _draw_targets(
    figure: Figure, panels: Array, run: paper.Result, events: list[tuple[int, int, int]]
) -> None:
    labels, keys = stream_labels(run), {}
    for (user, stream), targets in zip(labels, run.targets.T, strict=True):
        style = marked_style(stream - 1)
        (keys[f"stream {stream}"],) = panels[user - 1].plot(targets, **style)
    for k, rate in enumerate(user_sums(run.targets[-1], run.precoders)):
        panels[k].set_title(f"user {k + 1}: {rate:g} bit", loc="left")
        panels[k].sharey(panels[0])
    panels[0].locator_params(axis="y", nbins=5, steps=[1, 2, 5, 10], min_n_ticks=3)
    panels[0].margins(y=0.12)
    if events:
        # The stream that carries the most rate after it has come back.
        column, off, on = max(events, key=lambda e: run.targets[e[2] :, e[0]].sum())
        user, stream = labels[column]
        panels[user - 1].lines[stream - 1].set_zorder(3)
        _draw_comeback(panels[-1], run.targets[:, column], off, on, stream)
        title = f"stream {stream} of user {user} goes off and comes back"
        panels[-1].set_title(title, loc="left")
    spacing = {"columnspacing": 1, "handletextpad": 0.4}
    top_legend(figure, keys, 4, loc="outside upper right", fontsize=10, **spacing)
    figure.supylabel("stream target (bit per channel use)", fontsize="medium")


def empty_figure(
    style: str | None, notes: list[str], height: float, narrow_height: float = 0
) -> Figure:
    """Return a figure with room for the notes. Call it within `look(style)`."""
    figure = new_figure(style, narrow_height, figsize=(_WIDTH, height), dpi=_DPI)
    figure.set_figheight(figure.get_figheight() + 0.35 * len(notes))
    return figure


def label_x(axes: Axes, label: str, notes: list[str]) -> None:
    """Label an axis of whole numbers, with the notes below it."""
    axes.set_xlabel("\n".join([label, *(note.replace(", ", ",\n") for note in notes)]))
    first, last = axes.dataLim.intervalx
    if first == last:
        axes.set_xlim(first - 0.5, last + 0.5, auto=None)
    ticks = MaxNLocator(integer=True, min_n_ticks=1)
    if last >= 100:  # long numbers need more room
        ticks.set_params(nbins=6, steps=[1, 2, 5, 10])
    axes.xaxis.set_major_locator(ticks)


def _draw_comeback(axes: Axes, targets: Array, off: int, on: int, stream: int) -> None:
    (line,) = axes.plot(range(len(targets)), targets, **marked_style(stream - 1))
    heights, scale = targets[[off, on]], min(line.get_markersize() / 4, 1)
    axes.scatter([off, on], heights, 130 * scale**2, "none", edgecolors="k", zorder=3)
    below_left = -9 * scale, -7 * scale
    axes.annotate("off", (off, 0), below_left, textcoords="offset points", ha="right")
    rises = targets[on : on + 2][-1] > targets[on]
    beside_the_line = 8 * scale, (-12 if rises else 8) * scale
    axes.annotate(
        "on again", (on, targets[on]), beside_the_line, textcoords="offset points"
    )
    axes.margins(y=0.35 / max(scale, 0.7) ** 2)
    room_for_off = off - 0.1 * (len(targets) - 1)
    axes.set_xlim(left=min(axes.get_xlim()[0], room_for_off))
