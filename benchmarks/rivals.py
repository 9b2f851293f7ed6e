"""What a reader would write in place of mimobc."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from mimobc.core.checks import Array
from mimobc.core.problem import (
    LN2,
    Problem,
    random_precoders,
)
from mimobc.passes.averages import rates_and_gradients

Pass = Callable[[Problem, Array], tuple[Array, Array]]


def batched_pass(problem: Problem, precoders: Array) -> tuple[Array, Array]:
    """Rates in nat and their gradients, by NumPy's batched linear algebra."""
    rates, gradients = [], []
    for channel, own in problem.served():
        samples, rx, tx = channel.shape
        rows = channel.reshape(-1, tx)
        heard = (rows @ precoders).reshape(samples, rx, -1)
        others = heard.copy()
        others[:, :, own] = 0
        total = np.eye(rx) + heard @ heard.conj().swapaxes(1, 2)
        noise = np.eye(rx) + others @ others.conj().swapaxes(1, 2)
        rates.append((np.linalg.slogdet(total)[1] - np.linalg.slogdet(noise)[1]).mean())
        pull = np.linalg.solve(total, heard) - np.linalg.solve(noise, others)
        gradients.append(rows.conj().T @ pull.reshape(len(rows), -1) / samples)
    return np.array(rates), np.array(gradients)


def slsqp(
    problem: Problem, rates: Array, seed: int, one_pass: Pass = rates_and_gradients
) -> tuple[float, int]:
    """Problem (4) by SciPy's SLSQP, one pass a point. Returns power and passes."""
    start = random_precoders(problem, np.random.default_rng([seed, 0]))

    @lru_cache(maxsize=1)
    def at(point: bytes) -> tuple[Array, Array]:
        precoders = np.frombuffer(point, dtype=np.complex128).reshape(start.shape)
        values, slopes = one_pass(problem, precoders)
        flat = np.ascontiguousarray(slopes).reshape(len(rates), -1).view(np.float64)
        return values / LN2 - rates, 2 * flat / LN2

    result = minimize(
        lambda x: (x @ x, 2 * x),
        start.ravel().view(np.float64),
        jac=True,
        method="SLSQP",
        constraints={
            "type": "ineq",
            "fun": lambda x: at(x.tobytes())[0],
            "jac": lambda x: at(x.tobytes())[1],
        },
        options={"ftol": 1e-7, "maxiter": 5000},
    )
    if not result.success:
        raise RuntimeError(f"SLSQP failed: {result.message}")
    return float(result.fun), at.cache_info().misses
