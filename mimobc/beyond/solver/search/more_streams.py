"""Streams beyond min(rx, tx), for as long as they pay.

A known channel never needs them. But if the base station does not know in which
direction a user listens, it does best to spread that user's power over several.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...inputs.checks import Array
from ...inputs.problem import Problem
from ...passes.averages import spare_gain
from ...passes.layers import layer_moments
from .goal import Goal
from .problem_tools import orthogonal_columns
from .spare_streams import MIN_PROFIT, live_streams, spare_directions
from .stopping import PointType, SearchResult, StopReason, log

_MIN_GAIN = 1e-3  # relative; 0.004 dB is not worth a wider precoder


def with_more_streams(
    goal: Goal,
    best: SearchResult[PointType],
    widened: Callable[[Goal, SearchResult[PointType]], tuple[Goal, Array]],
    search_from: Callable[[Goal, Array], SearchResult[PointType] | None],
) -> tuple[Goal, SearchResult[PointType]]:
    """Add the streams that pay at an optimum, and search on, until that gains nothing.

    `widened` calls `add_paying_streams` with the solver's own multipliers, and
    `search_from` searches from those wider precoders.
    """
    while best.stop_reason is StopReason.CONVERGED:
        wider, precoders = widened(goal, best)
        if wider.problem.streams == goal.problem.streams:
            break
        again = search_from(wider, precoders)
        if again is None or not again.cost < best.cost - _MIN_GAIN:
            break
        log("more streams pay: %s", wider.problem.streams)
        goal, best = wider, replace(again, costs=best.costs + again.costs)
    return goal, best


def add_paying_streams(
    goal: Goal, precoders: Array, layer_weights: Array, antenna_weights: Array
) -> tuple[Goal, Array]:
    """Return the goal and the precoders with each user's new streams behind its own.

    The weights are the Lagrangian's, (layers,) and (tx,). A user's streams at most
    double, so that a large array needs few rounds.
    """
    problem = goal.problem
    private, common = np.hsplit(precoders, [sum(problem.streams)])
    parts = [private[:, own] for own in problem.columns]
    users = [k for k, part in enumerate(parts) if _could_use_more(problem, k, part)]
    if not users:
        return goal, precoders
    losses, _ = layer_moments(problem, precoders)
    for k in users:
        others = np.where(np.arange(len(losses)) == k, 0, layer_weights)
        cost = np.tensordot(others, losses, 1) + np.diag(antenna_weights)
        gain = spare_gain(problem, private, k)
        if _is_positive_definite((1 + MIN_PROFIT) * cost - layer_weights[k] * gain):
            continue  # no direction pays, and this shows it far faster than eigenvalues
        beams, amplitudes, _ = live_streams(parts[k])
        spare = spare_directions(gain, cost, 0, beams)
        profits = layer_weights[k] * spare.yields[: len(amplitudes)] - 1
        count = np.count_nonzero(profits > MIN_PROFIT)
        powers = profits[:count] / spare.gains[:count]  # by water-filling
        new = spare.directions[:, :count] * np.sqrt(powers).clip(max=amplitudes.min())
        parts[k] = np.hstack([parts[k], new])
    streams = tuple(part.shape[1] for part in parts)
    return goal.with_streams(streams), np.hstack([*parts, common])


def _could_use_more(problem: Problem, user: int, precoder: Array) -> bool:
    """Whether the user's channel is uncertain, and it uses all streams that it has."""
    tx, streams = precoder.shape
    if len(problem.channels[user]) == 1 or streams == tx:
        return False
    _, _, alive = live_streams(precoder)
    return alive == streams


def _is_positive_definite(matrix: Array) -> bool:
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return True


def without_faded_streams(problem: Problem, precoders: Array) -> Array:
    """Return orthogonal precoders with zeros for faded streams beyond min(rx, tx)."""
    pruned = orthogonal_columns(problem, precoders)
    for channel, own in problem.served():
        _, _, alive = live_streams(precoders[:, own])
        pruned[:, own][:, max(alive, channel.shape[1]) :] = 0
    return pruned
