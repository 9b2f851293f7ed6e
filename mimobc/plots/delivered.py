"""Figures of what designs deliver."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator

from ..beyond.inputs.checks import Array
from ..beyond.inputs.numbering import user_number
from .style import series_style, styled


@styled
def rate_distributions(rates: Sequence[Array], targets: Array) -> Figure:
    """Each user's (samples,) rates as a distribution function, with mean and target."""
    figure = Figure()
    axes = figure.subplots()
    levels = np.linspace(0, 1, 401)
    for k, (samples, target) in enumerate(zip(rates, targets, strict=True)):
        style = series_style(k)
        axes.plot(
            np.quantile(samples, levels),
            levels,
            label=f"user {user_number(k)}",
            **style,
        )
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
