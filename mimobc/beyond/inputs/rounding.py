"""Tell single precision from double, so that rounding error never counts as rank."""

import numpy as np
from numpy.typing import ArrayLike

# Of the largest singular value. Storing gives 1e-7, and computing phases gives more.
SINGLE_ROUNDING = 1e-5
SINGULAR_IN_SINGLE = 2e-7  # for each row: how far single precision moves an eigenvalue
_TYPED_BITS = 12  # a number such as 0.75 or 2⁻³⁰ needs fewer


def is_single_precision(values: ArrayLike) -> bool:
    """Return whether these numbers were rounded to single precision.

    Their type does not tell, because `load_channels` and many tools widen it. So we
    look at their digits. Whole numbers, and those with few bits, count as exact.
    """
    parts = np.array([np.real(values), np.imag(values)], dtype=np.float64)
    with np.errstate(over="ignore", under="ignore"):
        if (parts.astype(np.float32) != parts).any():
            return False
    mantissas, _ = np.frexp(parts)
    are_exact = (parts % 1 == 0) | (mantissas * 2**_TYPED_BITS % 1 == 0)
    return not are_exact.all()
