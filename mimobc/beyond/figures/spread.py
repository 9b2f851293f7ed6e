"""How the designs of many draws are spread."""

import numpy as np
from matplotlib.figure import Figure

from mimobc.plots.style import series_style, styled

from ..inputs.numbering import plural
from ..inputs.problem import decibels
from ..results.draw_designs import Designs


@styled
def draw_distribution(designs: Designs) -> Figure:
    """The distribution function of the least power or, for a budget, of the sum rate.

    A draw without a design counts as infinite power, or as no rate. An unfinished one
    does not count.
    """
    figure = Figure()
    axes = figure.subplots()
    kind = "draw"
    if not designs.finished.all():
        kind, designs = "finished draw", designs[designs.finished]
    feasible, missing = designs.feasible, int((~designs.feasible).sum())
    has_budget = "ratios" in designs.settings
    label = (
        "sum rate (bit per channel use)" if has_budget else "total transmit power (dB)"
    )
    axes.set(xlabel=label, ylabel="share of draws below", ylim=(0, 1.02))
    title = f"{len(designs):,} {plural(kind, len(designs))}"
    axes.set_title(f"{title}, {missing:,} without a design" if missing else title)
    if not designs.power[feasible].any():
        return figure

    if has_budget:
        values = np.sort(designs.rates[feasible].sum(axis=1))
        mean, mean_label, unit = values.mean(), "mean", "bit"
    else:
        values = np.sort(designs.power_db[feasible])
        mean = decibels(designs.power[feasible].mean())
        mean_label, unit = "mean of the linear powers", "dB"
    below = np.arange(len(values) + 1) + (missing if has_budget else 0)
    steps = np.append(values[0], values), below / len(designs)
    axes.step(*steps, where="post", **series_style(0))
    for index, (name, value) in enumerate(
        [(mean_label, mean), ("median", np.median(values))], start=1
    ):
        style = series_style(index)
        axes.axvline(float(value), label=f"{name}: {value:.2f} {unit}", **style)
    figure.legend(loc="outside lower center", ncols=2)
    return figure
