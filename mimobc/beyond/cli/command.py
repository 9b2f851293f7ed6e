"""The `mimobc` command: a shell around load, design, print and save."""

import argparse
import io
import re
import sys
import warnings
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TextIO

from mimobc import paper

from ..api import (
    maximize_rates,
    maximize_rates_each,
    minimize_power,
    minimize_power_each,
)
from ..errors import InfeasibleError
from ..files.atomic import check_destination
from ..files.loading import read_channels
from ..files.noise import read_noise
from ..files.saving import SUFFIXES, save_design
from ..inputs.channels import paper_channels
from ..inputs.draws import has_draws
from ..inputs.estimates import around_estimates, error_options
from ..inputs.numbering import numbered_as
from ..inputs.request import Options
from ..passes.rates import design_sample_rates
from ..results.tables import channel_facts, channel_table, draw_facts, one_design_note
from .arguments import build_parser
from .json_output import as_json

BAD_INPUT, INFEASIBLE, INTERRUPTED = 2, 3, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # The output's encoding may lack a letter of a file's name.
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = build_parser().parse_args(
        _attached(sys.argv[1:] if argv is None else argv)
    )
    try:
        with warnings.catch_warnings(), numbered_as(getattr(arguments, "users", None)):
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            (_design if arguments.command == "design" else _figures)(arguments)
    except InfeasibleError as error:
        _say(str(error))
        return INFEASIBLE
    except (ValueError, OSError, MemoryError) as error:
        _say(f"error: {str(error) or 'out of memory'}")
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    return 0


def _say(message: str) -> None:
    print(f"mimobc: {message}", file=sys.stderr)


def _attached(argv: Sequence[str]) -> list[str]:
    """Join values such as -90,-85 to their option: argparse takes them for options."""
    words: list[str] = []
    for word in argv:
        if (
            re.match(r"-([\d.]|[iI]nf)", word)
            and words
            and re.fullmatch(r"--[\w-]+", words[-1])
        ):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def _design(arguments: argparse.Namespace) -> None:
    if not (arguments.rates or arguments.power or arguments.power_limits):
        raise ValueError("give --rates for the least power, or --power for the rates")
    _check_outputs(arguments)
    names = ("axes", "variable", "imag", "convention", "users", "drop_nan")
    source = {name: getattr(arguments, name) for name in names}
    limit, report = arguments.max_gib * 2**30, sys.stderr if arguments.json else None
    channels, origins = read_channels(arguments.files, max_bytes=limit, **source)
    print(*origins, sep="\n", file=report, flush=True)
    if arguments.error_db:
        samples = 1000 if arguments.samples is None else arguments.samples
        source |= {"samples": samples, "error_db": arguments.error_db}
        source["error_per"] = arguments.error_per or "user"
    elif arguments.error_per:
        raise ValueError("--error-per says what --error-db is relative to; add that")
    elif arguments.samples is not None:
        raise ValueError(
            "--samples is how many to draw around an estimate; add --error-db"
        )
    source["files"] = [str(file) for file in arguments.files]
    options = {field.name: getattr(arguments, field.name) for field in fields(Options)}
    options |= {"streams": arguments.streams, "noise": arguments.noise}
    if arguments.error_per == "antenna" and arguments.antenna_groups:
        source["error_groups"] = arguments.antenna_groups
        if arguments.power_limits is None:  # then the groups serve only the errors
            options["antenna_groups"] = None
    if arguments.noise_file:
        options["noise"] = read_noise(arguments.noise_file, limit)
    run = _design_each if has_draws(channels) else _design_one
    run(channels, options, source, arguments, report)


def _design_one(
    channels: Any,
    options: dict[str, Any],
    source: dict[str, Any],
    arguments: argparse.Namespace,
    report: TextIO | None,
) -> None:
    if arguments.workers is not None:
        raise ValueError("--workers shares out draws, but no axis is named draw")
    if arguments.error_db:
        channels = around_estimates(
            channels, seed=arguments.seed, **_error_model(arguments, source)
        )
    facts = channel_facts(channels, options["noise"])
    print(channel_table(facts), file=report)
    if not arguments.error_db and (note := one_design_note(facts)):
        print(note, file=report)
    print(file=report, flush=True)
    calls = minimize_power, maximize_rates
    design = _solved(calls, channels, arguments.rates, options | {"progress": True})
    design = _saved(design, source, arguments.out)
    if arguments.plot:
        from mimobc import plots  # Matplotlib takes half a second to import

        rates = design_sample_rates(channels, design, noise=options["noise"])
        plots.save(plots.rate_distributions(rates, design.targets), arguments.plot)
    print(as_json(design, facts) if arguments.json else design)


def _design_each(
    draws: Any,
    options: dict[str, Any],
    source: dict[str, Any],
    arguments: argparse.Namespace,
    report: TextIO | None,
) -> None:
    facts = draw_facts(draws, options["noise"])
    print(channel_table(facts), file=report)
    options = options | {"workers": arguments.workers, "progress": sys.stderr.isatty()}
    if arguments.error_db:
        options |= error_options(draws, **_error_model(arguments, source))
        print(f"each is an estimate, and gets {source['samples']} samples", file=report)
    print(file=report, flush=True)
    calls = minimize_power_each, maximize_rates_each
    designs = _solved(calls, draws, arguments.rates, options)
    designs = _saved(designs, source, arguments.out)
    if arguments.plot:
        from mimobc import plots  # Matplotlib takes half a second to import

        plots.save(plots.draw_distribution(designs), arguments.plot)
    print(as_json(designs, facts) if arguments.json else designs, flush=True)
    if not designs.feasible.any():
        raise designs.errors[0]


def _error_model(
    arguments: argparse.Namespace, source: dict[str, Any]
) -> dict[str, Any]:
    names = ("error_db", "error_per", "antenna_groups")
    model = {name: getattr(arguments, name) for name in names}
    return model | {"samples": source["samples"]}


def _solved(
    calls: tuple[Any, Any], channels: Any, rates: Any, options: dict[str, Any]
) -> Any:
    """By the call for the least power, or by that for the largest rates."""
    minimize, maximize = calls
    if options["power"] is None and rates is not None:
        return minimize(channels, rates, **options)
    return maximize(channels, ratios=rates, **options)


def _saved(design: Any, source: dict[str, Any], path: Path | None) -> Any:
    """The design with a record of how its channels were read."""
    design = replace(design, settings=design.settings | {"source": source})
    if path:
        save_design(design, path)
    return design


def _check_outputs(arguments: argparse.Namespace) -> None:
    """Before the run, so that no work is lost to a mistyped path."""
    inputs = [file for file in (*arguments.files, arguments.noise_file) if file]
    outputs = (
        (arguments.out, SUFFIXES),
        (arguments.plot, (".png", ".pdf", ".svg")),
    )
    for path, suffixes in outputs:
        if path:
            check_destination(path, suffixes, inputs=inputs)


def _figures(arguments: argparse.Namespace) -> None:
    from mimobc.plots import results  # Matplotlib takes half a second to import

    channels = paper_channels(
        arguments.seed,
        samples=arguments.samples,
        error_variance=arguments.error_variance,
    )
    start = results.chosen_start(arguments.start, momentum=arguments.momentum)
    arguments.out.mkdir(parents=True, exist_ok=True)
    run = paper.algorithm_1(
        channels,
        [8.5, 7.5],
        streams=4,
        seed=start,
        step_size=2,
        threshold=1e-5,
        momentum=arguments.momentum,
    )
    results.write_paper_figures(run, arguments.out)
    print(results.run_summary(channels, run))
    print(f"wrote stream_targets and sum_power to {arguments.out}")
