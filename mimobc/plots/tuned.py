"""The tuned solver in the place of `paper.algorithm_1`, for notebook 6."""

from warnings import catch_warnings

from .. import paper
from ..beyond.api import minimize_power
from ..beyond.inputs.checks import Array
from .paper_figures import as_result

_HIGH_POWER_DB = 14.0  # above this, the plain code is very slow without momentum


def needs_high_power(channels: Array, rates: Array, streams: int) -> bool:
    """Whether one start of the tuned solver ends above 14 dB.

    Raises an `InfeasibleError` if the rates are out of reach. Only a released notebook
    calls this.
    """
    with catch_warnings(action="ignore"):
        design = minimize_power(
            channels, rates, streams=streams, method="paper", starts=1
        )
    return design.power_db > _HIGH_POWER_DB


def algorithm_1(
    channels: Array,
    rates: Array,
    *,
    streams: int,
    seed: int,
    step_size: float,
    threshold: float,
) -> paper.Result:
    """One start of the tuned solver, called like `paper.algorithm_1`."""
    design = minimize_power(
        channels,
        rates,
        streams=streams,
        method="paper",
        seed=seed,
        starts=1,
        step_size=step_size,
        threshold=threshold,
    )
    return as_result(design)
