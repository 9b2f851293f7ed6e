"""The comparison's figures and table."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator

from mimobc.plots.style import series_style, styled

from ..inputs.checks import Array
from ..inputs.numbering import plural
from ..studies.comparison import BLOCKS, MEAN, by_receiver, for_linear_receivers
from ..studies.trimming import Compared

# Their estimate may also come from the eigenvectors of the mean of HᴴH.
_LABELS = {BLOCKS: "block diagonalisation", MEAN: "trust an estimate"}


@styled
def equal_rate_figure(compared: Mapping[str, Compared]) -> Figure:
    """A dot for each power at equal rates, and a ring for the power before scaling.

    There is a panel for each kind of receiver.
    """
    groups = by_receiver(compared)
    heights = [len(lines) + 0.3 for lines in groups.values()]
    figure = Figure(figsize=(7.8, 0.9 + 0.31 * sum(heights) + 0.3 * len(groups)))
    panels = figure.subplots(
        len(groups), sharex=True, squeeze=False, height_ratios=heights
    )
    keys: dict[str, Line2D] = {}
    for axes, (title, lines) in zip(panels.flat, groups.items(), strict=True):
        for row, line in enumerate(lines.values()):
            keys |= _draw_line(axes, row, line)
        axes.set_title(title, loc="right", size=10, weight="bold")
        axes.set_yticks(range(len(lines)), [_label(*item) for item in lines.items()])
        axes.set_ylim(len(lines) - 0.5, -0.8)
    axes.set_xlabel("total transmit power (dB)")
    figure.legend(keys.values(), keys, loc="outside upper right", ncols=3)
    return figure


def _label(name: str, line: Compared) -> str:
    name = _LABELS.get(name, name)
    if line.streams is None or np.isnan(line.equal_rate_db):
        return name
    if isinstance(line.streams, tuple):
        return f"{name}, {'+'.join(map(str, line.streams))} streams"
    return f"{name}, {line.streams} {plural('stream', line.streams)}"


def _draw_line(axes: Axes, row: int, line: Compared) -> dict[str, Line2D]:
    """Returns the markers that it drew, by their names in the legend."""
    keys = {}
    equal, comes = line.equal_rate_db, line.power_db
    axes.plot([equal, comes], [row, row], color="0.7", linewidth=1)
    if line.fresh_rates is not None:
        (keys["before scaling"],) = axes.plot(
            comes, row, "o", color="C1", mfc="w", ms=8
        )
    if np.isnan(equal):
        note = "no design" if np.isnan(comes) else "cannot reach the rates"
        place = axes.get_yaxis_transform()
        axes.text(0.01, row, note, color="0.4", size=9, va="center", transform=place)
        return keys
    if line.fresh_rates is None:
        (keys["reference"],) = axes.plot(equal, row, "D", color="0.4")
    else:
        (keys["at equal rates"],) = axes.plot(equal, row, "o", color="C0", ms=6)
    axes.annotate(
        f"{equal:.2f}",
        (equal, row),
        (0, 6),
        textcoords="offset points",
        ha="center",
        size=9,
    )
    return keys


def equal_rate_rows(
    compared: Mapping[str, Compared], users: int, *, digits: int = 2
) -> list[dict[str, object]]:
    """The figure's numbers, with None for NaN. Two digits hold on any CPU."""
    names = ["power_db", *(f"user{k + 1}_fresh_rate_bit" for k in range(users))]
    rows: list[dict[str, object]] = []
    for design, line in compared.items():
        rates = [np.nan] * users if line.fresh_rates is None else line.fresh_rates
        values = dict(zip(names, [line.power_db, *rates], strict=True))
        values["equal_rate_power_db"] = line.equal_rate_db
        values["equal_linear_rate_power_db"] = line.linear_db
        rounded = {
            n: None if np.isnan(v) else round(v, digits) for n, v in values.items()
        }
        counts = {
            "streams": line.streams,
            "linear_streams": for_linear_receivers(line).streams,
        }
        rows.append({"design": design, **rounded, **counts})
    return rows


@styled
def comparison(powers_db: Mapping[str, float], rates: Array, targets: Array) -> Figure:
    """Draw each design's power, and its (designs, users) rates less the targets."""
    figure = Figure(figsize=(8.4, 1.3 + 0.45 * len(powers_db)))
    left, right = figure.subplots(1, 2, sharey=True)
    left.plot(list(powers_db.values()), list(powers_db), "o", color="0.3")
    for row, power in enumerate(powers_db.values()):
        left.annotate(f"{power:.2f}", (power, row), (6, -3), textcoords="offset points")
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
