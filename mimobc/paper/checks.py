"""The checks of what a reader passes, and of what a reader's own parts return."""

from numbers import Real
from typing import Any

import numpy as np

from .model import Array


def checked_count(name: str, value: Any, *, least: int = 1) -> int:
    """Returns the value as an int. Raises ValueError unless it is whole and ≥ least."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if is_number and float(value).is_integer() and value >= least:
        return int(value)
    raise ValueError(f"{name} must be a whole number, at least {least}; got {value!r}")


def checked_positive(name: str, value: Any) -> float:
    """Returns the value as a float. Raises ValueError unless it is finite and > 0."""
    array = np.asarray(value)
    if array.size == 1 and array.dtype.kind in "iuf" and 0 < array < np.inf:
        return float(array.item())
    raise ValueError(f"{name} must be a positive number; got {value}")


def checked_vector(name: str, values: Any, size: int) -> Array:
    """Returns a (size,) copy. Raises ValueError unless the values are finite reals."""
    array = np.array(values, dtype=object)  # which also takes lists of unequal length
    if array.shape != (size,):
        raise ValueError(f"{name} must have the shape ({size},); got {array.shape}")
    if not all(isinstance(x, Real) and np.isfinite(float(x)) for x in array):
        raise ValueError(f"{name} must be finite real numbers; got {array}")
    return array.astype(float)


def checked_projection(projection: Any, stepped: Array, rate: float) -> Array:
    """Calls a reader's projection. Raises ValueError unless it gives (d_k,) targets."""
    name = "the result of projection"
    targets = checked_vector(name, projection(stepped, rate), len(stepped))
    if targets.min() < 0 or (rate > 0 and not targets.any()):
        raise ValueError(f"{name} must be 0 or more, and not all 0; got {targets}")
    return targets
