"""Rivals and references for the notebooks that go beyond the paper."""

from .. import _old
from ..beyond.inputs.channels import fresh_channels
from ..beyond.studies.comparison import (
    DIRECT,
    PAPER,
    SLOTS,
    SPLITTING,
    TURNS,
    compare_designs,
)
from ..beyond.studies.floor import floor_db, joint_receiver
from ..beyond.studies.trimming import at_equal_rates, design_at_equal_rates

__all__ = [
    "DIRECT",
    "PAPER",
    "SLOTS",
    "SPLITTING",
    "TURNS",
    "compare_designs",
    "design_at_equal_rates",
    "floor_db",
    "fresh_channels",
    "joint_receiver",
    "at_equal_rates",
]

_old.keep_old_names(__name__)
