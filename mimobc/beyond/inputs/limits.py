"""Limits on the power of single antennas, or of groups of them such as sites.

They are checked as callers give them, and then put into the form that the solvers take.
"""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ..errors import InfeasibleError
from .array_likes import labelled_entries, real_if_close, without_extra_axes
from .checks import Array, listed
from .numbering import plural, user_names
from .problem import Problem, blocks

Label = int | str
_BINDING_TOLERANCE = 1e-4  # the solver ends far closer to a limit that binds
_MOST_SHOWN = 3  # labels in a message
INAUDIBLE = 1e-30  # the SNR at which an antenna is as good as off


class LimitsByLabel(list[float]):
    """Limits that are known to be in the order of `members`.

    A design's settings hold them, and so can be passed again with no doubt of that.
    """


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
        if power >= (1 - _BINDING_TOLERANCE) * limit:
            binding.setdefault(limit, []).append(str(label))
    kind = "antenna" if groups is None else "group"
    parts = [
        f"{plural(kind, len(names))} {', '.join(names)} at {limit:.4g}"
        for limit, names in binding.items()
    ]
    return f"limits that bind: {'; '.join(parts) or 'none'}"


def checked_groups(groups: Any, tx: int) -> list[Label] | None:
    """Return one label for each antenna: all whole numbers, or all text."""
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
        if not _is_whole(label):
            raise ValueError(
                f"antenna_groups must be all whole numbers or all text; got {label!r}"
            )
    return [int(label) for label in labels]


def checked_limits(
    limits: Any, groups: list[Label] | None, tx: int
) -> list[float] | None:
    """Return a limit for each antenna, or for each group in the order of `members`."""
    if limits is None:
        if groups is not None:
            raise ValueError(f"antenna_groups {groups} needs power_limits")
        return None
    labels, _ = members(groups, tx)
    limits = by_label(limits, groups)
    is_by_label = isinstance(limits, Mapping | LimitsByLabel)
    if isinstance(limits, Mapping):
        named = {_as_text(label): limit for label, limit in limits.items()}
        if groups is None or named.keys() != set(map(str, labels)):
            raise ValueError(
                f"power_limits names {list(limits)}; expected each label of "
                f"antenna_groups, which is {groups}"
            )
        limits = [named[str(label)] for label in labels]
    values = list(map(real_if_close, listed(without_extra_axes(limits))))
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
    each_limit = np.broadcast_to(values, len(labels)).astype(float).tolist()
    if groups is None:
        return each_limit
    if not is_by_label:
        _check_order(each_limit, labels, list(dict.fromkeys(groups)))
    return LimitsByLabel(each_limit)


def _check_order(limits: list[float], labels: list[Label], seen: list[Label]) -> None:
    """Refuse a list that means one thing by sorted labels, and another as `seen`.

    For example, AP10 is sorted before AP2.
    """
    first, second = (dict(zip(order, limits, strict=True)) for order in (labels, seen))
    shown = [label for label in seen if first[label] != second[label]][:_MOST_SHOWN]
    if not shown:
        return
    more = ", ..." if len(shown) < len(labels) else ""
    if_sorted, if_seen = (
        "{" + ", ".join(f"{label!r}: {read[label]:g}" for label in shown) + more + "}"
        for read in (first, second)
    )
    raise ValueError(
        f"power_limits may follow the sorted labels, as {if_sorted}, or their order in "
        f"antenna_groups, as {if_seen}. Give it as such a dict; for the command or "
        "make, number the groups in the order in which they appear"
    )


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _is_whole(value: Any) -> bool:
    return _is_number(value) and float(value).is_integer()


def by_label(limits: Any, groups: list[Label] | None) -> Any:
    """A pandas Series as a dict, if its index holds labels. Anything else stays."""
    entries = labelled_entries(limits)
    if not (groups and entries):
        return limits
    index = [_as_text(label) for label, _ in entries]
    if set(index) != set(map(str, groups)):
        is_same_kind = isinstance(entries[0][0], str) == isinstance(groups[0], str)
        are_row_numbers = [label for label, _ in entries] == list(range(len(index)))
        if are_row_numbers or not is_same_kind:
            return limits
    if len(set(index)) < len(index):
        raise ValueError(
            f"power_limits has the index {index}; expected each label once"
        )
    return dict(zip(index, (limit for _, limit in entries), strict=True))


def _as_text(label: Any) -> str:
    """Return a label as text, with 3.0 as "3".

    A whole number may be stored as a float, as in MATLAB, or as text, as in JSON.
    """
    return str(int(label) if _is_whole(label) else label)


def limit_rows(
    power_limits: list[float] | None, groups: list[Label] | None, tx: int
) -> tuple[Array, Array]:
    """The finite limits above zero as in `Goal`, and which antennas are off, (tx,)."""
    if power_limits is None:
        return np.empty((0, tx)), np.zeros(tx, dtype=bool)
    limits = np.array(power_limits)
    _, antennas = members(groups, tx)
    kept = (limits > 0) & np.isfinite(limits)
    return antennas[kept] / limits[kept, None], antennas[limits == 0].any(axis=0)


def switch_off_in_place(
    problem: Problem,
    rates: Array,
    power_limits: list[float] | None,
    groups: list[Label] | None,
) -> tuple[Array, Array]:
    """Set the channels to zero on the antennas whose limit is zero.

    Returns `limit_rows`, in which a limit too small to be heard counts as zero.
    """
    if power_limits is None:
        return limit_rows(None, groups, problem.tx)
    peak = max(np.abs(block).max() for h in problem.channels for block in blocks(h))
    audible = [0 if p * peak**2 < INAUDIBLE else p for p in power_limits]
    inverse_limits, off = limit_rows(audible, groups, problem.tx)
    for channel in problem.channels:
        channel[..., off] = 0
    if deaf := [k for k, h in enumerate(problem.channels) if rates[k] and not h.any()]:
        names = user_names(deaf)
        reason = f"power_limits switch off every antenna that reaches {names}"
        # A limit that is tiny, but not zero, still allows a tiny rate.
        raise InfeasibleError(reason, audible == list(power_limits), 0.0)
    return inverse_limits, off
