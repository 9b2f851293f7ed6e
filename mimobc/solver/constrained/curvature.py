"""`solver.preconditioner` for layers, and with a weight on each antenna's power."""

import numpy as np

from ...core.checks import Array
from ...core.problem import Problem, antenna_powers
from ...passes.layers import layer_sums, layers
from ..lbfgs import Preconditioner
from ..preconditioner import few_samples, solving_with, unresolved_shares
from .task import Task, power_weights


def disturbance(problem: Problem, precoders: Array) -> tuple[Array, Array]:
    """For each layer, the rate sᴴ(·)s that a faint foreign stream s takes from it.

    Returns that, (layers, tx, tx), and the MMSE matrices, (layers, streams, streams).
    """
    every, streams = layers(problem, precoders), precoders.shape[1]
    harm = np.zeros((len(every), problem.tx, problem.tx), dtype=np.complex128)
    mmse = np.zeros((len(every), streams, streams), dtype=np.complex128)
    for i, layer in enumerate(every):
        if not layer.is_empty:
            sums = layer_sums("moment_sums", problem, precoders, layer)
            harm[i], mmse[i, layer.own, layer.own] = sums[1].sum(axis=0), sums[3]
    return harm, mmse


def layer_weights(task: Task, multipliers: Array, count: int) -> Array:
    """What a nat of each layer takes off the Lagrangian, (count,)."""
    return multipliers[:count] * (1 if task.credit is None else task.credit[:count])


def preconditioner(task: Task, precoders: Array, multipliers: Array) -> Preconditioner:
    """A map from gradients of the Lagrangian to steps, estimated on a subsample."""
    few = few_samples(task.problem)
    harm, mmse = disturbance(few, precoders)
    every = layers(few, precoders)
    basis, total = np.eye(precoders.shape[1], dtype=np.complex128), mmse.sum(axis=0)
    for layer in every[: task.users + 1]:
        basis[layer.own, layer.own] = np.linalg.eigh(total[layer.own, layer.own])[1]
    rotated, unresolved = precoders @ basis, np.zeros((len(every), len(basis)))
    for shares, layer in zip(unresolved, every, strict=True):
        if not layer.is_empty:
            heard = rotated[:, : layer.heard]
            shares[: layer.heard] = unresolved_shares(few.channels[layer.user], heard)
    weights = layer_weights(task, multipliers, len(every))
    curvatures = np.tensordot(weights[:, None] * unresolved, harm, axes=(0, 0))
    floor = power_weights(task, precoders, multipliers)
    # An antenna below its limit is free, yet its step must stay finite.
    spent = max(float(floor @ antenna_powers(precoders)), 1e-6)
    floor = floor + 0.03 * spent * (task.loads.sum(axis=0) / max(len(task.loads), 1))
    return solving_with(2 * curvatures, 2 * floor, basis)
