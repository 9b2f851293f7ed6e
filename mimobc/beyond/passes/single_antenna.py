"""The pass for a user with one receive antenna, which needs no matrix solve.

On each sample the user hears one number from each stream. With the power a of the
streams that it decodes, and the power b of the noise and all other streams,

    rate = ln(1 + a / b).

More power in its own streams gains 1 / (a + b) per unit, and more power in any other
stream loses a / (b (a + b)). These must equal `receivers`.
"""

from typing import NamedTuple

import numpy as np

from ..inputs.checks import Array
from .receivers import RateSums, in_blocks


class LossSums(NamedTuple):
    """Sums over the samples."""

    loss: Array  # a faint foreign stream s takes sᴴ(·)s from the rate, (tx, tx)
    mmse_matrix: Array  # Σ of (7), (streams, streams)


@in_blocks
def gradient_sums(channel: Array, precoders: Array, own: slice) -> RateSums:
    """Sum the rate and its slope as `receivers.gradient_sums` does, for rx = 1."""
    rows = channel[:, 0]
    heard, sinr, gain, loss = _reception(rows, precoders, own)
    weighted = heard * -loss
    weighted[own] = heard[own] * gain
    slope = (np.conjugate(weighted, out=weighted) @ rows).conj().T
    return RateSums(np.log1p(sinr).sum(), slope)


@in_blocks
def loss_sums(channel: Array, precoders: Array, own: slice) -> LossSums:
    """What `layers.layer_moments` needs of `receivers.moment_sums`."""
    rows = channel[:, 0]
    heard, _, gain, loss = _reception(rows, precoders, own)
    recovered = (heard[own].conj() * gain) @ heard[own].T
    identity_sum = len(rows) * np.eye(len(recovered))
    return LossSums((rows.conj().T * loss) @ rows, identity_sum - recovered)


def _reception(rows: Array, precoders: Array, own: slice) -> tuple[Array, ...]:
    """What is heard, (all streams, samples); then a / b, the gain and the loss."""
    heard = precoders.T @ rows.T
    powers = heard.real**2 + heard.imag**2
    # a and b are each summed by themselves, since a difference would lose digits.
    others = powers[: own.start].sum(axis=0) + powers[own.stop :].sum(axis=0)
    signal, disturbance = powers[own].sum(axis=0), 1 + others
    gain = 1 / (signal + disturbance)
    return heard, signal / disturbance, gain, gain * signal / disturbance
