"""The `mimobc` command: a shell around load, design, print and save."""

import argparse
import io
import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from typing import TextIO

from mimobc.paper.checks import check_limits
from mimobc.plots.atomic import check_destination

from .. import VERSION
from ..errors import InfeasibleError
from ..files.saving import error_records
from ..inputs.array_likes import strict_json
from ..results.design import Design
from ..results.draw_designs import Designs
from ..studies.own_channels import Facts, design_from_files
from .arguments import build_parser

WORKER_KILLED, BAD_INPUT, INFEASIBLE, INTERRUPTED, TERMINATED = 1, 2, 3, 130, 143
_JSON_FIELDS = (
    "power power_db rates targets user_powers prices converged proven_optimal "
    "holdout_rates standard_errors passes settings common_shares antenna_powers "
    "linear_rates"
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # The output's encoding may lack a letter of a file's name.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = build_parser().parse_args(
            _attached(sys.argv[1:] if argv is None else argv)
        )
    finally:
        _write("", sys.stdout)  # the help may still be in the buffer
    with _sigterm_as_ctrl_c() as sigterms:
        return _run(arguments, sigterms)


def _run(arguments: argparse.Namespace, sigterms: list[int]) -> int:
    """Run the subcommand, and turn its errors into a message and an exit code."""
    try:
        check_limits(vars(arguments))
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            (_design if arguments.command == "design" else _figures)(arguments)
    except InfeasibleError as error:
        _say(str(error))
        return INFEASIBLE
    except (KeyboardInterrupt, BrokenExecutor) as error:
        if isinstance(error, BrokenExecutor) and not sigterms:
            advice = "If memory ran out, try fewer --workers"
            _say(f"error: a worker was killed. {advice}", error)
            return WORKER_KILLED
        if hasattr(error, "__notes__"):
            _say("interrupted", error)
        return TERMINATED if sigterms else INTERRUPTED
    except (ValueError, OSError, MemoryError) as error:
        _say(f"error: {str(error) or 'out of memory'}", error)
        return BAD_INPUT
    return 0


def _say(message: str, error: BaseException | None = None) -> None:
    """Print a message, and the error's last note on what became of finished draws."""
    for line in [message, *getattr(error, "__notes__", [])[-1:]]:
        _write(f"mimobc: {line}\n", sys.stderr)


def _write(text: str, stream: TextIO) -> None:
    """Write the text, and go on if the reader has left, as `head` does."""
    try:
        print(text, end="", file=stream, flush=True)
    except BrokenPipeError:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def _import_matplotlib() -> None:
    """Import Matplotlib without MPLBACKEND, since files need no backend.

    It would refuse one that it lacks, such as a notebook's.
    """
    inherited = os.environ.pop("MPLBACKEND", None)
    try:
        import matplotlib  # noqa: F401  Only now, since it takes half a second.
    finally:
        if inherited is not None:
            os.environ["MPLBACKEND"] = inherited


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
        _import_matplotlib()
    summary = sys.stderr if arguments.json else sys.stdout

    def show(design: Design | Designs, facts: Facts) -> None:
        _write(f"{_as_json(design, facts) if arguments.json else design}\n", sys.stdout)

    outcome = design_from_files(
        say=lambda line: _write(f"{line}\n", summary),
        on_stop=show,
        max_bytes=arguments.max_gib * 2**30,
        progress=sys.stderr.isatty(),
        **given,
    )
    design = outcome.design
    if arguments.plot:
        from mimobc.plots import save

        from ..figures import report

        save(report.design_figure(outcome), arguments.plot)
    show(design, outcome.facts)
    if isinstance(design, Designs) and not design.feasible.any():
        raise design.errors[0]


def _figures(arguments: argparse.Namespace) -> None:
    _import_matplotlib()
    from .figures import rebuild_figures

    rebuild_figures(arguments, say=lambda line: _write(f"{line}\n", sys.stdout))


def _as_json(result: Design | Designs, facts: Facts) -> str:
    """Return one JSON object. For `Designs`, each number becomes a list by draw."""
    record = {name: getattr(result, name) for name in _JSON_FIELDS.split()}
    if isinstance(result, Designs):
        record["finished"], record["stop_reason"] = result.finished, result.stop_reasons
        known = zip(result.feasible, result.finished, strict=True)
        record["feasible"] = [feasible if done else None for feasible, done in known]
        record["streams_in_use"] = [
            result[draw].streams_in_use if feasible else None
            for draw, feasible in enumerate(result.feasible)
        ]
        record["errors"] = error_records(result)
    else:
        record["stop_reason"] = result.stop_reason
        record["streams_in_use"] = result.streams_in_use
    record |= {"channels": facts, "version": VERSION}
    return strict_json(record)


@contextmanager
def _sigterm_as_ctrl_c() -> Iterator[list[int]]:
    """Let SIGTERM raise KeyboardInterrupt, and yield a list of the signals that came.

    It is raised only once, and not while the run is already stopping, or it would cut
    the saving short. The signal often comes twice, or reaches the workers first.
    """
    received: list[int] = []

    def interrupt(number: int, _: object) -> None:
        is_stopping = isinstance(sys.exception(), BrokenExecutor | KeyboardInterrupt)
        received.append(number)
        if len(received) == 1 and not is_stopping:
            raise KeyboardInterrupt

    is_taken = signal.getsignal(signal.SIGTERM) != signal.SIG_DFL
    if is_taken or threading.current_thread() != threading.main_thread():
        yield received
        return
    signal.signal(signal.SIGTERM, interrupt)
    try:
        yield received
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
