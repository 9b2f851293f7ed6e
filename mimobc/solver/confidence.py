"""Designs that hold on the distribution: a margin set on held-out samples.

The assumption is that the means of contiguous blocks of samples are independent and
near normal, so a block must be longer than the samples' correlation.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from scipy.special import stdtrit

from ..core.checks import Array
from ..core.design import Run
from ..core.errors import InfeasibleError
from ..core.problem import LN2, Problem, total_power
from ..passes.layers import layer_rates, layer_sample_rates
from .balance import Goal, balance
from .feasibility import safe_fraction

BLOCKS = 25  # 10 held out estimate the error; more would be short beside correlation
HELD_OUT = [block for block in range(BLOCKS) if block % 5 in (1, 3)]
FEWEST_SAMPLES = 4 * BLOCKS
Found = TypeVar("Found")


@dataclass(frozen=True, eq=False)
class Holdout:
    """Each layer's rate in bit on the samples kept out, (layers,)."""

    rates: Array
    standard_errors: Array

    def lower_bounds(self, confidence: float) -> Array:
        """Student's one-sided bound on the rate over the distribution."""
        return (
            self.rates - stdtrit(len(HELD_OUT) - 1, confidence) * self.standard_errors
        )


@dataclass(frozen=True, eq=False)
class Samples:
    """All samples, those that a design may see, and those held out for a confidence."""

    whole: Problem
    training: Problem
    held: Problem
    confidence: float | None

    def assured_rates(self, precoders: Array) -> Array:
        """Rates in bit that hold on all samples and with the confidence, (layers,).

        A user's rate rests on its private layer and on every common one, so these
        share the risk equally.
        """
        overall = layer_rates(self.whole, precoders)[0] / LN2
        if self.confidence is None:
            return overall
        risk = (1 - self.confidence) / (len(overall) - len(self.held.channels) + 1)
        bounds = measure_holdout(self.held, precoders).lower_bounds(1 - risk)
        return np.minimum(bounds, overall).clip(0)


def split_samples(problem: Problem, confidence: float | None) -> Samples:
    """With a confidence, hold out 40 %. That reorders the samples in place."""
    if confidence is None:
        return Samples(problem, problem, problem, None)
    parts = zip(*map(_split_in_place, problem.channels), strict=True)
    training, held = (replace(problem, channels=part) for part in parts)
    return Samples(problem, training, held, confidence)


def design_with_margin(
    samples: Samples, rates: Array, solve: Callable[[Array], Run]
) -> Run:
    """Design on the training samples, then raise the powers as the rest demand."""
    run = solve(rates)
    precoders, shortfall = _scaled_up(samples, run.precoders, rates)
    asked = rates
    # Near the interference limit scaling fails or is dear: design for the margin.
    for _ in range(3):
        dear = 2 * total_power(run.precoders)
        if precoders is not None and total_power(precoders) < dear:
            break
        asked = asked + shortfall
        run = solve(asked)
        precoders, shortfall = _scaled_up(samples, run.precoders, rates)
    if precoders is None:
        raise InfeasibleError("more power did not widen it enough", False, 1.0)
    return replace(run, precoders=precoders)


def backing_off(
    attempt: Callable[[Array], Found], rates: Array, confidence: float
) -> Found:
    """`attempt(rates)`; if that fails, the error has a fraction that has the margin.

    The limit without a margin is of no use to the caller.
    """
    try:
        return attempt(rates)
    except InfeasibleError as error:
        reason = f"with the margin for confidence {confidence:g}, {error.reason}"
        limit, reached = error.fraction, 0.0
    for share in (0.95, 0.85, 0.7, 0.5, 0.2) if limit else ():
        fraction = safe_fraction(share * limit)
        with suppress(InfeasibleError):
            attempt(fraction * rates)
            reached = fraction
            break
    raise InfeasibleError(reason, False, reached)


def _scaled_up(
    samples: Samples, precoders: Array, rates: Array
) -> tuple[Array | None, Array]:
    """Precoders with the margin, or None; and the shortfall in bit before scaling."""
    shortfalls = []
    for _ in range(30):
        shortfalls.append((rates - samples.assured_rates(precoders)).clip(0))
        if not shortfalls[-1].any():
            return precoders, shortfalls[0]
        held = measure_holdout(samples.held, precoders).rates
        raised = held + shortfalls[-1] + 1e-5 * rates.clip(max=1)
        point = balance(Goal(samples.held, LN2 * raised), precoders)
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


def measure_holdout(held: Problem, precoders: Array) -> Holdout:
    """The mean and the standard error over the held-out blocks."""
    rates = layer_sample_rates(held, precoders)
    means = np.array([layer.reshape(len(HELD_OUT), -1).mean(1) for layer in rates])
    return Holdout(means.mean(1), means.std(1, ddof=1) / np.sqrt(len(HELD_OUT)))
