"""One user's MMSE receivers (6) on a block of samples: `paper.model`, tuned.

The sample axis is last here, so each small-matrix step is one array operation.
"""

from dataclasses import dataclass

import numpy as np

from ..core.checks import Array
from ..core.problem import gram


@dataclass(frozen=True, eq=False)
class Reception:
    """What a user makes of each sample. With `weighted`, F stands for F Σ^(-1/2)."""

    rates: Array  # (2) in nat, (samples,)
    filters: Array  # F of (6), (rx, streams, samples)
    errors: Array  # ŝ - s per unit of each symbol, (streams, all streams, samples)
    mmse: Array  # Σ of (7), (streams, streams, samples)
    signal: Array  # H P of the user's own streams, (rx, streams, samples)


def receive(
    channel: Array, precoders: Array, own: slice, *, weighted: bool = False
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
    if not weighted:
        filters = product(filters, mmse_root)
    errors = product(adjoint(filters), heard)
    # Fᴴ H P - I is -Σ, which loses no digits at high SNR.
    errors[:, own] = -mmse_root if weighted else -mmse
    return Reception(rates, filters, errors, mmse, signal)


def gradient_sums(
    channel: Array, precoders: Array, own: slice, per_stream: bool
) -> tuple[Array, Array]:
    """The sums over a block of samples that a descent needs.

    Per user: the rate, (1, 1), and its derivative by the conjugate precoders,
    (1, tx, all streams). Per stream: the MMSE and one minus it, (2, streams), and the
    derivative of the latter, (streams, tx, all streams).
    """
    reception = receive(channel, precoders, own, weighted=not per_stream)
    filters, errors = reception.filters, reception.errors
    if per_stream:
        recovered = np.einsum("rim,rim->i", filters.conj(), reception.signal)
        values = np.stack([np.einsum("iim->i", reception.mmse), recovered]).real
        return values, -uplink_signals(channel, filters) @ errors.swapaxes(1, 2)
    pulls = product(filters, errors).transpose(2, 0, 1).reshape(-1, errors.shape[1])
    gradient = -(channel.reshape(len(pulls), -1).T @ pulls.conj()).conj()
    return reception.rates.sum().reshape(1, 1), gradient[None]


def moment_sums(
    channel: Array, precoders: Array, own: slice, weighted: bool
) -> tuple[Array, Array, Array, Array]:
    """Sums over a block of u = Hᴴf, u uᴴ and ‖f‖² for each stream, and of Σ."""
    reception = receive(channel, precoders, own, weighted=weighted)
    signals = uplink_signals(channel, reception.filters)
    return (
        signals.sum(axis=2),
        signals @ signals.conj().swapaxes(1, 2),
        (np.abs(reception.filters) ** 2).sum(axis=(0, 2)),
        reception.mmse.sum(axis=2),
    )


def gain_sums(channel: Array, precoders: Array) -> tuple[Array]:
    """The sum over a block of Hᴴ (I + H S Sᴴ Hᴴ)⁻¹ H, (tx, tx)."""
    root, _ = root_of_identity_plus(hear(channel, precoders))
    whitened = solve_lower(root, channel.transpose(1, 2, 0))
    return (gram(whitened.swapaxes(1, 2).reshape(-1, channel.shape[2])),)


def hear(channel: Array, precoders: Array) -> Array:
    """H S of every sample, (rx, all streams, samples)."""
    samples, rx, tx = channel.shape
    heard = (channel.reshape(-1, tx) @ precoders).reshape(
        samples, rx, precoders.shape[1]
    )
    return np.ascontiguousarray(heard.transpose(1, 2, 0))


def uplink_signals(channel: Array, filters: Array) -> Array:
    """Hᴴf: each filter used as an uplink precoder, (streams, tx, samples)."""
    return (
        (filters.conj().transpose(2, 1, 0) @ channel).conj().transpose(1, 2, 0).copy()
    )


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
