"""The conditions under which the solvers run."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from threading import Lock

import numpy as np
import scipy.linalg  # noqa: F401  Loads the kernel's BLAS, so that it is limited too.
from threadpoolctl import get_cached_controller

_ONE_AT_A_TIME = Lock()


@contextmanager
def controlled_numerics() -> Iterator[None]:
    """Use one BLAS thread, which fixes the order of sums and leaves the cores free.

    Trial steps may overflow; the solvers reject what is not finite, so NumPy is quiet.
    """
    blas = get_cached_controller().select(user_api="blas")
    with ExitStack() as limit, np.errstate(all="ignore"):
        with _ONE_AT_A_TIME:
            # Under another thread's limit, we would restore that limit for ever.
            if any(library["num_threads"] > 1 for library in blas.info()):
                limit.enter_context(blas.limit(limits=1))
        yield
