"""Users who ask for more than the rank of their known channels allows: the test (25).

With known (rx, tx) channels and any noise, 1 - MMSE summed over some users' streams
stays below the rank of their channels. A user with ρ bit adds at least 1 - 2^-ρ.

Rounding can change both the rank and that sum. So an overload is found in the
channels' own precision, and is proven only if it holds for the exact numbers too.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

import numpy as np

from ...inputs.array_likes import SINGLE_ROUNDING, is_single_precision
from ...inputs.checks import Array
from ...inputs.numbering import user_names
from ...inputs.problem import LN2
from ..search.precision import ROUNDING, ROUNDING_MARGIN
from .infeasibility import with_ways_out

_MAX_USERS_FOR_ALL_SUBSETS = 10  # a thousand subsets; beyond, only pairs and the whole
_MOST_EXACT_WORK = 20_000  # a matrix's entries times its rank; about 0.1 s


@dataclass(frozen=True)
class Overload:
    """Why private streams cannot meet the targets, at least up to rounding error."""

    reason: str
    proven: bool


def find_overload(channels: Mapping[int, Array], rates: Array) -> Overload | None:
    """Search the sets of these users that need a rate for one that is overloaded."""
    users = [k for k in channels if rates[k] > 0]
    sizes = list(range(2, len(users) + 1))
    if len(users) > _MAX_USERS_FOR_ALL_SUBSETS:
        sizes = [2, len(users)]
    subsets = (chosen for size in sizes for chosen in combinations(users, size))
    return overload_among(subsets, channels, rates)


def overload_among(
    subsets: Iterable[Iterable[int]], channels: Mapping[int, Array], rates: Array
) -> Overload | None:
    """The first of these sets of users that is proven overloaded, or else seems to be.

    The (rx, tx) channels and the (users,) rates in bit must be the caller's own
    numbers, since whitening would round them.
    """
    unproven = None
    for subset in subsets:
        users = [int(k) for k in subset]
        rows = np.vstack([channels[k] for k in users]).astype(np.complex128)
        rows = rows[rows.any(axis=1)][:, rows.any(axis=0)]
        rank = _rank(rows)
        load = -np.expm1(-LN2 * rates[users]).sum()
        if not (load >= rank and len(users) > rank):
            continue
        reason = (
            f"the channels of {user_names(users)} have rank {rank}, and the "
            f"sum of 1 - 2^-rate over them must be less, but is {load:.4g}"
        )
        if _surely_reaches(rates[users], rank) and _has_rank_at_most(rows, rank):
            return Overload(with_ways_out(reason), True)
        doubt = f"{reason}. That holds only up to rounding error"
        unproven = unproven or Overload(with_ways_out(doubt), False)
    return unproven


def _rank(rows: Array) -> int:
    """Return the rank without rounding error, whatever the gains of the rows are."""
    scaled = rows / abs(rows).max(axis=1, keepdims=True)
    if not is_single_precision(rows):
        return int(np.linalg.matrix_rank(scaled))
    scaled /= abs(scaled).max(axis=0)  # a far site is weak, but it is no rounding error
    values = np.linalg.svd(scaled, compute_uv=False)
    return int(np.count_nonzero(values > SINGLE_ROUNDING * values[0]))


def _surely_reaches(rates: Array, rank: int) -> bool:
    """Whether Σ (1 - 2^-ρ) ≥ rank. At the edge, only whole rates can be told."""
    room = len(rates) - rank
    if np.exp2(-rates).sum() < room * (1 - ROUNDING_MARGIN * ROUNDING):
        return True
    return sum(Fraction(1, 2 ** int(rate)) for rate in rates) <= room


def _has_rank_at_most(rows: Array, rank: int) -> bool:
    """Test the rank exactly, by Bareiss's elimination. Return False if that is slow."""
    if rows.shape[1] <= rank:
        return True
    if rows.size * rank > _MOST_EXACT_WORK:
        return False
    # This real matrix has twice the rank. Every double is a whole number over 2ⁿ.
    real = np.block([[rows.real, -rows.imag], [rows.imag, rows.real]])
    numerators, denominators = np.frompyfunc(float.as_integer_ratio, 1, 2)(real)
    rest, divisor = numerators * (denominators.max() // denominators), 1
    for _ in range(2 * rank):
        row, column = np.unravel_index(np.argmax(rest != 0), rest.shape)
        pivot = rest[row, column] or 1  # nothing may be left
        rest = (pivot * rest - np.outer(rest[:, column], rest[row])) // divisor
        divisor = pivot
    return not (rest != 0).any()
