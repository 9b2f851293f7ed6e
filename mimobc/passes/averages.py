"""The pass over the samples: averages of what `receivers` gives for each."""

import os
import warnings
from dataclasses import dataclass
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from ..core.checks import Array
from ..core.problem import LN2, Problem, blocks
from . import receivers


def backend() -> str:
    """Which pass runs: "numba" where it works, unless MIMOBC_BACKEND says "numpy"."""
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
        kernel.gradient_sums(one[None], one, slice(0, 1), False)
        kernel.gain_sums(one[None], one)
    except Exception as error:  # an old Numba or a damaged cache raises all sorts
        cause = f"Numba {numba.__version__}: {type(error).__name__}"
        warnings.warn(
            f"the kernel failed ({cause}); using the slower NumPy pass", stacklevel=2
        )
        return None
    return kernel


def _one_pass(sums: str, problem: Problem, precoders: Array, flag: bool) -> list[Any]:
    """The means of the named sums of `receivers` or `kernel`, each by user."""
    problem.on_pass()
    means = (mean_sums(sums, h, precoders, own, flag) for h, own in problem.served())
    return list(zip(*means, strict=True))


def mean_sums(sums: str, channel: Array, *arguments: Any) -> list[Array]:
    """The named sums of `receivers` or `kernel`, over the number of samples."""
    kernel = _kernel() if backend() == "numba" else None
    function = getattr(kernel or receivers, sums)
    first, *others = [channel] if kernel else blocks(channel)
    totals = function(first, *arguments)
    for block in others:
        totals = tuple(map(np.add, totals, function(block, *arguments)))
    return [total / len(channel) for total in totals]


def rates_and_gradients(
    problem: Problem, precoders: Array, *, per_stream: bool = False
) -> tuple[Array, Array]:
    """One pass: each user's average rate (3), or each stream's -ln MMSE (11), in nat.

    Returns the values, (n,), and their derivatives by the conjugate precoders,
    (n, tx, all streams).
    """
    by_user = _one_pass("gradient_sums", problem, precoders, per_stream)
    values, slopes = np.concatenate(by_user[0], axis=1), np.concatenate(by_user[1])
    if not per_stream:
        return values[0], slopes
    mmse, recovered = values
    # -ln MMSE, in a form that is exact for tiny rates and for huge ones.
    return np.log1p(recovered / mmse), slopes / mmse[:, None, None]


def sample_rates(problem: Problem, precoders: Array) -> list[Array]:
    """The rate (2) in bit of every sample, (samples,) a user."""
    problem.on_pass()
    return [rate_of_each_sample(h, precoders, own) for h, own in problem.served()]


def rate_of_each_sample(channel: Array, precoders: Array, own: slice) -> Array:
    """The same for one user, whose columns are `own`."""
    rates = [receivers.receive(b, precoders, own).rates for b in blocks(channel)]
    return np.concatenate(rates) / LN2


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
    *by_user, matrices = _one_pass("moment_sums", problem, precoders, weighted)
    means, correlations, powers = map(np.concatenate, by_user)
    norms = np.sqrt(np.where(powers > 0, powers, 1))[:, None]
    return Moments(
        means / norms, correlations / norms[:, None] ** 2, powers, list(matrices)
    )


def spare_gain(problem: Problem, precoders: Array, user: int) -> Array:
    """E[Hᴴ (I + H S Sᴴ Hᴴ)⁻¹ H], (tx, tx).

    A faint new stream s would bring this user sᴴ(·)s nat.
    """
    problem.on_pass()
    return mean_sums("gain_sums", problem.channels[user], precoders)[0]


def uplink_interference(
    problem: Problem, prices: Array, uplink: Moments, on_mmse: bool
) -> Array:
    """Σ ξΘ over each user's streams, (users, tx, tx), for each stream's price a nat.

    A precoder s costs sᴴ(·)s, in the prices' unit, by disturbing that user's receivers.
    """
    powers = np.abs(prices) * uplink.filter_powers / (uplink.mmse if on_mmse else 1)
    terms = powers[:, None, None] * uplink.correlations
    return np.array([terms[own].sum(axis=0) for own in problem.columns])
