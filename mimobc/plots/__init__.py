"""Figures, their tables, and what notebooks start with."""

from .paper_figures import comebacks, stream_labels, stream_targets, sum_power
from .rates import comparison, rate_distributions
from .style import MARKERS, METHOD_NAMES, STYLE, save, series_style, styled

__all__ = [
    "MARKERS",
    "METHOD_NAMES",
    "STYLE",
    "comebacks",
    "comparison",
    "rate_distributions",
    "save",
    "series_style",
    "stream_labels",
    "stream_targets",
    "styled",
    "sum_power",
]
