"""How often `OverfittingWarning` is right, judged on fresh samples."""

import warnings

import numpy as np
from tqdm import tqdm

import mimobc
from mimobc.core.checks import Array
from mimobc.solver.overfitting import TOLERATED_SHORTFALL

FRESH_SAMPLES = 10_000


def random_problem(seed: int) -> tuple[Array, Array, float]:
    """Samples, fresh samples and a rate; chosen so that many designs fall short."""
    rng = np.random.default_rng(seed)
    users, rx, tx = rng.integers(2, 5), rng.choice([1, 1, 2]), rng.choice([4, 8, 16])
    samples, variance = rng.choice([50, 100, 200, 500]), rng.choice([0.1, 0.3, 1])
    mean = rng.standard_normal((users, rx, 2 * tx)).view(complex) / np.sqrt(2)
    both = np.asarray(
        mimobc.gaussian_channels(
            mean, error_variance=variance, samples=samples + FRESH_SAMPLES, seed=seed
        )
    )
    return both[:, :samples], both[:, samples:], rx * rng.uniform(1, 4)


def warning_table(problems: int) -> None:
    """Print the warnings against the least share of a target that is delivered."""
    shares, warned = [], []
    for seed in tqdm(range(1000, 1000 + problems), desc="warnings", leave=False):
        channels, fresh, rate = random_problem(seed)
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                design = mimobc.minimize_power(channels, rate)
            except mimobc.InfeasibleError:
                continue
        shares.append(mimobc.average_rates(fresh, design.precoders).min() / rate)
        warned.append(any(w.category is mimobc.OverfittingWarning for w in caught))
    edges = [0.9, 1 - TOLERATED_SHORTFALL, 0.97]
    bins = np.digitize(shares, edges)
    print("| Share delivered | Problems | Warned |\n|---|--:|--:|")
    for i, name in enumerate(
        ["under 0.90", "0.90 to 0.95", "0.95 to 0.97", "over 0.97"]
    ):
        print(f"| {name} | {(bins == i).sum()} | {np.array(warned)[bins == i].sum()} |")
