"""The steps of `mimobc design` that the notebook for your own channels takes too."""

from collections.abc import Iterable
from pathlib import Path

from ..beyond.files.atomic import check_destination
from ..beyond.files.loading import read_channels
from ..beyond.files.saving import SUFFIXES
from ..beyond.inputs.draws import has_draws
from ..beyond.inputs.estimates import around_estimates, error_options
from ..beyond.inputs.numbering import numbered_as
from ..beyond.passes.rates import design_sample_rates
from ..beyond.results.tables import (
    channel_facts,
    channel_table,
    draw_facts,
    one_design_note,
)

__all__ = [
    "around_estimates",
    "channel_facts",
    "channel_table",
    "check_design_path",
    "design_sample_rates",
    "draw_facts",
    "error_options",
    "has_draws",
    "numbered_as",
    "one_design_note",
    "read_channels",
]


def check_design_path(path: str, inputs: Iterable[str]) -> None:
    """Refuse a place that a design cannot be saved to, before any work is done."""
    check_destination(Path(path).expanduser(), SUFFIXES, inputs=inputs)
