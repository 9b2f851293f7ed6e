"""Helpers that only the notebooks of earlier releases use."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from ..beyond.api import minimize_power
from ..beyond.inputs.checks import Array, PerUser
from ..beyond.results.design import Design
from ..beyond.studies.trimming import Compared
from ..plots.equal_rates import equal_rate_figure, equal_rate_rows


def ladder_figure(rungs: Mapping[str, Compared]) -> Figure:
    return equal_rate_figure(rungs)


def ladder_rows(rungs: Mapping[str, Compared], users: int) -> list[dict[str, object]]:
    return equal_rate_rows(rungs, users)


def picked_start(channel_seed: int) -> int | None:
    """A start of `paper_run` in which just one stream goes off and comes back."""
    return 579 if channel_seed == 0 else None


def paper_run(
    channels: Array,
    *,
    start: int | None,
    rates: PerUser = (8.5, 7.5),
    streams: int = 4,
    step_size: float = 2.0,
    threshold: float = 1e-5,
) -> Design:
    """The tuned Algorithm 1 at section 5's settings, from one start or from several."""
    return minimize_power(
        channels,
        rates,
        streams=streams,
        method="paper",
        seed=start or 0,
        starts=None if start is None else 1,
        step_size=step_size,
        threshold=threshold,
    )
