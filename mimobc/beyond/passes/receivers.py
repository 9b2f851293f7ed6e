"""The NumPy pass: one user's MMSE receivers, and sums over its samples.

With the user's own precoder P and the covariance X of its interference and noise,

    Σ = (I + Pᴴ Hᴴ X⁻¹ H P)⁻¹   (7),    F = X⁻¹ H P Σ   (6),    rate = -ln det Σ   (8).

These must equal `paper.model`. The sample axis is last here, so that each small-matrix
step is one array operation.

`per_stream` says which rate is meant. If true, it is each stream's -ln E[MMSE] of (11),
and the filters are F. If false, it is the true rate (3), and the filters are F Σ^(-1/2)
as in the weighted MMSE method, since a change of the rate is -tr(Σ⁻¹ dΣ).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..inputs.checks import Array
from ..inputs.problem import blocks, gram


class RateSums(NamedTuple):
    """Sums over the samples. Slopes are by the conjugate precoders."""

    rate: Array  # (2) in nat, a number
    slope: Array  # (tx, all streams)


class MmseSums(NamedTuple):
    """Sums over the samples, for each of the user's streams."""

    mmse: Array  # (streams,)
    recovered: Array  # 1 - MMSE, which keeps its digits at low SNR, (streams,)
    slopes: Array  # of `recovered`, (streams, tx, all streams)


class MomentSums(NamedTuple):
    """Sums over the samples, with u = Hᴴf for each stream's filter f."""

    means: Array  # of u, (streams, tx)
    correlations: Array  # of u uᴴ, (streams, tx, tx)
    filter_powers: Array  # of ‖f‖², (streams,)
    mmse_matrix: Array  # of Σ, (streams, streams)


Sums = TypeVar("Sums", bound=tuple[Array, ...])


@dataclass(frozen=True, eq=False)
class Reception:
    """What a user makes of each sample."""

    rates: Array  # (2) in nat, (samples,)
    filters: Array  # F of (6), (rx, streams, samples)
    errors: Array  # ŝ - s per unit of each symbol, (streams, all streams, samples)
    mmse: Array  # Σ of (7), (streams, streams, samples)
    signal: Array  # H P of the user's own streams, (rx, streams, samples)


def mmse_receivers(
    channel: Array, precoders: Array, own: slice, *, per_stream: bool = True
) -> Reception:
    """Equations (2), (6) and (7) for (samples, rx, tx) whitened channels.

    `precoders` is (tx, all streams), and `own` picks this user's columns.
    """
    heard = hear(channel, precoders)
    signal, interference = heard[:, own], np.delete(heard, own, axis=1)
    noise_root, _ = root_of_identity_plus(interference)  # X = L Lᴴ
    whitened = solve_lower(noise_root, signal)
    weight_root, rates = root_of_identity_plus(adjoint(whitened))  # Σ⁻¹ = C Cᴴ
    identity = np.eye(signal.shape[1])[:, :, None] * np.ones(len(channel))
    mmse_root = solve_lower(weight_root, identity)
    mmse = product(adjoint(mmse_root), mmse_root)
    filters = _solve_upper(adjoint(noise_root), product(whitened, adjoint(mmse_root)))
    if per_stream:
        filters = product(filters, mmse_root)
    errors = product(adjoint(filters), heard)
    # Fᴴ H P - I is -Σ, which loses no digits at high SNR.
    errors[:, own] = -mmse if per_stream else -mmse_root
    return Reception(rates, filters, errors, mmse, signal)


def in_blocks(sums: Callable[..., Sums]) -> Callable[..., Sums]:
    """Add up the sums of one block of samples after another, to save memory."""

    @wraps(sums)
    def over_all_blocks(channel: Array, *arguments: Any, **options: Any) -> Sums:
        first, *others = blocks(channel)
        total = sums(first, *arguments, **options)
        for block in others:
            total = type(total)(*map(np.add, total, sums(block, *arguments, **options)))
        return total

    return over_all_blocks


@in_blocks
def gradient_sums(channel: Array, precoders: Array, own: slice) -> RateSums:
    """The true rate, and its slope -Hᴴ F `errors`."""
    reception = mmse_receivers(channel, precoders, own, per_stream=False)
    terms = product(reception.filters, reception.errors)
    rows = terms.transpose(2, 0, 1).reshape(-1, precoders.shape[1])
    slope = -(channel.reshape(len(rows), -1).T @ rows.conj()).conj()
    return RateSums(reception.rates.sum(), slope)


@in_blocks
def mmse_sums(channel: Array, precoders: Array, own: slice) -> MmseSums:
    """Return each stream's MMSE, and the slope of one minus it."""
    reception = mmse_receivers(channel, precoders, own)
    filters = reception.filters
    return MmseSums(
        mmse=np.einsum("iim->i", reception.mmse).real,
        recovered=np.einsum("rim,rim->i", filters.conj(), reception.signal).real,
        slopes=-uplink_signals(channel, filters) @ reception.errors.swapaxes(1, 2),
    )


def linear_rate_sum(channel: Array, precoders: Array, own: slice) -> float:
    """The sum of -ln Σ_ii over the streams and samples: each is decoded by itself."""
    total = 0.0
    for block in blocks(channel):
        reception = mmse_receivers(block, precoders, own)
        mmse = np.einsum("iim->im", reception.mmse).real
        recovered = (reception.filters.conj() * reception.signal).sum(axis=0).real
        total += np.log1p(recovered / mmse).sum()  # keeps its digits at low SNR
    return total


@in_blocks
def moment_sums(
    channel: Array, precoders: Array, own: slice, *, per_stream: bool
) -> MomentSums:
    """What the dual uplink of section 4 needs."""
    reception = mmse_receivers(channel, precoders, own, per_stream=per_stream)
    signals = uplink_signals(channel, reception.filters)
    return MomentSums(
        means=signals.sum(axis=2),
        correlations=signals @ signals.conj().swapaxes(1, 2),
        filter_powers=(np.abs(reception.filters) ** 2).sum(axis=(0, 2)),
        mmse_matrix=reception.mmse.sum(axis=2),
    )


def gain_sum(channel: Array, precoders: Array) -> Array:
    """The sum over the samples of Hᴴ (I + H S Sᴴ Hᴴ)⁻¹ H, (tx, tx)."""
    tx = channel.shape[2]
    total = np.zeros((tx, tx), dtype=np.complex128)
    for block in blocks(channel):
        root, _ = root_of_identity_plus(hear(block, precoders))
        whitened = solve_lower(root, block.transpose(1, 2, 0))
        total += gram(whitened.swapaxes(1, 2).reshape(-1, tx))
    return total


def hear(channel: Array, precoders: Array) -> Array:
    """H S of every sample, (rx, all streams, samples)."""
    samples, rx, tx = channel.shape
    heard = channel.reshape(-1, tx) @ precoders
    heard = heard.reshape(samples, rx, precoders.shape[1])
    return np.ascontiguousarray(heard.transpose(1, 2, 0))


def uplink_signals(channel: Array, filters: Array) -> Array:
    """Hᴴf: each filter used as an uplink precoder, (streams, tx, samples)."""
    rows = filters.conj().transpose(2, 1, 0) @ channel
    return rows.conj().transpose(1, 2, 0).copy()


def root_of_identity_plus(matrix: Array) -> tuple[Array, Array]:
    """Lower L with L Lᴴ = I + Y Yᴴ, and ln det of it, for Y of (rows, any, samples).

    Householder reflections on [I Y]. Forming Y Yᴴ for Cholesky's method would square
    the condition number, and lose the identity beside strong interference.
    """
    rest = matrix.astype(np.complex128)
    rows, _, samples = rest.shape
    root = np.zeros((rows, rows, samples), dtype=np.complex128)
    log_det = np.zeros(samples)
    for j in range(rows):
        overlaps = (rest[j:] * rest[j].conj()).sum(axis=1)
        energy = overlaps[0].real
        pivot = np.sqrt(1 + energy)
        root[j, j], root[j + 1 :, j] = pivot, overlaps[1:] * (1 / pivot)
        rest[j + 1 :] -= (overlaps[1:] * (1 / (pivot * (pivot + 1))))[:, None] * rest[j]
        log_det += np.log1p(energy)
    return root, log_det


def solve_lower(lower: Array, right: Array) -> Array:
    """L⁻¹ B by substitution; L has a real diagonal, and samples are last."""
    solution = right.astype(np.complex128)
    for j in range(len(lower)):
        solution[j] *= 1 / lower[j, j].real
        solution[j + 1 :] -= lower[j + 1 :, j, None] * solution[j]
    return solution


def _solve_upper(upper: Array, right: Array) -> Array:
    return solve_lower(upper[::-1, ::-1], right[::-1])[::-1]


def product(left: Array, right: Array) -> Array:
    """The matrix product of each sample, samples last."""
    result = left[:, 0, None] * right[0]
    for j in range(1, len(right)):
        result += left[:, j, None] * right[j]
    return result


def adjoint(matrix: Array) -> Array:
    """The conjugate transpose of each sample, samples last."""
    return matrix.conj().swapaxes(0, 1)
