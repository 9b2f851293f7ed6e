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


def cone_program(rows, rates, limits=None, groups=None):
    """The global optimum for single-antenna users, known channels and unit noise."""
    precoders, constraints = _sinr_cones(rows, rates)
    for norm, limit in _group_norms(precoders, limits, groups):
        constraints.append(norm <= np.sqrt(limit))
    return _least(cp.norm(precoders, "fro"), constraints) ** 2


def least_overload(rows, rates, limits, groups):
    """The factor on all limits at which these rates just become feasible."""
    precoders, constraints = _sinr_cones(rows, rates)
    root = cp.Variable(nonneg=True)
    for norm, limit in _group_norms(precoders, limits, groups):
        constraints.append(norm <= root * np.sqrt(limit))
    return _least(root, constraints) ** 2


def limits_at_the_edge(seed, rng, most_tx):
    """Random rows, rates and groups, and limits that only just allow the rates."""
    tx = rng.integers(2, most_tx + 1)
    users, count = rng.integers(1, tx + 1), rng.integers(2, tx + 1)
    rows, rates = gaussian(seed, users, tx), rng.uniform(0.3, 3, users)
    groups, limits = rng.permutation(np.arange(tx) % count), rng.uniform(0.1, 1, count)
    return rows, rates, groups, limits * least_overload(rows, rates, limits, groups)


def _group_norms(precoders, limits, groups):
    for label, limit in enumerate([] if limits is None else limits):
        if np.isfinite(limit):
            yield cp.norm(precoders[np.flatnonzero(groups == label)], "fro"), limit


def _sinr_cones(rows, rates):
    precoders = cp.Variable(rows.shape[::-1], complex=True)
    heard = rows @ precoders
    constraints = []
    for k, rate in enumerate(rates):
        rest = cp.hstack([heard[k, j] for j in range(len(rows)) if j != k] + [1])
        constraints.append(cp.real(heard[k, k]) >= np.sqrt(2**rate - 1) * cp.norm(rest))
    return precoders, constraints


def _least(cost, constraints):
    problem = cp.Problem(cp.Minimize(cost), constraints)
    problem.solve(solver=cp.CLARABEL)
    assert problem.status == cp.OPTIMAL
    return problem.value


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


def split_rates(channels, design):
    """Each user's private rate, and the common rate that it can decode."""

    def log_det(channel, matrices):
        heard = channel @ np.hstack([design.common_precoder[:, :0], *matrices])
        total = np.eye(channel.shape[1]) + heard @ heard.conj().swapaxes(1, 2)
        return np.linalg.slogdet(total)[1].mean() / np.log(2)

    private = design.precoders
    decodable = [
        log_det(h, [design.common_precoder, *private]) - log_det(h, private)
        for h in channels
    ]
    return rates_by_definition(channels, private), np.array(decodable)


def assert_meets_its_targets(channels, design):
    private, decodable = split_rates(channels, design)
    shares, served = design.common_shares, design.targets > 0
    assert (shares >= 0).all() and (private + shares >= design.targets).all()
    assert (decodable[served] >= shares.sum()).all()
    np.testing.assert_allclose(design.rates, private + shares, rtol=1e-6, atol=1e-9)


def random_hard_input(seed):
    rng = np.random.default_rng(seed)
    tx, channels = rng.integers(1, 5), []
    for user in range(rng.integers(1, 4)):
        samples, rx, rank = (
            rng.choice([1, 3, 70]),
            rng.integers(1, 4),
            rng.integers(1, 4),
        )
        channel = gaussian([seed, user], samples, rx, rank) @ gaussian(
            [user, seed, 1], rank, tx
        )
        channels.append(channel * 10 ** rng.uniform(-3, 3))
    rates = rng.choice([0, 1e-4, 0.3, 1, 4, 12], len(channels))
    return channels, rates, rng.integers(1, tx + 1, len(channels))


def assert_same_design(found, design):
    for name in vars(design).keys() - {"history"}:
        np.testing.assert_equal(getattr(found, name), getattr(design, name))
    np.testing.assert_equal(vars(found.history), vars(design.history))
    assert repr(found) == repr(design)


def assert_same_designs(found, designs):
    for name in vars(designs).keys() - {"errors", "histories"}:
        np.testing.assert_equal(getattr(found, name), getattr(designs, name))
    errors = [{i: repr(e) for i, e in d.errors.items()} for d in (found, designs)]
    assert errors[0] == errors[1] and repr(found) == repr(designs)
    for draw in np.flatnonzero(designs.feasible):
        assert_same_design(found[draw], designs[draw])


def cell_free_layout(seed, sites, antennas, users, shadowing_db):
    """(users, sites * antennas) channels in a square of 1 km, with path loss."""
    rng = np.random.default_rng(seed)
    site_places = rng.uniform(0, 1000, (sites, 2))
    user_places = rng.uniform(0, 1000, (users, 2))
    squares = np.sum((user_places[:, None] - site_places) ** 2, axis=2) + 100
    gains_db = -30.5 - 36.7 * np.log10(np.sqrt(squares))
    gains_db += shadowing_db * rng.standard_normal((users, sites))
    gains = np.repeat(10 ** (gains_db / 10), antennas, axis=1)
    real, imaginary = rng.standard_normal((2, *gains.shape))
    return np.sqrt(gains / 2) * (real + 1j * imaginary)
