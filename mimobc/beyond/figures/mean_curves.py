"""A sweep's figure: mean curves with a band, over the share of infeasible draws."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from scipy.special import stdtrit

from mimobc.plots.style import MARKERS, look, new_figure, series_style, top_legend

from ..inputs.checks import Array

Rows = Sequence[Mapping[str, Any]]
METHOD_NAMES = {
    "direct": "direct",
    "paper": "Algorithm 1",
    "rate_splitting": "rate splitting",
}
_NARROW_INCHES = 5  # too little for two panels side by side
_LABEL_LETTERS = 32  # fit beside a panel of a narrow figure
_PARTIAL_MEAN = "mean of feasible draws only"


def summarise(
    rows: Rows, against: str, method: str, *, quantity: str = "power_db"
) -> Array:
    """Summarise a method's draws at each value of the key `against`.

    Each row has the value, the mean of the feasible draws, the half-width of its 95 %
    interval, and the share of infeasible draws.
    """
    table = []
    for value, point in _points(rows, against, method).items():
        found = _numbers([row[quantity] for row in point])
        n, half = len(found), np.nan
        if n > 1:
            half = stdtrit(n - 1, 0.975) * found.std(ddof=1) / np.sqrt(n)
        table.append((value, found.mean() if n else np.nan, half, 1 - n / len(point)))
    return np.array(table)


def delivered_shares(rows: Rows, against: str, method: str) -> Array:
    """The mean share of the targets delivered at each value of `summarise`, or NaN."""
    points = _points(rows, against, method).values()
    shares = [_numbers([row.get("delivered") for row in point]) for point in points]
    return np.array([found.mean() if len(found) else np.nan for found in shares])


def plotted_means(
    rows: Rows, against: str, *, quantity: str = "power_db", spread: bool = False
) -> list[dict[str, Any]]:
    """Return what `sweep_figure` draws: each method's mean and band at each value."""
    names = against, f"mean_{quantity}", "band_low", "band_high", "infeasible_share"
    return [
        {"method": method} | dict(zip(names, point, strict=True))
        for method in _places(rows)
        for point in _with_band(rows, against, method, quantity, spread).tolist()
    ]


def _with_band(
    rows: Rows, against: str, method: str, quantity: str, spread: bool
) -> Array:
    """Return the table of `summarise`, with the band's two edges for its half-width."""
    x, mean, half, share = summarise(rows, against, method, quantity=quantity).T
    low, high = mean - half, mean + half
    if spread:
        for i, point in enumerate(_points(rows, against, method).values()):
            if len(found := _numbers([row[quantity] for row in point])):
                low[i], high[i] = np.quantile(found, [0.25, 0.75])
    return np.column_stack([x, mean, low, high, share])


def sweep_figure(
    panels: Mapping[str, tuple[str, Rows]],
    *,
    quantity: str = "power_db",
    label: str = "mean transmit power (dB)",
    spread: bool = False,
    style: str | None = "default",
) -> Figure:
    """A curve for each method's mean over the draws.

    Args:
        panels: One column for each label of an x axis, from the key to plot against and
            the rows. A row is a dict, as from `sweep`, whose `method` may be any name.
        quantity: The key to average. None or NaN there marks an infeasible draw.
        label: That of the y axis.
        spread: Whether a band holds the middle half of the draws. Otherwise it is the
            95 % confidence interval of the mean.
        style: "column" fits one column of a journal, and None uses your rcParams. In a
            narrow figure, the panels stand one below the other.

    Returns:
        The figure. If any draw is infeasible, a strip below shows their share.
    """
    every = [row for _, rows in panels.values() for row in rows]
    strip = len(_numbers([row[quantity] for row in every])) < len(every)
    places = _places(every)
    draws = "feasible draws" if strip else "draws"
    band = f"middle half of the {draws}" if spread else "95 % confidence of the mean"
    with look(style):
        extra_legend_rows = max(len(places) - 1, 0) // 3
        size = 7.6, 3.6 + 0.8 * strip + 0.4 * extra_legend_rows
        figure = new_figure(style, figsize=size)
        is_narrow = figure.get_figwidth() < _NARROW_INCHES
        columns = _columns(figure, len(panels), strip, stacked=is_narrow)
        for x_label, column in zip(panels, columns, strict=True):
            against, rows = panels[x_label]
            for method, place in places.items():
                if any(_method(row) == method for row in rows):
                    _curve(column, rows, against, method, quantity, spread, place)
            wraps = is_narrow and "$" not in label
            y_label = textwrap.fill(label, _LABEL_LETTERS) if wraps else label
            column[0].set_ylabel(y_label)
            column[-1].set_xlabel(x_label)
            if strip:
                column[1].set(ylabel=_plain("infeasible\ndraws (%)"), ylim=(-12, 112))
        legend = _legend(figure, columns[:, 0], f"bands: {band}")
        if style != "default":
            legend_height = legend.get_window_extent().height / figure.dpi
            stack = len(panels) if is_narrow else 1
            needed = stack * (2.1 + 0.6 * strip) + legend_height
            figure.set_figheight(max(figure.get_figheight(), needed))
    return figure


def _columns(figure: Figure, count: int, strip: bool, *, stacked: bool) -> Array:
    """Return (count, 1 or 2) axes: each panel, with its strip if there is one."""
    heights = [4, 1] if strip else [1]
    if not stacked:
        return figure.subplots(
            len(heights), count, sharex="col", height_ratios=heights, squeeze=False
        ).T
    heights = heights * count
    axes = figure.subplots(len(heights), height_ratios=heights, squeeze=False)
    columns = axes.reshape(count, -1)
    for top, *strips in columns:
        for below in strips:
            below.sharex(top)
            top.tick_params(labelbottom=False)
    return columns


def _method(row: Mapping[str, Any]) -> str:
    """Return the method of a sweep's point, which may have been left at its default."""
    return "direct" if row.get("method") is None else str(row["method"])


def _places(rows: Rows) -> dict[str, int]:
    """Return each method's place among the styles. Ours always look the same."""
    methods = dict.fromkeys(map(_method, rows))
    places = {name: i for i, name in enumerate(METHOD_NAMES) if name in methods}
    free = [i for i in range(len(methods)) if i not in places.values()]
    others = [name for name in methods if name not in places]
    return places | dict(zip(others, free, strict=False))


def _points(rows: Rows, against: str, method: str) -> dict[Any, Rows]:
    """The method's rows at each value, from the lowest."""
    own = [row for row in rows if _method(row) == str(method)]
    values = sorted({row[against] for row in own})
    return {value: [row for row in own if row[against] == value] for value in values}


def _numbers(values: list[float | None]) -> Array:
    """Return the values without None and NaN."""
    array = np.array(values, dtype=float)
    return array[~np.isnan(array)]


def _curve(
    column: Array,
    rows: Rows,
    against: str,
    method: str,
    quantity: str,
    spread: bool,
    place: int,
) -> None:
    x, mean, low, high, share = _with_band(rows, against, method, quantity, spread).T
    top, *strips = column
    repeats = place // len(MARKERS)  # a colour that comes again gets another marker
    style = series_style(place) | {"marker": MARKERS[(place + repeats) % len(MARKERS)]}
    top.plot(x, mean, label=METHOD_NAMES.get(method, method), **style)
    top.fill_between(x, low, high, color=style["color"], alpha=0.2, lw=0)
    if (partial := (share > 0) & (share < 1)).any():
        size = 2.4 * matplotlib.rcParams["lines.markersize"]
        top.plot(x[partial], mean[partial], "kx", ms=size, label=_PARTIAL_MEAN)
    for strip in strips:
        strip.plot(x, 100 * share, **style)


def _legend(figure: Figure, panels: Array, title: str) -> Legend:
    """Add a legend whose names are plain text.

    Matplotlib would drop `_name`, and typeset `$name$`.
    """
    lines = {line.get_label(): line for axes in panels for line in axes.lines}
    names = sorted(lines, key=lambda name: name == _PARTIAL_MEAN)
    keys = {_plain(name): lines[name] for name in names}
    with matplotlib.rc_context({"text.parse_math": False}):
        return top_legend(figure, keys, 3, title=_plain(title))


def _plain(text: str) -> str:
    """Return text that shows as it is, also if the reader's style uses LaTeX."""
    if matplotlib.rcParams["text.usetex"]:
        return re.sub(r"[%&#$_{}]", r"\\\g<0>", text)
    return text
