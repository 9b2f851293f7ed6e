"""The pass over the samples: averages of what `receivers` gives for each."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from . import receivers
from .checks import Array
from .problem import LN2, Problem, blocks, gram

BlockSums = Callable[[Array, Array, slice, bool], tuple[Array, Array]]


def backend() -> str:
    """Which pass runs: "numba" where installed, unless MIMOBC_BACKEND says "numpy"."""
    chosen = os.environ.get("MIMOBC_BACKEND", "").strip().lower()
    if chosen not in ("", "numpy", "numba"):
        raise ValueError(f"MIMOBC_BACKEND must be numpy or numba; got {chosen!r}")
    if chosen == "numba" and _kernel() is None:
        raise ValueError("MIMOBC_BACKEND is numba, which needs the extra `fast`")
    return chosen or ("numba" if _kernel() else "numpy")


@cache
def _kernel() -> BlockSums | None:
    try:
        from .kernel import block_sums
    except ImportError:
        return None
    return block_sums


def rates_and_gradients(
    problem: Problem, precoders: Array, *, per_stream: bool = False
) -> tuple[Array, Array]:
    """One pass: each user's average rate (3), or each stream's -ln MMSE (11), in nat.

    Returns the values, (n,), and their derivatives by the conjugate precoders,
    (n, tx, all streams).
    """
    problem.on_pass()
    kernel = _kernel() if backend() == "numba" else None
    sums = [
        (kernel or _numpy_sums)(channel, precoders, own, per_stream)
        for channel, own in problem.served()
    ]
    counts = [len(channel) for channel, _ in problem.served()]
    values = np.hstack([value / n for (value, _), n in zip(sums, counts, strict=True)])
    slopes = np.vstack([slope / n for (_, slope), n in zip(sums, counts, strict=True)])
    if not per_stream:
        return values[0], slopes
    mmse, recovered = values
    # -ln MMSE, in a form that is exact for tiny rates and for huge ones.
    return np.log1p(recovered / mmse), slopes / mmse[:, None, None]


def _numpy_sums(
    channel: Array, precoders: Array, own: slice, per_stream: bool
) -> tuple[Array, Array]:
    values, slopes = np.zeros(()), np.zeros(())
    for block in blocks(channel):
        value, slope = receivers.block_sums(block, precoders, own, per_stream)
        values, slopes = values + value, slopes + slope
    return values, slopes


def sample_rates(problem: Problem, precoders: Array) -> list[Array]:
    """The rate (2) in bit of every sample, (samples,) a user."""
    problem.on_pass()
    return [
        np.concatenate(
            [receivers.receive(b, precoders, own).rates for b in blocks(channel)]
        )
        / LN2
        for channel, own in problem.served()
    ]


@dataclass(frozen=True, eq=False)
class Moments:
    """The uplink as section 4 sees it, with the downlink's receivers f as precoders."""

    means: Array  # μ, (all streams, tx)
    correlations: Array  # Θ, (all streams, tx, tx)
    filter_powers: Array  # E‖f‖², by which τ was normalised, (all streams,)
    mmse_matrices: list[Array]  # E[Σ] of (7), (streams, streams) a served user

    @property
    def mmse(self) -> Array:
        """Each stream's average MMSE in the downlink, (all streams,)."""
        return np.concatenate([matrix.diagonal().real for matrix in self.mmse_matrices])


def moments(problem: Problem, precoders: Array, *, weighted: bool = False) -> Moments:
    """μ and Θ of section 4, with τ = f / √E‖f‖²; zero for a stream that is silent."""
    problem.on_pass()
    streams = precoders.shape[1]
    means = np.zeros((streams, problem.tx), dtype=np.complex128)
    correlations = np.zeros((streams, problem.tx, problem.tx), dtype=np.complex128)
    powers = np.zeros(streams)
    matrices = []
    for channel, own in problem.served():
        matrices.append(np.zeros((own.stop - own.start,) * 2, dtype=np.complex128))
        for block in blocks(channel):
            reception = receivers.receive(block, precoders, own, weighted=weighted)
            signals = receivers.uplink_signals(block, reception.filters)
            means[own] += signals.sum(axis=2) / len(channel)
            correlations[own] += signals @ signals.conj().swapaxes(1, 2) / len(channel)
            powers[own] += (np.abs(reception.filters) ** 2).sum((0, 2)) / len(channel)
            matrices[-1] += reception.mmse.sum(axis=2) / len(channel)
    norms = np.sqrt(np.where(powers > 0, powers, 1))[:, None]
    return Moments(means / norms, correlations / norms[:, None] ** 2, powers, matrices)


def spare_gain(problem: Problem, precoders: Array, user: int) -> Array:
    """E[Hᴴ (I + H S Sᴴ Hᴴ)⁻¹ H], (tx, tx).

    A faint new stream s would bring this user sᴴ(·)s nat.
    """
    channel = problem.channels[user]
    total = np.zeros((problem.tx, problem.tx), dtype=np.complex128)
    for block in blocks(channel):
        root, _ = receivers.root_of_identity_plus(receivers.hear(block, precoders))
        whitened = receivers.solve_lower(root, block.transpose(1, 2, 0))
        total += gram(whitened.swapaxes(1, 2).reshape(-1, problem.tx))
    return total / len(channel)


def uplink_interference(
    problem: Problem, prices: Array, uplink: Moments, on_mmse: bool
) -> Array:
    """Σ ξΘ over each user's streams, (users, tx, tx), for (all streams,) prices of a nat.

    A precoder s costs sᴴ(·)s, in the prices' unit, by disturbing that user's receivers.
    """
    powers = np.abs(prices) * uplink.filter_powers / (uplink.mmse if on_mmse else 1)
    terms = powers[:, None, None] * uplink.correlations
    return np.array([terms[own].sum(axis=0) for own in problem.columns])
