"""Single-antenna users with known channels, against answers found another way."""

import logging
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from oracles import (
    A,
    cone_program,
    db,
    gaussian,
    known,
    limits_at_the_edge,
    two_user_optimum,
)

import mimobc
from mimobc.beyond.solver import dispatch
from mimobc.beyond.solver.known import optimum as known_channels
from mimobc.beyond.solver.known import proofs as known_proofs
from mimobc.paper.duality import solve_mac

pytestmark = pytest.mark.filterwarnings("error")
ROWS = np.array([[1, 0.5, 0.2], [0.5, 1, -0.3]])


def proven(call, rows, *values, at_the_edge=False, **options):
    """The design, once it is seen to be proven and to keep all that it promises."""
    design = call(known(rows), *values, **options)
    assert (design.proven_optimal or at_the_edge) and design.converged
    heard = abs(rows @ np.hstack([p[:, :1] for p in design.precoders])) ** 2
    interference = (heard - np.diag(heard.diagonal())).sum(axis=1)
    sinr = heard.diagonal() / (options.get("noise", 1) + interference)
    assert (np.log1p(sinr) / np.log(2) >= design.targets).all()
    assert np.log1p(sinr) / np.log(2) == pytest.approx(design.rates, rel=1e-9)
    if "power_limits" in options:
        groups = options.get("antenna_groups", range(np.shape(rows)[1]))
        used = np.bincount(groups, design.antenna_powers)
        limits = options["power_limits"]
        if isinstance(limits, dict):
            limits = [limits[group] for group in range(len(used))]
        assert (used <= limits).all()
    return design


def least(rows, rates, **options):
    return proven(mimobc.minimize_power, rows, rates, **options)


def largest(rows, power=None, **options):
    design = proven(mimobc.maximize_rates, rows, power, **options)
    assert design.power <= (power or np.inf)
    return design


def refusal(rows, rates, **options):
    with pytest.raises(mimobc.InfeasibleError) as caught:
        mimobc.minimize_power(known(rows), rates, **options)
    assert caught.value.proven
    return caught.value


@pytest.fixture
def no_search(monkeypatch):
    monkeypatch.delattr(dispatch, "solve")


@pytest.mark.parametrize("seed", range(8))
def test_least_power_and_budget_are_the_cone_programs(seed):
    rng = np.random.default_rng(seed)
    tx = rng.integers(1, 9)
    users = rng.integers(1, min(tx + 3, 7))
    rows = gaussian(seed, users, tx)
    rates = rng.uniform(0.1, 1, users) * (4 if users <= tx else 0.5)
    expected, scale = cone_program(rows, rates), 10 ** rng.uniform(-6, 0)
    design = least(scale * rows, rates, noise=scale**2)
    assert design.power_db == pytest.approx(db(expected), abs=1e-5)
    assert largest(rows, expected, ratios=rates).targets == pytest.approx(rates, 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_limits_on_both_sides_of_the_edge(seed, no_search):
    rng = np.random.default_rng(seed)
    rows, rates, groups, edge = limits_at_the_edge(seed, rng, most_tx=7)
    for factor in (1.001, 1.2):
        limits = dict(enumerate(factor * edge))
        design = least(rows, rates, power_limits=limits, antenna_groups=groups)
        expected = cone_program(rows, rates, factor * edge, groups)
        assert design.power_db == pytest.approx(db(expected), abs=1e-4)
    sites = {"power_limits": dict(enumerate(edge)), "antenna_groups": groups}
    best = largest(rows, ratios=rates, **sites)
    assert best.targets == pytest.approx(rates, rel=1e-5)
    assert np.isinf(best.prices).all()
    least(rows, best.targets, at_the_edge=True, **sites)
    error = refusal(rows, 1.01 * rates, **sites)
    assert "power limits" in str(error)
    assert error.fraction == pytest.approx(1 / 1.01, abs=2e-3)
    least(rows, error.fraction * 1.01 * rates, **sites)


@pytest.mark.parametrize(
    ("rows", "rates"),
    [
        (A * [[1], [1e-6]], [3, 3]),  # 120 dB between the users
        (A * 1e-6, [1e-10, 25]),
        (A, [40, 40]),
        (np.array([[1, 0], [1, 1e-4]]), [2, 2]),
        (np.ones((2, 4)), [0.5, 1.5]),
    ],
)
def test_two_users_at_the_extremes(rows, rates):
    expected = two_user_optimum(rows, rates)
    assert least(rows, rates).power_db == pytest.approx(db(expected), abs=1e-5)
    assert largest(rows, expected, ratios=rates).targets == pytest.approx(rates, 1e-5)


@pytest.mark.parametrize("distance", [1e-2, 1e-4, 1e-6])
def test_equal_channels_up_to_the_edge(distance):
    """Three users share one direction, so each must stay under an SINR of 1/2."""
    sinr = (1 - distance) / 2
    design = least(np.ones((3, 2)), np.log2(1 + sinr), at_the_edge=True)
    # The margin on the targets costs 1e-11 / distance of the power.
    assert design.proven_optimal == (distance > 1e-5)
    assert design.power_db == pytest.approx(db(1.5 * sinr / distance), abs=1e-3)


def test_overloads_are_proven_without_a_search(no_search):
    assert "users 1, 2 have rank 1" in str(refusal(np.ones((2, 2)), 1))
    rows = np.round(64 * gaussian(0, 12, 12)) / 64  # too many users to try all subsets
    rows[7] = 2**-17 * (rows[2] + 1j * rows[10])  # with no rounding error
    for options in ({}, {"power_limits": 1e14}):
        error = refusal(rows, 2, **options)
        assert "users 3, 8, 11 have rank 2" in str(error)
        assert error.fraction == pytest.approx(np.log2(3) / 2, abs=2e-3)
        least(rows, 2 * error.fraction, at_the_edge=True, **options)


def test_limits_of_zero_and_infinity(no_search):
    rows = gaussian(0, 2, 4)
    design = least(rows, 2, power_limits=[np.inf, 0, np.inf, 0])
    assert design.power == pytest.approx(two_user_optimum(rows[:, ::2], [2, 2]))
    # One free antenna cannot separate two users.
    error = refusal(rows, 2, power_limits=[np.inf, 1e-3, 1e-3, 0])
    assert "power limits" in str(error) and error.fraction == pytest.approx(
        0.5, abs=2e-3
    )


def test_zero_channels_and_zero_targets():
    rows = np.array([[1, 0.5], [0, 0], [0, 2]])
    design = least(rows, [2, 0, 0], streams=2)
    assert design.power == pytest.approx(2.4) and design.prices[1] == np.inf
    assert design.streams_in_use.tolist() == [1, 0, 0]
    assert [p.shape for p in design.precoders] == [(2, 2)] * 3
    assert largest(rows, 2.4, ratios=[0, 0, 1]).targets[2] == pytest.approx(
        np.log2(10.6)
    )
    assert "user 2 (channels[1]) is all zero" in str(refusal(rows, 1))


@pytest.mark.parametrize("rates", [[1, 0], [0, 0]])
def test_a_target_of_zero_costs_no_matrix_of_all_antennas(rates):
    rows = np.zeros((2, 1000))
    rows[0, 0], rows[1, :2] = 1, (3, 4)
    tracemalloc.start()
    design = mimobc.minimize_power(known(rows), rates)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1000**2
    # The first user's power is 1, in the downlink and in the uplink.
    per_nat = (1 + 9) / (9 / 2 + 16) if rates[0] else 1 / 25
    assert design.prices[1] == pytest.approx(np.log(2) * per_nat)


@pytest.mark.parametrize("limits", [None, [2, 2, 10]])
def test_prices_are_the_slopes_of_the_power(limits):
    rows, rates = np.vstack([ROWS, [0.3, -0.2, 1]]), np.array([2.0, 2, 0])
    options = {} if limits is None else {"power_limits": limits}
    design = least(rows, rates, **options)
    raised = [least(rows, rates + step, **options).power for step in 1e-4 * np.eye(3)]
    slopes = (np.array(raised) - design.power) / 1e-4
    assert design.prices == pytest.approx(slopes, rel=2e-3)
    bought = largest(rows, design.power, ratios=rates, **options)
    assert bought.prices == pytest.approx(design.prices, rel=1e-3)


def test_it_is_the_papers_duality():
    rows, rates = gaussian(0, 3, 4), np.array([1.0, 2, 3])
    mu = rows.conj()
    theta = mu[:, :, None] * rows[:, None, :]
    expected = solve_mac(mu, theta, np.ones(3), rates)
    found = np.hstack(least(rows, rates).precoders)
    np.testing.assert_allclose(abs(found), abs(expected), rtol=1e-3)


def test_the_prices_hessian_against_finite_differences():
    rows, targets = gaussian(0, 1, 3, 4), np.array([[1.0, 2, 0.5]])

    def at(noise):
        white = rows / np.sqrt(noise)
        uplink = known_channels._best_uplink(white, targets, None, False)
        weights = known_channels._downlink_weights(uplink, targets, False)
        slopes = known_channels._power_slopes(white, uplink, weights)
        return abs(uplink.filters[0]) ** 2 @ weights[0] / noise, slopes[0]

    changes = [at(np.exp(s))[0] - at(np.exp(-s))[0] for s in 1e-4 * np.eye(4)]
    np.testing.assert_allclose(at(np.ones(4))[1], np.array(changes) / 2e-4, atol=1e-5)


def test_a_singular_matrix_spoils_only_its_own_draw():
    solved = known_channels._solve(
        np.array([np.eye(2), np.ones((2, 2))]), np.ones((2, 2))
    )
    np.testing.assert_equal(solved, [[1, 1], [np.nan, np.nan]])


@pytest.mark.parametrize("limits", [None, [2, 2, 10]])
def test_one_start_takes_over_where_it_does_not_converge(limits, monkeypatch, caplog):
    def failed(*values, **options):
        found = known_channels.optimum(*values, **options)
        return replace(found, precoders=found.precoders * np.nan)

    monkeypatch.setattr(known_proofs, "optimum", failed)
    with caplog.at_level(logging.DEBUG, logger="mimobc"):
        design = mimobc.minimize_power(known(ROWS), 2, power_limits=limits)
    assert "start 1:" in caplog.text and "start 2:" not in caplog.text
    assert design.converged and not design.proven_optimal
    assert design.power == pytest.approx(
        cone_program(ROWS, [2, 2], limits, np.arange(3))
    )


@pytest.mark.parametrize("scale", [0.999, 1.001])
def test_a_design_off_its_bound_or_its_targets_is_not_proven(scale, monkeypatch):
    def spoiled(*values, **options):
        found = known_channels.optimum(*values, **options)
        return replace(found, precoders=found.precoders * [scale, 1])

    monkeypatch.setattr(known_proofs, "optimum", spoiled)
    assert not mimobc.minimize_power(known(ROWS), 2).proven_optimal
    assert not mimobc.maximize_rates(known(ROWS), 8).proven_optimal


def test_only_this_case_claims_a_proof():
    assert "proven optimal" in str(least(ROWS, 2))
    for channels, method in [
        (known(ROWS), "paper"),
        (known(np.eye(2)), "rate_splitting"),
        (gaussian(0, 2, 1, 1, 3).repeat(25, axis=1), "direct"),
        (gaussian(0, 2, 1, 2, 3), "direct"),
    ]:
        design = mimobc.minimize_power(channels, 1, method=method, starts=1)
        assert not design.proven_optimal and "proven" not in str(design)


@pytest.mark.parametrize("rate", [1e-13, 41])
def test_rates_beyond_double_precision_are_still_refused(rate):
    with pytest.raises(ValueError, match="double precision"):
        mimobc.minimize_power(known(A), rate)
