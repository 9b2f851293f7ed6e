"""Limits on the power of single antennas, or of groups of them such as sites."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .checks import Array
from .numbering import plural

Label = int | str
_BINDING_TOLERANCE = 1e-4  # the solver ends far closer to a limit that binds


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
