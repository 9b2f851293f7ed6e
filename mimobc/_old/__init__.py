"""What only programs for earlier releases use.

`moved` lists the old import paths, and `loader` builds their modules. `functions`
and `figures` hold the names that are gone, or whose arguments have changed.

Today's code needs a few too. A sweep sends its jobs as `mimobc.sweeps.design_point`,
and the notebooks in beyond/ find `report`, `tuned` and one diagram in `mimobc.plots`.
"""

import sys
from contextlib import suppress
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any


def _loader() -> Any:
    """Return the module `loader`, which a program with today's names never loads."""
    return import_module(".loader", __name__)


class _OldPaths:
    """Python asks this for each import, and it answers for the paths that are gone."""

    def find_spec(self, name: str, folders: Any, *_: object) -> ModuleSpec | None:
        if not name.startswith("mimobc."):
            return None
        # An old folder that holds only a cache has a spec too, but no origin.
        exists = getattr(PathFinder.find_spec(name, folders), "origin", None)
        return None if exists else _loader().old_spec(name)


def old_attribute(module: str, name: str) -> Any:
    """What `<module>.<name>` was. Python asks for it when the module lacks the name."""
    if not name.startswith("_"):
        # Without beyond/ or its libraries, a mistyped name is still just that.
        with suppress(KeyError, ModuleNotFoundError):
            return _loader().lost_name(module, name)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


def keep_old_names(module: str) -> None:
    """Let a module answer for the names that it has lost, when they are asked for."""
    vars(import_module(module))["__getattr__"] = partial(old_attribute, module)


sys.meta_path.insert(0, _OldPaths())
