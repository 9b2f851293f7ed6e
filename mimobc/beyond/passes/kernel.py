"""The sums of `receivers` as one Numba kernel; read that module first.

It hands the two large products to BLAS, for a BLOCK of samples at a time, and does the
rest on LANES of them at a time (see `simd`). Sums run in a fixed order, on one thread.
"""

from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit

from ..inputs.checks import Array
from . import simd
from .receivers import MmseSums, MomentSums, RateSums
from .simd import LANES, conj, filled, get, put, real_reciprocal, real_sqrt

BLOCK = 5 * LANES  # at a power of two, the rows would evict each other from the cache
_CACHE_LINE = 64  # bytes
_MAX_PRODUCT = 1e100  # a running product restarts here, long before it overflows
# The columns of the totals: one row for each stream, and after a row of Σ comes u.
_RATE, _RECOVERED, _FILTER_POWER, _MMSE_ROW = range(4)
_compiled = njit(nogil=True, error_model="numpy", forceinline=True)


def _cached(function: Any) -> Any:
    """Compile, and keep the result on disk if there is a folder to write to.

    Numba watches only this file, so the name in its cache gets a digest of `simd`.
    """
    digest = sha256(Path(simd.__file__).read_bytes()).hexdigest()[:12]
    function.__qualname__ += f"_{digest}"
    compiled = _compiled(function)
    with suppress(RuntimeError):
        compiled.enable_caching()
    return compiled


@_compiled
def _matrix(rows: int, columns: int, width: int = LANES) -> Array:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = rows * columns * 2 * width
    memory = np.zeros(size + _CACHE_LINE // 8)
    first = -np.int64(memory.ctypes.data) % _CACHE_LINE // memory.itemsize
    return memory[first : first + size].reshape(rows, columns, 2, width)


@_compiled
def _adjoint(matrix: Array, out: Array) -> None:
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            put(out, i, j, conj(get(matrix, j, i)))


@_compiled
def _negative(matrix: Array, out: Array) -> None:
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            put(out, i, j, filled(0) - get(matrix, i, j))


@_compiled
def _product(left: Array, right: Array, out: Array) -> None:
    """Write the matrix product of each lane to `out`.

    It takes two rows at a time, so that one sum need not wait for the other.
    """
    for i in range(0, out.shape[0], 2):
        below = min(i + 1, out.shape[0] - 1)
        for j in range(out.shape[1]):
            total = total_below = filled(0)
            for k in range(right.shape[0]):
                total = total + get(left, i, k) * get(right, k, j)
                total_below = total_below + get(left, below, k) * get(right, k, j)
            put(out, i, j, total)
            put(out, below, j, total_below)


@_compiled
def _columns(matrix: Array, first: int, out: Array) -> None:
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            put(out, i, j, get(matrix, i, first + j))


@_compiled
def _root_of_identity_plus(rest: Array, root: Array, energies: Array) -> None:
    """Write the lower L with L Lᴴ = I + Y Yᴴ to `root`, for Y = `rest`.

    This overwrites `rest`. `root` gets reciprocals on its diagonal, ready to solve.
    """
    one = reciprocal = reflection = filled(1)
    for j in range(rest.shape[0]):
        for i in range(j, rest.shape[0]):
            overlap = filled(0)
            for k in range(rest.shape[1]):
                overlap = overlap + get(rest, i, k) * conj(get(rest, j, k))
            if i == j:
                pivot = real_sqrt(one + overlap)
                reciprocal = real_reciprocal(pivot)
                reflection = real_reciprocal(pivot + one)
                put(energies, j, 0, overlap)
                put(root, j, j, reciprocal)
                continue
            put(root, i, j, overlap * reciprocal)
            factor = get(root, i, j) * reflection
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
def _load(channel: Array, first: int, out: Array, present: Array) -> None:
    """Copy a BLOCK of samples from `first` on to `out`, with zeros past the end."""
    source = channel[first : first + BLOCK].view(np.float64)
    count, parts = len(source), out.reshape(-1, BLOCK)
    flat = source.reshape(count, len(parts))
    present[0, 0, 0, :count], present[0, 0, 0, count:] = 1, 0
    for start in range(0, count, LANES):
        for part in range(len(parts)):
            for lane in range(LANES):  # unsigned indices save a test for negative ones
                m = np.uint64(min(start + lane, count - 1))
                parts[part, np.uint64(start + lane)] = flat[m, part]
    if count < BLOCK:
        parts[:, count:] = 0


@_compiled
def _hear(precoders: Array, block: Array, heard: Array) -> None:
    if len(precoders) == 0:
        return
    for r in range(len(block)):
        np.dot(precoders, block[r].reshape(-1, BLOCK), heard[r].reshape(-1, BLOCK))


@_compiled
def _sum_of_log1p(energies: Array, rows: int) -> float:
    """Sum ln(1 + x) with few logarithms, by (1 + a)(1 + b) = 1 + (a + b (1 + a))."""
    total = excess = 0.0
    for j in range(rows):
        for m in range(LANES):
            excess += energies[j, 0, 0, m] * (1 + excess)
            if excess > _MAX_PRODUCT:
                total, excess = total + np.log1p(excess), 0.0
    return total + np.log1p(excess)


@_compiled
def _add_outer(left: Array, right: Array, term: Array, total: Array) -> None:
    """Adds the products of all parts of two rows of values, summed over a block."""
    np.dot(left.reshape(-1, BLOCK), right.reshape(-1, BLOCK).T, term)
    for i in range(term.shape[0]):
        for j in range(term.shape[1]):
            total[i, j] += term[i, j]


@_cached
def _sums(
    channel: Array,
    precoders: Array,
    d: int,
    per_stream: bool,
    for_moments: bool,
    for_linear_rate: bool,
) -> tuple[Array, Array]:
    """Sum one user's rates, errors and moments over the samples.

    `precoders` is Sᵀ as a real matrix, with the user's own `d` streams first.

    With u = fᴴH for each filter, it sums the outer products of u and the errors or,
    `for_moments`, of u and itself. Beside them it sums, for each stream, the rate, the
    error on the stream itself, ‖f‖², a row of Σ, and u. With `per_stream`, the rate is
    summed only `for_linear_rate`.
    """
    samples, rx, tx = channel.shape
    streams = len(precoders) // 2
    block, heard = _matrix(rx, tx, BLOCK), _matrix(rx, streams, BLOCK)
    uplink, errors = _matrix(d, tx, BLOCK), _matrix(d, streams, BLOCK)
    present, interference = _matrix(1, 1, BLOCK), _matrix(rx, streams - d)
    whitened, filters, wide = _matrix(rx, d), _matrix(rx, d), _matrix(d, rx)
    noise_root, energies = _matrix(rx, rx), _matrix(rx + d, 1)
    weight_root, mmse_root, upper = _matrix(d, d), _matrix(d, d), _matrix(d, d)
    identity, mmse = _matrix(d, d), _matrix(d, d)
    totals = _matrix(d, _MMSE_ROW + d + tx)
    term = np.zeros((2 * tx, 2 * (tx if for_moments else streams)))
    pooled = not (per_stream or for_moments)  # the true rate is one sum for all streams
    unused = d if pooled else 0  # columns of the errors that the rate does not need
    outer = np.zeros((1 if pooled else d, *term.shape))
    for i in range(d):
        put(identity, i, i, filled(1))
    for first in range(0, samples, BLOCK):
        _load(channel, first, block, present)
        _hear(precoders, block, heard)
        for m in range(0, BLOCK, LANES):
            _columns(heard[..., m:], d, interference)
            _root_of_identity_plus(interference, noise_root, energies)
            _solve_lower(noise_root, heard[..., m:], whitened)
            _adjoint(whitened, wide)
            _root_of_identity_plus(wide, weight_root, energies)
            _solve_lower(weight_root, identity, mmse_root)
            _adjoint(mmse_root, upper)
            _product(whitened, upper, filters)
            _solve_adjoint(noise_root, filters)
            if not pooled:
                _product(upper, mmse_root, mmse)
            if per_stream:
                _product(filters, mmse_root, whitened)
            _adjoint(whitened if per_stream else filters, wide)
            _product(wide, heard[:, unused:, :, m:], errors[:, unused:, :, m:])
            _product(wide, block[..., m:], uplink[..., m:])
            if pooled:
                totals[0, _RATE, 0, 0] += _sum_of_log1p(energies, d)
            else:
                _add_mmse(totals, errors[..., m:], mmse, present[..., m:])
            if for_linear_rate:
                _stream_sinrs(errors[..., m:], mmse, energies)
                totals[0, _RATE, 0, 0] += _sum_of_log1p(energies, d)
            if for_moments:
                _add_moments(totals, wide, uplink[..., m:])
            _negative(mmse if per_stream else mmse_root, errors[..., m:])
        for i in range(d):
            partner = uplink[i] if for_moments else errors[i]
            _add_outer(uplink[i], partner, term, outer[0 if pooled else i])
    return _lane_sums(totals), outer


@_cached
def _gain_sums(channel: Array, precoders: Array) -> Array:
    samples, rx, tx = channel.shape
    block, heard = _matrix(rx, tx, BLOCK), _matrix(rx, len(precoders) // 2, BLOCK)
    root, energies, present = _matrix(rx, rx), _matrix(rx, 1), _matrix(1, 1, BLOCK)
    term, outer = np.zeros((2 * tx, 2 * tx)), np.zeros((2 * tx, 2 * tx))
    for first in range(0, samples, BLOCK):
        _load(channel, first, block, present)
        _hear(precoders, block, heard)
        for m in range(0, BLOCK, LANES):
            _root_of_identity_plus(heard[..., m:], root, energies)
            _solve_lower(root, block[..., m:], block[..., m:])
        for r in range(rx):
            _add_outer(block[r], block[r], term, outer)
    return outer


@_compiled
def _add_mmse(totals: Array, errors: Array, mmse: Array, present: Array) -> None:
    for i in range(len(mmse)):
        _add(totals, i, _RECOVERED, get(errors, i, i))
        for j in range(len(mmse)):
            _add(totals, i, _MMSE_ROW + j, get(mmse, i, j) * get(present, 0, 0))


@_compiled
def _stream_sinrs(errors: Array, mmse: Array, out: Array) -> None:
    for i in range(len(mmse)):
        put(out, i, 0, get(errors, i, i) * real_reciprocal(get(mmse, i, i)))


@_compiled
def _add_moments(totals: Array, filters: Array, uplink: Array) -> None:
    for i in range(len(filters)):
        for r in range(filters.shape[1]):
            entry = get(filters, i, r)
            _add(totals, i, _FILTER_POWER, entry * conj(entry))
        for t in range(uplink.shape[1]):
            _add(totals, i, _MMSE_ROW + len(filters) + t, get(uplink, i, t))


@_compiled
def _add(totals: Array, row: int, column: int, value: Any) -> None:
    put(totals, row, column, get(totals, row, column) + value)


@_compiled
def _lane_sums(matrix: Array) -> Array:
    sums = np.zeros(matrix.shape[:2], dtype=np.complex128)
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            for m in range(LANES):
                sums[i, j] += complex(matrix[i, j, 0, m], matrix[i, j, 1, m])
    return sums


def _run(
    channel: Array,
    precoders: Array,
    own: slice,
    *,
    per_stream: bool,
    for_moments: bool = False,
    for_linear_rate: bool = False,
) -> tuple[Array, Array]:
    """Call `_sums` on complex arrays."""
    rows = np.concatenate((precoders.T[own.start :], precoders.T[: own.start]))
    totals, outer = _sums(
        np.ascontiguousarray(channel),
        _real_form(rows),
        own.stop - own.start,
        per_stream,
        for_moments,
        for_linear_rate,
    )
    return totals, _complex_form(outer)


def _real_form(rows: Array) -> Array:
    """The real matrix that acts on (real, imaginary) pairs as `rows` does."""
    rows = np.ascontiguousarray(rows.conj())
    parts = np.concatenate((rows, 1j * rows), axis=1).view(np.float64)
    return parts.reshape(2 * len(rows), 2 * rows.shape[1])


def _complex_form(outer: Array) -> Array:
    """What `_add_outer` summed, as outer products with the left factor conjugated."""
    parts = outer.view(np.complex128)
    return parts[..., ::2, :] - 1j * parts[..., 1::2, :]


def _slopes(outer: Array, own: slice) -> Array:
    """Undo `_run`'s move of the user's own streams to the front."""
    moved = outer.shape[-1] - own.start
    return -np.concatenate((outer[..., moved:], outer[..., :moved]), axis=-1)


def gradient_sums(channel: Array, precoders: Array, own: slice) -> RateSums:
    """Sum the true rate and its slope, as `receivers.gradient_sums` does."""
    totals, (outer,) = _run(channel, precoders, own, per_stream=False)
    return RateSums(totals[0, _RATE].real, _slopes(outer, own))


def mmse_sums(channel: Array, precoders: Array, own: slice) -> MmseSums:
    """Sum each stream's MMSE and its slope, as `receivers.mmse_sums` does."""
    totals, outer = _run(channel, precoders, own, per_stream=True)
    mmse = totals.diagonal(_MMSE_ROW).real
    return MmseSums(mmse, totals[:, _RECOVERED].real, _slopes(outer, own))


def linear_rate_sum(channel: Array, precoders: Array, own: slice) -> float:
    """Sum a linear receiver's rate, as `receivers.linear_rate_sum` does."""
    totals, _ = _run(channel, precoders, own, per_stream=True, for_linear_rate=True)
    return float(totals[0, _RATE].real)


def moment_sums(
    channel: Array, precoders: Array, own: slice, *, per_stream: bool
) -> MomentSums:
    """Sum the moments of the dual uplink, as `receivers.moment_sums` does."""
    totals, outer = _run(
        channel, precoders, own, per_stream=per_stream, for_moments=True
    )
    end = _MMSE_ROW + len(totals)
    mmse, means = totals[:, _MMSE_ROW:end], totals[:, end:]
    return MomentSums(means.conj(), outer, totals[:, _FILTER_POWER].real, mmse)


def gain_sum(channel: Array, precoders: Array) -> Array:
    """Sum Hᴴ (I + H S Sᴴ Hᴴ)⁻¹ H over the samples, as `receivers.gain_sum` does."""
    outer = _gain_sums(np.ascontiguousarray(channel), _real_form(precoders.T))
    return _complex_form(outer)
