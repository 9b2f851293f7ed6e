"""A sweep's figure: mean power with a confidence band, over the infeasible share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.special import stdtrit

from ..beyond.inputs.checks import Array
from ..beyond.solver.checks.overfitting import TOLERATED_SHORTFALL
from .style import MARKERS, METHOD_NAMES, series_style, styled

Rows = Sequence[Mapping[str, Any]]


def summarise(rows: Rows, against: str, method: str) -> Array:
    """Rows of: value, mean dB of feasible draws, 95 % half-width, infeasible share."""
    own = [row for row in rows if row["method"] == method]
    table = []
    for value in sorted({row[against] for row in own}):
        draws = [row["power_db"] for row in own if row[against] == value]
        powers = np.array([power for power in draws if power is not None])
        n, half = len(powers), np.nan
        if n > 1:
            half = stdtrit(n - 1, 0.975) * powers.std(ddof=1) / np.sqrt(n)
        table.append((value, powers.mean() if n else np.nan, half, 1 - n / len(draws)))
    return np.array(table)


def delivered_shares(rows: Rows, against: str, method: str) -> Array:
    """The mean share of the targets delivered at each value of `summarise`, or NaN."""
    own = [row for row in rows if row["method"] == method]
    shares = []
    for value in sorted({row[against] for row in own}):
        found = [row.get("delivered") for row in own if row[against] == value]
        shares.append(np.mean([s for s in found if s is not None] or [np.nan]))
    return np.array(shares)


@styled
def sweep_figure(panels: Mapping[str, tuple[str, Rows]]) -> Figure:
    """One column for each axis label, from the setting to plot against and its rows."""
    strip = any(row["power_db"] is None for _, rows in panels.values() for row in rows)
    figure = Figure(figsize=(7.6, 3.6 + 0.8 * strip))
    heights = [4, 1] if strip else [1]
    grid = figure.subplots(
        len(heights), len(panels), sharex="col", height_ratios=heights, squeeze=False
    )
    for (label, (against, rows)), column in zip(panels.items(), grid.T, strict=True):
        for index, method in enumerate(METHOD_NAMES):
            if any(row["method"] == method for row in rows):
                summary = summarise(rows, against, method)
                delivered = delivered_shares(rows, against, method)
                _curve(column, summary, delivered, index, METHOD_NAMES[method])
        column[0].set_ylabel("mean transmit power (dB)")
        column[-1].set_xlabel(label)
        if strip:
            column[1].set(ylabel="infeasible\ndraws (%)", ylim=(-12, 112))
    keys = {
        label: handle
        for axes in grid[0]
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    title = "bands: 95 % confidence of the mean"
    figure.legend(keys.values(), keys, loc="outside upper center", ncols=3, title=title)
    return figure


def _curve(
    column: Array, summary: Array, delivered: Array, index: int, label: str
) -> None:
    x, mean, half, share = summary.T
    top, *strips = column
    style: dict[str, Any] = series_style(index) | {"marker": MARKERS[index]}
    top.plot(x, mean, label=label, **style)
    top.fill_between(x, mean - half, mean + half, color=style["color"], alpha=0.2, lw=0)
    marks = {
        "mean of feasible draws only": ("kx", (share > 0) & (share < 1)),
        "over 5 % short on fresh samples": ("rv", delivered < 1 - TOLERATED_SHORTFALL),
    }
    for meaning, (mark, where) in marks.items():
        if where.any():
            top.plot(x[where], mean[where], mark, ms=12, mfc="none", label=meaning)
    for strip in strips:
        strip.plot(x, 100 * share, **style)
