"""What double precision allows: the range of rates and powers, and rounding errors."""

import numpy as np

from ...inputs.checks import Array
from ...inputs.problem import LN2, Problem, total_power
from .goal import Goal, single_user_powers

ROUNDING = 1e-15  # a few units in the last place
INSIDE = 1e-12  # a relative margin that a long sum's rounding error does not undo
ROUNDING_MARGIN = 10  # times an estimate of the rounding error, which is rough
MAX_BIT_PER_STREAM = 40  # an MMSE of 1e-12 has four digits left
MIN_BIT = 1e-12  # and so has 1 - MMSE here
_SMALL_RATIO = 1e-6  # then the ratio, more than the power, makes a rate too low
MAX_SNR = 1e24  # beyond it, rounding in H S rivals the noise
ROOM_FOR_INTERFERENCE = 10  # times the power that the users would need alone
_GIVE_UP_FACTOR = 1e13  # likewise; what is not met 130 dB higher is of no use
POWER_OUT_OF_RANGE = "this power is beyond double precision for these channels"


def beyond_precision(goal: Goal) -> str | None:
    """Why rounding would spoil a search for these targets; None if it would not."""
    problem = goal.problem
    for k, rate in enumerate(goal.targets / LN2):
        gains = problem.mode_gains[k]
        rank = np.count_nonzero(gains > ROUNDING * gains.max())
        usable = min(problem.streams[k], problem.channels[k].shape[1], int(rank))
        too_low = rate * (1 + ROUNDING) < MIN_BIT
        too_high = not rate <= (MAX_BIT_PER_STREAM + 1e-9) * usable
        if usable and (too_low or too_high):
            cause = "this power is out of range: "
            if not goal.has_budget:
                cause = ""
            elif too_low and rate < _SMALL_RATIO * goal.targets.max():
                cause = "a ratio is too small beside the others, so make it 0: "
            return (
                f"{cause}a rate of {rate:g} bit on {usable} usable stream(s) is beyond "
                f"double precision; expected 0, or {MIN_BIT:g} to "
                f"{MAX_BIT_PER_STREAM} bit a stream"
            )
    if ROOM_FOR_INTERFERENCE * single_user_powers(goal).sum() < highest_power(problem):
        return None
    return (
        "the users' strengths and rates are too far apart for double precision: "
        "the strongest user would hear the transmitter over 230 dB above its noise"
    )


def highest_power(problem: Problem) -> float:
    """The most power at which double precision still resolves every user's noise."""
    return MAX_SNR / max(float(gains.max()) for gains in problem.mode_gains)


def power_ceiling(goal: Goal) -> float:
    """The power beyond which a search for a feasible point gives up."""
    alone = single_user_powers(goal).sum()
    return min(_GIVE_UP_FACTOR * alone, highest_power(goal.problem))


def rounding_error(problem: Problem, precoders: Array) -> float:
    """Rounding in H S moves a rate by about eps times the amplitude over the noise."""
    highest_snr = MAX_SNR / highest_power(problem) * total_power(precoders)
    return float(ROUNDING * np.sqrt(highest_snr))
