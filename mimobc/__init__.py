"""Least-power precoders for average-rate targets in the MIMO broadcast channel.

The names here are the stable interface. The modules behind them are written to be read,
and the notebooks call them, but they may change.
"""

from .channels import paper_channels
from .design import Design
from .feasibility import InfeasibleError
from .files.designs import load_design, save_design
from .files.loading import load_channels
from .minimize import ConvergenceWarning, average_rates, minimize_power
from .sweeps import sweep

__all__ = [
    "ConvergenceWarning",
    "Design",
    "InfeasibleError",
    "average_rates",
    "load_channels",
    "load_design",
    "minimize_power",
    "paper_channels",
    "save_design",
    "sweep",
]
