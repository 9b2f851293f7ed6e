"""The tuned solver in the place of `paper.algorithm_1`, to test the same claims."""

from mimobc import paper
from mimobc.plots.paper_figures import as_result

from ..api import minimize_power
from ..inputs.checks import Array


def algorithm_1(
    channels: Array,
    rates: Array,
    *,
    streams: int,
    seed: int,
    step_size: float,
    threshold: float,
) -> paper.Result:
    """Run one start of the tuned solver, called like `paper.algorithm_1`."""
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
