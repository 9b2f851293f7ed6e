"""The dual MAC of section 4: `paper`'s formulas on the tuned pass's moments."""

from dataclasses import dataclass

import numpy as np

from .. import paper
from ..core.checks import Array
from ..core.problem import Problem
from ..paper.duality import mac_gains, solve_mac
from ..passes.averages import Moments, moments


@dataclass(frozen=True, eq=False)
class Uplink:
    """Each stream as a virtual user of the MAC."""

    moments: Moments
    receivers: Array  # g̃ at unit norm, (all streams, tx)
    powers: Array  # ξ, (all streams,)

    @property
    def arrays(self) -> tuple[Array, Array, Array, Array]:
        """μ, Θ, g̃ and ξ, as `paper` takes them."""
        averages = self.moments
        return averages.means, averages.correlations, self.receivers, self.powers

    @property
    def signal(self) -> Array:
        """|g̃ᴴμ|² of each stream, (all streams,)."""
        return mac_gains(*self.arrays[:3])[0]

    @property
    def coupling(self) -> Array:
        """g̃_aᴴ Θ_b g̃_a at [a, b], (all streams, all streams)."""
        return mac_gains(*self.arrays[:3])[1]

    @property
    def received(self) -> Array:
        """y of (15), (all streams,)."""
        return 1 + self.coupling @ self.powers

    @property
    def mmse(self) -> Array:
        """Equation (15), (all streams,)."""
        return paper.mac_mmse(*self.arrays)


def dual_uplink(
    problem: Problem, precoders: Array, *, on: Array | None = None
) -> Uplink:
    """`paper.dual_mac` for any (tx, all streams) precoders, at the MMSEs they have.

    Streams outside the mask `on` are dummies: faint in the downlink, ξ = 0 here.
    """
    averages = moments(problem, precoders)
    norms = np.linalg.norm(precoders, axis=0)
    receivers = (precoders / norms).T
    signal, coupling = mac_gains(averages.means, averages.correlations, receivers)
    # 1 - MMSE is E[fᴴ H s], which keeps its digits when the MMSE is close to one.
    recovered = norms * np.sqrt(signal * averages.filter_powers)
    on = np.ones(len(norms), dtype=bool) if on is None else on
    system = (np.diag(signal / recovered) - coupling)[np.ix_(on, on)]
    powers = np.zeros(len(norms))
    powers[on] = np.linalg.solve(system, np.ones(len(system)))
    return Uplink(averages, receivers, powers)


def jacobian(uplink: Uplink) -> Array:
    """J_f of (19), (all streams, all streams)."""
    return paper.jacobian(*uplink.arrays)


def power_gradient(uplink: Uplink, split: Array) -> Array:
    """Equation (22): power per bit, (all streams,)."""
    return paper.power_gradient(jacobian(uplink), split)


def duality_step(problem: Problem, precoders: Array, split: Array) -> Array | None:
    """`paper.duality_step` on (tx, all streams) precoders, for positive targets."""
    averages, guess = (
        moments(problem, precoders),
        np.linalg.norm(precoders, axis=0) ** 2,
    )
    return solve_mac(averages.means, averages.correlations, guess, split)
