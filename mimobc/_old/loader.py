"""Builds a module that is gone, from those that now hold its names."""

from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from . import keep_old_names
from .moved import LOST_NAMES, MOVED, RENAMED


class _OldModule(Loader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module).update(_names(MOVED[module.__name__.removeprefix("mimobc.")]))
        keep_old_names(module.__name__)


def old_spec(name: str) -> ModuleSpec | None:
    """Return how to load a module of mimobc that is gone, or None if there was none."""
    path = name.removeprefix("mimobc.")
    if path not in MOVED:
        return None
    is_package = any(other.startswith(f"{path}.") for other in MOVED)
    return ModuleSpec(name, _OldModule(), is_package=is_package)


def lost_name(module: str, name: str) -> Any:
    """Return what `<module>.<name>` was. Raises KeyError if it was nothing."""
    if old_spec(f"{module}.{name}"):
        return import_module(f"{module}.{name}")
    return _names(LOST_NAMES[module.removeprefix("mimobc.")])[name]


def _names(homes: list[str]) -> dict[str, Any]:
    """The public names of these modules, with those that they had in a release."""
    names: dict[str, Any] = {}
    for home in homes:
        names |= _names(LOST_NAMES.get(home, []))
        for name, value in vars(import_module(f"mimobc.{home}")).items():
            if not name.startswith("_") and not isinstance(value, ModuleType):
                names[name] = names[RENAMED.get(name, name)] = value
    return names
