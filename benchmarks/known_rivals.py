"""What a reader would write for single-antenna users with known channels.

Each takes the (users, tx) rows and one rate in bit, and returns the least power.
"""

import cvxpy as cp
import numpy as np

from mimobc.beyond.inputs.checks import Array


def cone_for_each_user(rows: Array, rate: float, limit: float | None = None) -> float:
    """The cone program as papers print it: complex, with a loop over the users."""
    precoders = cp.Variable(rows.shape[::-1], complex=True)
    heard, factor = rows @ precoders, np.sqrt(1 + 1 / (2**rate - 1))
    constraints = [
        cp.norm(cp.hstack([heard[k], np.ones(1)])) <= factor * cp.real(heard[k, k])
        for k in range(len(rows))
    ]
    if limit is not None:
        constraints += [
            cp.norm(precoders[n]) <= np.sqrt(limit) for n in range(rows.shape[1])
        ]
    return _least_power(precoders, constraints)


def stacked_cones(rows: Array, rate: float, limit: float | None = None) -> float:
    """The fastest form that we found: real, and all cones in one constraint."""
    users, tx = rows.shape
    parts = cp.Variable((2 * tx, users))
    heard = np.block([[rows.real, -rows.imag], [rows.imag, rows.real]]) @ parts
    everything = cp.vstack([heard[:users].T, heard[users:].T, np.ones((1, users))])
    signals = np.sqrt(1 + 1 / (2**rate - 1)) * cp.diag(heard[:users])
    constraints = [cp.SOC(signals, everything, axis=0)]
    if limit is not None:
        by_antenna = cp.hstack([parts[:tx], parts[tx:]])
        constraints.append(cp.SOC(np.full(tx, np.sqrt(limit)), by_antenna, axis=1))
    return _least_power(parts, constraints)


def _least_power(precoders: cp.Variable, constraints: list[cp.Constraint]) -> float:
    problem = cp.Problem(cp.Minimize(cp.norm(precoders, "fro")), constraints)
    return float(problem.solve(solver=cp.CLARABEL)) ** 2


def textbook_iteration(rows: Array, rate: float) -> float:
    """The fixed point of the uplink's powers, and one solve for the downlink's."""
    sinr, adjoint, identity = 2**rate - 1, rows.conj().T, np.eye(rows.shape[1])
    powers, change = np.zeros(len(rows)), np.inf
    while change > 1e-7 * powers.max():
        filters = np.linalg.solve(identity + (adjoint * powers) @ rows, adjoint)
        gains = np.einsum("kn,nk->k", rows, filters).real
        previous, powers = powers, sinr * (1 - powers * gains) / gains
        change = abs(powers - previous).max()
    heard = abs(rows @ filters / np.linalg.norm(filters, axis=0)) ** 2
    system = np.diag(heard.diagonal() * (1 + 1 / sinr)) - heard
    return float(np.linalg.solve(system, np.ones(len(rows))).sum())
