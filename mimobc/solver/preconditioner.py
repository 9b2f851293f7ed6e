"""The curvature of the cost, roughly: the uplink's interference covariance."""

import numpy as np
from scipy.linalg import block_diag

from ..core.checks import Array
from ..core.problem import Problem, subsample
from ..passes.averages import moments, uplink_interference
from .balance import Goal, Point
from .lbfgs import Preconditioner

_FEW_SAMPLES = 12  # only the order of magnitude of their mean matters


def preconditioner(goal: Goal, point: Point) -> Preconditioner:
    """A map from (n, tx, all streams) gradients to steps, estimated on a subsample.

    Stream b is solved against I + Σ_a w_ab ξ_a Θ_a. With w = 1 that is the uplink MMSE
    receiver of the plain duality step, which holds the downlink receivers still and so
    crawls at high SNR. Here w_ab is the share of stream b that a's user cannot
    resolve: to the rest its receiver will adapt.
    """
    problem, precoders = goal.problem, point.precoders
    few = few_samples(problem)
    uplink = moments(few, precoders, weighted=not goal.on_mmse)
    basis = np.eye(precoders.shape[1])
    if not goal.on_mmse:  # the true rate ignores rotations, so decorrelate
        basis = block_diag(*(np.linalg.eigh(m)[1] for m in uplink.mmse_matrices))
    unresolved = np.array(
        [unresolved_shares(h, precoders @ basis) for h in few.channels]
    )
    weights = point.rate_weights[goal.groups]
    interference = uplink_interference(problem, weights, uplink, goal.on_mmse)
    curvatures = np.tensordot(unresolved, interference, axes=(0, 0))
    return solving_with(curvatures, point.power_weight, basis)


def few_samples(problem: Problem) -> Problem:
    """Enough of the samples to estimate the curvature."""
    return subsample(problem, max(64, 2 * problem.tx))


def solving_with(
    curvatures: Array, floor: Array | float, basis: Array
) -> Preconditioner:
    """Solve each column of gradient @ basis against its (tx, tx) curvature plus floor.

    The floor is one number, or one an antenna.
    """
    floors = floor + 1e-15 * np.einsum("bii->b", curvatures).real[:, None]
    inverses = np.linalg.inv(
        curvatures + floors[..., None] * np.eye(curvatures.shape[1])
    )
    back = basis.conj().T

    def solve(gradients: Array) -> Array:
        return (inverses @ (gradients @ basis).T).T @ back

    return solve


def unresolved_shares(channel: Array, precoders: Array) -> Array:
    """The mean MMSE that this user would have on each of all streams."""
    channel = channel[:_FEW_SAMPLES]
    samples, rx, _ = channel.shape
    heard = (channel @ precoders).conj().swapaxes(1, 2)
    stacked = np.hstack([heard, np.broadcast_to(np.eye(rx), (samples, rx, rx))])
    resolved = np.abs(np.linalg.qr(stacked)[0][:, :-rx]) ** 2
    return (1 - resolved.sum(axis=2).mean(axis=0)).clip(1e-15)
