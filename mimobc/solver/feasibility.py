"""Whether targets can be met: the paper's test (24), (25), and proofs against."""

from itertools import combinations

import numpy as np

from .. import paper
from ..core.checks import Array
from ..core.errors import InfeasibleError
from ..core.numbering import user_names
from ..core.problem import LN2, Problem
from ..passes.averages import Moments


def safe_fraction(fraction: float) -> float:
    """A reached fraction rounded down to three digits, clear of the boundary itself."""
    if not fraction > 0:
        return 0.0
    digits = 2 - int(np.floor(np.log10(0.9995 * min(fraction, 1))))
    return float(np.floor(0.9995 * min(fraction, 1) * 10.0**digits) / 10.0**digits)


def mmse_matrix(uplink: Moments, powers: Array, *, noise: float = 1.0) -> Array:
    """E of (24) for the uplink precoders t = √ξ τ, (all streams, all streams)."""
    return paper.mmse_matrix(uplink.means, uplink.correlations, powers, noise=noise)


def passes_sum_mmse_test(uplink: Moments, powers: Array, split: Array) -> bool:
    """Test (25) on (all streams,) targets in bit."""
    return paper.passes_sum_mmse_test(uplink.means, uplink.correlations, powers, split)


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
    """Why the targets are infeasible, if (25) shows it for every precoder.

    With known channels and any noise, 1 - MMSE summed over some users' streams stays
    below the rank of their channels, and a user with ρ bit adds at least 1 - 2^-ρ.
    """
    known = [
        k for k, user in enumerate(problem.channels) if len(user) == 1 and rates[k]
    ]
    sizes = range(2, len(known) + 1) if len(known) <= 10 else (2, len(known))
    for size in sizes:
        for users in combinations(known, size):
            matrices = [problem.channels[k][0] for k in users]
            rank = np.linalg.matrix_rank(
                np.vstack([m / abs(m).max() for m in matrices])
            )
            load = -np.expm1(-LN2 * rates[list(users)]).sum()
            if load >= rank and size > rank:
                return (
                    f"the channels of {user_names(users)} have rank {rank}, and the "
                    f"sum of 1 - 2^-rate over them must be less, but is {load:.4g}"
                )
    return None
