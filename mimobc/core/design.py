"""What the solvers return."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .checks import Array
from .problem import decibels
from .tables import text_table


@dataclass(frozen=True, eq=False)
class History:
    """The course of the best start; row 0 is its first point on target."""

    targets: Array  # bit, (iterations + 1, all streams); no columns for "direct"
    power: Array  # linear, (iterations + 1,)


@dataclass(frozen=True, eq=False)
class Run:
    """One start of either method, in the units of the scaled problem."""

    precoders: Array  # (tx, all streams)
    history: History
    converged: bool


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Design:
    """Precoders that meet their rate targets. Rates are in bit, (users,)."""

    precoders: list[Array]  # (tx, streams) a user
    targets: Array
    rates: Array  # the true average rates (3) on all samples
    prices: Array  # the power that one more bit would cost each user, (users,)
    converged: bool
    history: History
    passes: int  # over the samples, by all starts together
    settings: dict[str, Any]  # the options of `minimize_power`, as plain values
    holdout_rates: Array | None = None  # with `confidence`: on samples kept out
    standard_errors: Array | None = None  # of `holdout_rates`

    @property
    def user_powers(self) -> Array:
        """Each user's transmit power, linear, (users,)."""
        return np.array([np.linalg.norm(matrix) ** 2 for matrix in self.precoders])

    @property
    def power(self) -> float:
        """The total transmit power, linear."""
        return float(self.user_powers.sum())

    @property
    def power_db(self) -> float:
        """The total transmit power in dB."""
        return float(decibels(self.power))

    @property
    def streams_in_use(self) -> Array:
        """How many directions get 0.01 % or more of the user's strongest, (users,)."""
        values = (np.linalg.svd(matrix, compute_uv=False) for matrix in self.precoders)
        return np.array([(v > 0.01 * v[0]).sum() for v in values])

    def _caption(self) -> str:
        caption = f"{self.settings['method']} design: {self.power_db:.2f} dB"
        if self.settings["confidence"] is not None:
            caption += f", confidence {self.settings['confidence']:g}"
        return caption + ("" if self.converged else " (not converged)")

    def _columns(self) -> dict[str, list[str]]:
        in_use = zip(self.streams_in_use, self.precoders, strict=True)
        picked = self.settings.get("source", {}).get("users")
        columns = {
            "user": [str(k) for k in picked or range(1, len(self.targets) + 1)],
            "target (bit)": [f"{target:.2f}" for target in self.targets],
            "rate (bit)": [f"{rate:.2f}" for rate in self.rates],
            "streams in use": [f"{used} of {p.shape[1]}" for used, p in in_use],
            "power (dB)": [f"{power:.1f}" for power in decibels(self.user_powers)],
        }
        if self.holdout_rates is not None and self.standard_errors is not None:
            held = zip(self.holdout_rates, self.standard_errors, strict=True)
            columns["held out (bit)"] = [
                f"{r:.2f} +/- {error:.2f}" for r, error in held
            ]
        return columns

    def __repr__(self) -> str:
        return f"{self._caption()}\n{text_table(self._columns())}"

    def _repr_html_(self) -> str:
        columns = self._columns()
        rows = ["".join(f"<th>{heading}</th>" for heading in columns)]
        for cells in zip(*columns.values(), strict=True):
            rows.append("".join(f"<td>{cell}</td>" for cell in cells))
        table = "".join(f"<tr>{row}</tr>" for row in rows)
        return f"<table><caption>{self._caption()}</caption>{table}</table>"
