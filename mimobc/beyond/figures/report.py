"""The notebook for your own channels: from its parameters to a design and a figure."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mimobc.plots.distributions import rate_distributions
from mimobc.plots.typed_text import typed_path

from ..inputs.numbering import numbered_as
from ..passes.rates import design_sample_rates
from ..results.draw_designs import Designs
from ..studies.own_channels import Outcome, design_from_files
from .spread import draw_distribution

__all__ = ["design_figure", "design_from_parameters", "design_sample_rates"]

PARAMETERS = (
    "file axes variable imag convention users drop_nan error_db error_per samples "
    "noise_db rates streams method common_streams power_limits power_limits_db "
    "antenna_groups power power_db confidence seed out"
)


def design_from_parameters(namespace: Mapping[str, Any]) -> Outcome:
    """Load, design and save as the notebook's parameters say; pass `globals()`."""
    given = {name: _or_none(namespace[name]) for name in PARAMETERS.split()}
    for name in ("noise", "power", "power_limits"):
        if (in_db := given.pop(f"{name}_db")) is not None:
            if given.get(name) is not None:
                raise ValueError(f"give {name} or {name}_db, not both")
            given[name] = 10 ** (np.array(in_db) / 10)
    given.setdefault("noise", 1.0)
    for name in ("variable", "imag"):  # cut at the commas, but not within H{1,2}
        given[name] = given[name] and re.split(r",(?![\d\s,]*[})])", given[name])
    given["confidence"] = given["confidence"] or None
    given["out"] = given["out"] and typed_path(given["out"])
    files = _files(str(given.pop("file")))
    return design_from_files(files, say=_without_the_path, progress=True, **given)


def _or_none(value: Any) -> Any:
    """Return None for an empty parameter, and a list for an array."""
    value = value.tolist() if hasattr(value, "tolist") else value
    return None if value in ("", [], ()) else value


def _files(text: str) -> list[Path]:
    """Return one file, whose name may have commas, or else those between the commas."""
    names = [text]
    if not os.path.exists(typed_path(text)):
        names = [name.strip() for name in text.split(",") if name.strip()]
    return [typed_path(name) for name in names]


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
