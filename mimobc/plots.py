"""The figures. They need no pyplot, so they draw the same with and without Jupyter."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, MaxNLocator

from .checks import Array
from .design import Design
from .files.atomic import atomic_write
from .problem import decibels

STYLE = Path(__file__).with_name("paper.mplstyle")
MARKERS = "os^DvP<X"
_LINES = ("-", "--", "-.", ":")
styled = matplotlib.style.context(STYLE)


def series_style(index: int) -> dict[str, Any]:
    """A user's or method's colour, with a line and marker fill that survive grey."""
    colour = matplotlib.rcParams["axes.prop_cycle"].by_key()["color"][index % 6]
    fill = "white" if index % 2 else colour
    return {"color": colour, "linestyle": _LINES[index % 4], "markerfacecolor": fill}


def stream_labels(design: Design) -> list[tuple[int, int]]:
    """(user, stream), both from 1, for each column of `design.history.targets`."""
    counts = (matrix.shape[1] for matrix in design.precoders)
    return [(k + 1, i + 1) for k, count in enumerate(counts) for i in range(count)]


def comebacks(design: Design) -> list[tuple[int, int, int]]:
    """(column, iteration off, iteration on again) of streams that come back."""
    found = []
    for column, targets in enumerate(design.history.targets.T):
        switches = np.diff((targets > 0).astype(int))
        for off in np.flatnonzero(switches < 0):
            later = np.flatnonzero(switches[off:] > 0)
            found += [(column, int(off) + 1, int(off + step) + 1) for step in later[:1]]
    return found


@styled
def stream_targets(design: Design) -> Figure:
    """The paper's first result: the stream targets over Algorithm 1's iterations."""
    figure = Figure()
    axes = figure.subplots()
    targets, labels = design.history.targets, stream_labels(design)
    for (user, stream), course in zip(labels, targets.T, strict=True):
        axes.plot(course, marker=MARKERS[(stream - 1) % 8], **series_style(user - 1))
    lasting = sorted(
        comebacks(design), key=lambda event: -targets[event[2] :, event[0]].sum()
    )
    for column, off, on in lasting[:1]:
        axes.scatter(
            [off, on], targets[[off, on], column], 190, "none", edgecolors="k", zorder=3
        )
        axes.lines[column].set_zorder(2.5)
        user, stream = labels[column]
        note = f"circled: stream {stream} of user {user} goes off and comes back"
        axes.set_title(note, loc="left", fontsize=9)
    keys = [
        Line2D([], [], marker="o", label=f"user {k + 1}", **series_style(k))
        for k in range(len(design.precoders))
    ] + [
        Line2D(
            [], [], marker=MARKERS[i % 8], color="0.4", ls="", label=f"stream {i + 1}"
        )
        for i in range(max(stream for _, stream in labels))
    ]
    figure.legend(handles=keys, loc="outside right center", handlelength=3)
    axes.set(xlabel="iteration", ylabel="stream target (bit per channel use)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


@styled
def sum_power(design: Design) -> Figure:
    """The paper's second result: the total power over Algorithm 1's iterations."""
    figure = Figure()
    axes = figure.subplots()
    power = decibels(design.history.power)
    axes.plot(power, marker="o", color="0.15")
    end = len(power) - 1, power[-1]
    axes.annotate(
        f"{power[-1]:.2f} dB", end, (0, 9), textcoords="offset points", ha="right"
    )
    axes.set(xlabel="iteration", ylabel="total transmit power (dB)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


@styled
def rate_distributions(rates: Sequence[Array], targets: Array) -> Figure:
    """Each user's (samples,) rates as a distribution function, with mean and target."""
    figure = Figure()
    axes = figure.subplots()
    levels = np.linspace(0, 1, 401)
    for k, (samples, target) in enumerate(zip(rates, targets, strict=True)):
        style = series_style(k)
        axes.plot(np.quantile(samples, levels), levels, label=f"user {k + 1}", **style)
        shared = (targets == target).sum() > 1
        axes.axvline(target, color="0.4" if shared else style["color"], linewidth=0.8)
        axes.plot(
            samples.mean(), (samples <= samples.mean()).mean(), marker="o", **style
        )
    axes.plot([], [], "|", color="0.4", markersize=12, label="target")
    axes.plot([], [], "o", color="0.4", label="mean")
    axes.set(xlabel="rate (bit per channel use)", ylabel="share of samples below")
    figure.legend(loc="outside right center", ncols=1 + len(rates) // 16)
    return figure


@styled
def comparison(powers_db: Mapping[str, float], rates: Array, targets: Array) -> Figure:
    """Each design's power, and its (designs, users) delivered rates less targets."""
    figure = Figure(figsize=(8.4, 3.4))
    left, right = figure.subplots(1, 2, sharey=True)
    bars = left.barh(list(powers_db), list(powers_db.values()), 0.55, color="0.55")
    left.bar_label(bars, fmt="%.2f", padding=3)
    left.margins(x=0.2)
    left.invert_yaxis()
    left.set_xlabel("total transmit power (dB)")
    right.axvline(0, color="k", linewidth=0.8)
    for k, surplus in enumerate((rates - targets).T):
        rows = np.arange(len(surplus)) + 0.64 * ((k + 0.5) / len(targets) - 0.5)
        style = series_style(k) | {"linestyle": ""}
        right.plot(surplus, rows, marker="o", label=f"user {k + 1}", **style)
        for value, row in zip(surplus, rows, strict=True):
            side = 1 if value >= 0 else -1
            right.annotate(
                f"{value:+.2f}",
                (value, row),
                (6 * side, 0),
                textcoords="offset points",
                ha="left" if side > 0 else "right",
                va="center",
                fontsize=8,
            )
    right.set_xscale("asinh", linear_width=0.1)  # small misses beside large surpluses
    right.xaxis.set_major_locator(FixedLocator([-10, -1, -0.1, 0, 0.1, 1, 10]))
    right.xaxis.set_major_formatter("{x:g}")
    right.minorticks_off()
    right.margins(x=0.22)
    right.set_xlabel("rate on fresh samples − target (bit)")
    figure.legend(loc="outside upper right", ncols=len(targets))
    return figure


@styled
def save(figure: Figure, path: Path) -> None:
    """Write a figure whole or not at all, with no date in it."""
    kind = path.suffix[1:].lower()
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    with atomic_write(path) as stream:
        figure.savefig(stream, format=kind, metadata=undated)
