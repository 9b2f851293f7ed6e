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
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from .moved import LOST_NAMES, MOVED, RENAMED


class _OldPaths:
    """Finds and loads a module that is gone, from those that now hold its names."""

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        package, _dot, path = name.partition(".")
        if package != "mimobc" or path not in MOVED:
            return None
        is_package = any(other.startswith(f"{path}.") for other in MOVED)
        return ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python then makes an empty module."""

    def exec_module(self, module: ModuleType) -> None:
        vars(module).update(_names(MOVED[module.__name__.removeprefix("mimobc.")]))
        keep_old_names(module.__name__)


def _names(homes: list[str]) -> dict[str, Any]:
    """The public names of these modules, with those that they had in a release."""
    names: dict[str, Any] = {}
    for home in homes:
        names |= _names(LOST_NAMES.get(home, []))
        for name, value in vars(import_module(f"mimobc.{home}")).items():
            if not name.startswith("_") and not isinstance(value, ModuleType):
                names[name] = names[RENAMED.get(name, name)] = value
    return names


def old_attribute(module: str, name: str) -> Any:
    """What `<module>.<name>` was. Python asks for it when the module lacks the name."""
    path = module.removeprefix("mimobc.")
    if f"{module}.{name}".removeprefix("mimobc.") in MOVED:
        return import_module(f"{module}.{name}")
    if path in LOST_NAMES and not name.startswith("_"):
        # Without beyond/ or its libraries, a mistyped name is still just that.
        with suppress(KeyError, ModuleNotFoundError):
            return _names(LOST_NAMES[path])[name]
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


def keep_old_names(module: str) -> None:
    """Let a module answer for the names that it has lost, when they are asked for."""
    vars(import_module(module))["__getattr__"] = partial(old_attribute, module)


sys.meta_path.insert(0, _OldPaths())
