"""The `mimobc` command: a shell around load, design, print and save."""

import argparse
import io
import re
import sys
import warnings
from collections.abc import Sequence
from functools import partial

from mimobc import paper

from ..errors import InfeasibleError
from ..files.atomic import check_destination
from ..inputs.channels import paper_channels
from ..results.draw_designs import Designs
from ..studies.own_channels import design_from_files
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
        with warnings.catch_warnings():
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
    given = dict(vars(arguments))
    for name in ("command", "json", "plot", "max_gib"):
        del given[name]
    if not (arguments.rates or arguments.power or arguments.power_limits):
        raise ValueError("give --rates for the least power, or --power for the rates")
    if arguments.samples is None:
        given["samples"] = 1000
    elif not (arguments.error_db or arguments.error_per):
        raise ValueError(
            "--samples is how many to draw around an estimate; add --error-db"
        )
    if arguments.plot:  # before the run, so that no work is lost to a mistyped path
        inputs = filter(None, [*arguments.files, arguments.noise_file])
        check_destination(arguments.plot, (".png", ".pdf", ".svg"), inputs=inputs)
    outcome = design_from_files(
        say=partial(print, file=sys.stderr if arguments.json else None, flush=True),
        max_bytes=arguments.max_gib * 2**30,
        progress=sys.stderr.isatty(),
        **given,
    )
    design = outcome.design
    if arguments.plot:
        from mimobc.plots import report, save  # Matplotlib takes half a second

        save(report.design_figure(outcome), arguments.plot)
    print(as_json(design, outcome.facts) if arguments.json else design, flush=True)
    if isinstance(design, Designs) and not design.feasible.any():
        raise design.errors[0]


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
