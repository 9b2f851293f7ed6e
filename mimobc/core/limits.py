"""Limits on the power of single antennas, or of groups of them such as sites."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from .array_likes import without_extra_axes
from .checks import Array, listed

Label = int | str


def checked_groups(groups: Any, tx: int) -> list[Label] | None:
    """One label for each antenna: all whole numbers, or all text."""
    if groups is None:
        return None
    labels = listed(without_extra_axes(groups))
    if len(labels) != tx:
        raise ValueError(
            f"antenna_groups has {len(labels)} label(s), {groups!r}; "
            f"expected one for each of the {tx} antennas"
        )
    if all(isinstance(label, str) for label in labels):
        return [str(label) for label in labels]
    for label in labels:
        if not (_is_number(label) and float(label).is_integer()):
            raise ValueError(
                f"antenna_groups must be all whole numbers or all text; got {label!r}"
            )
    return [int(label) for label in labels]


def checked_limits(
    limits: Any, groups: list[Label] | None, tx: int
) -> list[float] | None:
    """One limit for each antenna, or for each group in the order of `members`."""
    if limits is None:
        if groups is not None:
            raise ValueError(f"antenna_groups {groups} needs power_limits")
        return None
    labels, _ = members(groups, tx)
    if isinstance(limits, Mapping):
        named = {str(label): limit for label, limit in limits.items()}
        if groups is None or named.keys() != set(map(str, labels)):
            raise ValueError(
                f"power_limits names {list(limits)}; expected each label of "
                f"antenna_groups, which is {groups}"
            )
        limits = [named[str(label)] for label in labels]
    values = listed(without_extra_axes(limits))
    for value in values:
        if not (_is_number(value) and value >= 0):
            raise ValueError(
                f"power_limits must be linear powers, zero or more; got {value!r}. "
                "For no limit give infinity"
            )
    if len(values) not in (1, len(labels)):
        each = "antennas" if groups is None else f"groups {labels}"
        raise ValueError(
            f"power_limits has {len(values)} values, {[float(v) for v in values]}; "
            f"expected one for all, or one for each of the {len(labels)} {each}"
        )
    return [float(value) for value in values] * (len(labels) // len(values))


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def members(groups: Sequence[Label] | None, tx: int) -> tuple[list[Label], Array]:
    """The sorted labels, and ones for each label's antennas, (groups, tx).

    Without groups, each antenna is one, and its label is its place from 1.
    """
    labels, index = np.unique(groups or range(1, tx + 1), return_inverse=True)
    return labels.tolist(), np.eye(len(labels))[index].T


def binding_limits(settings: Mapping[str, Any], antenna_powers: Array) -> str | None:
    """A line for a design's table; None if it has no limits."""
    if settings.get("power_limits") is None:
        return None
    groups = settings["antenna_groups"]
    labels, member = members(groups, len(antenna_powers))
    binding: dict[float, list[str]] = {}
    used = member @ antenna_powers
    for label, limit, power in zip(labels, settings["power_limits"], used, strict=True):
        if power >= (1 - 1e-4) * limit:
            binding.setdefault(limit, []).append(str(label))
    kind = "antenna" if groups is None else "group"
    parts = [
        f"{kind}{'s' * (len(names) > 1)} {', '.join(names)} at {limit:.4g}"
        for limit, names in binding.items()
    ]
    return f"limits that bind: {'; '.join(parts) or 'none'}"
