"""The notebook for your own channels: from its parameters to a design and a figure."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mimobc.plots.distributions import rate_distributions
from mimobc.plots.style import series_style, styled
from mimobc.plots.typed_text import typed_files, typed_path, typed_variables

from ..inputs.numbering import numbered_as, plural
from ..inputs.problem import decibels
from ..passes.rates import design_sample_rates
from ..results.draw_designs import Designs
from ..studies.own_channels import Outcome, design_from_files

__all__ = ["design_figure", "design_from_parameters", "design_sample_rates"]

PARAMETERS = (
    "file axes variable imag convention users drop_nan as_is error_db error_per "
    "samples noise_db rates streams method common_streams power_limits power_limits_db "
    "antenna_groups power power_db confidence seed out"
)


def design_from_parameters(namespace: Mapping[str, Any]) -> Outcome:
    """Load, design and save as the notebook's parameters say; pass `globals()`."""
    namespace = {"as_is": False, **namespace}  # a reader's copy may lack it
    given = {name: _or_none(namespace[name]) for name in PARAMETERS.split()}
    for name in ("noise", "power", "power_limits"):
        if (in_db := given.pop(f"{name}_db")) is not None:
            if given.get(name) is not None:
                raise ValueError(f"give {name} or {name}_db, not both")
            given[name] = 10 ** (np.array(in_db) / 10)
    given.setdefault("noise", None)
    for name in ("variable", "imag"):
        given[name] = given[name] and typed_variables(given[name])
    given["confidence"] = given["confidence"] or None
    given["out"] = given["out"] and typed_path(given["out"])
    files = typed_files(str(given.pop("file")))
    return design_from_files(files, say=_without_the_path, progress=True, **given)


def _or_none(value: Any) -> Any:
    """Return None for an empty parameter, and a list for an array."""
    value = value.tolist() if hasattr(value, "tolist") else value
    return None if value in ("", [], ()) else value


def _without_the_path(line: str) -> None:
    """Print a line without the file's path, which is new in each run of the example."""
    print(re.sub(r"^.*: (?=variable )", "", line), flush=True)


def design_figure(outcome: Outcome) -> Figure:
    """Draw how each user's rate varies or, with draws, how the designs do."""
    design = outcome.design
    if isinstance(design, Designs):
        return draw_distribution(design)
    rates = design_sample_rates(outcome.channels, design)
    with numbered_as(design.settings["source"]["users"]):
        return rate_distributions(rates, design.targets)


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
        mean, mean_label, unit = values.mean(), f"mean of {len(values):,}", "bit"
    else:
        values = np.sort(designs.power_db[feasible])
        mean = decibels(designs.power[feasible].mean())
        mean_label, unit = f"mean of {len(values):,} linear powers", "dB"
    below = np.arange(len(values) + 1) + (missing if has_budget else 0)
    steps = np.append(values[0], values), below / len(designs)
    axes.step(*steps, where="post", **series_style(0))
    failures = [0 if has_budget else np.inf] * missing
    lines = {mean_label: mean, "median": np.median(np.append(values, failures))}
    for index, (name, value) in enumerate(lines.items(), start=1):
        style = series_style(index)
        axes.axvline(float(value), label=f"{name}: {value:.2f} {unit}", **style)
    figure.legend(loc="outside lower center", ncols=2)
    return figure
