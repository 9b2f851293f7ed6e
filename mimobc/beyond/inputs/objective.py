"""What a call optimises, for the precoders S, the rates R_k(S) and the targets ρ_k:

    least power      minimise ‖S‖²  subject to  R_k(S) ≥ ρ_k                      (4)
    largest rates    maximise t     subject to  R_k(S) ≥ t ρ_k  and  ‖S‖² ≤ budget

Each shortcut and each method lists the objectives that it accepts, as its `OBJECTIVES`,
and `solver/dispatch.py` lists those that each option of a call accepts.
Code branches on an objective only by a `match` that ends in `assert_never`, or by the
properties here. So mypy names every place at which a new objective needs an answer.
"""

from collections.abc import Collection
from enum import Enum
from typing import assert_never


class Objective(Enum):
    """What a search optimises. It lowers a *cost*, ln ‖S‖² or -ln t.

    The logarithm makes all its tolerances relative.
    """

    LEAST_POWER = "the least power"
    LARGEST_RATES = "the largest rates"

    @property
    def minimizes_power(self) -> bool:
        """Whether the cost is ln ‖S‖², so that each user gets exactly its target."""
        match self:
            case Objective.LEAST_POWER:
                return True
            case Objective.LARGEST_RATES:
                return False
            case _:
                assert_never(self)

    @property
    def scales_targets(self) -> bool:
        """Whether the targets are only ratios, and their multiple t is a variable."""
        match self:
            case Objective.LEAST_POWER:
                return False
            case Objective.LARGEST_RATES:
                return True
            case _:
                assert_never(self)

    def require_among(self, accepted: Collection["Objective"], solver: str) -> None:
        """Raise unless this is one of the objectives that the `solver` accepts."""
        if self not in accepted:
            known = " and ".join(objective.value for objective in accepted)
            raise NotImplementedError(f"{solver} finds {known}, but not {self.value}")
