"""Rivals and references for the notebooks that go beyond the paper."""

from ..core.channels import fresh_channels
from .comparison import DIRECT, PAPER, SLOTS, SPLITTING, TURNS, compare_designs
from .floor import floor_db, joint_receiver
from .trimming import at_equal_rates, design_at_equal_rates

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
