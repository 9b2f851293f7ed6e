"""What only programs for earlier releases use.

`moved` lists the old import paths, and this file makes Python find them. `functions`
and `figures` hold the names that are gone, or whose arguments have changed.

Today's code needs a few too. A sweep sends its jobs as `mimobc.sweeps.design_point`,
and the notebooks in beyond/ find `report`, `tuned` and one diagram in `mimobc.plots`.
"""

import sys
from contextlib import suppress
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any


def _tables() -> Any:
    """Return the module `moved`, which a program with today's names never loads."""
    return import_module(".moved", __name__)


class _OldPaths:
    """Finds and loads a module that is gone, from those that now hold its names."""

    def find_spec(self, name: str, folders: Any, *_: object) -> ModuleSpec | None:
        package, _dot, path = name.partition(".")
        if package != "mimobc":
            return None
        # An old folder that holds only a cache has a spec too, but no origin.
        exists = getattr(PathFinder.find_spec(name, folders), "origin", None)
        if exists or path not in _tables().MOVED:
            return None
        is_package = any(other.startswith(f"{path}.") for other in _tables().MOVED)
        return ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python then makes an empty module."""

    def exec_module(self, module: ModuleType) -> None:
        homes = _tables().MOVED[module.__name__.removeprefix("mimobc.")]
        vars(module).update(_names(homes))
        keep_old_names(module.__name__)


def _names(homes: list[str]) -> dict[str, Any]:
    """The public names of these modules, with those that they had in a release."""
    names: dict[str, Any] = {}
    for home in homes:
        names |= _names(_tables().LOST_NAMES.get(home, []))
        for name, value in vars(import_module(f"mimobc.{home}")).items():
            if not name.startswith("_") and not isinstance(value, ModuleType):
                names[name] = names[_tables().RENAMED.get(name, name)] = value
    return names


def old_attribute(module: str, name: str) -> Any:
    """What `<module>.<name>` was. Python asks for it when the module lacks the name."""
    if not name.startswith("_"):
        if f"{module}.{name}".removeprefix("mimobc.") in _tables().MOVED:
            return import_module(f"{module}.{name}")
        # Without beyond/ or its libraries, a mistyped name is still just that.
        with suppress(KeyError, ModuleNotFoundError):
            return _names(_tables().LOST_NAMES[module.removeprefix("mimobc.")])[name]
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


def keep_old_names(module: str) -> None:
    """Let a module answer for the names that it has lost, when they are asked for."""
    vars(import_module(module))["__getattr__"] = partial(old_attribute, module)


sys.meta_path.insert(0, _OldPaths())
