"""Tensors, labelled arrays and MATLAB's rows, as the plain arrays they stand for."""

import json
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

_ENDS = {"rx": "rx|receive", "tx": "tx|transmit"}  # and the words that point to each
_NOT_USERS = ("draw", "sample", "rx", "tx")
_ROUNDED_IMAGINARY_PART = 1e-6  # beside the real part; it allows for single precision
# Of the largest singular value. Storing gives 1e-7, and computing phases gives more.
SINGLE_ROUNDING = 1e-5
SINGULAR_IN_SINGLE = 2e-7  # for each row: how far single precision moves an eigenvalue
_TYPED_BITS = 12  # a number such as 0.75 or 2⁻³⁰ needs fewer


def plain(value: Any) -> Any:
    """A NumPy array for anything that has one inside; other values stay as they are."""
    if hasattr(value, "resolve_conj"):  # PyTorch, which is no dependency
        tensor = value.detach().cpu().resolve_conj().resolve_neg()
        return (tensor.double() if tensor.is_floating_point() else tensor).numpy()
    if np.ma.isMaskedArray(value) or isinstance(value, np.generic):
        return value
    return np.asarray(value) if hasattr(value, "__array__") else value


def real_if_close(value: Any) -> Any:
    """Return a power of complex type, as from `np.trace`, as real. Others stay."""
    if isinstance(value, complex | np.number | np.ndarray) and np.iscomplexobj(value):
        rounding = _ROUNDED_IMAGINARY_PART * np.abs(np.real(value))
        if (np.abs(np.imag(value)) <= rounding).all():
            return value.real
    return value


def without_extra_axes(value: Any) -> Any:
    """A (1, n) row or an (n, 1) column as (n,), and one number in any shape as that."""
    value = plain(value)
    if isinstance(value, list | tuple):
        entries = [without_extra_axes(entry) for entry in value]
        is_row = len(entries) == 1 and isinstance(entries[0], list | np.ndarray)
        return list(entries[0]) if is_row else entries
    if not isinstance(value, np.ndarray) or value.size != max(value.shape, default=1):
        return value
    if value.dtype == object:  # MATLAB's cells
        return without_extra_axes(list(value.flat))
    return value.reshape(())[()] if value.size == 1 else value.ravel()


def labelled_entries(value: Any) -> list[tuple[Any, Any]]:
    """The (label, value) pairs of a Series, or of a table or xarray with one long axis.

    Anything else has none.
    """
    is_xarray, is_table = hasattr(value, "coords"), hasattr(value, "columns")
    if (is_xarray or is_table) and hasattr(value, "squeeze"):
        value = value.squeeze()
    if getattr(value, "ndim", 0) != 1:
        return []
    if is_xarray:
        value = value.to_series()
    return list(value.items()) if hasattr(value, "items") else []


def dimension_names(value: Any) -> tuple[str, ...]:
    """The names of an xarray's axes. Anything else has none."""
    dims = getattr(value, "dims", ())
    return tuple(map(str, dims)) if isinstance(dims, tuple) else ()


def axis_role(name: object) -> str:
    """A dimension's name without case or plural."""
    return str(name).lower().removesuffix("s")


def names_other_end(dim: str, role: str) -> bool:
    """Whether a name such as tx_antenna is about to be taken for rx, or the reverse."""
    ends = {end for end, words in _ENDS.items() if re.search(words, dim.lower())}
    return role in _ENDS and ends == _ENDS.keys() - {role}


def by_name(what: str, value: Any, order: Sequence[str]) -> Any:
    """Return the `plain` value, with an xarray's axes put in `order` by their names."""
    names = _roles(what, dimension_names(value), order)
    if not names or names == list(order):
        return plain(value)
    missing = [name for name in order if name not in names]
    array = np.expand_dims(plain(value), tuple(range(len(names), len(order))))
    return array.transpose([(names + missing).index(name) for name in order])


def _roles(what: str, dims: Sequence[str], order: Sequence[str]) -> list[str]:
    """Return each dimension's name in `order`, or no names if they tell nothing."""
    names = [axis_role(dim) for dim in dims]
    unknown = [i for i, name in enumerate(names) if name not in order]
    missing = [name for name in order if name not in names]
    known = [(i, name) for i, name in enumerate(names) if name in order]
    if len(names) == len(order) and all(order[i] == name for i, name in known):
        names = list(order)
    elif not known:
        return []
    elif len(unknown) == len(missing) == 1:
        names[unknown[0]] = missing[0]
    is_clear = len(set(names)) == len(names) and set(names) <= set(order)
    if not is_clear or any(map(names_other_end, dims, names)):
        raise ValueError(
            f"{what} has dimensions {dims}; expected them named {', '.join(order)}"
        )
    return names


def in_order_of_users(channels: Any, order: Sequence[str], **values: Any) -> list[Any]:
    """The values, each sorted like the users of the channels if both have labels.

    The channels have labels if they are an xarray, with its dimensions in `order`.
    """
    dims = dimension_names(channels)
    roles = _roles("channels", dims, order)
    dim = dims[roles.index("user")] if "user" in roles else None
    if dim not in getattr(channels, "coords", ()):
        return list(values.values())
    users = np.asarray(channels.coords[dim]).tolist()
    return [_sorted_like(name, value, users, dim) for name, value in values.items()]


def _sorted_like(name: str, value: Any, users: list[Any], dim: str | None) -> Any:
    if hasattr(value, "coords"):
        dims = [d for d in value.dims if d == dim or axis_role(d) == "user"]
        if not dims and value.ndim == 1 and axis_role(value.dims[0]) not in _NOT_USERS:
            dims = list(value.dims)
        has_labels = dims and dims[0] in value.coords
        labels = np.asarray(value.coords[dims[0]]).tolist() if has_labels else []
    else:
        labels = [label for label, _ in labelled_entries(value)]
    are_row_numbers = labels == list(range(len(labels))) and set(labels) != set(users)
    if labels == users or are_row_numbers or not set(labels) & set(users):
        return value
    if not len(labels) == len(users) == len(set(labels) & set(users)):
        raise ValueError(
            f"{name} has the labels {labels}; expected each of the channels' users "
            f"once, {users}"
        )
    if hasattr(value, "coords"):
        return value.isel({dims[0]: [labels.index(user) for user in users]})
    entries = dict(labelled_entries(value))
    return [entries[user] for user in users]


def strict_json(value: Any) -> str:
    """Return the value as JSON, with null for infinity and NaN, which JSON lacks."""
    text = json.dumps(value, default=lambda array: array.tolist())
    return json.dumps(json.loads(text, parse_constant=lambda _: None))


def is_single_precision(values: Any) -> bool:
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
