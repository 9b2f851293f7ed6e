"""Figures, their tables, and what notebooks start with."""

from .paper_figures import comebacks, stream_labels, stream_targets, sum_power
from .rates import comparison, rate_distributions
from .style import MARKERS, STYLE, save, series_style, styled

__all__ = [
    "MARKERS",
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
