"""Helpers that only the notebooks of earlier releases use."""

from collections.abc import Iterable, Mapping
from warnings import catch_warnings

from matplotlib.figure import Figure

from mimobc.plots.typed_text import typed_path

from ..beyond.api import minimize_power
from ..beyond.figures.equal_rates import equal_rate_figure, equal_rate_rows
from ..beyond.files.destination import check_destination
from ..beyond.files.saving import SUFFIXES
from ..beyond.inputs.checks import Array, PerUser
from ..beyond.results.design import Design
from ..beyond.studies.trimming import Compared

_HIGH_POWER_DB = 14.0  # above this, the plain code is very slow without momentum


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


def needs_high_power(channels: Array, rates: Array, streams: int) -> bool:
    """Whether one start of the tuned solver ends above 14 dB.

    Raises an `InfeasibleError` if the rates are out of reach.
    """
    with catch_warnings(action="ignore"):
        design = minimize_power(
            channels, rates, streams=streams, method="paper", starts=1
        )
    return design.power_db > _HIGH_POWER_DB


def check_design_path(path: str, inputs: Iterable[str]) -> None:
    """Refuse a place that a design cannot be saved to, before any work is done."""
    check_destination(typed_path(path), SUFFIXES, inputs=inputs)
