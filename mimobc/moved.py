"""Old import paths, which keep working because readers have copied our notebooks."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

# Old module: the modules that now hold its names.
MOVED = {
    "arguments": ["cli.arguments"],
    "averages": ["passes.averages"],
    "balance": ["solver.balance"],
    "channels": ["core.channels"],
    "checks": ["core.checks"],
    "confidence": ["solver.confidence"],
    "descent": ["solver.descent"],
    "design": ["core.design"],
    "direct": ["solver.direct"],
    "duality": ["solver.duality"],
    "dummy": ["solver.spare_streams"],
    "feasibility": ["solver.feasibility"],
    "inner": ["solver.inner"],
    "kernel": ["passes.kernel"],
    "lanes": ["passes.simd"],
    "minimize": ["solver.minimize", "solver.report", "passes.rates", "core.errors"],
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
    "search": ["solver.starts", "solver.total_power"],
    "splitting": ["solver.algorithm_1"],
    "sweep_plot": ["plots.sweep"],
    "typed_text": ["core.typed_text"],
}
# New name: old name.
RENAMED = {
    "SpareStreams": "Spare",
    "StepRules": "Steering",
    "feasible_start": "reach",
    "safe_fraction": "askable",
    "single_user_powers": "lone_powers",
    "with_restarted_streams": "revived",
}


class _OldPaths(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        package, _dot, old = name.partition(".")
        return ModuleSpec(name, self) if package == "mimobc" and old in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        for home in MOVED[module.__name__.removeprefix("mimobc.")]:
            for name, value in vars(import_module(f"mimobc.{home}")).items():
                if not name.startswith("_"):
                    vars(module).update({name: value, RENAMED.get(name, name): value})


def old_module(name: str) -> ModuleType:
    """What `mimobc.<name>` was, for code that never imported it by itself."""
    if name not in MOVED:
        raise AttributeError(f"module 'mimobc' has no attribute {name!r}")
    return import_module(f"mimobc.{name}")


sys.meta_path.insert(0, _OldPaths())
