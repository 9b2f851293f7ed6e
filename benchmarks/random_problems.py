"""Random problems on which many designs fit their samples too closely."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from measuring import gaussian

import mimobc
from mimobc.beyond.inputs.checks import Array

FRESH_SAMPLES = 10_000
_SAMPLES = [50, 100, 200, 500]
_FEW_SAMPLES = [10, 15, 20, 30, 45]
_CLUSTERS, _RAYS = 6, 4  # of each user's multipath channel


@dataclass(frozen=True, eq=False)
class RandomProblem:
    """Least power for a `rate` in bit or, without one, the largest rates at power 1."""

    channels: Array  # (users, samples, rx, tx)
    fresh: Array
    rate: float | None

    def design(self) -> mimobc.Design:
        """With default options."""
        if self.rate is None:
            return mimobc.maximize_rates(self.channels, 1.0)
        return mimobc.minimize_power(self.channels, self.rate)


def equal_users(seed: int) -> RandomProblem:
    """A Gaussian mean with Gaussian errors, and the same gain for all users."""
    rng = np.random.default_rng(seed)
    users, rx, tx = rng.integers(2, 5), rng.choice([1, 1, 2]), rng.choice([4, 8, 16])
    samples, variance = rng.choice(_SAMPLES), rng.choice([0.1, 0.3, 1])
    both = _around_a_mean(rng, (users, samples + FRESH_SAMPLES, rx, tx), variance, seed)
    return RandomProblem(both[:, :samples], both[:, samples:], rx * rng.uniform(1, 4))


def unequal_users(seed: int) -> RandomProblem:
    """The same with gains from 0 to 50 dB, and smaller errors too."""
    rng = np.random.default_rng([seed, 1])
    users, rx, tx = rng.integers(2, 5), rng.choice([1, 2]), rng.choice([4, 8, 16])
    samples, variance = rng.choice(_SAMPLES), rng.choice([0.001, 0.01, 0.1, 1])
    both = _around_a_mean(rng, (users, samples + FRESH_SAMPLES, rx, tx), variance, seed)
    return _with_unequal_gains(rng, both, samples)


def low_rank(seed: int) -> RandomProblem:
    """Users of unequal gain, whose channels have a few clusters of rays."""
    rng = np.random.default_rng([seed, 2])
    users, rx, tx = rng.integers(2, 5), rng.choice([1, 2]), rng.choice([8, 16, 32])
    samples = rng.choice(_SAMPLES)
    both = _multipath(rng, (users, samples + FRESH_SAMPLES, rx, tx))
    return _with_unequal_gains(rng, both, samples)


def few_samples(seed: int) -> RandomProblem:
    """Any of these channels, or Rayleigh fading, with 10 to 45 samples."""
    rng = np.random.default_rng([seed, 3])
    users, rx, tx = rng.integers(1, 5), rng.choice([1, 2]), rng.choice([4, 8, 16, 32])
    samples = rng.choice(_FEW_SAMPLES)
    shape = users, samples + FRESH_SAMPLES, rx, tx
    kind = rng.choice(["estimate", "estimate", "multipath", "Rayleigh"])
    if kind == "multipath":
        return _with_unequal_gains(rng, _multipath(rng, shape), samples)
    if kind == "estimate":
        both = _around_a_mean(rng, shape, rng.choice([0.001, 0.01, 0.1, 1]), seed)
    else:
        both = gaussian(rng, *shape)
    return RandomProblem(both[:, :samples], both[:, samples:], rx * rng.uniform(0.5, 3))


KINDS: dict[str, Callable[[int], RandomProblem]] = {
    "equal users": equal_users,
    "unequal users": unequal_users,
    "low rank": low_rank,
    "few samples": few_samples,
}


def _around_a_mean(
    rng: np.random.Generator, shape: tuple[int, ...], variance: float, seed: int
) -> Array:
    users, samples, rx, tx = shape
    mean = gaussian(rng, users, rx, tx)
    return np.asarray(
        mimobc.gaussian_channels(
            mean, error_variance=variance, samples=samples, seed=seed
        )
    )


def _multipath(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Clusters of rays, each with its own delay, at random frequencies."""
    users, samples, rx, tx = shape
    rays = users, _CLUSTERS, _RAYS
    centres = rng.uniform(-0.8, 0.8, (users, 1, 1)) + rng.normal(0, 0.1, (*rays[:2], 1))
    departures = centres + rng.normal(0, 0.02, rays)
    at_base = np.exp(1j * np.pi * departures[..., None] * np.arange(tx))
    clusters = gaussian(rng, users, _CLUSTERS, rx, _RAYS) @ at_base
    delays = np.sort(rng.exponential(1, (users, _CLUSTERS)))
    delays[:, 0] = 0  # so the first cluster may be far stronger than the others
    powers = 10 ** -(delays * rng.uniform(0.3, 3, (users, 1)))
    amplitudes = np.sqrt(powers / powers.sum(axis=1, keepdims=True) / _RAYS)
    frequencies = rng.uniform(-1, 1, (samples, 1)) * rng.choice([0.3, 3])
    gains = amplitudes[:, None] * np.exp(2j * np.pi * frequencies * delays[:, None])
    return np.einsum("kmc,kcrt->kmrt", gains, clusters, optimize=True)


def _with_unequal_gains(
    rng: np.random.Generator, both: Array, samples: int
) -> RandomProblem:
    gains_db = rng.uniform(0, 50, (len(both), 1, 1, 1))
    both = both * 10 ** (gains_db / 20)
    rate = None if rng.random() < 0.5 else both.shape[2] * rng.uniform(1, 4)
    return RandomProblem(both[:, :samples], both[:, samples:], rate)
