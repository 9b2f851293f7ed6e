"""The forms that `error_variance` may take, each turned into one array per user.

The number of axes decides what each axis means, and one of length one is repeated.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .array_likes import by_name, plain, real_if_close, without_extra_axes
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
    """Return each user's variance: a number, or a matrix that fits its (rx, tx)."""
    users = len(shapes)
    given = by_name(_NAME, given, ("user", "rx", "tx"))
    if _depth(given) < 2 or _is_row_of_users(given, users):
        entries = per_user(_NAME, without_extra_axes(given), users)
    elif len(entries := listed(given)) not in (1, users):
        raise ValueError(
            f"{_NAME} has {len(entries)} entries for {users} user(s); expected one "
            "value for all, one per user, or the shape of the mean, (users, rx, tx)"
        )
    entries *= users // len(entries)
    return [_checked(e, shape) for e, shape in zip(entries, shapes, strict=True)]


def draw_variances(given: Any, draws: int, shapes: Shapes) -> list[list[Array]]:
    """Return each draw's `user_variances`. What has no draw axis serves all draws."""
    users = len(shapes)
    given = by_name(_NAME, given, DRAW_AXES)
    depth, entries = _depth(given), listed(given)
    # With two axes, a column is MATLAB's way to give one value per user.
    counts = (users,) if depth == 2 else (1, users)
    fits = len(entries) in (1, draws) and all(len(listed(e)) in counts for e in entries)
    if has_draw_axis(given) and fits:
        each = [user_variances(draw, shapes) for draw in entries]
        return each * (draws // len(each))
    is_column = depth == 2 and len(entries) == draws and _is_row_of_users(given, users)
    if is_column and len(set(without_extra_axes(given))) > 1:
        raise ValueError(
            f"{_NAME} of shape {users, 1} may be one value per user, or one per draw. "
            f"For the first, give the shape {(users,)}; for the second, (draws, users) "
            f"= {draws, users}"
        )
    if depth in (0, 3) or _is_row_of_users(given, users):
        return [user_variances(given, shapes)] * draws
    raise ValueError(
        f"{_NAME} has shape {_shape(given)}; expected one value for all, one per "
        f"user, the shape (draws, users) = {draws, users}, or the shape of the draws"
    )


def has_draw_axis(given: Any) -> bool:
    """Whether it begins with (draws, users), and then has no axes or a channel's."""
    return _depth(given) in (2, 4, 5)


def _depth(value: Any) -> int:
    """The number of axes, also of lists whose entries differ in shape."""
    value = plain(value)
    if isinstance(value, np.ndarray):
        return value.ndim
    return 1 + max(map(_depth, value), default=0) if is_sequence(value) else 0


def _shape(value: Any) -> tuple[int, ...]:
    """Return the shape. Where a list's entries differ, the first stands for all."""
    if not is_sequence(value := plain(value)):
        return ()
    entries = listed(value)
    return (len(entries), *_shape(entries[0])) if entries else (0,)


def _is_row_of_users(value: Any, users: int) -> bool:
    """Whether it is one number for all or for each, as a row or a column."""
    entries = listed(without_extra_axes(value))
    are_numbers = _depth(value) <= 2 and not any(map(is_sequence, entries))
    return are_numbers and len(entries) in (1, users)


def _checked(entry: Any, shape: tuple[int, ...]) -> Array:
    """Check one user's variance. It may have an estimate's sample axis, of length 1."""
    if not is_sequence(entry := by_name(_NAME, entry, ("rx", "tx"))):
        return np.array(checked_number(_NAME, entry, zero_allowed=True))
    matrix = checked_array(_NAME, entry)
    if np.iscomplexobj(matrix := real_if_close(matrix)):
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
