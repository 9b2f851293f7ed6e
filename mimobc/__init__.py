"""Least-power precoders for average-rate targets in the MIMO broadcast channel.

`mimobc.paper` is the paper in plain code, and needs only NumPy. The other names here go
beyond the paper. Each is loaded when it is first used.
"""

# Python refuses these two once the main thread has ended, so they cannot wait.
import concurrent.futures.process
import concurrent.futures.thread  # noqa: F401
from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = [
    "ConvergenceWarning",
    "Design",
    "Designs",
    "InfeasibleError",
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
_FOLDERS = ("baselines", "paper", "plots")
_NAMES_BY_MODULE = {
    "api": "maximize_rates maximize_rates_each minimize_power minimize_power_each",
    "errors": "ConvergenceWarning InfeasibleError",
    "files.loading": "load_channels",
    "files.saving": "load_design save_design",
    "inputs.channels": "gaussian_channels paper_channels",
    "passes.rates": "average_rates",
    "results.design": "Design",
    "results.draw_designs": "Designs",
    "studies.sweeps": "sweep",
}

if TYPE_CHECKING:  # editors and mypy read these lines, and Python skips them
    from . import baselines as baselines
    from . import paper
    from . import plots as plots
    from .beyond.api import (
        maximize_rates,
        maximize_rates_each,
        minimize_power,
        minimize_power_each,
    )
    from .beyond.errors import ConvergenceWarning, InfeasibleError
    from .beyond.files.loading import load_channels
    from .beyond.files.saving import load_design, save_design
    from .beyond.inputs.channels import gaussian_channels, paper_channels
    from .beyond.passes.rates import average_rates
    from .beyond.results.design import Design
    from .beyond.results.draw_designs import Designs
    from .beyond.studies.sweeps import sweep
else:

    def __getattr__(name: str) -> Any:
        if name in _FOLDERS:
            return import_module(f".{name}", __name__)
        for module, names in _NAMES_BY_MODULE.items():
            if name in names.split():
                home = import_module(f".beyond.{module}", __name__)
                globals()[name] = getattr(home, name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        special = [name for name in globals() if name.startswith("__")]
        return sorted({*__all__, *_FOLDERS, *special})
