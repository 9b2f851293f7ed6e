"""What a call optimises, for the precoders S, the rates R_k(S) and the targets ρ_k:

    least power      minimise ‖S‖²  subject to  R_k(S) ≥ ρ_k                      (4)
    largest rates    maximise t     subject to  R_k(S) ≥ t ρ_k  and  ‖S‖² ≤ budget

Each shortcut and each method lists the objectives that it accepts, as its `OBJECTIVES`.
So a new objective cannot be mistaken for an old one.
"""

from collections.abc import Collection
from enum import Enum


class Objective(Enum):
    """A search lowers a *cost*, ln ‖S‖² or -ln t, so its tolerances are relative."""

    LEAST_POWER = "the least power"
    LARGEST_RATES = "the largest rates"

    def require_among(self, accepted: Collection["Objective"], solver: str) -> None:
        """Raise unless this is one of the objectives that the `solver` accepts."""
        if self not in accepted:
            known = " and ".join(objective.value for objective in accepted)
            raise NotImplementedError(f"{solver} finds {known}, but not {self.value}")
