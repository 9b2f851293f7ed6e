"""Score any precoder fairly, and compare it with the textbook's and with ours.

In the formulas, Ĥ_k is user k's (rx, tx) estimate, Ĥ has those of all K users below
each other, and P_k is user k's precoder.
"""

from ..beyond.studies.comparison import (
    DIRECT,
    PAPER,
    SLOTS,
    SPLITTING,
    TURNS,
    compare_designs,
)
from ..beyond.studies.floor import floor_db, joint_receiver
from ..beyond.studies.fresh import fresh_channels
from ..beyond.studies.textbook import (
    block_diagonalisation,
    maximum_ratio,
    regularised_zero_forcing,
    zero_forcing,
)
from ..beyond.studies.trimming import (
    Compared,
    at_equal_power,
    at_equal_rates,
    design_at_equal_rates,
)

__all__ = [  # in the order of the book's page
    "at_equal_rates",
    "design_at_equal_rates",
    "at_equal_power",
    "Compared",
    "maximum_ratio",
    "zero_forcing",
    "regularised_zero_forcing",
    "block_diagonalisation",
    "fresh_channels",
    "compare_designs",
    "joint_receiver",
    "floor_db",
    "DIRECT",
    "PAPER",
    "SLOTS",
    "SPLITTING",
    "TURNS",
]
