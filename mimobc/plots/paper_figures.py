"""The two result figures of the paper."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..core.design import Design
from ..core.problem import decibels
from .style import MARKERS, series_style, styled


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
    users = len(design.precoders)
    figure = Figure(figsize=(6.4, max(3.6, 1.5 * users)))
    panels = figure.subplots(users, sharex=True, squeeze=False)[:, 0]
    targets, labels = design.history.targets, stream_labels(design)
    keys = {}
    for (user, stream), course in zip(labels, targets.T, strict=True):
        style = series_style(stream - 1) | {"marker": MARKERS[(stream - 1) % 8]}
        (keys[f"stream {stream}"],) = panels[user - 1].plot(course, ms=4, **style)
    for k, axes in enumerate(panels):
        axes.set_title(f"user {k + 1}: {design.targets[k]:g} bit", loc="left")
        axes.margins(y=0.12)
    lasting = sorted(
        comebacks(design), key=lambda event: -targets[event[2] :, event[0]].sum()
    )
    for column, off, on in lasting[:1]:
        user, stream = labels[column]
        axes, heights = panels[user - 1], targets[[off, on], column]
        axes.scatter([off, on], heights, 150, "none", edgecolors="k", zorder=3)
        axes.lines[stream - 1].set_zorder(2.5)
        note = f"circled: stream {stream} goes off and comes back"
        axes.set_title(note, loc="right", fontsize=9)
    figure.legend(keys.values(), keys, loc="outside right center", handlelength=3)
    figure.supylabel("stream target (bit per channel use)", fontsize="medium")
    panels[-1].set_xlabel("iteration")
    panels[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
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
