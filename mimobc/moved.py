"""Old import paths, which keep working because readers have copied our notebooks.

All paths here are within `mimobc`. Names whose arguments have changed since a release
come from `legacy`, or from `plots.legacy`.
"""

import sys
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# A module that is gone: the modules that now hold its names. The last one wins.
MOVED = {
    "arguments": ["cli.arguments"],
    "averages": ["passes.averages"],
    "balance": ["solver.balance"],
    "channels": ["core.channels"],
    "checks": ["core.checks"],
    "confidence": ["solver.confidence"],
    "descent": ["solver.descent.steps"],
    "design": ["core.design"],
    "direct": ["solver.direct"],
    "duality": ["solver.duality"],
    "dummy": ["solver.descent.steps", "solver.spare_streams"],
    "feasibility": ["solver.feasibility"],
    "inner": ["solver.inner"],
    "kernel": ["passes.kernel"],
    "lanes": ["passes.simd"],
    "minimize": ["solver.report", "solver.api", "passes.rates", "core.errors"],
    "notebook": ["plots.notebook"],
    "numerics": ["core.numerics"],
    "options": ["solver.options"],
    "preconditioner": ["solver.preconditioner"],
    "prices": ["solver.prices"],
    "problem": ["core.problem"],
    "reach": ["solver.feasible_start"],
    "receivers": ["passes.receivers"],
    "report": ["core.tables"],
    "results": ["plots.results"],
    "search": ["solver.private_streams"],
    "splitting": ["solver.algorithm_1"],
    "sweep_plot": ["plots.sweep"],
    "typed_text": ["core.typed_text"],
    "baselines.ladder": ["baselines.trimming", "baselines.comparison"],
    "plots.ladder": ["plots.legacy"],
    "solver.balance": ["solver.descent.balance", "legacy"],
    "solver.direct": ["legacy"],
    "solver.duality": ["solver.algorithm_1.duality", "legacy"],
    "solver.feasible_start": ["solver.goal", "solver.descent.continuation", "legacy"],
    "solver.inner": ["solver.algorithm_1.inner", "legacy"],
    "solver.minimize": ["solver.api"],
}
# The same for a module that is still there, but has lost some names.
LOST_NAMES = {
    "baselines": [],
    "core.channels": ["core.estimates"],
    "core.design": ["legacy"],
    "core.numerics": ["solver.multistart"],
    "core.problem": ["solver.subproblems"],
    "passes.averages": ["legacy"],
    "passes.receivers": ["legacy"],
    "plots": ["plots.legacy"],
    "plots.results": ["plots.legacy"],
    "solver": [],
    "solver.algorithm_1": ["solver.algorithm_1.outer", "legacy"],
    "solver.feasibility": ["legacy"],
}
# New name: old name.
RENAMED = {
    "Compared": "Rung",
    "SpareStreams": "Spare",
    "StepRules": "Steering",
    "at_equal_rates": "rung",
    "compare_designs": "ladder",
    "design_at_equal_rates": "design_rung",
    "safe_fraction": "askable",
    "scaled_split": "on_target",
    "single_user_powers": "lone_powers",
    "with_restarted_streams": "revived",
}


def _names(path: str) -> dict[str, Any]:
    """The public names of a module, with those that it had in a release."""
    module = import_module(f"mimobc.{path}")
    names: dict[str, Any] = {}
    for home in LOST_NAMES.get(path, []):
        names |= _names(home)
    for name, value in vars(module).items():
        if not name.startswith("_"):
            names[name] = names[RENAMED.get(name, name)] = value
    return names


class _OldPaths(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        package, _dot, old = name.partition(".")
        return ModuleSpec(name, self) if package == "mimobc" and old in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        for home in MOVED[module.__name__.removeprefix("mimobc.")]:
            vars(module).update(_names(home))


def old_attribute(module: str, name: str) -> Any:
    """What `<module>.<name>` was. Python asks for it when the module lacks the name."""
    path = module.removeprefix("mimobc.")
    if f"{module}.{name}".removeprefix("mimobc.") in MOVED:
        return import_module(f"{module}.{name}")
    if path in LOST_NAMES and not name.startswith("_") and name in _names(path):
        return _names(path)[name]
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


def install() -> None:
    """Called once, when the package is imported."""
    sys.meta_path.insert(0, _OldPaths())
    paths = [path for path in LOST_NAMES if not path.startswith("plots")]
    _add_old_names(["mimobc", *(f"mimobc.{path}" for path in paths)])


def install_for_plots() -> None:
    """Called when `plots` is imported, since Matplotlib is too slow to load earlier."""
    _add_old_names([f"mimobc.{p}" for p in LOST_NAMES if p.startswith("plots")])


def _add_old_names(modules: list[str]) -> None:
    for module in modules:
        vars(import_module(module))["__getattr__"] = partial(old_attribute, module)
