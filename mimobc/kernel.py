"""`receivers.block_sums` as a Numba kernel; read that one first.

It works on LANES samples at a time (see `lanes`), and hands the two large products to
BLAS. There are no threads, and sums run in a fixed order.
"""

import numpy as np
import scipy.linalg  # noqa: F401  Loads the kernel's BLAS before threads are limited.
from numba import njit

from .checks import Array
from .lanes import LANES, conj, filled, get, put, real_reciprocal, real_sqrt

_compiled = njit(cache=True, nogil=True, error_model="numpy")


@_compiled
def _matrix(rows: int, columns: int) -> Array:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = rows * columns * 2 * LANES
    memory = np.zeros(size + 8)
    first = -np.int64(memory.ctypes.data) % 64 // 8
    return memory[first : first + size].reshape(rows, columns, 2, LANES)


@_compiled
def _adjoint(matrix: Array, out: Array) -> None:
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            put(out, i, j, conj(get(matrix, j, i)))


@_compiled
def _product(left: Array, right: Array, out: Array) -> None:
    for j in range(out.shape[1]):
        for i in range(out.shape[0]):
            total = filled(0)
            for k in range(right.shape[0]):
                total = total + get(left, i, k) * get(right, k, j)
            put(out, i, j, total)


@_compiled
def _columns(matrix: Array, first: int, out: Array) -> None:
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            put(out, i, j, get(matrix, i, first + j))


@_compiled
def _root_of_identity_plus(rest: Array, root: Array, energies: Array) -> None:
    """Overwrites `rest`. `root` gets reciprocals on its diagonal, ready to solve."""
    one = reciprocal = damping = filled(1)
    for j in range(rest.shape[0]):
        for i in range(j, rest.shape[0]):
            overlap = filled(0)
            for k in range(rest.shape[1]):
                overlap = overlap + get(rest, i, k) * conj(get(rest, j, k))
            if i == j:
                pivot = real_sqrt(one + overlap)
                reciprocal, damping = (
                    real_reciprocal(pivot),
                    real_reciprocal(pivot + one),
                )
                put(energies, j, 0, overlap)
                put(root, j, j, reciprocal)
                continue
            put(root, i, j, overlap * reciprocal)
            factor = get(root, i, j) * damping
            for k in range(rest.shape[1]):
                put(rest, i, k, get(rest, i, k) - factor * get(rest, j, k))


@_compiled
def _solve_lower(root: Array, right: Array, out: Array) -> None:
    for j in range(out.shape[0]):
        for column in range(out.shape[1]):
            total = get(right, j, column)
            for k in range(j):
                total = total - get(root, j, k) * get(out, k, column)
            put(out, j, column, total * get(root, j, j))


@_compiled
def _solve_adjoint(root: Array, right: Array) -> None:
    for j in range(right.shape[0] - 1, -1, -1):
        for column in range(right.shape[1]):
            total = get(right, j, column)
            for k in range(j + 1, right.shape[0]):
                total = total - conj(get(root, k, j)) * get(right, k, column)
            put(right, j, column, total * get(root, j, j))


@_compiled
def _load(channel: Array, first: int, out: Array) -> None:
    """LANES samples from `first` on; lanes past the last sample hear nothing."""
    for m in range(LANES):
        inside = first + m < len(channel)
        for r in range(out.shape[0]):
            for t in range(out.shape[1]):
                entry = channel[first + m, r, t] if inside else 0j
                out[r, t, 0, m], out[r, t, 1, m] = entry.real, entry.imag


@_compiled
def _sum_of_log1p(energies: Array, rows: int) -> float:
    """One logarithm for many terms: (1 + a)(1 + b) = 1 + (a + b (1 + a))."""
    total = excess = 0.0
    for j in range(rows):
        for m in range(LANES):
            excess += energies[j, 0, 0, m] * (1 + excess)
            if excess > 1e100:
                total, excess = total + np.log1p(excess), 0.0
    return total + np.log1p(excess)


@_compiled
def _sums(
    channel: Array,
    precoders: Array,
    d: int,
    per_stream: bool,
    values: Array,
    pulls: Array,
) -> None:
    """`precoders` is Sᵀ as a real matrix, the user's own `d` streams first."""
    samples, rx, tx = channel.shape
    streams = len(precoders) // 2
    block, heard = _matrix(rx, tx), _matrix(rx, streams)
    signal, interference = _matrix(rx, d), _matrix(rx, streams - d)
    whitened, weighted, wide = _matrix(rx, d), _matrix(rx, d), _matrix(d, rx)
    noise_root, energies = _matrix(rx, rx), _matrix(rx + d, 1)
    weight_root, mmse_root, upper = _matrix(d, d), _matrix(d, d), _matrix(d, d)
    identity, mmse = _matrix(d, d), _matrix(d, d)
    uplink, errors = _matrix(d, tx), _matrix(d, streams)
    term = np.zeros((2 * tx, 2 * streams))
    for i in range(d):
        put(identity, i, i, filled(1))
    for first in range(0, samples, LANES):
        _load(channel, first, block)
        for r in range(rx):
            np.dot(precoders, block[r].reshape(-1, LANES), heard[r].reshape(-1, LANES))
        _columns(heard, 0, signal)
        _columns(heard, d, interference)
        _root_of_identity_plus(interference, noise_root, energies)
        _solve_lower(noise_root, signal, whitened)
        _adjoint(whitened, wide)
        _root_of_identity_plus(wide, weight_root, energies)
        _solve_lower(weight_root, identity, mmse_root)
        _adjoint(mmse_root, upper)
        _product(whitened, upper, weighted)
        _solve_adjoint(noise_root, weighted)
        filters, own_errors = weighted, mmse_root
        if per_stream:
            _product(weighted, mmse_root, whitened)
            _product(upper, mmse_root, mmse)
            filters, own_errors = whitened, mmse
        else:
            values[0, 0] += _sum_of_log1p(energies, d)
        _adjoint(filters, wide)
        _product(wide, heard, errors)
        _product(wide, block, uplink)
        for i in range(d):
            for m in range(min(LANES, samples - first) if per_stream else 0):
                values[0, i] += mmse[i, i, 0, m]
                values[1, i] += errors[i, i, 0, m]
            for j in range(d):
                put(errors, i, j, filled(0) - get(own_errors, i, j))
            np.dot(uplink[i].reshape(-1, LANES), errors[i].reshape(-1, LANES).T, term)
            group = i if per_stream else 0
            for t in range(2 * tx):
                for j in range(2 * streams):
                    pulls[group, t, j] += term[t, j]


def block_sums(
    channel: Array, precoders: Array, own: slice, per_stream: bool
) -> tuple[Array, Array]:
    """The same as `receivers.block_sums`."""
    tx, streams = precoders.shape
    d = own.stop - own.start
    order = (np.arange(streams) + own.start) % streams
    rows = np.ascontiguousarray(precoders.T[order].conj())
    real_form = np.hstack((rows, 1j * rows)).view(np.float64).reshape(-1, 2 * tx)
    values = np.zeros((2, d) if per_stream else (1, 1))
    pulls = np.zeros((values.shape[1], 2 * tx, 2 * streams))
    _sums(np.ascontiguousarray(channel), real_form, d, per_stream, values, pulls)
    parts = pulls.view(np.complex128)
    gradient = np.empty((len(pulls), tx, streams), dtype=np.complex128)
    gradient[..., order] = 1j * parts[:, 1::2] - parts[:, ::2]
    return values, gradient
