"""The designs of many draws as named arrays: format 3 of docs/files.md."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.checks import Array
from ..core.design import History
from ..core.draw_designs import Designs, arrays_of, blank_designs
from ..core.errors import InfeasibleError

_DERIVED = ("power", "power_db", "feasible", "converged")  # for readers without mimobc


def draws_as_fields(designs: Designs) -> dict[str, Any]:
    """All but the versions and the settings. Text goes as JSON, which .mat can hold."""
    fields: dict[str, Any] = {n: v for n, v in arrays_of(designs).items() if v.size}
    fields |= {name: getattr(designs, name) for name in _DERIVED}
    fields["streams"] = designs.settings["streams"]
    fields["shape"] = designs.precoders.shape  # MATLAB drops trailing axes of length 1
    fields["stop_reasons"] = json.dumps(designs.stop_reasons.tolist())
    fields["errors"] = json.dumps(error_records(designs))
    if designs.histories:
        draws, histories = zip(*sorted(designs.histories.items()), strict=True)
        lengths = [len(history.power) for history in histories]
        fields["history_draws"] = np.repeat(draws, lengths)
        fields["history_power"] = np.concatenate([h.power for h in histories])
        fields["history_targets"] = np.concatenate([h.targets for h in histories])
    return fields


def draws_from_fields(fields: dict[str, Array], settings: dict[str, Any]) -> Designs:
    """The reverse, from all that the file holds."""
    draws, _, tx, _ = fields["shape"].ravel().astype(int)
    designs = blank_designs(draws, tx, settings)
    if "linear_rates" not in fields:
        designs = replace(designs, linear_rates=None)
    reasons = np.array(json.loads(fields["stop_reasons"].item()), dtype=object)
    for name, room in arrays_of(designs).items():
        if room.size:
            stored = reasons if name == "stop_reasons" else fields[name]
            room[...] = stored.reshape(room.shape)
    for record in json.loads(fields["errors"].item()):
        designs.errors[record["draw"]] = _error(record)
    if "history_draws" in fields:
        owners, power = fields["history_draws"].ravel(), fields["history_power"].ravel()
        targets = fields["history_targets"].reshape(len(power), -1)
        searched, firsts = np.unique(owners, return_index=True)
        parts = np.split(targets, firsts[1:]), np.split(power, firsts[1:])
        histories = map(History, *parts)
        designs.histories.update(zip(map(int, searched), histories, strict=True))
    return designs


def error_records(designs: Designs) -> list[dict[str, Any]]:
    """Why each draw without a design has none, in the order of the draws."""
    return [_record(draw, error) for draw, error in sorted(designs.errors.items())]


def _record(draw: int, error: InfeasibleError | ValueError) -> dict[str, Any]:
    """A draw beyond double precision has only a reason."""
    if isinstance(error, ValueError):
        return {"draw": draw, "reason": str(error)}
    found = {"proven": bool(error.proven), "fraction": error.fraction}
    return {"draw": draw, "reason": error.reason} | found


def _error(record: dict[str, Any]) -> InfeasibleError | ValueError:
    if "proven" not in record:
        return ValueError(record["reason"])
    return InfeasibleError(record["reason"], record["proven"], record["fraction"])
