"""The conditions under which the solvers run."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from threading import Lock

import numpy as np
import scipy.linalg  # noqa: F401  Loads the kernel's BLAS, so that it is limited too.
from threadpoolctl import ThreadpoolController

_lock = Lock()
_limit = ExitStack()
_running = 0
in_batch: ContextVar[bool] = ContextVar("in_batch", default=False)


@contextmanager
def batch() -> Iterator[None]:
    """For callers that test their designs on fresh samples, and so need no estimate."""
    token = in_batch.set(True)
    try:
        yield
    finally:
        in_batch.reset(token)


@contextmanager
def controlled_numerics() -> Iterator[None]:
    """One BLAS thread, which fixes the order of sums and leaves cores to other designs.

    The limit holds for the whole process, so the last design to finish lifts it.
    Trial steps may overflow; the solvers reject what is not finite, so NumPy is quiet.
    """
    global _running
    with _lock:
        if not _running:
            _limit.enter_context(_blas().limit(limits=1))
        _running += 1
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        with _lock:
            _running -= 1
            if not _running:
                _limit.close()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
