"""Rates that hold on the distribution, judged on samples that the design has not seen.

With the means of n held-out blocks of samples, a rate holds with the confidence p up to

    mean - t(p, n - 1) · standard error,

which is Student's one-sided bound. It assumes that the means of contiguous blocks are
independent and near normal, so a block must be longer than the samples' correlation.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from ...errors import InfeasibleError
from ...inputs.checks import Array
from ...inputs.problem import LN2, Problem
from ...passes.layers import layer_rates, layer_sample_rates
from ..search.stopping import Solution
from .infeasibility import safe_fraction, with_ways_out

BLOCKS = 25  # 10 held out estimate the error; more would be short beside correlation
HELD_OUT = [1, 3, 6, 8, 11, 13, 16, 18, 21, 23]  # spread out, in case channels drift
MIN_CREDIT = 1e-3  # a rate that does not hold at all must not get an infinite target
_BACK_OFF_SHARES = (0.95, 0.85, 0.7, 0.5, 0.2)  # few, since each is a whole design


@dataclass(frozen=True, eq=False)
class Holdout:
    """Each layer's rate in bit on the samples kept out, (layers,)."""

    rates: Array
    standard_errors: Array

    def lower_bounds(self, confidence: float) -> Array:
        """Student's one-sided bound on the rate over the distribution."""
        quantile = stdtrit(len(HELD_OUT) - 1, confidence)
        return self.rates - quantile * self.standard_errors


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
        share the risk equally (Bonferroni's correction).
        """
        nats, _ = layer_rates(self.whole, precoders)
        overall = nats / LN2
        if self.confidence is None:
            return overall
        common_layers = len(overall) - len(self.held.channels)
        risk = (1 - self.confidence) / (common_layers + 1)
        bounds = measure_holdout(self.held, precoders).lower_bounds(1 - risk)
        return np.minimum(bounds, overall).clip(0)


def split_samples(problem: Problem, confidence: float | None) -> Samples:
    """Hold out 40 % of the samples if there is a confidence, reordering in place."""
    if confidence is None:
        return Samples(problem, problem, problem, None)
    training, held = zip(*map(_split_in_place, problem.channels), strict=True)
    return Samples(
        whole=problem,
        training=replace(problem, channels=training),
        held=replace(problem, channels=held),
        confidence=confidence,
    )


def backing_off(
    attempt: Callable[[Array], Solution], rates: Array, confidence: float | None
) -> Solution:
    """Return `attempt(rates)`, or raise with a fraction that has the confidence too.

    The fraction without the margin would be of no use to the caller.
    """
    try:
        return attempt(rates)
    except InfeasibleError as error:
        if confidence is None:
            raise
        reason = f"with the margin for confidence {confidence:g}, {error.reason}"
        limit, reached = error.fraction, 0.0
    if limit > 0:
        for share in _BACK_OFF_SHARES:
            fraction = safe_fraction(share * limit)
            with suppress(InfeasibleError):
                attempt(fraction * rates)
                reached = fraction
                break
    raise InfeasibleError(reason, False, reached)


def margin_not_reached(*, interference: bool = False) -> InfeasibleError:
    """Return the error for targets that are met, but not with the margin."""
    cause = "more power did not widen it enough"
    return InfeasibleError(with_ways_out(cause) if interference else cause, False, 1.0)


def _split_in_place(samples: Array) -> tuple[Array, Array]:
    """Views of the design's samples and the held-out blocks, which move to the end."""
    length, left_over = divmod(len(samples), BLOCKS)
    blocks = samples[left_over:].reshape(BLOCKS, length, *samples.shape[1:])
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
