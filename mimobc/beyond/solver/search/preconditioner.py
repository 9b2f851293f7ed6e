"""A rough inverse Hessian for L-BFGS: that of the uplink's interference covariance.

The gradient's column for stream b is solved against

    I + Σ_a w_ab ξ_a Θ_a,

with ξ and Θ of the paper's section 4. With w = 1 that is the uplink MMSE receiver of
`paper.duality_step`, which holds the downlink receivers still, and so is slow at high
SNR. Here w_ab is the share of stream b that a's user cannot resolve: to the rest its
receiver will adapt. That weight is our own heuristic. It changes the speed of a search,
and not the conditions that its end meets.
"""

import numpy as np
from scipy.linalg import block_diag

from ...inputs.checks import Array
from ...inputs.problem import Problem, antenna_powers
from ...passes.averages import mac_moments, uplink_interference
from ...passes.layers import layer_moments, layers
from .goal import Goal
from .lbfgs import Preconditioner
from .precision import ROUNDING
from .problem_tools import subsample

_COVARIANCE_SAMPLES = 64  # or twice tx, so that the estimate has full rank
_STEADY_SAMPLES = 60  # what a design sees of 100, when it has a confidence
_SHARE_SAMPLES = 12  # only the order of magnitude of w matters
# An antenna below its limit costs nothing, yet its step must stay finite.
_FREE_ANTENNA_WEIGHT = 0.03  # of the weight that it would have if all limits bound
_MIN_POWER_COST = 1e-6  # stands in for the weighted power while no limit binds


def lifetime(problem: Problem, steps: int) -> int:
    """Return for how many steps a preconditioner serves: `steps`, or else one.

    With few samples, the directions of high curvature turn with every step.
    """
    return steps if max(map(len, problem.channels)) >= _STEADY_SAMPLES else 1


def few_samples(problem: Problem) -> Problem:
    """Enough of the samples to estimate the curvature."""
    return subsample(problem, max(_COVARIANCE_SAMPLES, 2 * problem.tx))


def descent_preconditioner(
    goal: Goal, precoders: Array, rate_weights: Array, power_weight: float
) -> Preconditioner:
    """Return a rough inverse Hessian of the descent's Lagrangian.

    The weights are those of the (targets,) rates and of the power.
    """
    few = few_samples(goal.problem)
    uplink = mac_moments(few, precoders, per_stream=goal.per_stream)
    basis = np.eye(precoders.shape[1])
    if not goal.per_stream:  # the true rate ignores rotations, so decorrelate
        basis = block_diag(*map(_eigenvectors, uplink.mmse_matrices))
    shares = np.array([_unresolved(h, precoders @ basis) for h in few.channels])
    prices = rate_weights[goal.groups]
    interference = uplink_interference(few, prices, uplink, goal.per_stream)
    curvatures = np.tensordot(shares, interference, axes=(0, 0))
    return _solver_for(curvatures, power_weight, basis)


def sqp_preconditioner(
    goal: Goal, precoders: Array, layer_weights: Array, antenna_weights: Array
) -> Preconditioner:
    """Return a rough inverse Hessian of the SQP's Lagrangian.

    The weights are (layers,) and (tx,). It is for gradients by real and imaginary
    parts.
    """
    few = few_samples(goal.problem)
    losses, mmse = layer_moments(few, precoders)
    every = layers(few, precoders)
    basis, total = np.eye(precoders.shape[1], dtype=np.complex128), mmse.sum(axis=0)
    for layer in every[: goal.users + 1]:  # all common layers have the same columns
        basis[layer.own, layer.own] = _eigenvectors(total[layer.own, layer.own])
    rotated, shares = precoders @ basis, np.zeros((len(every), len(basis)))
    for i, layer in enumerate(every):
        if not layer.is_empty:
            heard = rotated[:, : layer.heard]
            shares[i, : layer.heard] = _unresolved(few.channels[layer.user], heard)
    curvatures = np.tensordot(layer_weights[:, None] * shares, losses, axes=(0, 0))
    spent = max(float(antenna_weights @ antenna_powers(precoders)), _MIN_POWER_COST)
    mean_row = goal.power_rows.sum(axis=0) / max(len(goal.power_rows), 1)
    diagonal = antenna_weights + _FREE_ANTENNA_WEIGHT * spent * mean_row
    return _solver_for(2 * curvatures, 2 * diagonal, basis)


def _eigenvectors(matrix: Array) -> Array:
    _, vectors = np.linalg.eigh(matrix)
    return vectors


def _solver_for(
    curvatures: Array, diagonal: Array | float, basis: Array
) -> Preconditioner:
    """Solve each column of gradient @ basis against its (tx, tx) curvature + diagonal.

    The diagonal is one number, or one per antenna.
    """
    diagonals = diagonal + ROUNDING * np.einsum("bii->b", curvatures).real[:, None]
    identity = np.eye(curvatures.shape[1])
    inverses = np.linalg.inv(curvatures + diagonals[..., None] * identity)
    back = basis.conj().T

    def solve(gradients: Array) -> Array:
        return (inverses @ (gradients @ basis).T).T @ back

    return solve


def _unresolved(channel: Array, precoders: Array) -> Array:
    """w: the mean MMSE that this user would have on each of all streams."""
    channel = channel[:_SHARE_SAMPLES]
    samples, rx, _ = channel.shape
    if rx == 1:  # a stream is resolved by its share of all that the antenna hears
        powers = abs(channel[:, 0] @ precoders) ** 2
        shares = powers / (1 + powers.sum(axis=1, keepdims=True))
        return (1 - shares.mean(axis=0)).clip(ROUNDING)
    heard = (channel @ precoders).conj().swapaxes(1, 2)
    stacked = np.hstack([heard, np.broadcast_to(np.eye(rx), (samples, rx, rx))])
    orthonormal, _ = np.linalg.qr(stacked)
    resolved = np.abs(orthonormal[:, :-rx]) ** 2
    return (1 - resolved.sum(axis=2).mean(axis=0)).clip(ROUNDING)
