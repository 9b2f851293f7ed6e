"""A search that breaks down must not pass for an optimum. Stubs break it here."""

import logging
import re

import numpy as np
import on_samples
import pytest
from oracles import assert_meets_its_targets, known

import mimobc
from mimobc.beyond.inputs.request import METHODS
from mimobc.beyond.solver import dispatch
from mimobc.beyond.solver.descent import starts
from mimobc.beyond.solver.descent import steps as descent
from mimobc.beyond.solver.sqp import restoration
from mimobc.beyond.solver.sqp import steps as sqp

pytestmark = pytest.mark.filterwarnings("error")
SPLITTING = {"method": "rate_splitting"}
LIMITS = {"power_limits": [0.1, 9, 9, 9]}


def nothing(*_, **__):
    return None


# What is replaced to break the solver, and the reason that it must then give.
DESCENT_STALLS = descent, "MAX_BACKTRACKS", 0, "line search failed"
SQP_STALLS = sqp, "MAX_BACKTRACKS", 0, "line search failed"
NO_STEP = sqp, "quadratic_step", nothing, "no search direction"
NO_WAY_BACK = restoration, "quadratic_step", nothing, "feasibility restoration failed"


def break_solver(monkeypatch, fault):
    *replacement, reason = fault
    monkeypatch.setattr(*replacement)
    return reason


def solve(channels, *, budget=None, rates=(4, 3), **options):
    if budget is None:
        return on_samples.minimize_power(channels, rates, starts=2, **options)
    return on_samples.maximize_rates(channels, budget, starts=2, **options)


@pytest.mark.parametrize(
    ("fault", "options"),
    [
        (DESCENT_STALLS, {}),
        (DESCENT_STALLS, {"confidence": 0.9}),
        (DESCENT_STALLS, {"budget": 3}),
        (DESCENT_STALLS, {"method": "paper", "rates": 1}),
        (DESCENT_STALLS, {"method": "paper", "budget": 3}),
        (SQP_STALLS, SPLITTING),
        (SQP_STALLS, SPLITTING | {"budget": 3}),
        (SQP_STALLS, LIMITS | {"budget": 3}),
        (NO_STEP, SPLITTING),
        (NO_WAY_BACK, LIMITS),
    ],
)
def test_a_failure_is_in_the_design_the_table_and_a_warning(
    fault, options, small, monkeypatch
):
    assert solve(small, **options).stop_reason == "converged"
    reason = break_solver(monkeypatch, fault)
    with pytest.warns(mimobc.ConvergenceWarning, match=reason) as caught:
        design = solve(small, **options)
    assert not design.converged and design.stop_reason == reason
    assert f"(not converged: {reason})" in repr(design)
    assert [warning.filename for warning in caught] == [__file__]
    assert_meets_its_targets(small, design)


@pytest.mark.parametrize(
    ("fault", "options"),
    [(DESCENT_STALLS, {"method": "paper"}), (SQP_STALLS, LIMITS), (NO_STEP, LIMITS)],
)
def test_a_failure_before_the_targets_are_met_is_in_the_error(
    fault, options, small, monkeypatch
):
    reason = break_solver(monkeypatch, fault)
    with pytest.raises(mimobc.InfeasibleError, match=reason) as caught:
        solve(small, **options)
    assert not caught.value.proven


@pytest.mark.parametrize("fault", [SQP_STALLS, NO_STEP])
def test_only_an_optimum_shows_that_common_streams_do_not_help(fault, monkeypatch):
    orthogonal = known(np.eye(2))
    assert "would not help" in repr(solve(orthogonal, **SPLITTING))
    reason = break_solver(monkeypatch, fault)
    with pytest.warns(mimobc.ConvergenceWarning):
        design = solve(orthogonal, **SPLITTING)
    assert design.stop_reason in (reason, "no feasible start")
    assert "might help" in repr(design) and "would not help" not in repr(design)


def test_the_direct_design_stands_in_if_the_sqp_finds_nothing(small, monkeypatch):
    def find_nothing(*_):
        raise mimobc.InfeasibleError("stubbed", False, 0.5)

    monkeypatch.setattr(dispatch, "solve_by_sqp", find_nothing)
    with pytest.warns(mimobc.ConvergenceWarning, match="no feasible start"):
        design = solve(small, **SPLITTING)
    assert design.power == solve(small).power and "might help" in repr(design)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_the_reason_is_saved(suffix, small, tmp_path):
    with pytest.warns(mimobc.ConvergenceWarning):
        design = solve(small, max_iterations=1)
    mimobc.save_design(design, tmp_path / f"design{suffix}")
    loaded = mimobc.load_design(tmp_path / f"design{suffix}")
    assert loaded.stop_reason == "max_iterations"


@pytest.mark.parametrize(
    ("method", "name"),
    [("direct", "L-BFGS"), ("paper", "Algorithm 1"), ("rate_splitting", "SQP")],
)
def test_the_log_has_the_steps_and_the_end_of_each_start(method, name, small, caplog):
    with caplog.at_level(logging.DEBUG, logger="mimobc"):
        design = solve(small, method=method)
    for start in (1, 2):
        assert f"start {start}: {name} step 1, " in caplog.text
        assert f"start {start}: {name} ended: converged" in caplog.text
    powers = re.findall(rf"{name} step \d+, (\S+) dB", caplog.text)
    assert min(abs(float(power) - design.power_db) for power in powers) < 1e-3


def test_a_failed_start_under_a_budget_claims_no_fraction(small, monkeypatch, caplog):
    monkeypatch.setattr(starts, "balance", nothing)
    with (
        caplog.at_level(logging.DEBUG, logger="mimobc"),
        pytest.raises(ValueError, match="beyond double precision"),
    ):
        solve(small, budget=3)
    assert "no feasible point, only 0 of the targets" in caplog.text


@pytest.mark.parametrize("method", METHODS)
def test_nothing_is_logged_above_debug(method, small, caplog):
    with caplog.at_level(logging.INFO, logger="mimobc"):
        solve(small, method=method)
    assert not caplog.records
