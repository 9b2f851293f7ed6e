"""The dual MAC of section 4, on the tuned pass's moments.

For fixed filters, the uplink powers ξ that give each stream its downlink MMSE ε solve

    (diag(|g̃_aᴴ μ_a|² / (1 - ε_a)) - [g̃_aᴴ Θ_b g̃_a]) ξ = 1,

which is (15) rearranged. This must equal `paper.dual_mac`.
"""

from dataclasses import dataclass

import numpy as np

from mimobc.paper.duality import mac_gains
from mimobc.paper.gradient import stream_prices

from ...inputs.checks import Array
from ...inputs.problem import Problem
from ...passes.averages import Moments, mac_moments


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


def dual_uplink(
    problem: Problem, precoders: Array, *, on: Array | None = None
) -> Uplink:
    """The uplink for any (tx, all streams) precoders, at the MMSEs that they have.

    Streams outside the mask `on` are dummies: faint in the downlink, ξ = 0 here.
    """
    averages = mac_moments(problem, precoders)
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


def power_gradient(uplink: Uplink, split: Array) -> Array:
    """Equation (22): power per bit, (all streams,)."""
    return stream_prices(uplink.arrays, split)
