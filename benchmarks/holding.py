"""How often the rates of the default design hold on fresh samples, and at what cost."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
from measuring import PAPER_RATES, gaussian, print_head, print_row, spread

import mimobc
from mimobc import plots
from mimobc.beyond.inputs.channels import rayleigh_channels
from mimobc.beyond.inputs.checks import Array, PerUser

_FRESH_SAMPLES = 8000
_PATHS, _JITTER = 3, 0.03  # of each user; and how a path's sine varies between samples


def _multipath(seed: int, *, samples: int, users: int, rx: int, tx: int) -> Array:
    rng = np.random.default_rng(seed)
    sines = rng.uniform(-1, 1, (users, 1, _PATHS, 1))
    sines = sines + _JITTER * rng.standard_normal((users, samples, _PATHS, 1))
    steering = np.exp(1j * np.pi * sines * np.arange(tx))
    return gaussian(rng, users, samples, rx, _PATHS) @ steering / np.sqrt(_PATHS)


MODELS: dict[str, tuple[Callable[..., Array], PerUser]] = {
    "paper": (mimobc.paper_channels, PAPER_RATES),
    "one antenna": (partial(mimobc.paper_channels, rx=1), 3),
    "estimate": (partial(rayleigh_channels, users=4, rx=2, error_variance=0.1), 4),
    "wide": (partial(rayleigh_channels, users=4, rx=1, tx=32, error_variance=0.5), 3),
    "paths": (partial(_multipath, users=3, rx=2, tx=12), 3),
}


def _judged(draw: Callable[..., Array], rates: PerUser, samples: int) -> dict:
    """Return the power and which rates hold, by confidence, for the designs found."""
    both, found = draw(samples=samples + _FRESH_SAMPLES), {}
    for confidence in (None, 0.95):
        with suppress(mimobc.InfeasibleError):
            design = mimobc.minimize_power(
                both[:, :samples], rates, confidence=confidence, starts=1
            )
            holds = mimobc.average_rates(both[:, samples:], design) >= design.targets
            found[confidence] = design.power_db, holds
    return found


def holding_table(seeds: int) -> None:
    """Print a row for each channel model and number of samples."""
    columns = "Hold with None", "Hold by default", "Cost (dB)", "Draws refused"
    print_head("Rates that hold on fresh samples", "Model", "Samples", *columns)
    for name, (model, rates) in MODELS.items():
        for samples in (100, 1000):
            calls = [
                {"draw": partial(model, seed), "rates": rates, "samples": samples}
                for seed in range(seeds)
            ]
            draws = [one for one in plots.on_all_cores(_judged, calls) if None in one]
            assured = [one for one in draws if 0.95 in one]
            without = np.ravel([one[None][1] for one in draws])
            held = np.ravel([one[0.95][1] for one in assured])
            costs = np.array([one[0.95][0] - one[None][0] for one in assured])
            print_row(
                name,
                f"{samples:,}",
                *(f"{holds.sum()} of {holds.size}" for holds in (without, held)),
                spread(costs, ".2f") if assured else "",
                f"{len(draws) - len(assured)} of {len(draws)}",
            )
