"""An executor's worker outlives our calls, and keeps the code that it has imported."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib.machinery import ModuleSpec

from .jobs import Result

_seen: dict[str, tuple[ModuleSpec, int]] = {}  # with the file's time of change
_checked_runs: set[str] = set()


def on_lasting_worker(
    work: Callable[..., Result], caller: int, run: str | None, *job: object
) -> Result:
    """Do the job and note its modules. With a `run`, refuse old ones first.

    A thread of the `caller`'s own process has the very code that it was given.
    """
    _note_modules()
    if run and os.getpid() != caller:
        _refuse_old_modules(run)
    try:
        return work(*job)
    finally:
        _note_modules()  # those that it imported while it ran


def _note_modules() -> None:
    """Remember the state of each module's file. A reloaded module has a new spec."""
    for name, module in sys.modules.copy().items():
        with suppress(AttributeError, OSError, TypeError):  # not each has a file
            spec = vars(module).get("__spec__")
            if spec and (name not in _seen or _seen[name][0] is not spec):
                _seen[name] = spec, os.stat(spec.origin).st_mtime_ns


def _refuse_old_modules(run: str) -> None:
    """Raise RuntimeError if a noted file has changed before this run's first job."""
    if run in _checked_runs:
        return
    for name, (spec, changed_at) in _seen.copy().items():
        file = str(spec.origin)
        with suppress(OSError):
            if name in sys.modules and os.stat(file).st_mtime_ns != changed_at:
                raise RuntimeError(
                    f"{file} has changed, but the executor's workers still hold its "
                    "old code. Start them again"
                )
    _checked_runs.add(run)
