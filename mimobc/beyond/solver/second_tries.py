"""After targets were not met: try more streams, and find out which rates do hold."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..errors import InfeasibleError
from ..inputs.checks import Array
from ..inputs.problem import LN2
from ..inputs.request import Options
from .checks.confidence import Samples
from .checks.infeasibility import MarginOutOfReach, safe_fraction, too_few_samples
from .search.goal import Goal, single_user_powers
from .search.stopping import Solution, logged_as

Solve = Callable[[Goal, Samples, Array, Options], Solution]
_AMPLE_POWER = 1e4  # times the power that the users would need alone
_BACK_OFF_SHARES = (0.95, 0.85, 0.7, 0.5, 0.2)  # few, since each is a whole design


def solve_again(
    error: InfeasibleError,
    solve: Solve,
    goal: Goal,
    samples: Samples,
    rates: Array,
    options: Options,
) -> Solution:
    """Meet the targets with more streams after this `error`, or raise the final one.

    `rates` are those of all users, in bit. With a confidence, the error's fraction has
    the margin too, since one without it would be of no use to the caller.
    """
    served = rates[rates > 0]
    if options.streams is None and not error.proven:
        with suppress(InfeasibleError, ValueError):
            if streams := _streams_that_reach(solve, goal, samples, served, options):
                wider = goal.with_streams(streams), samples.with_streams(streams)
                return solve(*wider, served, options)
    if samples.confidence is None:
        raise error
    reached = 0.0
    for share in _BACK_OFF_SHARES if error.fraction > 0 else ():
        fraction = safe_fraction(share * error.fraction)
        lower = fraction * served
        with suppress(InfeasibleError, ValueError):
            solve(replace(goal, targets=LN2 * lower), samples, lower, options)
            reached = fraction
            break
    if isinstance(error, MarginOutOfReach):
        raise too_few_samples(samples.confidence, rates, reached) from None
    raise InfeasibleError(error.reason, error.proven, reached) from None


@logged_as("streams for infeasible targets")
def _streams_that_reach(
    solve: Solve, goal: Goal, samples: Samples, rates: Array, options: Options
) -> tuple[int, ...] | None:
    """Return the users' streams, if more of them reach the rates with ample power.

    Streams are added only at an optimum, and with a budget there always is one.
    """
    problem = goal.problem
    sizes = np.array([user.shape for user in problem.channels])
    if not ((sizes[:, 0] > 1) & (sizes[:, 1] < problem.tx)).any():
        return None
    ample = goal.largest_rates_for(_AMPLE_POWER * single_user_powers(goal).sum())
    found = solve(ample, samples, rates, replace(options, starts=1))
    is_enough = found.streams != problem.streams and (found.targets >= rates).all()
    return found.streams if is_enough else None
