"""The figure of what designs deliver on fresh samples."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator

from mimobc.plots.style import series_style, styled

from ..inputs.checks import Array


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
