"""All that the live page computes, as a series of messages for its JavaScript.

This runs under Pyodide in the reader's browser. It also runs when the book is built,
for the result with which the page opens.
"""

import json
from collections.abc import Iterator

import numpy as np
from misprints import printed_parts
from snippet import python_lines

from mimobc import paper
from mimobc.paper.model import Array, user_sums
from mimobc.paper.scenario import FRESH_SAMPLES
from mimobc.plots import run_numbers
from mimobc.plots.display import bits, decibels

MODEL = ("seed", "samples", "users", "rx", "tx", "error_variance", "correlation")
MISPRINTS = {"printed_w": "W", "printed_j": "J", "printed_mu": "μ"}
LIMITS = {"max_iterations": 500, "max_rounds": 15_000}
ANGLES = np.linspace(-90, 90, 361)  # of the beams, in degrees from broadside


def json_messages(settings: str) -> Iterator[str]:
    """Yield the `messages` as JSON, for settings that come as JSON."""
    return map(json.dumps, messages(json.loads(settings)))


def messages(settings: dict) -> Iterator[dict]:
    """Yield a "begin", and then each "step" and the "end" or "failure" of each run.

    The settings have notebook 5's names, and settings.js has checked them. If a
    misprint is switched on, the run as printed takes turns with the corrected one.
    """
    model = {name: settings[name] for name in MODEL}
    options = {
        "rates": settings["rates"],
        "streams": min(settings["streams"], settings["tx"]),
        "seed": settings["start"],
        "step_size": settings["step_size"],
        "threshold": settings["threshold"],
        **LIMITS,
    }
    parts = printed_parts(*(settings[name] for name in MISPRINTS))
    versions = {"corrected": options}
    if parts:
        options["restart"] = False  # or our addition might hide a misprint's harm
        symbols = [symbol for name, symbol in MISPRINTS.items() if settings[name]]
        versions[f"{', '.join(symbols)} as printed"] = options | parts
    yield {
        "kind": "begin",
        "runs": list(versions),
        "code": python_lines(model, options, parts),
        "angles": ANGLES.tolist(),
        "directions": user_directions(model),
    }
    H = paper.draw_channels(**model)
    runs = [one_run(name, H, model, keywords) for name, keywords in versions.items()]
    while runs:
        run = runs.pop(0)
        message = next(run)
        yield message
        if message["kind"] == "step":
            runs.append(run)
        elif message["kind"] == "failure" and message["run"] == "corrected":
            return  # the run as printed would have nothing to stand beside


def one_run(name: str, H: Array, model: dict, options: dict) -> Iterator[dict]:
    """Yield a message for each step of Algorithm 1, and one for its end."""
    try:
        run = paper.iterations(H, **options)
        for iteration, step in enumerate(run):
            facts = step_facts(step)
            yield {"kind": "step", "run": name, "iteration": iteration} | facts
        yield {"kind": "end", "run": name} | summary(H, model, run.result())
    except ValueError as error:
        yield {"kind": "failure", "run": name, "reason": advice(error)}


def advice(error: ValueError) -> str:
    """Return sentences that say why a run has failed, and what to change."""
    if isinstance(error, np.linalg.LinAlgError):
        return (
            "Its numbers went beyond double precision. Try less extreme rates, fewer "
            "streams, or a larger error variance."
        )
    # On this page, the seed of `paper.iterations` is called the start.
    text = str(error).replace("another seed", "another start")
    return f"{text[0].upper()}{text[1:]}."


def step_facts(step: paper.Step) -> dict:
    """Return a step's numbers. Targets, prices and beams have a list for each user."""
    P = step.precoders
    prices = step.prices.astype(object)
    prices[np.isinf(step.prices)] = None  # JSON has no infinity
    return {
        "power": step.power,
        "power_db": float(decibels(step.power)),
        "step_size": step.step_size,
        "restarted": step.restarted,
        "rounds": step.rounds,
        "targets": [part.tolist() for part in paper.per_user(step.split, P)],
        "prices": [part.tolist() for part in paper.per_user(prices, P)],
        "beams": list(map(beams, P)),
    }


def beams(P_k: Array) -> list[list[float]]:
    """Return what each stream radiates at the `ANGLES`; [] for one that is off."""
    rounded = run_numbers.beams_db(P_k, ANGLES).clip(-3000).round(1)  # JSON has no -inf
    streams = zip(P_k.T, rounded.T, strict=True)
    return [beam.tolist() if precoder.any() else [] for precoder, beam in streams]


def user_directions(model: dict) -> list[float]:
    """Return the angle of each user's mean channel (26). One antenna has no angles."""
    means = paper.draw_channels(**model | {"samples": 1, "error_variance": 0})
    found = [run_numbers.mean_directions(mean, ANGLES) for mean in means]
    return np.concatenate(found).tolist()


def summary(H: Array, model: dict, run: paper.Result) -> dict:
    """Return the parts of the run's summary, which the page shows as HTML."""
    stop = f"It stopped after {run.rounds} rounds, because {run.stop_reason}."
    fresh_model = model | {"used": model["samples"], "samples": FRESH_SAMPLES}
    title, columns, verdict = run_numbers.fresh_check(
        paper.fresh_channels(**fresh_model), run
    )
    return {
        "headline": run_numbers.headline(run),
        "costs": costs(run),
        "table": table_rows(run_numbers.user_columns(H, run)),
        "notes": [stop, *run_numbers.run_notes(run)],
        "fresh": {"title": title, "table": table_rows(columns), "notes": verdict},
    }


def costs(run: paper.Result) -> dict[str, str]:
    """Return the numbers in which a misprint shows. The power alone can hide it."""
    asked = np.asarray(run.rates)
    sums = user_sums(run.targets[-1], run.precoders)
    facts = {
        "power (dB)": f"{decibels(run.power[-1]):.2f}",
        "rounds of the inner solver": f"{run.rounds:,}",
    }
    for k, (total, rate) in enumerate(zip(sums, asked, strict=True), start=1):
        facts[f"sum of user {k}'s targets (should be {rate:g})"] = bits(total)
    return facts


def table_rows(columns: dict[str, list[str]]) -> list:
    """Return a row with the headings, and then one for each user."""
    return [list(columns), *zip(*columns.values(), strict=True)]
