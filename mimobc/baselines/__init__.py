"""Rivals and references for the notebooks that go beyond the paper."""

from ..core.channels import fresh_channels
from .floor import floor_db, joint_receiver
from .ladder import DIRECT, PAPER, SLOTS, SPLITTING, TURNS, compare_designs
from .trimming import design_rung, rung

__all__ = [
    "DIRECT",
    "PAPER",
    "SLOTS",
    "SPLITTING",
    "TURNS",
    "compare_designs",
    "design_rung",
    "floor_db",
    "fresh_channels",
    "joint_receiver",
    "rung",
]
