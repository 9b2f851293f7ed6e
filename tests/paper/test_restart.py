"""Our addition to Algorithm 1, which leaves the poor local minima of high rates."""

import numpy as np
import on_samples
import pytest
from oracles import db

from mimobc import paper

H = paper.draw_channels(0, samples=20)
THREE_AND_TWO = {"rates": 20, "split": [9, 6, 5, 0, 11.5, 8.5, 0, 0], "threshold": 1}


@pytest.mark.slow
def test_a_restart_goes_on_where_the_papers_loop_ends():
    stuck = paper.algorithm_1(H, **THREE_AND_TWO, restart=False)
    run = paper.algorithm_1(H, **THREE_AND_TWO)
    rows = len(stuck.power)
    assert (run.power[:rows] == stuck.power).all() and (np.diff(run.power) < 0).all()
    assert [n for n, step in enumerate(run.steps) if step.restarted] == [rows]
    assert db(stuck.power[-1]) > 24.5 and db(run.power[-1]) < 23.26 + 0.2
    assert run.targets.reshape(-1, 2, 4).sum(axis=2) == pytest.approx(20)
    assert (paper.average_rates(H, run.precoders) >= 20).all()


def test_a_trial_that_saves_nothing_leaves_the_run_as_it_is():
    given = {"channels": H[:, :5], "rates": 4, "threshold": 0.01}
    plain, run = (paper.algorithm_1(**given, restart=on) for on in (False, True))
    assert (run.power == plain.power).all() and run.rounds > plain.rounds
    cut = paper.algorithm_1(**given, max_rounds=plain.rounds + 2)
    assert cut.rounds == plain.rounds + 2 and "max_rounds" in cut.stop_reason


@pytest.mark.long
@pytest.mark.parametrize(
    ("rate", "seed", "least_db"), [(20, 1, 23.26), (30, 1, 33.60), (40, 5, 43.66)]
)
def test_high_rates_need_no_option(rate, seed, least_db):
    """At 30 bit two streams are missing, and at 40 the inner optimum is a poor one."""
    run = paper.algorithm_1(H, rate, seed=seed)
    assert db(run.power[-1]) == pytest.approx(least_db, abs=0.2)


@pytest.mark.long
def test_a_cheap_user_gives_up_a_stream():
    run = paper.algorithm_1(H, 24, split=[8, 6, 5, 5, 13, 11, 0, 0])
    tuned = on_samples.minimize_power(H, 24, streams=4, method="paper", starts=4)
    assert np.count_nonzero(run.targets[-1].reshape(2, 4), axis=1).tolist() == [3, 3]
    assert db(run.power[-1]) < tuned.power_db + 0.2
