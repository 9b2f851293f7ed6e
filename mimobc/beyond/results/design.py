"""What the solvers return."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np

from mimobc.plots.display import bits, text_table

from ..inputs.checks import Array
from ..inputs.limits import binding_limits
from ..inputs.problem import antenna_powers, decibels, total_power

# The numbers of a design, each with its type and its axes. `Designs` and saved files
# hold the same ones, with the precoders padded to the most streams of any user.
FIELDS: dict[str, tuple[type, tuple[str, ...]]] = {
    "precoders": (complex, ("user", "tx", "stream")),
    "common_precoder": (complex, ("tx", "common")),
    "common_shares": (float, ("user",)),
    "targets": (float, ("user",)),
    "rates": (float, ("user",)),
    "prices": (float, ("user",)),
    "linear_rates": (float, ("user",)),
    "holdout_rates": (float, ("user",)),
    "standard_errors": (float, ("user",)),
    "proven_optimal": (bool, ()),
    "passes": (int, ()),
}
HELD_OUT = ("holdout_rates", "standard_errors")  # only with a margin
_LARGE_MARGIN_DB, _LARGE_MARGIN_SHARE = 1.0, 0.1  # of the power, or of a budget's rates
_IN_USE = 0.01  # of the strongest amplitude; a stream 40 dB down carries no rate
_LINEAR_SHORTFALL = 0.01  # of a target; a smaller loss is not worth a column


@dataclass(frozen=True, eq=False)
class History:
    """The iterations of the best start; row 0 is its first point on target."""

    targets: Array  #: bit, (iterations + 1, all streams); only "paper" has columns
    power: Array  #: linear, (iterations + 1,)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Design:
    """Precoders that meet their rate targets. Rates are in bit, (users,).

    Attributes:
        precoders: Each user's precoder, (tx, streams).
        targets: The rates that were asked for, or the largest ones for a budget.
        rates: The true average rates (3) on all samples, plus the shares.
        prices: The power that one more bit would cost; rough with `confidence`.
        converged: Whether the search ended at a local optimum.
        history: `power` and stream `targets` by iteration, before any margin.
        passes: Those over the samples, by all starts; 1 for a proven design.
        settings: The options; all but a `source` can be passed again.
        holdout_rates: On the samples that set the margin, if there is one; linear rates
            for "paper".
        standard_errors: Those of `holdout_rates`.
        common_precoder: Its shape is (tx, common streams).
        common_shares: Each user's share of the common rate.
        stop_reason: Why the search ended; None from old files.
        proven_optimal: Whether a dual bound shows that none is better.
        linear_rates: With each stream decoded by itself; None with common streams, and
            from old files.
    """

    precoders: list[Array]
    targets: Array
    rates: Array
    prices: Array
    converged: bool
    history: History
    passes: int
    settings: dict[str, Any]
    holdout_rates: Array | None = None
    standard_errors: Array | None = None
    common_precoder: Array = field(default_factory=lambda: np.empty(0))
    common_shares: Array = field(default_factory=lambda: np.empty(0))
    stop_reason: str | None = None
    proven_optimal: bool = False
    linear_rates: Array | None = None

    def __post_init__(self) -> None:
        if not self.common_precoder.size:
            nothing = np.empty((len(self.precoders[0]), 0), dtype=np.complex128)
            object.__setattr__(self, "common_precoder", nothing)
            object.__setattr__(self, "common_shares", np.zeros(len(self.targets)))

    @property
    def antenna_powers(self) -> Array:
        """Each antenna's transmit power, linear, (tx,)."""
        return antenna_powers(np.hstack([*self.precoders, self.common_precoder]))

    @property
    def user_powers(self) -> Array:
        """The power of each user's private streams, linear, (users,)."""
        return np.array([np.linalg.norm(matrix) ** 2 for matrix in self.precoders])

    @property
    def power(self) -> float:
        """The total transmit power, with the common streams, linear."""
        return float(self.user_powers.sum()) + total_power(self.common_precoder)

    @property
    def power_db(self) -> float:
        """The total transmit power in dB."""
        return float(decibels(self.power))

    @property
    def streams_in_use(self) -> Array:
        """How many directions get 0.01 % or more of the user's strongest, (users,)."""
        return np.array([_in_use(matrix) for matrix in self.precoders])

    def _caption(self) -> str:
        caption = f"{self.settings['method']} design: {self.power_db:.2f} dB"
        if self.converged:
            return caption
        if self.stop_reason is None:
            return f"{caption} (not converged)"
        return f"{caption} (not converged: {self.stop_reason})"

    def _columns(self) -> dict[str, list[str]]:
        in_use = zip(self.streams_in_use, self.precoders, strict=True)
        picked = self.settings.get("source", {}).get("users")
        columns = {
            "user": [str(k) for k in picked or range(1, len(self.targets) + 1)],
            "target (bit)": list(map(bits, self.targets)),
            "rate (bit)": list(map(bits, self.rates)),
        }
        if self.common_precoder.size:
            private = (self.rates - self.common_shares).clip(0)
            columns["private"] = [f"{rate:.2f}" for rate in private]
            columns["common"] = [f"{share:.2f}" for share in self.common_shares]
        if self.linear_rates is not None and self._needs_joint_decoding():
            columns["linear (bit)"] = list(map(bits, self.linear_rates))
        columns |= {
            "streams in use": [f"{used} of {p.shape[1]}" for used, p in in_use],
            "power (dB)": [f"{power:.1f}" for power in decibels(self.user_powers)],
        }
        if self.holdout_rates is not None and self.standard_errors is not None:
            held = zip(self.holdout_rates, self.standard_errors, strict=True)
            columns["held out (bit)"] = [
                f"{r:.2f} +/- {error:.2f}" for r, error in held
            ]
        return columns

    def _notes(self) -> list[str]:
        notes, common = [], self.common_precoder
        if self.targets.any():
            notes.append(promise_note(self.settings, self.holdout_rates is not None))
        if has_large_margin(self):
            notes.append(
                "the margin for that is large, so more samples would save power"
            )
        if common.size:
            notes += [
                f"common streams: {_in_use(common)} of {common.shape[1]} in use, "
                f"{decibels(total_power(common)):.1f} dB",
                "each receiver must decode and cancel them before its private streams",
            ]
        elif self.settings["method"] == "rate_splitting":
            notes.append(f"common streams: none, {self._why_no_common_streams()}")
        if self._needs_joint_decoding():
            notes += joint_decoding_notes("this design needs", self.settings)
        if self.proven_optimal:
            notes.append("proven optimal among designs without common streams")
        binding = binding_limits(self.settings, self.antenna_powers)
        return [*notes, binding] if binding else notes

    def _needs_joint_decoding(self) -> bool:
        return bool(needs_joint_decoding(self.linear_rates, self.targets))

    def _why_no_common_streams(self) -> str:
        if self.settings.get("common_streams") == 0:
            return "as asked"
        if self.converged:
            return "since they would not help"
        return "but they might help, since the search did not converge"

    def __repr__(self) -> str:
        return "\n".join([self._caption(), text_table(self._columns()), *self._notes()])

    def _repr_html_(self) -> str:
        return html_table(self._caption(), self._columns(), self._notes())


def numbers_of(design: Design) -> dict[str, Any]:
    """Return those of the `FIELDS` that the design has, with padded precoders."""
    most = max(matrix.shape[1] for matrix in design.precoders)
    padded = np.zeros((len(design.targets), len(design.precoders[0]), most), complex)
    for room, matrix in zip(padded, design.precoders, strict=True):
        room[:, : matrix.shape[1]] = matrix
    numbers = {name: getattr(design, name) for name in FIELDS} | {"precoders": padded}
    return {name: value for name, value in numbers.items() if value is not None}


def from_numbers(numbers: dict[str, Array], streams: Array, **others: Any) -> Design:
    """Build a design from copies of `numbers_of` it, and its (users,) stream counts."""
    fields: dict[str, Any] = {
        name: value.copy() if value.ndim else value.item()
        for name, value in numbers.items()
        if name != "precoders"
    }
    padded = zip(numbers["precoders"], streams, strict=True)
    fields["precoders"] = [matrix[:, :count].copy() for matrix, count in padded]
    return Design(**fields, **others)


def promise_note(settings: dict[str, Any], has_margin: bool) -> str:
    """Return the line below a table that says what holds, and how surely."""
    if has_margin:
        percent = f"{100 * settings['confidence']:.10g} %"
        return f"each average rate holds on new channels with {percent} confidence"
    if settings["confidence"] is None:
        return "the average rates are assured on the given samples only"
    return "the channels are known, so the rates hold exactly"


def has_large_margin(design: Design) -> bool:
    """Whether the margin for the confidence costs much power, or much of the rates."""
    if design.holdout_rates is None or design.standard_errors is None:
        return False
    if "ratios" not in design.settings:
        return design.power_db - decibels(design.history.power[-1]) > _LARGE_MARGIN_DB
    is_linear = design.settings["method"] == "paper" and design.linear_rates is not None
    on_samples = design.linear_rates if is_linear else design.rates
    margins = on_samples - design.holdout_rates + 2 * design.standard_errors
    return bool((margins > _LARGE_MARGIN_SHARE * design.targets).any())


def needs_joint_decoding(linear_rates: Array | None, targets: Array) -> Array:
    """Whether any user would fall short with a linear receiver; users are last."""
    if linear_rates is None:
        return np.zeros(targets.shape[:-1], dtype=bool)
    return np.asarray((linear_rates < (1 - _LINEAR_SHORTFALL) * targets).any(axis=-1))


def joint_decoding_notes(who_needs: str, settings: dict[str, Any]) -> list[str]:
    """The lines below a table that shows linear rates."""
    advice = f"{who_needs} joint decoding of a user's streams"
    if settings["method"] != "paper":
        advice += '; method="paper" does not'
        if settings.get("power_limits") is not None:
            advice += ", but it takes no power limits"
    return ["linear: the rate if a user decodes each stream by itself", advice]


def _in_use(precoder: Array) -> int:
    values = np.linalg.svd(precoder, compute_uv=False)
    return int(np.count_nonzero(values > _IN_USE * values.max()))


def html_table(
    caption: str, columns: Mapping[str, Sequence[str]], notes: Sequence[str]
) -> str:
    """Return a table for a notebook, with lines of text below it."""
    rows = ["".join(f"<th>{heading}</th>" for heading in columns)]
    for cells in zip(*columns.values(), strict=True):
        rows.append("".join(f"<td>{cell}</td>" for cell in cells))
    table = "".join(f"<tr>{row}</tr>" for row in rows)
    lines = "".join(f"<div>{escape(note)}</div>" for note in notes)
    return f"<table><caption>{caption}</caption>{table}</table>{lines}"
