"""Load, design and save: the work of `mimobc design` and of `make report`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from mimobc.plots.display import text_table, user_number

from .. import api
from ..files.loading import MAX_BYTES, read_channels
from ..files.noise import read_noise
from ..files.saving import check_design_path, check_room, save_design
from ..inputs.checks import (
    PerUser,
    checked_channels,
    checked_count,
    checked_streams,
    noise_roots,
)
from ..inputs.draws import by_user, has_draws
from ..inputs.estimates import around_estimates, error_options
from ..inputs.numbering import at_indices, numbered_as, plural
from ..inputs.problem import decibels, total_power, whiten
from ..inputs.request import count_check_samples
from ..results.design import Design
from ..results.draw_designs import Designs

Facts = list[dict[str, Any]]  # each user's sizes and gain
_READING = ("axes", "variable", "imag", "convention", "users", "drop_nan", "as_is")


@dataclass(frozen=True, eq=False)
class Outcome:
    """A design, and the channels that it is for."""

    design: Design | Designs
    channels: Any  # with any samples that were drawn around a single estimate
    noise: PerUser | None
    facts: Facts


def design_from_files(
    files: Sequence[Path],
    *,
    say: Callable[[str], object],
    rates: PerUser | None,
    out: Path | None,
    error_db: PerUser | None,
    error_per: str | None,
    samples: int,
    on_stop: Callable[[Designs, Facts], object] = lambda *_: None,
    noise_file: Path | None = None,
    max_bytes: float = MAX_BYTES,
    **options: Any,
) -> Outcome:
    """Load channels, design for them, and save the design.

    The arguments are the command's flags. `say` is told what was read. The `options`
    are those of `load_channels` and of the call that designs. If a run over draws is
    stopped, the finished ones are saved and given to `on_stop`, and the error gets a
    note on them.
    """
    if out:  # before the run, so that no work is lost to a mistyped path
        check_design_path(out, inputs=filter(None, [*files, noise_file]))
    if error_per and error_db is None:
        raise ValueError(
            "--error-per says what --error-db is relative to; add that "
            "(in make, ERROR_DB)"
        )
    source = {name: options.pop(name) for name in _READING}
    dropped: list[int] = []
    channels, origins = read_channels(
        files, max_bytes=max_bytes, on_dropped=dropped.extend, **source
    )
    for origin in origins:
        say(origin)
    if dropped:
        source["dropped_draws"] = dropped
        say(
            f"dropped for NaN or infinite values: {len(dropped)} "
            f"{plural('draw', len(dropped))}, {at_indices(dropped)} of the file; "
            "later draws have lower indices here"
        )
    if noise_file:
        options["noise"] = read_noise(noise_file, max_bytes, source["as_is"])

    groups, error_model = options["antenna_groups"], {}
    if error_db is not None:
        error_per = error_per or (None if groups is None else "antenna")
        error_model = {"samples": samples, "error_db": error_db, "error_per": error_per}
        source |= error_model | {"error_per": error_per or "user"}
        error_model["antenna_groups"] = groups
    source["files"] = [str(file) for file in files]
    if error_per == "antenna" and groups is not None:
        source["error_groups"] = groups
        if options["power_limits"] is None:  # then the groups serve only the errors
            options["antenna_groups"] = None

    if out:
        check_room(out, _precoder_bytes(channels, options["streams"]))
    with numbered_as(source["users"]):
        channels, options, facts = _prepared(channels, error_model, options, say)
        try:
            design = _designed(channels, rates, options)
        except BaseException as error:
            designs = getattr(error, "designs", None)
            if designs is not None and designs.finished.any():
                designs.settings["source"] = source
                error.add_note(_keep_finished(designs, out))
                on_stop(designs, facts)
            raise
    design = replace(design, settings=design.settings | {"source": source})
    if out:
        save_design(design, out)
    return Outcome(design, channels, options["noise"], facts)


def _precoder_bytes(channels: Any, streams: PerUser | None) -> int:
    draws = channels if has_draws(channels) else [channels]
    users = list(draws[0])
    most_streams, tx = max(checked_streams(streams, users)), users[0].shape[2]
    return 16 * len(draws) * len(users) * tx * most_streams


def _keep_finished(designs: Designs, out: Path | None) -> str:
    """Save them, and say what is missing. A part never replaces an earlier result."""
    missing = (~designs.finished).nonzero()[0]
    note = f"{len(designs) - len(missing)} of {len(designs)} draws are finished"
    if len(missing):
        note += f", and the others are {at_indices(missing)}"
    if not out:
        return f"{note}; only --out would have saved them"
    beside = (out.with_stem(f"{out.stem}_part{n}") for n in count(1))
    path = next(name for name in beside if not name.exists()) if out.exists() else out
    save_design(designs, path)
    return f"{note}; saved to {path}"


def _prepared(
    channels: Any,
    error_model: dict[str, Any],
    options: dict[str, Any],
    say: Callable[[str], object],
) -> tuple[Any, dict[str, Any], Facts]:
    """The channels and options with any errors of estimates, and what was read."""
    if has_draws(channels):
        facts = _draw_facts(channels, options["noise"])
        say(channel_table(facts))
        if error_model:
            options = options | error_options(channels, **error_model)
            say(f"each is an estimate, and gets {error_model['samples']} samples")
    else:
        if options.pop("workers", None) is not None:
            raise ValueError("--workers shares out draws, but no axis is named draw")
        used = channels
        if error_model:
            count = checked_count("samples", error_model["samples"])
            further = count_check_samples(options["confidence"], count)
            both: dict[str, Any] = error_model | {"samples": count + further}
            channels = around_estimates(channels, seed=options["seed"], **both)
            used = [user[:count] for user in channels]
            options = options | {"check_samples": further}
        facts = channel_facts(used, options["noise"])
        say(channel_table(facts))
        samples = max(user["samples"] for user in facts)
        if samples > 1 and not error_model:  # draws in their place would look right
            say(
                f"one design serves all {samples} samples; for a design for each, "
                "name their axis draw in place of sample"
            )
    say("")
    return channels, options, facts


def _designed(
    channels: Any, rates: PerUser | None, options: dict[str, Any]
) -> Design | Designs:
    has_budget = options["power"] is not None or rates is None
    goal: dict[str, Any] = {"ratios" if has_budget else "rates": rates}
    if has_draws(channels):
        each = api.maximize_rates_each if has_budget else api.minimize_power_each
        return each(channels, **goal, **options)
    single = api.maximize_rates if has_budget else api.minimize_power
    defaults = single.__kwdefaults__ or {}
    return api.design_one(defaults | options | goal | {"channels": channels})


def channel_facts(channels: Any, noise: PerUser | None) -> Facts:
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


def _draw_facts(draws: Any, noise: PerUser | None) -> Facts:
    """Return the `channel_facts` of all draws, with a draw's mean count of samples."""
    return [
        {"draws": len(draws)} | user | {"samples": round(user["samples"] / len(draws))}
        for user in channel_facts(by_user(draws), noise)
    ]


def channel_table(facts: Facts) -> str:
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
