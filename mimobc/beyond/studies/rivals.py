"""The simple designs of the comparison, for channels in white noise of variance 1."""

import numpy as np

from ..api import minimize_power, minimize_power_each
from ..inputs.checks import Array, Channels
from ..inputs.problem import prepare
from ..inputs.rounding import SINGLE_ROUNDING
from ..solver.algorithm_1.inner import solve_inner
from ..solver.search.problem_tools import random_precoders
from . import textbook
from .trimming import Streams


def equal_split(
    channels: Channels, rates: Array, streams: Streams
) -> list[Array] | None:
    """The inner problem (13) with equal shares for all streams; None if infeasible."""
    problem = prepare(channels, streams=streams)
    start = random_precoders(problem, np.random.default_rng([0, 1]))
    split = np.repeat(rates / streams, streams)
    found = solve_inner(problem, start, split, tolerance=1e-7).precoders
    return None if found is None else [found[:, own] for own in problem.columns]


def known_part(channels: Array) -> Array:
    """The mean without the directions that are only error, (users, 1, rx, tx).

    They come from sampling or from rounding. Left in, they would make every mean look
    full rank, and leave no room to avoid it.
    """
    _, samples, rx, tx = channels.shape
    left, values, right = np.linalg.svd(channels.mean(axis=1), full_matrices=False)
    error = np.sqrt(channels.var(axis=1).mean(axis=(1, 2)) / samples)
    error_norm = error * (np.sqrt(rx) + np.sqrt(tx))  # that of a Gaussian matrix
    edge = np.maximum(1.5 * error_norm, SINGLE_ROUNDING * values[:, 0])
    keep = values >= np.minimum(edge, values[:, 0])[:, None]
    return (left * (values * keep)[:, None] @ right)[:, None]


def water_filled_blocks(
    channels: Channels, rates: Array, streams: Streams
) -> list[Array] | None:
    """Block diagonalisation on the mean, with water-filling; None if impossible."""
    means = [known_part(user[None])[0, 0] for user in channels]
    try:
        blocks = textbook.block_diagonalisation(means)
    except np.linalg.LinAlgError:
        return None
    precoders = []
    for k, (mean, block) in enumerate(zip(means, blocks, strict=True)):
        usable = min(np.broadcast_to(streams, len(means))[k], block.shape[1])
        alone = minimize_power([[mean @ block]], rates[k], streams=usable, starts=1)
        precoders.append(block @ alone.precoders[0])
    return precoders


def perfect_csi_power(channels: Channels, rates: Array, streams: int) -> float:
    """The mean power when each sample is known, and has a design of its own."""
    draws = [[h[None] for h in draw] for draw in zip(*channels, strict=False)]
    designs = minimize_power_each(
        draws, rates, streams=streams, starts=2, progress=False
    )
    return float(np.mean([design.power for design in designs]))  # raises if infeasible
