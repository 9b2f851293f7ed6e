"""The conditions under which the solvers run."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import scipy.linalg  # noqa: F401  Loads the kernel's BLAS, so that it is limited too.
from threadpoolctl import threadpool_limits


@contextmanager
def controlled_numerics() -> Iterator[None]:
    """Use one BLAS thread, which fixes the order of sums and leaves the cores free.

    Trial steps may overflow; the solvers reject what is not finite, so NumPy is quiet.
    """
    # `wrap` remembers the libraries. Finding them takes longer than a small design.
    with threadpool_limits.wrap(1, user_api="blas"), np.errstate(all="ignore"):
        yield
