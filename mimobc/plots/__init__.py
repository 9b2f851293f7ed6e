"""The figures and helpers of the six notebooks. They need only NumPy and Matplotlib.

The figures of `mimobc.beyond` have their public names here too. Each name is loaded
when it is first used, so that a program loads only what it draws.
"""

from importlib import import_module
from pkgutil import iter_modules
from typing import TYPE_CHECKING, Any

__all__ = [
    "MARKERS",
    "METHOD_NAMES",
    "STYLE",
    "beams",
    "comebacks",
    "comparison",
    "decibels",
    "delivered_shares",
    "draw_distribution",
    "equal_rate_figure",
    "equal_rate_rows",
    "lasting_comebacks",
    "on_all_cores",
    "plotted_means",
    "rate_distributions",
    "report",
    "samples_from_file",
    "save",
    "series_style",
    "stream_labels",
    "stream_targets",
    "styled",
    "sum_power",
    "summarise",
    "sweep_figure",
    "text_table",
]
_FILES = [file.name for file in iter_modules(__path__)]
_NAMES_BY_MODULE = {
    "plots.display": "decibels text_table",
    "plots.distributions": "rate_distributions",
    "plots.paper_figures": "comebacks lasting_comebacks stream_labels stream_targets",
    "plots.patterns": "beams",
    "plots.power_curves": "sum_power",
    "plots.style": "MARKERS STYLE save series_style styled",
    "beyond.figures.equal_rates": "comparison equal_rate_figure equal_rate_rows",
    "beyond.figures.mean_curves": (
        "METHOD_NAMES delivered_shares plotted_means summarise sweep_figure"
    ),
    "beyond.figures.report": "draw_distribution",
    "beyond.parallel.own_function": "on_all_cores",
    "beyond.studies.file_samples": "samples_from_file",
}

if TYPE_CHECKING:  # editors and mypy read these lines, and Python skips them
    from ..beyond.figures import report
    from ..beyond.figures.equal_rates import (
        comparison,
        equal_rate_figure,
        equal_rate_rows,
    )
    from ..beyond.figures.mean_curves import (
        METHOD_NAMES,
        delivered_shares,
        plotted_means,
        summarise,
        sweep_figure,
    )
    from ..beyond.figures.report import draw_distribution
    from ..beyond.parallel.own_function import on_all_cores
    from ..beyond.studies.file_samples import samples_from_file
    from .display import decibels, text_table
    from .distributions import rate_distributions
    from .paper_figures import (
        comebacks,
        lasting_comebacks,
        stream_labels,
        stream_targets,
    )
    from .patterns import beams
    from .power_curves import sum_power
    from .style import MARKERS, STYLE, save, series_style, styled
else:

    def __getattr__(name: str) -> Any:
        if name in _FILES:
            return import_module(f".{name}", __name__)
        if name == "report":
            return import_module("..beyond.figures.report", __name__)
        for module, names in _NAMES_BY_MODULE.items():
            if name in names.split():
                return getattr(import_module(f"..{module}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        special = [name for name in globals() if name.startswith("__")]
        return sorted({*__all__, *_FILES, *special})
