"""What a maintainer adds to a request must not pass for something else."""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np
import pytest
from oracles import A, known

import mimobc
from mimobc.beyond.inputs.objective import Objective
from mimobc.beyond.inputs.problem import prepare
from mimobc.beyond.inputs.request import Options, checked_request
from mimobc.beyond.numerics import controlled_numerics
from mimobc.beyond.solver import dispatch
from mimobc.beyond.solver.dispatch import design_for
from mimobc.beyond.solver.known.solve import known_designs
from mimobc.beyond.solver.search.goal import Goal
from mimobc.beyond.solver.sqp.restoration import scale_into_limits

pytestmark = pytest.mark.filterwarnings("ignore::mimobc.OverfittingWarning")


class NewObjective(Enum):
    SUM_RATE = "the sum rate"
    require_among = Objective.require_among


def with_a_budget(channels, **options):
    given = mimobc.maximize_rates.__kwdefaults__ | {"power": 10} | options
    return checked_request(Objective.LARGEST_RATES, channels, given)


@pytest.mark.parametrize(
    "options",
    [{}, {"method": "paper"}, {"method": "rate_splitting"}, {"power_limits": 1}],
)
@pytest.mark.parametrize("samples", [1, 2], ids=["known", "sampled"])
def test_an_objective_that_no_method_lists_is_an_error(options, samples):
    problem, request = with_a_budget(np.repeat(known(A), samples, axis=1), **options)
    request = replace(request, objective=NewObjective.SUM_RATE)
    with (
        controlled_numerics(),
        pytest.raises(NotImplementedError, match="but not the sum rate"),
    ):
        design_for(problem, request, progress=False)


def test_a_confidence_refuses_an_objective_that_only_the_method_lists(monkeypatch):
    monkeypatch.setitem(dispatch._OBJECTIVES_BY_OPTION, 'method="direct"', NewObjective)
    problem, request = with_a_budget(np.repeat(known(A), 100, axis=1), confidence=0.9)
    request = replace(request, objective=NewObjective.SUM_RATE)
    with pytest.raises(NotImplementedError, match="confidence finds"):
        design_for(problem, request, progress=False)


def test_the_shortcut_itself_refuses_it_too():
    _, request = with_a_budget(known(A))
    with pytest.raises(NotImplementedError, match="known channels finds the least"):
        known_designs(A[None] + 0j, replace(request, objective=NewObjective.SUM_RATE))


@pytest.mark.parametrize(
    ("objective", "cost"),
    [(Objective.LEAST_POWER, np.log(3)), (Objective.LARGEST_RATES, -np.log(np.log(4)))],
)
def test_scaling_into_a_budget_gives_the_objectives_own_cost(objective, cost):
    """One antenna with the power 3 carries ln 4 nat."""
    problem = prepare(np.ones((1, 1, 1, 1)))
    goal = Goal(problem, np.ones(1), budget=3, objective=objective)
    restored = scale_into_limits(goal, None, np.full((1, 1), 5 + 0j))
    assert restored.cost == pytest.approx(cost)


def test_a_new_option_stays_out_of_the_settings():
    @dataclass(frozen=True, kw_only=True)
    class MoreOptions(Options):
        weights: float = 1.0

    _, request = with_a_budget(known(A))
    longer = replace(request, options=MoreOptions(**vars(request.options)))
    assert longer.settings == mimobc.maximize_rates(known(A), 10).settings
