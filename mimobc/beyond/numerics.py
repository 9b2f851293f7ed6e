"""The conditions under which the solvers run."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any

import numpy as np
import scipy.linalg  # noqa: F401  Loads the kernel's BLAS, so that it is limited too.
from threadpoolctl import ThreadpoolController

_lock = Lock()
_original_counts: list[int] = []  # of threads, before the first design began
_running = 0  # designs


@contextmanager
def controlled_numerics() -> Iterator[None]:
    """Use one BLAS thread, which fixes the order of sums and leaves the cores free.

    Trial steps may overflow; the solvers reject what is not finite, so NumPy is quiet.
    """
    global _running, _original_counts
    shared, per_thread = _blas()
    with _lock:
        if not _running:
            _original_counts = [library.num_threads for library in shared]
            _set_threads(shared, [1] * len(shared))
        _running += 1
    own = [library.num_threads for library in per_thread]
    try:
        _set_threads(per_thread, [1] * len(own))
        with np.errstate(all="ignore"):
            yield
    finally:
        _set_threads(per_thread, own)
        with _lock:
            _running -= 1
            if not _running:  # the last design to finish lifts a shared limit
                _set_threads(shared, _original_counts)


def _set_threads(libraries: list[Any], counts: list[int]) -> None:
    for library, count in zip(libraries, counts, strict=True):
        library.set_num_threads(count)
        # Without this, a newer threadpoolctl ignores the limits of all other threads.
        if hasattr(library, "clear_controlling_thread"):
            library.clear_controlling_thread()


@cache
def _blas() -> tuple[list[Any], list[Any]]:
    """The libraries with one limit for the process, and those with one per thread."""
    every = ThreadpoolController().select(user_api="blas").lib_controllers
    own = [
        library
        for library in every
        if library.internal_api == "mkl"
        or (library.internal_api, library.info().get("threading_layer"))
        == ("openblas", "openmp")
    ]
    return [library for library in every if library not in own], own
