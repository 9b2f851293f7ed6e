"""The names that a release documented, called at their old paths in their old way.

The expected values come from `mimobc.paper` or a closed form. The released notebooks
are run by .ci/released-notebooks.
"""

import pkgutil
from importlib import import_module

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import A, db, gaussian, known, two_user_optimum

import mimobc
from mimobc import paper
from mimobc._old.moved import MOVED

H = [
    gaussian(0, 3, 4) + gaussian(1, 40, 3, 4) / 3,
    gaussian(2, 2, 4) + gaussian(3, 25, 2, 4) / 3,
]
P = [gaussian(4, 4, 3), gaussian(5, 4, 2)]
STACKED, RATES = np.hstack(P), np.array([3.0, 2.0])
MMSE = np.concatenate([paper.average_mmse(H, P, k).diagonal().real for k in (0, 1)])
SPLIT = -np.log2(MMSE)
MAC = paper.dual_mac(H, P, SPLIT)


def old(name):
    return pkgutil.resolve_name(f"mimobc.{name}")


def problem():
    return old("problem.prepare")(H, streams=[3, 2])


def per_user(precoders):
    return np.hsplit(precoders, [3])


# Where a function has two paths, the first is that of 6af0427, the second of fe3d6e6.


@pytest.mark.parametrize("module", ["receivers", "passes.receivers"])
def test_receive(module):
    receive = old(f"{module}.receive")
    plain = receive(H[0], STACKED, slice(0, 3))
    assert_allclose(plain.rates / np.log(2), paper.sample_rates(H, P, 0))
    assert_allclose(np.moveaxis(plain.filters, 2, 0), paper.mmse_receiver(H, P, 0))
    assert_allclose(np.moveaxis(plain.mmse, 2, 0), paper.error_covariance(H, P, 0))
    weighted = receive(H[0], STACKED, slice(0, 3), weighted=True)
    f, g = plain.filters[..., 0], weighted.filters[..., 0]
    assert_allclose(g @ g.conj().T, f @ np.linalg.inv(plain.mmse[..., 0]) @ f.conj().T)


@pytest.mark.parametrize("module", ["averages", "passes.averages"])
def test_moments(module):
    moments = old(f"{module}.moments")(problem(), STACKED, weighted=False)
    assert_allclose(moments.means, MAC[0])
    assert_allclose(moments.correlations, MAC[1])
    assert_allclose(moments.mmse, MMSE)


def test_rates():
    nats, _ = old("averages.rates_and_gradients")(problem(), STACKED)
    assert_allclose(nats / np.log(2), paper.average_rates(H, P))
    rates = old("minimize.sample_rates")(H, P, noise=1.0)
    assert_allclose(rates[1], paper.sample_rates(H, P, 1))


@pytest.mark.parametrize("module", ["duality", "solver.duality"])
def test_dual_uplink(module):
    uplink = old(f"{module}.dual_uplink")(problem(), STACKED, on=None)
    assert isinstance(uplink, old(f"{module}.Uplink"))
    assert_allclose(uplink.powers, MAC[3])
    assert_allclose(uplink.mmse, MMSE)
    assert_allclose(1 - uplink.powers * uplink.signal / uplink.received, MMSE)  # (15)


def test_the_gradient_and_the_duality_step():
    uplink = old("duality.dual_uplink")(problem(), STACKED)
    jacobian = paper.jacobian(*MAC)
    assert_allclose(old("duality.jacobian")(uplink), jacobian)
    assert_allclose(
        old("duality.power_gradient")(uplink, SPLIT),
        paper.power_gradient(jacobian, SPLIT),
    )
    assert_allclose(
        old("duality.duality_step")(problem(), STACKED, SPLIT),
        np.hstack(paper.duality_step(H, P, SPLIT)),
    )


def test_the_sum_mmse_test():
    uplink = old("duality.dual_uplink")(problem(), STACKED)
    matrix = old("feasibility.mmse_matrix")(uplink.moments, uplink.powers, noise=1.0)
    assert_allclose(matrix, paper.mmse_matrix(MAC[0], MAC[1], MAC[3]))
    passes = old("feasibility.passes_sum_mmse_test")
    assert passes(uplink.moments, uplink.powers, SPLIT)
    assert not passes(uplink.moments, uplink.powers, SPLIT + 20)


@pytest.mark.parametrize("module", ["feasibility", "solver.feasibility"])
def test_overload_proof(module):
    proof = old(f"{module}.overload_proof")
    equal_users = old("problem.prepare")(known(np.ones((2, 2))))
    assert "rank 1" in proof(equal_users, np.array([1.1, 1.1]))
    assert proof(equal_users, np.array([0.9, 0.9])) is None


@pytest.mark.parametrize("module", ["inner", "solver.inner"])
def test_the_inner_problem(module):
    _, carried = old(f"{module}.decorrelate")(problem(), STACKED)
    assert carried[:3].sum() == pytest.approx(paper.rate_bounds(H, P, 0)[0])
    solve_inner = old(f"{module}.solve_inner")
    solution = solve_inner(problem(), STACKED, SPLIT, tolerance=1e-12)
    least = paper.total_power(paper.solve_inner(H, P, SPLIT, tolerance=1e-12))
    assert paper.total_power([solution]) == pytest.approx(least, rel=1e-4)
    assert solve_inner(problem(), solution, SPLIT, beat=1.1 * least) is not None
    assert solve_inner(problem(), solution, SPLIT, beat=0.9 * least) is None
    assert solve_inner(problem(), solution, SPLIT, ceiling=0.5 * least) is None


@pytest.mark.parametrize("module", ["splitting", "solver.algorithm_1"])
def test_gradient_and_dummies(module):
    split = np.array([3.0, 0, 0, 2, 0])
    plain, _ = paper.first_solution(H, paper.decorrelate(H, P), split)
    plain = paper.solve_inner(H, plain, split, tolerance=1e-12)
    mac = paper.dual_mac(H, paper.with_dummies(H, plain, split), split)
    gradient, _ = old(f"{module}.gradient_and_dummies")(
        problem(), np.hstack(plain), split, dummy_filters=True
    )
    assert_allclose(gradient, paper.power_gradient(paper.jacobian(*mac), split))


def test_spare_directions_of_a_silent_user_are_its_modes():
    alone = old("problem.prepare")([[np.diag([1.0, 2.0])]])
    nothing, no_cost = np.zeros((2, 2), complex), np.zeros((2, 2))
    spare = old("dummy.spare_directions")(
        alone, nothing, 0, no_cost, 1.0, nothing[:, :0]
    )
    assert_allclose(spare.gains, [4, 1])


def test_splits():
    projected = old("splitting.project")(np.array([3.0, 2.0, -1.0]), 3)
    assert_allclose(projected, [2, 1, 0])
    split = old("splitting.random_split")(problem(), RATES, np.random.default_rng(0))
    assert_allclose([split[:3].sum(), split[3:].sum()], RATES)


@pytest.mark.parametrize(
    ("module", "goal", "rules"),
    [
        ("splitting", "balance.Goal", "Steering"),
        ("solver.algorithm_1", "solver.balance.Goal", "StepRules"),
    ],
)
def test_algorithm_1(module, goal, rules):
    goal = old(goal)(problem(), np.log(2) * RATES, on_mmse=True)
    feasible, fraction = old("reach.reach")(goal, STACKED, ceiling=None)
    assert fraction == 1
    split = np.array([2, 0.5, 0.5, 1.5, 0.5])
    first = old(f"{module}.first_solution")(goal, split, STACKED, feasible, chosen=True)
    assert_allclose(first.history.targets, [split])
    rules = old(f"{module}.{rules}")(max_iterations=50)
    run = old(f"{module}.projected_gradient")(problem(), RATES, first, rules)
    plain = paper.algorithm_1(H, RATES, streams=[3, 2], seed=0)
    assert run.converged
    assert run.history.power[-1] == pytest.approx(plain.power[-1], rel=0.01)
    assert (paper.average_rates(H, per_user(run.precoders)) >= RATES).all()


def test_solve_direct():
    goal = old("balance.Goal")(old("problem.prepare")(known(A)), np.log(2) * RATES)
    start, _ = old("reach.reach")(goal, gaussian(0, 2, 2))
    run = old("direct.solve_direct")(goal, [start], 100)
    assert run.converged
    power = paper.total_power([run.precoders])
    assert power == pytest.approx(two_user_optimum(A, RATES), rel=1e-6)


def test_the_helpers_of_the_comparison():
    rung = old("baselines.ladder.rung")(known(A), np.hsplit(np.linalg.inv(A), 2), RATES)
    assert isinstance(rung, old("baselines.ladder.Rung"))
    forcing = (2**RATES - 1) @ np.linalg.norm(np.linalg.inv(A), axis=0) ** 2
    assert rung.equal_rate_db == pytest.approx(db(forcing))
    design = mimobc.minimize_power(known(A), RATES)
    best = old("baselines.ladder.design_rung")(known(A), design)
    assert best.equal_rate_db == pytest.approx(db(two_user_optimum(A, RATES)))
    rungs = {old("baselines.ladder.PAPER"): rung, old("baselines.ladder.DIRECT"): best}
    assert len(old("plots.ladder.ladder_rows")(rungs=rungs, users=2)) == 2
    assert old("plots.ladder.ladder_figure")(rungs=rungs).axes


def test_the_modules_below_baselines():
    blocks = old("baselines.rivals.block_diagonalisation")(known(A), RATES, 1)
    forcing = (2**RATES - 1) @ np.linalg.norm(np.linalg.inv(A), axis=0) ** 2
    assert paper.total_power(blocks) == pytest.approx(forcing)
    trimmed_db = old("baselines.trimming.trimmed_db")
    for linear in (False, True):
        found_db = trimmed_db(known(A), blocks, RATES, linear=linear)
        assert found_db == pytest.approx(db(forcing))


def test_the_helpers_of_notebook_5():
    start = old("plots.results.picked_start")(0)
    design = old("plots.results.paper_run")(mimobc.paper_channels(0), start=start)
    assert len(old("plots.comebacks")(design)) == 1


def test_the_switch_to_the_tuned_solver():
    needs_high_power = old("plots.tuned.needs_high_power")
    one_antenna = np.ones((1, 1, 1, 1))  # needs 11.8 dB for 4 bit, and 14.9 for 5
    assert [needs_high_power(one_antenna, rate, 1) for rate in (4, 5)] == [False, True]


@pytest.mark.parametrize(
    ("then", "now"),
    [
        ("beyond.files.atomic.atomic_write", "plots.atomic"),
        ("beyond.files.atomic.check_destination", "beyond.files.destination"),
        ("beyond.inputs.typed_text.numbers", "plots.typed_text"),
        ("plots.delivered.comparison", "plots"),
        ("plots.delivered.rate_distributions", "plots"),
        ("plots.diagrams.cancelling_user", "beyond.figures.diagrams"),
        ("plots.equal_rates.equal_rate_figure", "plots"),
        ("plots.mean_curves.sweep_figure", "plots"),
        ("plots.report.design_figure", "beyond.figures.report"),
        ("plots.spread.draw_distribution", "plots"),
        ("plots.style.METHOD_NAMES", "plots"),
        ("plots.tuned.algorithm_1", "beyond.figures.tuned"),
    ],
)
def test_a_name_of_release_77a4e2d(then, now):
    assert old(then) is old(f"{now}.{then.rpartition('.')[2]}")


@pytest.mark.parametrize("path", [p for p in MOVED if not p.startswith("beyond.")])
def test_an_old_module_is_an_attribute_too(path):
    parent, _, name = f"mimobc.{path}".rpartition(".")
    assert getattr(import_module(parent), name) is import_module(f"mimobc.{path}")


def test_old_names_are_the_same_objects_and_unknown_ones_fail():
    from mimobc.feasibility import InfeasibleError

    assert InfeasibleError is mimobc.InfeasibleError
    for module in (mimobc, mimobc.plots, mimobc.plots.results):
        assert not hasattr(module, "nothing")
    with pytest.raises(ModuleNotFoundError):
        import_module("mimobc.nothing")


def test_read_channels_returns_the_pair_that_released_notebooks_unpack():
    options = dict.fromkeys(("variable", "imag", "users", "drop_nan"))
    read = old("files.loading.read_channels")
    channels, (origin,) = read(A, axes="user,tx", convention="downlink", **options)
    assert_allclose(channels, known(A))
    assert origin.endswith("as user,tx")
