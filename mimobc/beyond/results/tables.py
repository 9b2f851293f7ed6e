"""Plain-text tables, and what to tell a user about the channels that were read."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from mimobc.plots.display import text_table

from ..inputs.checks import PerUser, checked_channels, noise_roots
from ..inputs.draws import by_user
from ..inputs.numbering import plural, user_number
from ..inputs.problem import decibels, total_power, whiten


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


def channel_facts(channels: Any, noise: PerUser = 1.0) -> list[dict[str, Any]]:
    """Return each user's sizes, and the mean gain of an antenna pair over the noise."""
    users, facts = checked_channels(channels), []
    for channel, root in zip(users, noise_roots(noise, users), strict=True):
        whitened, _ = whiten(channel, root)
        facts.append(
            dict(zip(("samples", "rx", "tx"), channel.shape, strict=True))
            | {
                "gain_db": float(decibels(total_power(whitened) / channel.size)),
                "complex": bool(np.imag(channel).any()),
            }
        )
    return facts


def draw_facts(draws: Any, noise: PerUser = 1.0) -> list[dict[str, Any]]:
    """Return the `channel_facts` of all draws, with a draw's mean count of samples."""
    return [
        {"draws": len(draws)} | user | {"samples": round(user["samples"] / len(draws))}
        for user in channel_facts(by_user(draws), noise)
    ]


def channel_table(facts: list[dict[str, Any]]) -> str:
    """Return the `channel_facts` as a table, against which to check the axes."""
    columns: dict[str, Sequence[object]] = {
        "user": list(map(user_number, range(len(facts))))
    }
    columns |= {
        name: [user[name] for user in facts] for name in ("samples", "rx", "tx")
    }
    columns["gain over noise (dB)"] = [f"{user['gain_db']:.1f}" for user in facts]
    columns["values"] = [
        "complex" if user["complex"] else "real only" for user in facts
    ]
    count = f"{len(facts)} {plural('user', len(facts))}"
    if draws := facts[0].get("draws"):
        count = f"{draws} {plural('draw', draws)} of {count}"
    return f"read {count}\n{text_table(columns)}"


def one_design_note(facts: list[dict[str, Any]]) -> str | None:
    """Return a note that one design serves all samples, if there are several.

    Samples that were meant as draws give a wrong answer that looks right.
    """
    samples = max(user["samples"] for user in facts)
    if samples == 1 or "draws" in facts[0]:
        return None
    return (
        f"one design serves all {samples} samples; for a design for each, "
        "name their axis draw in place of sample"
    )
