"""Rates that hold on the distribution, judged on samples that the design has not seen.

With the means of n held-out blocks of samples, a rate holds with the confidence p up to

    mean - t(p, n - 1) · standard error,

which is Student's one-sided bound. It assumes that the blocks' means are independent
and near normal. Where the blocks are correlated, the standard error is widened.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from ...inputs.checks import Array
from ...inputs.numbering import user_place
from ...inputs.problem import LN2, Problem
from ...inputs.request import BLOCKS, WAYS_ON, Request
from ...passes.averages import linear_rates
from ...passes.layers import layer_rates
from ..search.problem_tools import with_users
from .correlation import correlation_of

HELD_OUT = [1, 3, 6, 8, 11, 13, 16, 18, 21, 23]  # spread out, in case channels drift
MIN_CREDIT = 1e-3  # a rate that does not hold at all must not get an infinite target
_FEWEST_INDEPENDENT = 10  # with fewer, the blocks show too little of their correlation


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
    """All samples, those that a design may see, and those held out for a confidence.

    A known channel is in all three.
    """

    whole: Problem
    training: Problem
    held: Problem
    confidence: float | None = None  # None if no user needs a margin
    widening: tuple[float, ...] = ()  # of each user's standard error
    linear: bool = False  # whether the rates are those of linear receivers

    def with_streams(self, streams: tuple[int, ...]) -> "Samples":
        """Return the same samples, for these numbers of streams."""
        return replace(
            self,
            whole=self.whole.with_streams(streams),
            training=self.training.with_streams(streams),
            held=self.held.with_streams(streams),
        )

    def assured_rates(self, precoders: Array) -> Array:
        """Rates in bit that hold on all samples and with the confidence, (layers,).

        A user's rate rests on its private layer and on every common one, so these
        share the risk equally (Bonferroni's correction).
        """
        overall = self._rates(self.whole, precoders)
        if self.confidence is None:
            return overall
        common_layers = len(overall) - len(self.held.channels)
        risk = (1 - self.confidence) / (common_layers + 1)
        bounds = self.holdout(precoders).lower_bounds(1 - risk)
        return np.minimum(bounds, overall).clip(0)

    def holdout(self, precoders: Array) -> Holdout:
        """Return the mean and the standard error over the held-out blocks."""
        self.held.on_pass()
        count = len(HELD_OUT)
        by_user = [
            [user] * count if len(user) == 1 else np.array_split(user, count)
            for user in self.held.channels
        ]
        uncounted = replace(self.held, on_pass=lambda: None)
        blocks = (replace(uncounted, channels=b) for b in zip(*by_user, strict=True))
        means = np.array([self._rates(block, precoders) for block in blocks])
        # Without the first row, a known channel has no error, not even by rounding.
        errors = (means - means[0]).std(axis=0, ddof=1) / np.sqrt(count)
        widening = np.resize(self.widening, len(errors))  # common layers repeat it
        return Holdout(means.mean(axis=0), widening * errors)

    def _rates(self, problem: Problem, precoders: Array) -> Array:
        if self.linear:
            return linear_rates(problem, precoders)
        nats, _ = layer_rates(problem, precoders)
        return nats / LN2


def split_samples(problem: Problem, request: Request) -> Samples:
    """Hold out some samples of the served users for a confidence, reordering in place.

    They are those that were drawn for this check, or else 40 % of the caller's.
    """
    served = np.flatnonzero(request.rates).tolist()
    whole, confidence = with_users(problem, served), request.options.confidence
    if confidence is None or all(len(user) == 1 for user in whole.channels):
        return Samples(whole, whole, whole)
    parts = [_split(problem.channels[k], k, request.check_samples) for k in served]
    training, held, widening = zip(*parts, strict=True)
    return Samples(
        whole=whole,
        training=replace(whole, channels=training),
        held=replace(whole, channels=held),
        confidence=confidence,
        widening=widening,
        linear=request.options.method == "paper",
    )


def _split(samples: Array, user: int, drawn: int) -> tuple[Array, Array, float]:
    """Return views of the design's samples and the held-out ones, and the widening."""
    if len(samples) == 1:
        return samples, samples, 1.0
    if drawn:
        return samples[:-drawn], samples[-drawn:], 1.0
    length, left_over = divmod(len(samples), BLOCKS)
    blocks = samples[left_over:].reshape(BLOCKS, length, *samples.shape[1:])
    correlation = correlation_of(blocks)
    if len(samples) / correlation.span < _FEWEST_INDEPENDENT:
        raise ValueError(
            f"the {len(samples)} samples of {user_place(user)} are so correlated that "
            f"they count as fewer than {_FEWEST_INDEPENDENT} independent ones. That is "
            f"too few to say what holds on new channels. {WAYS_ON}"
        )
    _move_held_out_to_the_end(blocks)
    held = len(HELD_OUT) * length
    # Its root would allow for the larger variance. The other root is for the fit to the
    # design's samples, which carries over to the held-out blocks next to them.
    return samples[:-held], samples[-held:], correlation.of_blocks


def _move_held_out_to_the_end(blocks: Array) -> None:
    end = range(BLOCKS - len(HELD_OUT), BLOCKS)
    leaving = [block for block in HELD_OUT if block not in end]
    entering = [block for block in end if block not in HELD_OUT]
    for a, b in zip(leaving, entering, strict=True):
        blocks[[a, b]] = blocks[[b, a]]
