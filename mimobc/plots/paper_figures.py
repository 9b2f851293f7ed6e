"""The two result figures of the paper."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .. import paper
from ..core.checks import Array
from ..core.design import Design
from ..core.problem import decibels
from .style import MARKERS, series_style, styled

Run = paper.Result | Design  # of `paper.algorithm_1`, or of method="paper"


def as_result(design: Run) -> paper.Result:
    """The precoders and the iterations of either kind of run."""
    if isinstance(design, paper.Result):
        return design
    return paper.Result(design.precoders, design.history.targets, design.history.power)


def stream_labels(design: Run) -> list[tuple[int, int]]:
    """(user, stream), both from 1, for each column of the run's stream targets."""
    counts = (matrix.shape[1] for matrix in design.precoders)
    return [(k + 1, i + 1) for k, count in enumerate(counts) for i in range(count)]


def comebacks(design: Run) -> list[tuple[int, int, int]]:
    """(column, iteration off, iteration on again) of streams that come back."""
    found = []
    for column, targets in enumerate(as_result(design).targets.T):
        switches = np.diff((targets > 0).astype(int))
        for off in np.flatnonzero(switches < 0):
            later = np.flatnonzero(switches[off:] > 0)
            found += [(column, int(off) + 1, int(off + step) + 1) for step in later[:1]]
    return found


@styled
def stream_targets(design: Run) -> Figure:
    """The paper's first result: the stream targets over Algorithm 1's iterations.

    Each user has a panel. If a stream comes back, one more panel shows it alone.
    """
    run = as_result(design)
    labels, events = stream_labels(run), comebacks(run)
    heights = [1.0] * len(run.precoders) + [0.8] * len(events[:1])
    figure = Figure(figsize=(6.4, max(3.6, 1.7 * sum(heights))))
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
        title = f"enlarged: stream {stream} of user {user} goes off and comes back"
        panels[-1].set_title(title, loc="left")
    figure.legend(keys.values(), keys, loc="outside right center", handlelength=3)
    figure.supylabel("stream target (bit per channel use)", fontsize="medium")
    panels[-1].set_xlabel("iteration")
    panels[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def _style(stream: int) -> dict[str, Any]:
    marker = MARKERS[(stream - 1) % len(MARKERS)]
    return series_style(stream - 1) | {"marker": marker, "markersize": 4}


def _draw_comeback(axes: Axes, targets: Array, off: int, on: int, stream: int) -> None:
    axes.plot(range(len(targets)), targets, **_style(stream))
    heights = targets[[off, on]]
    axes.scatter([off, on], heights, 130, "none", edgecolors="k", zorder=3)
    axes.annotate("off", (off, 0), (9, -9), textcoords="offset points")
    axes.annotate(
        "on again", (on, targets[on]), (4, 10), textcoords="offset points", ha="right"
    )
    axes.margins(y=0.25)


@styled
def sum_power(design: Run) -> Figure:
    """The paper's second result: the total power over Algorithm 1's iterations."""
    figure = Figure()
    axes = figure.subplots()
    power = decibels(as_result(design).power)
    axes.plot(power, marker="o", color="0.15")
    end = len(power) - 1, power[-1]
    axes.annotate(
        f"{power[-1]:.2f} dB", end, (0, 9), textcoords="offset points", ha="right"
    )
    axes.set(xlabel="iteration", ylabel="total transmit power over noise (dB)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure
