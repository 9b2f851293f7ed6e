"""The forms that `error_variance` may take, each turned into one array per user."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .array_likes import axis_role, by_name, dimension_names, plain, without_extra_axes
from .checks import (
    DRAW_AXES,
    Array,
    checked_array,
    checked_number,
    is_sequence,
    listed,
    per_user,
)

Shapes = Sequence[tuple[int, ...]]  # each user's (rx, tx)
_NAME = "error_variance"


def user_variances(given: Any, shapes: Shapes) -> list[Array]:
    """For each user one number, or a matrix that broadcasts to its (rx, tx)."""
    users = len(shapes)
    given = _in_order(given, ("user", "rx", "tx"), users)
    if _depth(given) < 2 or _is_row_of_users(given, users):
        entries = per_user(_NAME, without_extra_axes(given), users)
    elif len(entries := listed(given)) != users:
        raise ValueError(
            f"{_NAME} has {len(entries)} entries for {users} user(s); expected one "
            "value for all, one per user, or the shape of the mean, (users, rx, tx)"
        )
    return [_checked(e, shape) for e, shape in zip(entries, shapes, strict=True)]


def draw_variances(given: Any, draws: int, shapes: Shapes) -> list[list[Array]]:
    """`user_variances` for each draw. What has no draw axis serves all draws."""
    users = len(shapes)
    given = _in_order(given, DRAW_AXES, users)
    depth, entries = _depth(given), listed(given)
    has_all_users = all(len(listed(draw)) == users for draw in entries)
    if depth in (2, 4, 5) and has_all_users and len(entries) in (1, draws):
        each = [user_variances(draw, shapes) for draw in entries]
        return each * (draws // len(each))
    if depth in (0, 3) or _is_row_of_users(given, users):
        return [user_variances(given, shapes)] * draws
    raise ValueError(
        f"{_NAME} has shape {_shape(given)}; expected one value for all, one per "
        f"user, the shape (draws, users) = {draws, users}, or the shape of the draws"
    )


def _in_order(given: Any, order: Sequence[str], users: int) -> Any:
    """`by_name`. An xarray without a user axis serves each user."""
    array = by_name(_NAME, given, order)
    roles = set(map(axis_role, dimension_names(given)))
    axis = order.index("user")
    if roles & set(order) and array.shape[axis] == 1:
        return np.repeat(array, users, axis=axis)
    return array


def _depth(value: Any) -> int:
    """The number of axes, also of lists whose entries differ in shape."""
    value = plain(value)
    if isinstance(value, np.ndarray):
        return value.ndim
    return 1 + max(map(_depth, value), default=0) if is_sequence(value) else 0


def _shape(value: Any) -> tuple[int, ...]:
    """Where the entries of a list differ, the first stands for all."""
    if not is_sequence(value := plain(value)):
        return ()
    entries = listed(value)
    return (len(entries), *_shape(entries[0])) if entries else (0,)


def _is_row_of_users(value: Any, users: int) -> bool:
    """Whether it is one number for all or for each, with any axes of length one."""
    entries = listed(without_extra_axes(value))
    return len(entries) in (1, users) and not any(map(is_sequence, entries))


def _checked(entry: Any, shape: tuple[int, ...]) -> Array:
    """One user's. It may have the sample axis of an estimate, of length one."""
    if not is_sequence(entry := by_name(_NAME, entry, ("rx", "tx"))):
        return np.array(checked_number(_NAME, entry, zero_allowed=True))
    matrix = checked_array(_NAME, entry)
    if np.iscomplexobj(matrix):
        raise ValueError(f"{_NAME} must be real, as in 0.1 * abs(mean) ** 2")
    if matrix.ndim == 3 and len(matrix) == 1:
        matrix = matrix[0]
    allowed = {(rx, tx) for rx in (1, shape[0]) for tx in (1, shape[1])}
    if matrix.size != 1 and matrix.shape not in allowed:
        raise ValueError(
            f"{_NAME} has an entry of shape {matrix.shape} for a user whose mean is "
            f"{shape}; expected that shape, {1, shape[1]} for each antenna, or a number"
        )
    checked_number(_NAME, matrix.min().item(), zero_allowed=True)
    return matrix.astype(float).reshape(() if matrix.size == 1 else matrix.shape)
