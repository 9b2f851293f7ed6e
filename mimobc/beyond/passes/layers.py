"""The pass with common streams, which every user decodes and removes first.

Precoders are (tx, all private streams + common streams), the common ones last. A
*layer* is one decoding: each user has a private one and, with common streams, a common
one. Arrays over layers hold all private layers first.
"""

from dataclasses import dataclass

import numpy as np

from ..inputs.checks import Array
from ..inputs.problem import Problem
from . import single_antenna
from .averages import gradient_sums, rate_of_each_sample, user_moments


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
    """Return each user's private columns, and then the common ones, if any."""
    return [*problem.columns, slice(sum(problem.streams), precoders.shape[1])]


def layers(problem: Problem, precoders: Array) -> list[Layer]:
    """The private layers, and then the common ones."""
    *private, common = stream_blocks(problem, precoders)
    every = [Layer(k, own, common.start) for k, own in enumerate(private)]
    if common.stop > common.start:
        every += [Layer(k, common, common.stop) for k in range(len(private))]
    return every


def layer_rates(problem: Problem, precoders: Array) -> tuple[Array, Array]:
    """Compute average rates in nat, (layers,), and slopes, (layers, tx, streams)."""
    problem.on_pass()
    every = layers(problem, precoders)
    rates = np.zeros(len(every))
    slopes = np.zeros((len(every), *precoders.shape), dtype=np.complex128)
    for i, layer in enumerate(every):
        if not layer.is_empty:
            channel, heard = problem.channels[layer.user], precoders[:, : layer.heard]
            sums = gradient_sums(channel, heard, layer.own)
            rates[i] = sums.rate / len(channel)
            slopes[i, :, : layer.heard] = sums.slope / len(channel)
    return rates, slopes


def layer_moments(problem: Problem, precoders: Array) -> tuple[Array, Array]:
    """Compute the rate sᴴ(·)s that a faint foreign stream s takes from each layer.

    Returns that, (layers, tx, tx), and the MMSE matrices, (layers, streams, streams).
    """
    every, streams = layers(problem, precoders), precoders.shape[1]
    losses = np.zeros((len(every), problem.tx, problem.tx), dtype=np.complex128)
    mmse = np.zeros((len(every), streams, streams), dtype=np.complex128)
    for i, layer in enumerate(every):
        if not layer.is_empty:
            channel, heard = problem.channels[layer.user], precoders[:, : layer.heard]
            losses[i], mmse[i, layer.own, layer.own] = _moments(
                channel, heard, layer.own
            )
    return losses, mmse


def _moments(channel: Array, precoders: Array, own: slice) -> tuple[Array, Array]:
    if channel.shape[1] == 1:
        sums = single_antenna.loss_sums(channel, precoders, own)
        return sums.loss / len(channel), sums.mmse_matrix / len(channel)
    moments = user_moments(channel, precoders, own, per_stream=False)
    return moments.correlations.sum(axis=0), moments.mmse_matrix


def layer_sample_rates(problem: Problem, precoders: Array) -> list[Array]:
    """The rate in bit of every sample, (samples,) per layer."""
    problem.on_pass()
    return [
        np.zeros(len(problem.channels[layer.user]))
        if layer.is_empty
        else rate_of_each_sample(
            problem.channels[layer.user], precoders[:, : layer.heard], layer.own
        )
        for layer in layers(problem, precoders)
    ]


def decodable_shares(shares: Array, decodable: Array) -> Array:
    """The (users,) shares, cut down alike to the least of the `decodable` rates."""
    least = decodable.min() if len(decodable) else 0.0
    return shares if shares.sum() <= least else shares * least / shares.sum()
