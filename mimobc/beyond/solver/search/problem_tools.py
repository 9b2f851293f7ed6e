"""Small tools on problems and precoders, which all methods share."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...inputs.checks import Array
from ...inputs.problem import Problem, total_power
from ...passes.layers import stream_blocks

_GOLDEN_RATIO = 0.6180339887  # its multiples spread evenly, and follow no period


def rescale_in_place(problem: Problem) -> Problem:
    """Scale the channels to unit mean gain, so that no tolerance depends on units."""
    gain = float(np.mean([total_power(user) / len(user) for user in problem.channels]))
    if gain == 0:
        return problem
    for channel in problem.channels:
        channel /= np.sqrt(gain)
    return replace(problem, power_unit=problem.power_unit / gain)


def with_users(problem: Problem, users: Sequence[int] | Array) -> Problem:
    """The problem of these users alone."""
    return replace(
        problem,
        channels=tuple(problem.channels[k] for k in users),
        streams=tuple(problem.streams[k] for k in users),
        known={},
    )


def only_streams(problem: Problem, on: Array) -> Problem:
    """The problem of the streams marked in the (all streams,) mask `on`."""
    counts = tuple(int(np.count_nonzero(on[own])) for own in problem.columns)
    return replace(problem, streams=counts)


def is_sent(precoders: Array) -> Array:
    """Return which streams have any power, (all streams,)."""
    return np.asarray(precoders.any(axis=0))


def subsample(problem: Problem, count: int) -> Problem:
    """Return the problem with at most `count` samples per user, and no pass counter."""
    places = np.arange(count) * _GOLDEN_RATIO % 1
    channels = tuple(
        user if len(user) <= count else user[(places * len(user)).astype(int)]
        for user in problem.channels
    )
    return replace(problem, channels=channels, on_pass=lambda: None)


def random_precoders(problem: Problem, rng: np.random.Generator) -> Array:
    """Complex Gaussian precoders with columns of unit mean power, (tx, all streams)."""
    real, imag = rng.standard_normal((2, problem.tx, sum(problem.streams)))
    return (real + 1j * imag) / np.sqrt(2 * problem.tx)


def orthogonal_columns(problem: Problem, precoders: Array) -> Array:
    """Return each user's columns rotated to be orthogonal, the strongest first."""
    rotated = precoders.copy()
    for own in stream_blocks(problem, precoders):
        _, _, right = np.linalg.svd(precoders[:, own])
        rotated[:, own] @= right.conj().T
    return rotated
