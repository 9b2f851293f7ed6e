"""Numbers as a reader sees them: powers in dB, users from 1, and tables."""

from collections.abc import Mapping, Sequence
from contextvars import ContextVar
from typing import Any

import numpy as np

from ..paper.model import Array

# Users that were picked from a file keep the indices that they have there.
user_indices: ContextVar[Sequence[int] | None] = ContextVar("indices", default=None)


def decibels(power: Array | float) -> Any:
    """Return 10 log₁₀ of a linear power or an array of them, and -inf for no power."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(power)


def bits(rate: float) -> str:
    """Return a rate with two decimals, or with two digits if it is smaller than 0.1."""
    return f"{rate:.2g}" if 1e-9 < rate < 0.1 else f"{rate:z.2f}"


def user_number(k: int) -> int:
    """Return the number by which figures and messages call the user of H[k]."""
    indices = user_indices.get()
    return indices[k] if indices else k + 1


def text_table(columns: Mapping[str, Sequence[object]]) -> str:
    """Return a table with right-aligned columns under their headings."""
    cells = [[heading, *map(str, values)] for heading, values in columns.items()]
    padded = [
        [cell.rjust(max(map(len, column))) for cell in column] for column in cells
    ]
    return "\n".join("  ".join(row) for row in zip(*padded, strict=True))
