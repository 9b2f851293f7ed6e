"""A sweep's figure: mean power with a confidence band, over the infeasible share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import stdtrit

from ..core.checks import Array
from .style import MARKERS, series_style, styled

Rows = Sequence[Mapping[str, Any]]
_METHODS = {"direct": "direct (ours)", "paper": "Algorithm 1"}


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


@styled
def sweep_figure(panels: Mapping[str, tuple[str, Rows]]) -> Figure:
    """One column for each axis label, from the setting to plot against and its rows."""
    figure = Figure(figsize=(7.6, 4.4))
    grid = figure.subplots(
        2, len(panels), sharex="col", height_ratios=[4, 1], squeeze=False
    )
    for (label, (against, rows)), (top, bottom) in zip(
        panels.items(), grid.T, strict=True
    ):
        for index, method in enumerate(_METHODS):
            _curve(
                top, bottom, summarise(rows, against, method), index, _METHODS[method]
            )
        top.set_ylabel("mean transmit power (dB)")
        bottom.set(xlabel=label, ylabel="infeasible\ndraws (%)", ylim=(-12, 112))
    keys = {
        label: handle
        for axes in grid[0]
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    title = "bands: 95 % confidence of the mean"
    figure.legend(keys.values(), keys, loc="outside upper center", ncols=3, title=title)
    return figure


def _curve(top: Axes, bottom: Axes, summary: Array, index: int, label: str) -> None:
    x, mean, half, share = summary.T
    style: dict[str, Any] = series_style(index) | {"marker": MARKERS[index]}
    top.plot(x, mean, label=label, **style)
    top.fill_between(x, mean - half, mean + half, color=style["color"], alpha=0.2, lw=0)
    partial = (share > 0) & (share < 1)
    if partial.any():
        top.plot(
            x[partial], mean[partial], "kx", ms=11, label="mean of feasible draws only"
        )
    bottom.plot(x, 100 * share, **style)
