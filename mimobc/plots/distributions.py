"""The figure of how each user's rate varies with the true channel."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ..paper.model import Array
from .display import user_number
from .style import series_style, styled


@styled
def rate_distributions(rates: Sequence[Array], targets: Array) -> Figure:
    """Draw the distribution of each user's (samples,) rates, with mean and target."""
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
