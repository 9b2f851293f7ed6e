"""One pass over the samples: the sample means that stand for expectations.

The sums come from `receivers`, which also defines `per_stream`, or from the faster
`kernel` and `single_antenna`.
"""

import os
import warnings
from dataclasses import dataclass
from functools import cache
from types import ModuleType

import numpy as np

from ..inputs.checks import Array
from ..inputs.problem import LN2, Problem, blocks
from . import receivers, single_antenna

_WIDE_ARRAY = 16  # antennas; with fewer, the kernel is the faster for a single stream


def backend() -> str:
    """Return "numba" where that works, unless MIMOBC_BACKEND says "numpy"."""
    chosen = os.environ.get("MIMOBC_BACKEND", "").strip().lower()
    if chosen not in ("", "numpy", "numba"):
        raise ValueError(f"MIMOBC_BACKEND must be numpy or numba; got {chosen!r}")
    if chosen == "numba" and _kernel() is None:
        raise ValueError(
            "MIMOBC_BACKEND is numba, which needs the extra `fast` and JIT"
        )
    return chosen or ("numba" if _kernel() else "numpy")


@cache
def _kernel() -> ModuleType | None:
    """The kernel, once it has been seen to run; None if it cannot be had."""
    try:
        import numba
    except ImportError:
        return None
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return None
    try:
        from . import kernel

        one = np.ones((1, 1), dtype=np.complex128)
        kernel.gradient_sums(one[None], one, slice(0, 1))
        kernel.gain_sum(one[None], one)
    except Exception as error:  # an old Numba or a damaged cache raises all sorts
        cause = f"Numba {numba.__version__}: {type(error).__name__}"
        warnings.warn(
            f"the kernel failed ({cause}); using the slower NumPy pass", stacklevel=2
        )
        return None
    return kernel


def active_pass() -> ModuleType:
    """Return `kernel` or `receivers`, which have the same functions for their sums."""
    kernel = _kernel() if backend() == "numba" else None
    return kernel or receivers


def gradient_sums(channel: Array, precoders: Array, own: slice) -> receivers.RateSums:
    """Sum one user's true rate and its slope, by the fastest pass for its sizes."""
    _, rx, tx = channel.shape
    is_narrow = own.stop - own.start == 1 and tx < _WIDE_ARRAY
    if rx > 1 or (is_narrow and backend() == "numba"):
        return active_pass().gradient_sums(channel, precoders, own)
    return single_antenna.gradient_sums(channel, precoders, own)


def rates_and_gradients(
    problem: Problem, precoders: Array, *, per_stream: bool = False
) -> tuple[Array, Array]:
    """Compute each user's average rate (3), or each stream's -ln MMSE (11), in nat.

    Returns the values, (n,), and their derivatives by the conjugate precoders,
    (n, tx, all streams).
    """
    problem.on_pass()
    sums, rates, slopes = active_pass(), [], []
    for channel, own in problem.served():
        samples = len(channel)
        if per_stream:
            streams = sums.mmse_sums(channel, precoders, own)
            mmse = streams.mmse / samples
            # -ln MMSE, in a form that is exact for tiny rates and for huge ones.
            rates.extend(np.log1p(streams.recovered / samples / mmse))
            slopes.extend(streams.slopes / samples / mmse[:, None, None])
        else:
            user = gradient_sums(channel, precoders, own)
            rates.append(user.rate / samples)
            slopes.append(user.slope / samples)
    return np.array(rates), np.array(slopes)


def linear_rates(problem: Problem, precoders: Array) -> Array:
    """Return each served user's average rate in bit, with a linear receiver."""
    sums = active_pass()
    nats = [
        sums.linear_rate_sum(channel, precoders, own) / len(channel)
        for channel, own in problem.served()
    ]
    return np.array(nats) / LN2


def rate_of_each_sample(channel: Array, precoders: Array, own: slice) -> Array:
    """The rate (2) in bit of the user whose columns are `own`, (samples,)."""
    parts = (receivers.mmse_receivers(b, precoders, own) for b in blocks(channel))
    return np.concatenate([part.rates for part in parts]) / LN2


@dataclass(frozen=True, eq=False)
class Moments:
    """The uplink as section 4 sees it, with the downlink's receivers f as precoders."""

    means: Array  # μ, (all streams, tx)
    correlations: Array  # Θ, (all streams, tx, tx)
    filter_powers: Array  # E‖f‖², by which τ was normalised, (all streams,)
    mmse_matrices: list[Array]  # E[Σ] of (7), (streams, streams) per served user

    @property
    def mmse(self) -> Array:
        """Each stream's average MMSE in the downlink, (all streams,)."""
        return np.concatenate([matrix.diagonal().real for matrix in self.mmse_matrices])


def mac_moments(
    problem: Problem, precoders: Array, *, per_stream: bool = True
) -> Moments:
    """μ and Θ of section 4, with τ = f / √E‖f‖²; zero for a stream that is silent."""
    problem.on_pass()
    users = [
        user_moments(channel, precoders, own, per_stream=per_stream)
        for channel, own in problem.served()
    ]
    powers = np.concatenate([user.filter_powers for user in users])
    norms = np.sqrt(np.where(powers > 0, powers, 1))[:, None]
    means = np.concatenate([user.means for user in users]) / norms
    correlations = np.concatenate([user.correlations for user in users])
    mmse_matrices = [user.mmse_matrix for user in users]
    return Moments(means, correlations / norms[:, None] ** 2, powers, mmse_matrices)


def user_moments(
    channel: Array, precoders: Array, own: slice, *, per_stream: bool
) -> receivers.MomentSums:
    """Return one user's sums, divided by its number of samples."""
    sums = active_pass().moment_sums(channel, precoders, own, per_stream=per_stream)
    return receivers.MomentSums(*(total / len(channel) for total in sums))


def spare_gain(problem: Problem, precoders: Array, user: int) -> Array:
    """E[Hᴴ (I + H S Sᴴ Hᴴ)⁻¹ H], (tx, tx).

    A faint new stream s would bring this user sᴴ(·)s nat.
    """
    problem.on_pass()
    channel = problem.channels[user]
    return active_pass().gain_sum(channel, precoders) / len(channel)


def uplink_interference(
    problem: Problem, prices: Array, uplink: Moments, per_stream: bool
) -> Array:
    """Σ ξΘ over each user's streams, (users, tx, tx), for the streams' prices per nat.

    A precoder s costs sᴴ(·)s, in the prices' unit, by disturbing that user's receivers.
    """
    powers = np.abs(prices) * uplink.filter_powers / (uplink.mmse if per_stream else 1)
    terms = powers[:, None, None] * uplink.correlations
    return np.array([terms[own].sum(axis=0) for own in problem.columns])
