"""Load, design and save: the work of `mimobc design` and of `make report`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .. import api
from ..files.atomic import check_destination
from ..files.loading import MAX_BYTES, read_channels
from ..files.noise import read_noise
from ..files.saving import SUFFIXES, save_design
from ..inputs.checks import PerUser
from ..inputs.draws import has_draws
from ..inputs.estimates import around_estimates, error_options
from ..inputs.numbering import numbered_as
from ..results.design import Design
from ..results.draw_designs import Designs
from ..results.tables import channel_facts, channel_table, draw_facts, one_design_note

_READING = ("axes", "variable", "imag", "convention", "users", "drop_nan")


@dataclass(frozen=True, eq=False)
class Outcome:
    """A design, and the channels that it is for."""

    design: Design | Designs
    channels: Any  # with any samples that were drawn around a single estimate
    noise: PerUser
    facts: list[dict[str, Any]]  # each user's sizes and gain


def design_from_files(
    files: Sequence[Path],
    *,
    say: Callable[[str], object],
    rates: PerUser | None,
    out: Path | None,
    error_db: PerUser | None,
    error_per: str | None,
    samples: int,
    noise_file: Path | None = None,
    max_bytes: float = MAX_BYTES,
    **options: Any,
) -> Outcome:
    """The arguments are the command's flags. `say` is told what was read.

    The `options` are those of `load_channels` and of the call that designs.
    """
    if out:  # before the run, so that no work is lost to a mistyped path
        check_destination(out, SUFFIXES, inputs=filter(None, [*files, noise_file]))
    if error_per and error_db is None:
        raise ValueError(
            "--error-per says what --error-db is relative to; add that "
            "(in make, ERROR_DB)"
        )
    source = {name: options.pop(name) for name in _READING}
    channels, origins = read_channels(files, max_bytes=max_bytes, **source)
    for origin in origins:
        say(origin)
    if noise_file:
        options["noise"] = read_noise(noise_file, max_bytes)

    groups, error_model = options["antenna_groups"], {}
    if error_db is not None:
        error_model = {"samples": samples, "error_db": error_db, "error_per": error_per}
        source |= error_model | {"error_per": error_per or "user"}
        error_model["antenna_groups"] = groups
    source["files"] = [str(file) for file in files]
    if error_per == "antenna" and groups is not None:
        source["error_groups"] = groups
        if options["power_limits"] is None:  # then the groups serve only the errors
            options["antenna_groups"] = None

    with numbered_as(source["users"]):
        outcome = _designed(channels, rates, error_model, options, say)
    settings = outcome.design.settings | {"source": source}
    design = replace(outcome.design, settings=settings)
    if out:
        save_design(design, out)
    return replace(outcome, design=design)


def _designed(
    channels: Any,
    rates: PerUser | None,
    error_model: dict[str, Any],
    options: dict[str, Any],
    say: Callable[[str], object],
) -> Outcome:
    minimize: Callable[..., Design | Designs]
    maximize: Callable[..., Design | Designs]
    if has_draws(channels):
        minimize, maximize = api.minimize_power_each, api.maximize_rates_each
        facts = draw_facts(channels, options["noise"])
        say(channel_table(facts))
        if error_model:
            options = options | error_options(channels, **error_model)
            say(f"each is an estimate, and gets {error_model['samples']} samples")
    else:
        minimize, maximize = api.minimize_power, api.maximize_rates
        if options.pop("workers", None) is not None:
            raise ValueError("--workers shares out draws, but no axis is named draw")
        if error_model:
            channels = around_estimates(channels, seed=options["seed"], **error_model)
        facts = channel_facts(channels, options["noise"])
        say(channel_table(facts))
        if not error_model and (note := one_design_note(facts)):
            say(note)
    say("")
    if options["power"] is None and rates is not None:
        design = minimize(channels, rates, **options)
    else:
        design = maximize(channels, ratios=rates, **options)
    return Outcome(design, channels, options["noise"], facts)
