"""The pass with common streams, which every user decodes and removes first.

Precoders are (tx, all private streams + common streams), the common ones last. A
*layer* is one decoding: each user has a private one and, with common streams, a common
one. Arrays over layers hold all private layers first.
"""

from dataclasses import dataclass

import numpy as np

from ..core.checks import Array
from ..core.problem import Problem
from .averages import mean_sums, rate_of_each_sample


@dataclass(frozen=True)
class Layer:
    """A user decodes the columns `own`, while it hears the first `heard` columns."""

    user: int
    own: slice
    heard: int

    @property
    def is_empty(self) -> bool:
        """Whether there is no stream to decode."""
        return bool(self.own.start == self.own.stop)


def stream_blocks(problem: Problem, precoders: Array) -> list[slice]:
    """Each user's private columns, and then the common ones, which may be none."""
    return [*problem.columns, slice(sum(problem.streams), precoders.shape[1])]


def layers(problem: Problem, precoders: Array) -> list[Layer]:
    """The private layers, and then the common ones."""
    *private, common = stream_blocks(problem, precoders)
    first = [Layer(k, common, common.stop) for k in range(len(private))]
    second = [Layer(k, own, common.start) for k, own in enumerate(private)]
    return second if common.start == common.stop else second + first


def layer_sums(
    sums: str, problem: Problem, precoders: Array, layer: Layer
) -> list[Array]:
    """The means of "gradient_sums" or "moment_sums" for a layer's true rate."""
    channel, heard = problem.channels[layer.user], precoders[:, : layer.heard]
    return mean_sums(sums, channel, heard, layer.own, sums == "moment_sums")


def layer_rates(problem: Problem, precoders: Array) -> tuple[Array, Array]:
    """One pass: average rates in nat, (layers,), and slopes, (layers, tx, streams)."""
    problem.on_pass()
    every = layers(problem, precoders)
    rates = np.zeros(len(every))
    slopes = np.zeros((len(every), *precoders.shape), dtype=np.complex128)
    for i, layer in enumerate(every):
        if not layer.is_empty:
            rate, slope = layer_sums("gradient_sums", problem, precoders, layer)
            rates[i], slopes[i, :, : layer.heard] = rate.item(), slope[0]
    return rates, slopes


def layer_sample_rates(problem: Problem, precoders: Array) -> list[Array]:
    """The rate in bit of every sample, (samples,) a layer."""
    problem.on_pass()
    return [
        np.zeros(len(problem.channels[layer.user]))
        if layer.is_empty
        else rate_of_each_sample(
            problem.channels[layer.user], precoders[:, : layer.heard], layer.own
        )
        for layer in layers(problem, precoders)
    ]


def credited(shares: Array, decodable: Array) -> Array:
    """The (users,) shares, cut down alike to the least of the `decodable` rates."""
    least = decodable.min() if len(decodable) else 0.0
    return shares if shares.sum() <= least else shares * least / shares.sum()
