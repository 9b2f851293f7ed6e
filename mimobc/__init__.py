"""Least-power precoders for average-rate targets in the MIMO broadcast channel.

The names here and in `mimobc.paper`, the paper in plain code, are the stable interface.
docs/architecture.md explains the folders.
"""

from . import _old, paper
from .beyond.api import (
    maximize_rates,
    maximize_rates_each,
    minimize_power,
    minimize_power_each,
)
from .beyond.errors import ConvergenceWarning, InfeasibleError, OverfittingWarning
from .beyond.files.loading import load_channels
from .beyond.files.saving import load_design, save_design
from .beyond.inputs.channels import gaussian_channels, paper_channels
from .beyond.passes.rates import average_rates
from .beyond.results.design import Design
from .beyond.results.draw_designs import Designs
from .beyond.studies.sweeps import sweep

__all__ = [
    "ConvergenceWarning",
    "Design",
    "Designs",
    "InfeasibleError",
    "OverfittingWarning",
    "average_rates",
    "gaussian_channels",
    "load_channels",
    "load_design",
    "maximize_rates",
    "maximize_rates_each",
    "minimize_power",
    "minimize_power_each",
    "paper",
    "paper_channels",
    "save_design",
    "sweep",
]

_old.keep_old_names(__name__)
