"""What every solver hands to `report`."""

from dataclasses import dataclass

from ..core.checks import Array
from ..core.design import Run


@dataclass(frozen=True, eq=False)
class Solution:
    """For the served users, in the units of the scaled problem. Rates are in bit."""

    run: Run
    targets: Array  # (users,)
    rates: Array  # on all samples, with the shares, (users,)
    shares: Array  # (users,)
    # Only from the constrained solver: its Lagrangian's weights.
    layer_weights: Array | None = None  # of a nat, (layers,)
    antenna_weights: Array | None = None  # of a unit of power, (tx,)
    power_weight: float = 1.0  # the part of the latter that all antennas have
