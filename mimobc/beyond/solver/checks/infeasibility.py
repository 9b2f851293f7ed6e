"""Targets that cannot be met: two proofs, and the error where there is none."""

from collections.abc import Iterable, Mapping
from itertools import combinations

import numpy as np

from ...errors import InfeasibleError
from ...inputs.checks import Array
from ...inputs.numbering import user_names
from ...inputs.problem import LN2, Problem
from ..search.stopping import StopReason

_BELOW_THE_EDGE = 0.9995  # at the largest fraction itself, the power may be infinite
_MAX_USERS_FOR_ALL_SUBSETS = 10  # a thousand subsets; beyond, only pairs and the whole


def with_ways_out(reason: str) -> str:
    """For targets that fail because the users interfere with each other."""
    return (
        f'{reason}. There are two ways out: method="rate_splitting", or time slots in '
        "which the users can take turns. For n slots, design for "
        "np.kron(np.eye(n), channels) at n times the rates, and divide the power by n"
    )


def not_reached(
    cause: str, fraction: float, reason: StopReason, *, interference: bool = False
) -> InfeasibleError:
    """The error for a search that met only this fraction, and proves nothing."""
    if reason.is_failure:
        cause = f"{cause}, but the search stopped early ({reason})"
    if interference:
        cause = with_ways_out(cause)
    return InfeasibleError(cause, False, safe_fraction(fraction))


def safe_fraction(fraction: float) -> float:
    """A reached fraction rounded down to three digits, clear of the boundary itself."""
    if not fraction > 0:
        return 0.0
    below = _BELOW_THE_EDGE * min(fraction, 1)
    scale = 10.0 ** (2 - int(np.floor(np.log10(below))))
    return float(np.floor(below * scale) / scale)


def refuse_silent_users(problem: Problem, rates: Array) -> None:
    """Raise if a user that needs a rate has no channel."""
    silent = [k for k, h in enumerate(problem.channels) if rates[k] > 0 and not h.any()]
    if silent:
        reason = (
            f"the channel of {user_names(silent, located=True)} is all zero; "
            "leave such users out, or give them rate 0"
        )
        raise InfeasibleError(reason, True, 0.0)


def overload_proof(problem: Problem, rates: Array) -> str | None:
    """`overload_among` the sets of users whose channels are known."""
    known = [k for k, h in enumerate(problem.channels) if len(h) == 1 and rates[k] > 0]
    sizes = list(range(2, len(known) + 1))
    if len(known) > _MAX_USERS_FOR_ALL_SUBSETS:
        sizes = [2, len(known)]
    subsets = (users for size in sizes for users in combinations(known, size))
    channels = {k: problem.channels[k][0] for k in known}
    return overload_among(subsets, channels, dict(enumerate(rates)))


def overload_among(
    subsets: Iterable[Iterable[int]],
    channels: Mapping[int, Array],
    rates: Mapping[int, float],
) -> str | None:
    """Why the targets are infeasible, if (25) shows it for one of these sets of users.

    With known (rx, tx) channels and any noise, 1 - MMSE summed over some users' streams
    stays below the rank of their channels. A user with ρ bit adds at least 1 - 2^-ρ.
    """
    for subset in subsets:
        users = [int(k) for k in subset]
        stacked = np.vstack([channels[k] / abs(channels[k]).max() for k in users])
        rank = np.linalg.matrix_rank(stacked)
        load = -np.expm1(-LN2 * np.array([rates[k] for k in users])).sum()
        if load >= rank and len(users) > rank:
            return with_ways_out(
                f"the channels of {user_names(users)} have rank {rank}, and the "
                f"sum of 1 - 2^-rate over them must be less, but is {load:.4g}"
            )
    return None
