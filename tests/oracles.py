"""Answers found without mimobc."""

import cvxpy as cp
import numpy as np
from scipy.optimize import brentq

METHODS = ["direct", "paper"]
A = np.array([[1, 0.5], [0.5, 1]])


def known(rows):
    """A row for each single-antenna user, as channels with one sample."""
    return np.asarray(rows)[:, None, None, :]


def gaussian(seed, *shape):
    real, imag = np.random.default_rng(seed).standard_normal((2, *shape))
    return (real + 1j * imag) / np.sqrt(2)


def unitary(seed, size):
    return np.linalg.qr(gaussian(seed, size, size))[0]


def db(power):
    return 10 * np.log10(power)


def rates_by_definition(channels, precoders, covariances=None):
    """Equations (2) and (3), letter by letter."""
    rates = []
    for k, channel in enumerate(channels):
        heard = [channel @ p for p in precoders]
        parts = [y @ y.conj().swapaxes(1, 2) for y in heard]
        noise = np.eye(channel.shape[1]) if covariances is None else covariances[k]
        rest = noise + sum(part for i, part in enumerate(parts) if i != k)
        nats = np.linalg.slogdet(rest + parts[k])[1] - np.linalg.slogdet(rest)[1]
        rates.append(nats.mean() / np.log(2))
    return np.array(rates)


def water_filling(channel, rate, streams=None):
    gains = np.linalg.svd(channel, compute_uv=False)[:streams] ** 2
    gains = gains[gains > 1e-14 * gains[0]]
    level = 2 ** brentq(
        lambda x: (x + np.log2(gains)).clip(0).sum() - rate, -300, 300, xtol=1e-14
    )
    return (level - 1 / gains).clip(0).sum()


def cone_program(rows, rates):
    """The global optimum for single-antenna users, known channels and unit noise."""
    precoders = cp.Variable(rows.shape[::-1], complex=True)
    heard = rows @ precoders
    constraints = []
    for k, rate in enumerate(rates):
        rest = cp.hstack([heard[k, j] for j in range(len(rows)) if j != k] + [1])
        constraints.append(cp.real(heard[k, k]) >= np.sqrt(2**rate - 1) * cp.norm(rest))
    problem = cp.Problem(cp.Minimize(cp.norm(precoders, "fro")), constraints)
    problem.solve(solver=cp.CLARABEL)
    assert problem.status == cp.OPTIMAL
    return problem.value**2


def two_user_optimum(rows, rates):
    """The same for two users at any SNR: their uplink powers solve one equation."""
    a, b = np.linalg.norm(rows, axis=1) ** 2
    cosine = abs(np.vdot(*rows)) ** 2 / (a * b)
    first, second = np.expm1(np.log(2) * np.asarray(rates, dtype=float))

    def needed(sinr, other):
        return sinr * (1 + other) / (1 + other * (1 - cosine))

    def mismatch(log_snr):
        return np.log(needed(first, needed(second, np.exp(log_snr)))) - log_snr

    snr = np.exp(brentq(mismatch, -100, 100, xtol=1e-14))
    return snr / a + needed(second, snr) / b
