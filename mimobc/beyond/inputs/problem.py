"""The problem as the solvers see it: whitened and scaled, once."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mimobc.plots.display import decibels as decibels

from .checks import Array, PerUser, checked_channels, checked_streams, noise_roots

LN2 = float(np.log(2))
BLOCK_SAMPLES = 512  # enough to hide Python's overhead, and few enough for the cache
MAX_AMPLITUDE = 1e100  # so that squares, and sums of them, stay in double precision


class OutOfRange(ValueError):
    """A channel is too weak or too strong for double precision."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Channels with white unit noise, and which streams belong to whom.

    All precoders stand side by side in one (tx, all streams) matrix. Its power times
    `power_unit` is the power in the caller's units.
    """

    channels: tuple[Array, ...]  # (samples, rx, tx) per user
    streams: tuple[int, ...]  # may hold zeros, for users that are sent nothing
    power_unit: float = 1.0
    on_pass: Callable[[], object] = lambda: None
    # For proofs: the (rx, tx) channel of each user with one sample, as it was given.
    known: Mapping[int, Array] = field(default_factory=dict)

    @property
    def tx(self) -> int:
        """The number of transmit antennas."""
        return int(self.channels[0].shape[2])

    @cached_property
    def owners(self) -> Array:
        """The user of each stream, (all streams,)."""
        return np.repeat(np.arange(len(self.streams)), self.streams)

    @cached_property
    def columns(self) -> tuple[slice, ...]:
        """Each user's columns among all streams."""
        ends = np.cumsum(self.streams).tolist()
        return tuple(slice(e - d, e) for e, d in zip(ends, self.streams, strict=True))

    @cached_property
    def mode_gains(self) -> tuple[Array, ...]:
        """The eigenvalues of each user's E[HᴴH], largest first, (tx,) per user."""
        grams = (
            sum(gram(block.reshape(-1, self.tx)) for block in blocks(user)) / len(user)
            for user in self.channels
        )
        return tuple(np.linalg.eigvalsh(matrix)[::-1].clip(0) for matrix in grams)

    def with_streams(self, streams: tuple[int, ...]) -> "Problem":
        """Return the problem with these numbers of streams."""
        return self if streams == self.streams else replace(self, streams=streams)

    def served(self) -> Iterator[tuple[Array, slice]]:
        """The channel samples and columns of each user that has a stream."""
        for channel, own in zip(self.channels, self.columns, strict=True):
            if own.stop > own.start:
                yield channel, own


def prepare(
    channels: PerUser, *, streams: PerUser | None = None, noise: PerUser | None = None
) -> Problem:
    """Check the input and whiten it. Powers stay in the caller's units."""
    arrays = checked_channels(channels)
    whitened = map(_whitened_in_range, arrays, noise_roots(noise, arrays))
    known = {k: user[0] for k, user in enumerate(arrays) if len(user) == 1}
    return Problem(tuple(whitened), checked_streams(streams, arrays), known=known)


def _whitened_in_range(channel: Array, noise_root: Array) -> Array:
    whitened, peak = whiten(channel, noise_root)
    if not 1 / MAX_AMPLITUDE < peak < MAX_AMPLITUDE and channel.any():
        raise OutOfRange(
            f"a channel's largest entry is {peak:.3g} times the noise amplitude; "
            "double precision needs it between 1e-100 and 1e100"
        )
    return whitened


def whiten(channel: Array, noise_root: Array) -> tuple[Array, float]:
    """The (samples, rx, tx) channel over unit noise, and its largest magnitude."""
    whitened = np.empty(channel.shape, dtype=np.complex128)
    peak = 0.0
    multiply: Callable[..., Array]
    with np.errstate(all="ignore"):
        if len(noise_root) == 1:  # one antenna; the same as below, but quicker
            multiply, whitener = np.multiply, 1 / noise_root
        else:
            multiply, whitener = np.matmul, np.linalg.inv(noise_root).astype(complex)
        for source, target in zip(blocks(channel), blocks(whitened), strict=True):
            multiply(whitener, source.astype(np.complex128, order="C"), out=target)
            peak = np.maximum(peak, np.abs(target).max())
    return whitened, peak


def blocks(samples: Array) -> Iterator[Array]:
    """Consecutive views of the samples, so that working memory stays small."""
    for first in range(0, len(samples), BLOCK_SAMPLES):
        yield samples[first : first + BLOCK_SAMPLES]


def gram(rows: Array) -> Array:
    """XᴴX over the last two axes."""
    return rows.conj().swapaxes(-1, -2) @ rows


def total_power(precoders: Array) -> float:
    """The squared Frobenius norm."""
    return float(np.vdot(precoders, precoders).real)


def antenna_powers(precoders: Array) -> Array:
    """The power of each row, (tx,)."""
    return (precoders.real**2 + precoders.imag**2).sum(axis=1)


def squared_norms(rows: Array) -> Array:
    """Return the squared norms over a complex array's last axis, in little memory."""
    parts = np.ascontiguousarray(rows).view(np.float64)
    return np.einsum("...n,...n->...", parts, parts)
