"""The checks of what a reader passes, and of what a reader's own parts return."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from .model import Array

IMPOSSIBLE_RATE = 1e4  # bit; 250 streams at the limit of double precision
LIMITS = (  # of the parameters with these names; far above any real use
    dict.fromkeys(["samples", "fresh_samples", "floor_samples", "used"], 10**8)
    | dict.fromkeys(["users", "rx", "tx"], 10**4)
    | {"starts": 10**5, "survey": 10**5, "draws": 10**6}
)
MOST_GIB = 4  # of the channels that one call draws


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def checked_count(name: str, value: Any, *, least: int = 1) -> int:
    """Returns the value as an int. Raises ValueError unless it is whole and ≥ least.

    A name in `LIMITS` also has a largest value.
    """
    if name in LIMITS:
        check_limit(name, value, LIMITS[name])
    if _is_number(value) and float(value).is_integer() and value >= least:
        return int(value)
    raise ValueError(f"{name} must be a whole number, at least {least}; got {value!r}")


def checked_sizes(**sizes: Any) -> dict[str, int]:
    """Returns the sizes as ints. Raises ValueError if one, or their array, is bad."""
    checked = {name: checked_count(name, size) for name, size in sizes.items()}
    check_array_size(math.prod(checked.values()))
    return checked


def check_limit(name: str, size: Any, most: float) -> None:
    """Raises ValueError if the size is a number above `most`."""
    if _is_number(size) and size > most:
        raise ValueError(f"{name} can be at most {most:,}; got {size:,}")


def check_limits(parameters: Mapping[str, Any]) -> None:
    """Raises ValueError if one of the parameters is over its entry in `LIMITS`."""
    for name, most in LIMITS.items():
        if name in parameters:
            check_limit(name, parameters[name], most)


def check_array_size(entries: int) -> None:
    """Raises ValueError if this many complex channel entries are too many to draw."""
    if (gib := 16 * entries / 2**30) > MOST_GIB:
        raise ValueError(
            f"users × samples × rx × tx is {entries:,}, which would take {gib:,.1f} "
            f"GiB; the limit is {MOST_GIB} GiB"
        )


def checked_positive(name: str, value: Any) -> float:
    """Returns the value as a float. Raises ValueError unless it is finite and > 0."""
    array = np.asarray(value)
    if array.size == 1 and array.dtype.kind in "iuf" and 0 < array < np.inf:
        return float(array.item())
    raise ValueError(f"{name} must be a positive number; got {value}")


def checked_rates(rates: Any, users: int) -> Array:
    """Returns (users,) targets from one rate or one per user, or raises ValueError."""
    given = np.array(rates, dtype=object, ndmin=1)
    if len(given) not in (1, users):
        raise ValueError(
            f"rates has {len(given)} values for {users} user(s); "
            "expected one value for all, or one per user"
        )
    values = [np.asarray(rate).tolist() for rate in given]
    for rate in values:
        if not (_is_number(rate) and 0 <= rate < np.inf):
            raise ValueError(f"rates must be finite, and zero or more; got {rate!r}")
    if max(values) > IMPOSSIBLE_RATE:
        raise ValueError(
            f"a rate of {max(values):g} is beyond double precision. Rates are in bit "
            "per channel use, not bit/s: divide by the bandwidth in Hz"
        )
    return np.resize(values, users).astype(float)


def checked_vector(name: str, values: Any, size: int) -> Array:
    """Returns a (size,) copy. Raises ValueError unless the values are finite reals."""
    array = np.array(values, dtype=object)  # which also takes lists of unequal length
    if array.shape != (size,):
        raise ValueError(f"{name} must have the shape ({size},); got {array.shape}")
    if not all(isinstance(x, Real) and np.isfinite(float(x)) for x in array):
        raise ValueError(f"{name} must be finite real numbers; got {array}")
    return array.astype(float)


def checked_gradient(
    gradient: Any, mac: tuple[Array, ...], split: Array, true_prices: Array
) -> Array:
    """Calls a reader's gradient for the streams whose true price is finite.

    Returns the (d,) prices. Raises ValueError unless it gives one for each of them.
    """
    usable, prices = np.isfinite(true_prices), true_prices.copy()
    found = gradient(tuple(part[usable] for part in mac), split[usable])
    prices[usable] = checked_vector("the result of gradient", found, int(usable.sum()))
    return prices


def checked_projection(
    projection: Any, split_k: Array, prices_k: Array, s: float, rate: float
) -> Array:
    """Returns the (d_k,) targets after (17) and a reader's projection."""
    targets = projection(split_k - s * prices_k, rate)
    return _checked_targets("the result of projection", targets, len(split_k))


def checked_update(
    update: Any, split_k: Array, prices_k: Array, s: float, rate: float
) -> Array:
    """Returns the (d_k,) targets after a reader's update, which needs no `rate`."""
    targets = update(split_k, prices_k, s)
    return _checked_targets("the result of update", targets, len(split_k))


def _checked_targets(name: str, values: Any, size: int) -> Array:
    targets = checked_vector(name, values, size)
    if targets.min() < 0 or not targets.any():
        raise ValueError(f"{name} must be 0 or more, and not all 0; got {targets}")
    return targets
