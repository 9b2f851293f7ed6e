"""Designs that hold on the distribution: a margin set on held-out samples.

The assumption is that the means of contiguous blocks of samples are independent and
near normal, so a block must be longer than the samples' correlation.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from ..core.checks import Array
from ..core.design import Run
from ..core.errors import InfeasibleError
from ..core.problem import LN2, Problem, total_power
from ..passes.averages import rates_and_gradients, sample_rates
from .balance import Goal, balance
from .feasibility import safe_fraction

BLOCKS = 25  # 10 held out estimate the error; more would be short beside correlation
HELD_OUT = [block for block in range(BLOCKS) if block % 5 in (1, 3)]
FEWEST_SAMPLES = 4 * BLOCKS


@dataclass(frozen=True, eq=False)
class Holdout:
    """Each user's rate in bit on the samples kept out, (users,)."""

    rates: Array
    standard_errors: Array

    def lower_bounds(self, confidence: float) -> Array:
        """Student's one-sided bound on the rate over the distribution."""
        return (
            self.rates - stdtrit(len(HELD_OUT) - 1, confidence) * self.standard_errors
        )


def design_with_margin(
    problem: Problem,
    rates: Array,
    confidence: float,
    solve: Callable[[Problem, Array], Run],
) -> tuple[Run, Holdout]:
    """Design on 60 % of the samples, then raise each user's power as the rest demand.

    The problem's samples are reordered in place.
    """
    parts = [_split_in_place(channel) for channel in problem.channels]
    training = replace(problem, channels=tuple(part[0] for part in parts))
    held = replace(problem, channels=tuple(part[1] for part in parts))

    def attempt(wanted: Array) -> Run:
        run = solve(training, wanted)
        precoders, shortfall = _scaled_up(
            problem, held, run.precoders, wanted, confidence
        )
        asked = wanted
        # Near the interference limit scaling fails or is dear: design for the margin.
        for _ in range(3):
            if precoders is not None and total_power(precoders) < 2 * total_power(
                run.precoders
            ):
                break
            asked = asked + shortfall
            run = solve(training, asked)
            precoders, shortfall = _scaled_up(
                problem, held, run.precoders, wanted, confidence
            )
        if precoders is None:
            raise InfeasibleError("more power did not widen it enough", False, 1.0)
        return replace(run, precoders=precoders)

    try:
        run = attempt(rates)
    except InfeasibleError as error:
        reason = f"with the margin for confidence {confidence:g}, {error.reason}"
        fraction = _largest_fraction(attempt, rates, error.fraction)
        raise InfeasibleError(reason, False, fraction) from None
    return run, _measure(held, run.precoders)


def _largest_fraction(
    attempt: Callable[[Array], Run], rates: Array, limit: float
) -> float:
    """The limit without a margin is of no use to the caller, so back off from it."""
    for share in (0.95, 0.85, 0.7, 0.5, 0.2) if limit else ():
        fraction = safe_fraction(share * limit)
        with suppress(InfeasibleError):
            attempt(fraction * rates)
            return fraction
    return 0.0


def _scaled_up(
    problem: Problem, held: Problem, precoders: Array, rates: Array, confidence: float
) -> tuple[Array | None, Array]:
    """Precoders with the margin, or None; and the shortfall in bit before scaling."""
    shortfalls = []
    for _ in range(30):
        holdout = _measure(held, precoders)
        overall = rates_and_gradients(problem, precoders)[0] / LN2
        assured = np.minimum(holdout.lower_bounds(confidence), overall)
        shortfalls.append((rates - assured).clip(0))
        if not shortfalls[-1].any():
            return precoders, shortfalls[0]
        raised = holdout.rates + shortfalls[-1] + 1e-5 * rates.clip(max=1)
        point = balance(Goal(held, LN2 * raised), precoders)
        if point is None:
            break
        precoders = point.precoders
    return None, shortfalls[0]


def _split_in_place(samples: Array) -> tuple[Array, Array]:
    """Views of the design's samples and the held-out blocks, which move to the end."""
    length = len(samples) // BLOCKS
    blocks = samples[len(samples) % BLOCKS :].reshape(
        BLOCKS, length, *samples.shape[1:]
    )
    end = range(BLOCKS - len(HELD_OUT), BLOCKS)
    leaving = [block for block in HELD_OUT if block not in end]
    entering = [block for block in end if block not in HELD_OUT]
    for a, b in zip(leaving, entering, strict=True):
        blocks[[a, b]] = blocks[[b, a]]
    return samples[: -len(HELD_OUT) * length], samples[-len(HELD_OUT) * length :]


def _measure(held: Problem, precoders: Array) -> Holdout:
    means = np.array(
        [
            user.reshape(len(HELD_OUT), -1).mean(1)
            for user in sample_rates(held, precoders)
        ]
    )
    return Holdout(means.mean(1), means.std(1, ddof=1) / np.sqrt(len(HELD_OUT)))
