"""The dual uplink of section 4, in the paper's own variables: (14) to (22)."""

from dataclasses import dataclass

import numpy as np

from .averages import Moments, moments
from .checks import Array
from .problem import LN2, Problem


@dataclass(frozen=True, eq=False)
class Uplink:
    """Each stream as one uplink user."""

    moments: Moments
    receivers: Array  # g̃ at unit norm, (all streams, tx)
    powers: Array  # ξ, (all streams,)

    @property
    def signal(self) -> Array:
        """|g̃ᴴμ|² of each stream, (all streams,)."""
        return _signal(self.moments, self.receivers)

    @property
    def coupling(self) -> Array:
        """g̃_aᴴ Θ_b g̃_a at [a, b], (all streams, all streams)."""
        return _coupling(self.moments, self.receivers)

    @property
    def received(self) -> Array:
        """y of (15), (all streams,)."""
        return 1 + self.coupling @ self.powers

    @property
    def mmse(self) -> Array:
        """Equation (15), (all streams,)."""
        return 1 - self.powers * self.signal / self.received


def _signal(averages: Moments, receivers: Array) -> Array:
    return np.abs((receivers.conj() * averages.means).sum(axis=1)) ** 2


def _coupling(averages: Moments, receivers: Array) -> Array:
    return (receivers.conj() * (receivers @ averages.correlations.conj())).sum(2).real.T


def _power_system(averages: Moments, receivers: Array, recovered: Array) -> Array:
    """Z, with Z ξ = 1 in the uplink and Zᵀ p = 1 in the downlink, given 1 - MMSE."""
    return np.diag(_signal(averages, receivers) / recovered) - _coupling(
        averages, receivers
    )


def dual_uplink(
    problem: Problem, precoders: Array, *, on: Array | None = None
) -> Uplink:
    """The uplink with the MMSEs and total power of these (tx, all streams) precoders.

    Streams outside the mask `on` are dummies: faint in the downlink, ξ = 0 here.
    """
    averages = moments(problem, precoders)
    norms = np.linalg.norm(precoders, axis=0)
    receivers = (precoders / norms).T
    # 1 - MMSE is E[fᴴ H s], which keeps its digits when the MMSE is close to one.
    recovered = norms * np.sqrt(_signal(averages, receivers) * averages.filter_powers)
    on = np.ones(len(norms), dtype=bool) if on is None else on
    system = _power_system(averages, receivers, recovered)[np.ix_(on, on)]
    powers = np.zeros(len(norms))
    powers[on] = np.linalg.solve(system, np.ones(len(system)))
    return Uplink(averages, receivers, powers)


def jacobian(uplink: Uplink) -> Array:
    """J_f of (19): d MMSE_a / d ξ_b at [a, b], the misprinted indices corrected."""
    slope = uplink.signal / uplink.received
    leak = (uplink.powers * slope / uplink.received)[:, None] * uplink.coupling
    return leak - np.diag(slope)


def power_gradient(uplink: Uplink, split: Array) -> Array:
    """Equation (22) with W = diag(2^-ϱ): power per bit, (all streams,)."""
    return -LN2 * np.linalg.solve(jacobian(uplink).T, np.ones(len(split))) * 2.0**-split


def duality_step(problem: Problem, precoders: Array, split: Array) -> Array | None:
    """One plain round on (13): downlink receivers, uplink optimum, and back.

    `split` holds positive stream targets in bit. Returns precoders that meet them, or
    None if these downlink receivers allow none. Repeating it converges to the optimum
    that `inner.solve_inner` finds in far fewer passes.
    """
    averages = moments(problem, precoders)
    recovered = -np.expm1(-LN2 * split)
    ones: Array = np.ones(len(split))
    powers, exact = np.linalg.norm(precoders, axis=0) ** 2, ones
    for _ in range(200):
        covariance = np.eye(problem.tx) + np.tensordot(powers, averages.correlations, 1)
        filters = np.linalg.solve(covariance, averages.means.T).T
        receivers = filters / np.linalg.norm(filters, axis=1, keepdims=True)
        system = _power_system(averages, receivers, recovered)
        exact = np.linalg.solve(system, ones)
        if (exact <= 0).any():  # the interference-function step is always defined
            powers = recovered / (averages.means.conj() * filters).sum(axis=1).real
        elif np.allclose(exact, powers, rtol=1e-8, atol=0):
            break
        else:
            powers = exact
    if (exact <= 0).any():
        return None
    return receivers.T * np.sqrt(np.linalg.solve(system.T, ones))
