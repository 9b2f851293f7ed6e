"""`make quality`: what the designs save, and how often they hold on fresh samples."""

import argparse

import numpy as np

import mimobc
from mimobc.core.channels import fresh_channels

RATES = np.array([8.5, 7.5])
DESIGNS = {
    "Algorithm 1": {"method": "paper"},
    "Algorithm 1, confidence 0.95": {"method": "paper", "confidence": 0.95},
    "direct": {},
    "direct, confidence 0.95": {"confidence": 0.95},
}


def main() -> None:
    """Print the table of docs/method.md, at the paper's settings and default starts."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    seeds = parser.parse_args().seeds
    powers, held = np.zeros((2, len(DESIGNS), seeds))
    for seed in range(seeds):
        channels = mimobc.paper_channels(seed)
        fresh = fresh_channels(seed, used=channels.shape[1], samples=30_000)
        for row, options in enumerate(DESIGNS.values()):
            design = mimobc.minimize_power(channels, RATES, streams=4, **options)
            delivered = mimobc.average_rates(fresh, design.precoders)
            powers[row, seed] = design.power_db
            held[row, seed] = (delivered >= RATES).sum()
    print("| design | mean power (dB) | saving (dB): mean, least, most | rates held |")
    print("|---|--:|--:|--:|")
    for name, power, count in zip(DESIGNS, powers, held, strict=True):
        saving = powers[0] - power
        spread = f"{saving.mean():.2f}, {saving.min():.2f}, {saving.max():.2f}"
        holds = f"{count.sum():.0f} of {2 * seeds}"
        print(f"| {name} | {power.mean():.2f} | {spread} | {holds} |")


if __name__ == "__main__":
    main()
