"""One design for each draw, held as arrays with the draws on their first axis."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, field, replace
from html import escape
from typing import Any, overload

import numpy as np

from mimobc.plots.display import bits, text_table

from ..errors import InfeasibleError
from ..inputs.checks import Array
from ..inputs.error_variances import has_draw_axis
from ..inputs.numbering import at_indices, plural
from ..inputs.problem import decibels, squared_norms
from .design import (
    FIELDS,
    HELD_OUT,
    Design,
    History,
    from_numbers,
    has_large_margin,
    html_table,
    joint_decoding_notes,
    needs_joint_decoding,
    promise_note,
)

# The settings that a single call lacks.
_OF_ALL_DRAWS = ("error_variance", "samples", "error_seeds")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Designs:
    """What `minimize_power_each` returns. `designs[i]` is the `Design` of draw i.

    A draw without a design has NaN in place of numbers, and indexing raises its error.
    That is a ValueError for a draw that the single call would refuse, or one that is
    not `finished`. A slice or a mask gives `Designs` again, with their own `settings`.

    Attributes:
        precoders: (draws, users, tx, most streams), padded with zeros.
        streams: How many of those columns are each design's own, (draws, users).
        common_precoder: (draws, tx, common streams); zeros where none are used.
        targets: In bit, (draws, users).
        rates: The true average rates, plus the shares, (draws, users).
        common_shares: Each user's share of the common rate, (draws, users).
        prices: The power that one more bit would cost, (draws, users).
        holdout_rates: Where samples were held out, (draws, users).
        standard_errors: Those of `holdout_rates`, (draws, users).
        stop_reasons: Why each search ended, (draws,); None without a design.
        proven_optimal: Whether a dual bound shows that none is better, (draws,).
        passes: The number of passes over the samples, (draws,).
        settings: The options of the call, as plain values.
        linear_rates: (draws, users); NaN with common streams.
        errors: The error of each finished draw without a design, by its index.
        histories: The `history` of each draw that needed a search, by its index.
    """

    precoders: Array
    streams: Array
    common_precoder: Array
    targets: Array
    rates: Array
    common_shares: Array
    prices: Array
    holdout_rates: Array | None
    standard_errors: Array | None
    stop_reasons: Array
    proven_optimal: Array
    passes: Array
    settings: dict[str, Any]
    linear_rates: Array | None = None
    errors: dict[int, InfeasibleError | ValueError] = field(default_factory=dict)
    histories: dict[int, History] = field(default_factory=dict)

    @property
    def feasible(self) -> Array:
        """Whether each draw has a design, (draws,). After a stop, see `finished`."""
        return ~np.isnan(self.targets[:, 0])

    @property
    def finished(self) -> Array:
        """Whether each draw got its design or its error before any stop, (draws,)."""
        finished = self.feasible
        finished[list(self.errors)] = True
        return finished

    @property
    def converged(self) -> Array:
        """Whether each draw's search ended at an optimum, (draws,)."""
        return np.asarray(self.stop_reasons == "converged")

    @property
    def user_powers(self) -> Array:
        """The power of each user's private streams, linear, (draws, users)."""
        return squared_norms(self.precoders).sum(axis=2)

    @property
    def antenna_powers(self) -> Array:
        """Each antenna's transmit power, linear, (draws, tx)."""
        private = squared_norms(self.precoders).sum(axis=1)
        return private + squared_norms(self.common_precoder)

    @property
    def power(self) -> Array:
        """The total transmit power, with the common streams, linear, (draws,)."""
        private, common = (
            squared_norms(p.reshape(len(p), math.prod(p.shape[1:])))
            for p in (self.precoders, self.common_precoder)
        )
        return private + common

    @property
    def power_db(self) -> Array:
        """The total transmit power in dB, (draws,)."""
        return decibels(self.power)

    def __len__(self) -> int:
        return len(self.targets)

    def __iter__(self) -> Iterator[Design]:
        return (self[draw] for draw in range(len(self)))

    @overload
    def __getitem__(self, index: int) -> Design: ...

    @overload
    def __getitem__(self, index: slice | Array | list[int]) -> Designs: ...

    def __getitem__(self, index: Any) -> Design | Designs:
        """Return one draw's design, or the designs of a slice, a mask or a list."""
        if isinstance(index, slice) or np.ndim(index) == 1:
            return self._subset(np.arange(len(self))[index])
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"there is no draw {index} among {len(self)}")
        draw = operator.index(index) % len(self)
        if draw in self.errors:
            raise copy(self.errors[draw])  # so that the stored one keeps no traceback
        if np.isnan(self.targets[draw, 0]):
            raise ValueError(f"the run was stopped before it finished draw {draw}")
        return self._design(draw)

    def _design(self, draw: int) -> Design:
        numbers = {name: values[draw] for name, values in arrays_of(self).items()}
        reason, streams = numbers.pop("stop_reasons"), numbers.pop("streams")
        for name in HELD_OUT:
            if name in numbers and np.isnan(numbers[name]).all():  # known channels
                del numbers[name]
        if numbers["common_precoder"].any():
            numbers.pop("linear_rates", None)
        else:
            del numbers["common_precoder"]
        history = self.histories.get(draw)
        if history is None:
            power = (abs(numbers["precoders"]) ** 2).sum()
            history = History(np.empty((1, 0)), np.array([power]))
        return from_numbers(
            numbers,
            streams,
            converged=reason == "converged",
            stop_reason=reason,
            history=history,
            settings={n: v for n, v in self.settings.items() if n not in _OF_ALL_DRAWS},
        )

    def _subset(self, draws: Array) -> Designs:
        def renumbered(by_draw: dict[int, Any]) -> dict[int, Any]:
            places = enumerate(draws.tolist())
            return {new: by_draw[old] for new, old in places if old in by_draw}

        fields: dict[str, Any] = {n: v[draws] for n, v in arrays_of(self).items()}
        fields["errors"] = renumbered(self.errors)
        fields["histories"] = renumbered(self.histories)
        fields["settings"] = settings = dict(self.settings)
        if "error_variance" in settings:
            seeds = settings.get("error_seeds")
            seeds = seeds or range(settings["seed"], settings["seed"] + len(self))
            settings["error_seeds"] = [seeds[draw] for draw in draws]
            if has_draw_axis(variances := settings["error_variance"]):
                settings["error_variance"] = [variances[draw] for draw in draws]
        return replace(self, **fields)

    def _caption(self) -> str:
        feasible, draws = int(self.feasible.sum()), len(self)
        caption = f"{self.settings['method']} designs for {draws} "
        caption += f"{plural('draw', draws)}: "
        if (finished := int(self.finished.sum())) < draws:
            caption += f"{finished} finished, and of those "
        caption += f"{feasible} feasible"
        if finished:
            caption += f" ({100 * feasible / finished:.4g} %)"
        return caption

    def _columns(self) -> dict[str, list[str]]:
        feasible = self.feasible
        power, rates = self.power[feasible], self.rates[feasible]
        rows = {"power (dB)": decibels(power)}
        if "ratios" in self.settings:  # only a budget gives each draw its own targets
            picked = self.settings.get("source", {}).get("users")
            users = picked or range(1, len(rates.T) + 1)
            for user, own in zip(users, rates.T, strict=True):
                rows[f"rate of user {user} (bit)"] = own
        rows["sum rate (bit)"] = rates.sum(axis=1)
        if self.linear_rates is not None and self._need_joint_decoding():
            # A draw with common streams has no linear rates.
            sums = self.linear_rates.sum(axis=1)
            rows["linear sum rate (bit)"] = sums[~np.isnan(sums)]
        means = [decibels(power.mean()), *(v.mean() for v in list(rows.values())[1:])]
        numbers = {f"mean of {len(power)}": means}
        # Without the draws that failed, a harder problem could seem to need less power.
        for name, values in rows.items():
            if name.endswith("(bit)"):
                rows[name] = np.append(values, [0] * len(self.errors))
            elif "ratios" not in self.settings:
                rows[name] = np.append(values, [np.inf] * len(self.errors))
        for heading, pick in ("median", np.median), ("least", min), ("most", max):
            numbers[heading] = [pick(values) for values in rows.values()]
        return {"": list(rows)} | {
            heading: [
                bits(float(value)) if name.endswith("(bit)") else f"{value:.2f}"
                for name, value in zip(rows, column, strict=True)
            ]
            for heading, column in numbers.items()
        }

    def _notes(self) -> list[str]:
        feasible, notes = self.feasible, []
        if (self.targets > 0).any():
            notes.append(promise_note(self.settings, self.holdout_rates is not None))
        with_margin = () if self.holdout_rates is None else self.histories
        if large := sum(has_large_margin(self[draw]) for draw in with_margin):
            notes.append(
                f"the margin for that is large in {large} of {feasible.sum()} designs, "
                "so more samples would save power"
            )
        if feasible.any():
            notes.append(
                "the mean power is that of the linear powers; the mean of the values "
                f"in dB is {self.power_db[feasible].mean():.2f} dB"
            )
        if self.errors:
            proven = sum(getattr(e, "proven", False) for e in self.errors.values())
            counted = "no rate" if "ratios" in self.settings else "infinite power"
            notes.append(
                f"without a design, and counted as {counted}: {len(self.errors)} "
                f"{plural('draw', len(self.errors))}, {proven} proven infeasible, "
                f"first at index {min(self.errors)}"
            )
        if len(missing := np.flatnonzero(~self.finished)):
            notes.append(
                f"not finished: {len(missing)} {plural('draw', len(missing))}, "
                f"{at_indices(missing)}"
            )
        for name, marked in (
            ("proven optimal", self.proven_optimal),
            ("not converged", feasible & ~self.converged),
            ("with common streams", feasible & self.common_precoder.any(axis=(1, 2))),
        ):
            if marked.any():
                notes.append(f"{name}: {marked.sum()} of {feasible.sum()} designs")
        if count := self._need_joint_decoding():
            who_needs = f"{count} of {feasible.sum()} designs need"
            notes += joint_decoding_notes(who_needs, self.settings)
        return notes

    def _need_joint_decoding(self) -> int:
        return int(needs_joint_decoding(self.linear_rates, self.targets).sum())

    def __repr__(self) -> str:
        table = [text_table(self._columns())] if self.feasible.any() else []
        return "\n".join([self._caption(), *table, *self._notes()])

    def _repr_html_(self) -> str:
        if not self.feasible.any():
            return f"<pre>{escape(repr(self))}</pre>"
        return html_table(self._caption(), self._columns(), self._notes())


def arrays_of(designs: Designs) -> dict[str, Array]:
    """The fields that have an entry for each draw."""
    names = *FIELDS, "streams", "stop_reasons"
    arrays = {name: getattr(designs, name) for name in names}
    return {name: values for name, values in arrays.items() if values is not None}
