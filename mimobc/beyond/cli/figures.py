"""`mimobc figures`: the run of notebook 5, without Jupyter."""

import io
import sys
from argparse import Namespace
from collections.abc import Callable
from itertools import product
from pathlib import Path

from mimobc import paper
from mimobc.paper.checks import checked_count
from mimobc.paper.model import PerUser
from mimobc.plots import progress, results, settings
from mimobc.plots.atomic import check_destination, check_folder

from ..studies.file_samples import samples_from_file
from .arguments import build_parser


def rebuild_figures(arguments: Namespace, say: Callable[[str], object]) -> None:
    """Run Algorithm 1 as the flags say, write both figures, and `say` the summary."""
    model = {n: getattr(arguments, n) for n in ("error_variance", "correlation")}
    channels, fresh = _channels(arguments, model, say)
    rates = results.scenario_rates(arguments.rates, len(channels))
    streams = min(checked_count("streams", arguments.streams), channels[0].shape[2])
    start = results.chosen_start(arguments.start, momentum=arguments.momentum)
    is_papers = settings.is_papers_scenario(arguments.file, model, rates, streams)
    step_rule = settings.step_rule(is_papers)
    out = _checked_folder(arguments, say)
    say(settings.step_rule_sentence(**step_rule))
    options = {"streams": streams, "seed": start, "momentum": arguments.momentum}
    steps = paper.iterations(channels, rates, **options, **step_rule)
    is_watched = sys.stderr and sys.stderr.isatty()
    run = progress.watch(steps, stream=sys.stderr if is_watched else io.StringIO())
    results.write_paper_figures(run, out, over_noise=not any(arguments.noise_db))
    say(results.run_summary(channels, run, fresh))
    say(f"wrote stream_targets and sum_power to {out}")


def _channels(
    arguments: Namespace, model: dict, say: Callable[[str], object]
) -> tuple[PerUser, PerUser]:
    """Return the samples for the design, and the fresh ones."""
    names = "variable", "axes", "noise_db", "as_is"
    reading = {name: getattr(arguments, name) for name in names}
    settings.check_source(arguments.file, model, reading)
    seed, samples = arguments.seed, arguments.samples
    if arguments.file:
        return samples_from_file(
            arguments.file, samples=samples, seed=seed, say=say, **reading
        )
    channels = paper.draw_channels(seed, samples=samples, **model)
    return channels, paper.fresh_channels(seed, used=samples, **model)


def _checked_folder(arguments: Namespace, say: Callable[[str], object]) -> Path:
    """Return the folder for the figures, once it is known to take their files."""
    out = arguments.out or Path("figures")
    if not arguments.out and arguments != build_parser().parse_args(["figures"]):
        out = Path("build", "figures")
        say(f"A setting is changed and there is no --out, so the figures go to {out}.")
    check_folder(out)
    out.mkdir(parents=True, exist_ok=True)
    for stem, suffix in product(("stream_targets", "sum_power"), results.SUFFIXES):
        check_destination(out / f"{stem}{suffix}", results.SUFFIXES)
    return out
