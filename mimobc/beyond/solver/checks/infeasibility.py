"""The errors for targets that cannot be met, or that a search has not met."""

import numpy as np

from ...errors import InfeasibleError
from ...inputs.checks import Array
from ...inputs.numbering import user_names
from ...inputs.problem import Problem
from ...inputs.request import WAYS_ON
from ..search.stopping import StopReason

_BELOW_THE_EDGE = 0.9995  # at the largest fraction itself, the power may be infinite


class MarginOutOfReach(InfeasibleError):
    """The targets were met on the design's samples, but not with the margin.

    The caller gets `too_few_samples` in its place.
    """

    def __init__(self) -> None:
        super().__init__("the margin is out of reach", False, 1.0)


def too_few_samples(
    confidence: float, rates: Array, fraction: float
) -> InfeasibleError:
    """The error for samples that assure only this fraction of the (users,) rates."""
    assured = "no rate at all"
    if fraction:
        assured = f"{', '.join(f'{rate:.4g}' for rate in fraction * rates)} bit"
    reason = (
        f"the samples are too few to assure these rates with confidence {confidence:g}."
        f" They assure {assured}. {WAYS_ON}"
    )
    return InfeasibleError(reason, False, fraction)


def with_ways_out(reason: str) -> str:
    """Add advice to the reason why targets fail, where users interfere."""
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
