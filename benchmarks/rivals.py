"""What a reader would write in place of mimobc."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from mimobc.beyond.inputs.checks import Array
from mimobc.beyond.inputs.problem import LN2, Problem
from mimobc.beyond.passes.layers import layers
from mimobc.beyond.solver.search.problem_tools import random_precoders
from mimobc.paper.model import herm

Pass = Callable[[Problem, Array], tuple[Array, Array]]


def batched_pass(
    problem: Problem, precoders: Array, *, linear: bool = False
) -> tuple[Array, Array]:
    """`layer_rates` by NumPy's batched linear algebra.

    The cheapest form that we found: one solve of size rx gives the MMSE receivers, and
    the determinant and the inverse are only as large as the user's streams. With
    `linear`, the rates are those of users that decode each stream by itself.
    """
    every = layers(problem, precoders)
    rates = np.zeros(len(every))
    slopes = np.zeros((len(every), *precoders.shape), dtype=np.complex128)
    for i, layer in enumerate(every):
        channel, own = problem.channels[layer.user], layer.own
        samples, rx, tx = channel.shape
        rows = channel.reshape(-1, tx)
        heard = (rows @ precoders[:, : layer.heard]).reshape(samples, rx, -1)
        receivers = np.linalg.solve(np.eye(rx) + heard @ herm(heard), heard[:, :, own])
        errors = -herm(receivers) @ heard
        mmse = errors[:, :, own]
        mmse += np.eye(own.stop - own.start)
        if linear:
            mmse = mmse * np.eye(own.stop - own.start)
        rates[i] = -np.linalg.slogdet(mmse)[1].mean()
        pull = (receivers @ (np.linalg.inv(mmse) @ errors)).reshape(len(rows), -1)
        slopes[i, :, : layer.heard] = (rows.T @ pull.conj()).conj() / samples
    return rates, slopes


def slsqp(
    problem: Problem, rates: Array, seed: int, one_pass: Pass, common: int = 0
) -> tuple[Array, int]:
    """Problem (4), or rate splitting, by SciPy's SLSQP. Returns precoders and passes.

    The unknowns are the precoders and, with common streams, the users' shares.
    """
    rng, users = np.random.default_rng([seed, 0]), len(rates)
    start = random_precoders(problem, rng)
    by_shares = np.empty((users, 0))
    if common:
        shared = random_precoders(replace(problem, streams=(common,)), rng)
        start = np.hstack([start, shared])
        by_shares = np.vstack([np.eye(users), -np.ones((users, users))])
        rates = np.append(rates, np.zeros(users))
    size, shares = 2 * start.size, by_shares.shape[1]
    is_precoder = np.arange(size + shares) < size

    @lru_cache(maxsize=1)
    def at(point: bytes) -> tuple[Array, Array]:
        x = np.frombuffer(point)
        precoders = x[:size].view(np.complex128).reshape(start.shape)
        values, slopes = one_pass(problem, precoders)
        flat = slopes.reshape(len(rates), -1).view(np.float64)
        surplus = values / LN2 + by_shares @ x[size:] - rates
        return surplus, np.hstack([2 * flat / LN2, by_shares])

    result = minimize(
        lambda x: (x[:size] @ x[:size], 2 * x * is_precoder),
        np.append(start.ravel().view(np.float64), np.zeros(shares)),
        jac=True,
        method="SLSQP",
        bounds=[(None, None)] * size + [(0, None)] * shares if common else None,
        constraints={
            "type": "ineq",
            "fun": lambda x: at(x.tobytes())[0],
            "jac": lambda x: at(x.tobytes())[1],
        },
        options={"ftol": 1e-7, "maxiter": 5000},
    )
    if not result.success:
        raise RuntimeError(f"SLSQP failed: {result.message}")
    precoders = result.x[:size].view(np.complex128).reshape(start.shape)
    return precoders, at.cache_info().misses
