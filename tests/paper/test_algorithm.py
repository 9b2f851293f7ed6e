"""`mimobc.paper` by itself."""

import shutil
import subprocess
import sys
from unittest.mock import patch

import numpy as np
import pytest
from oracles import cone_program, db, gaussian, known, two_user_optimum, water_filling

from mimobc import paper

both_solvers = pytest.mark.parametrize("momentum", [False, True])


def test_the_folder_and_its_example_run_when_copied_out(root, tmp_path):
    shutil.copytree(root / "mimobc" / "paper", tmp_path / "paper")
    text = paper.__doc__.replace("from mimobc import paper", "import paper")
    assert "arXiv:1604.05055" in text and "algorithm_1(" in text
    (tmp_path / "example.txt").write_text(text, encoding="utf-8")
    code = (
        "import sys; sys.modules.update(mimobc=None, scipy=None, numba=None)\n"
        "import doctest, paper\n"
        "assert not doctest.testfile('example.txt', False, encoding='utf-8').failed\n"
        "print(paper.algorithm_1([[[[2, 0], [0, 1]]]], 4, streams=2).power[-1])"
    )
    power = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)
    assert float(power) == pytest.approx(2.75, rel=1e-4)


@both_solvers
@pytest.mark.parametrize("rate", [0.5, 4, 12])
@pytest.mark.parametrize(("rx", "streams"), [(4, 4), (2, 4), (4, 2)])
def test_water_filling(rate, rx, streams, momentum):
    channel = gaussian(rx, rx, 4)
    result = paper.algorithm_1([[channel]], rate, streams=streams, momentum=momentum)
    expected = water_filling(channel, rate, streams)
    assert result.power[-1] == pytest.approx(expected, rel=1e-3)


def test_a_user_without_a_target_is_sent_nothing():
    first, second = gaussian(0, 2, 4), gaussian(1, 2, 4)
    result = paper.algorithm_1([[first], [second]], [0, 4], streams=2)
    assert not result.precoders[0].any()
    assert result.power[-1] == pytest.approx(water_filling(second, 4, 2), rel=1e-3)


@both_solvers
def test_cone_program(momentum):
    rows, rates = gaussian(0, 3, 4), [1, 2, 3]
    result = paper.algorithm_1(known(rows), rates, streams=1, momentum=momentum)
    assert result.power[-1] == pytest.approx(cone_program(rows, rates), rel=1e-5)


def rounds_and_result(function, *arguments, **options):
    with patch.object(paper.duality, "solve_mac", wraps=paper.duality.solve_mac) as spy:
        result = function(*arguments, **options)
    return spy.call_count, result


def test_momentum_finds_the_same_solution_in_far_fewer_rounds():
    H, split = paper.draw_channels(0, samples=20, rx=4, tx=4), np.array([6, 3, 5, 2])
    start, _ = paper.random_start(H, 1, 2, np.random.default_rng(0))
    (plain_rounds, (plain, _)), (rounds, (P, _)) = (
        rounds_and_result(paper.first_solution, H, start, split, momentum=momentum)
        for momentum in (False, True)
    )
    assert rounds < plain_rounds / 3
    assert db(paper.total_power(P) / paper.total_power(plain)) == pytest.approx(
        0, abs=0.01
    )
    errors = [paper.average_mmse(H, P, k).diagonal().real for k in (0, 1)]
    assert np.concatenate(errors) == pytest.approx(2.0**-split, rel=1e-4)


def test_momentum_gives_up_only_a_split_that_cannot_beat_the_power():
    H, split = paper.draw_channels(0, samples=20, rx=4, tx=4), np.array([8, 5, 7, 5])
    start, _ = paper.random_start(H, 1, 2, np.random.default_rng(0))
    P, split = paper.first_solution(H, start, split)
    solve = paper.solve_inner, H, P, split + [1, -1, 1, -1]
    all_rounds, solution = rounds_and_result(*solve)
    least = paper.total_power(solution)
    _, kept = rounds_and_result(*solve, to_beat=1.001 * least)
    rounds, _ = rounds_and_result(*solve, to_beat=0.5 * least)
    assert paper.total_power(kept) == least and rounds < all_rounds / 2


@pytest.mark.parametrize(("rate", "changed"), [(0.5, False), (6, True)])
def test_the_result_says_if_row_0_is_not_the_random_split(rate, changed):
    H = paper.draw_channels(0, samples=20, rx=1, tx=3, users=1)
    run = paper.algorithm_1(H, rate, streams=3)
    _, drawn = paper.random_start(H, rate, 3, np.random.default_rng(0))
    assert run.split_changed is changed is not np.allclose(run.targets[0], drawn)


@pytest.mark.slow
def test_line_2_tries_fewer_streams_before_it_gives_up():
    """With one antenna, a user's second stream only hinders its first."""
    H = paper.draw_channels(2, samples=3, rx=1, tx=4)
    H[1] *= 10 ** (-67 / 20)
    run = paper.algorithm_1(H, 8, streams=2, max_iterations=0)
    assert run.split_changed and np.count_nonzero(run.targets) == 2
    assert (paper.average_rates(H, run.precoders) >= 8 - 1e-6).all()


def test_a_dummys_price_is_its_cost_over_its_benefit():
    H, split = (
        paper.draw_channels(0, samples=20, rx=3, tx=4),
        np.array([3.0, 0, 0, 2, 0, 0]),
    )
    start, _ = paper.random_start(H, 1, 3, np.random.default_rng(0))
    P, _ = paper.first_solution(H, start, split)
    mac = _, Theta, g, xi = paper.dual_mac(H, paper.with_dummies(H, P, split), split)
    heard, H_herm = H[0] @ np.hstack(P), H[0].conj().swapaxes(1, 2)
    received = np.eye(3) + heard @ heard.conj().swapaxes(1, 2)
    A = (H_herm @ np.linalg.solve(received, H[0])).mean(axis=0)
    B = np.eye(4) + np.einsum("b,bnm->nm", xi, Theta)
    cost, benefit = (g[:3].conj() @ matrix @ g[:3].T for matrix in (B, A))
    assert np.allclose(cost, np.diag(cost.diagonal()))  # the streams are kept apart
    expected = np.log(2) * cost.diagonal().real / benefit.diagonal().real
    prices = paper.power_gradient(paper.jacobian(*mac), split)
    assert prices[1:3] == pytest.approx(expected[1:], rel=0.01)


def test_dummies_name_the_cause_when_rounding_gives_a_negative_power():
    """Two users on one antenna cannot have over 1 bit each: Z ξ = 1 gives ξ < 0."""
    H, P = np.ones((2, 1, 1, 1)), [np.ones((1, 1))] * 2
    with pytest.raises(ValueError, match="double precision"):
        paper.with_dummies(H, P, np.array([1.01, 1.01]))


def test_the_mse_of_any_filter_is_that_of_the_link():
    """Each symbol and each noise value has unit power, and adds its own error."""
    rng, H = np.random.default_rng(0), paper.draw_channels(0, samples=2, rx=3, tx=4)
    P, F = [gaussian(rng, 4, 1), gaussian(rng, 4, 2)], gaussian(rng, 2, 3, 2)
    for m in range(2):
        into_estimates = F[m].conj().T @ np.hstack([H[1, m] @ np.hstack(P), np.eye(3)])
        by_hand = np.linalg.norm(into_estimates - np.eye(2, 6, k=1)) ** 2
        assert paper.mse(H, P, 1, F)[m] == pytest.approx(by_hand)
    least = np.einsum("mii->m", paper.error_covariance(H, P, 1))
    assert paper.mse(H, P, 1, paper.mmse_receiver(H, P, 1)) == pytest.approx(least)


def test_the_test_for_a_minimum_gives_the_closed_form_of_two_separate_users():
    """P_T is the sum of (2^ϱ - 1) / gain. At the optimum each 2^ϱ / gain is 2."""
    H = (np.eye(6) * np.sqrt([4, 1, 0.25] * 2)).reshape(2, 1, 3, 6)

    def minimality(split):
        P = np.hsplit(np.diag(1.0 * (np.array(split) > 0)), 2)
        return paper.minimality(H, paper.Result(P, np.array([split]), [1]))

    expected = 0, 4 / 2 - 1, 2 * np.log(2) ** 2
    for second_user in ([3, 1, 0], [0, 0, 0]):
        found = minimality([3.0, 1, 0, *second_user])
        assert found == pytest.approx(expected, abs=1e-3)
    spread, extra_price, _ = minimality([3.5, 0.5, 0, 4, 0, 0])
    assert (spread, extra_price) == pytest.approx((1 / 2, 1 / 4 - 1), abs=1e-3)


def test_the_channels_have_the_moments_of_26():
    H = paper.draw_channels(5, users=1, samples=4000, rx=2, tx=3, error_variance=0.3)
    phi = np.random.default_rng(5).uniform(0, 2 * np.pi)
    assert np.allclose(H[0].mean(axis=0), np.exp(-1j * phi * np.arange(3)), atol=0.04)
    assert np.allclose(H[0].var(axis=0), 0.3, rtol=0.06)
    with pytest.raises(ValueError, match="error_variance must be"):
        paper.draw_channels(error_variance=-1)


def test_failing_test_25_does_not_make_targets_infeasible():
    H, rates = paper.draw_channels(0, samples=20), np.array([8.5, 7.5])
    run = paper.algorithm_1(H, rates, streams=1)
    mu, Theta, _, xi = paper.dual_mac(H, run.precoders, rates)
    assert paper.passes_sum_mmse_test(mu, Theta, xi, rates)
    start, _ = paper.random_start(H, rates, 1, np.random.default_rng(0))
    assert not paper.passes_sum_mmse_test(*paper.mac_moments(H, start), xi, rates)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"rates": 2}, "of the targets could be met.* rates, more antennas,"),
        ({"channels": np.ones((2, 1, 2, 2)), "rates": 2}, "more streams or antennas"),
        ({"rates": [1, -1, 1]}, "rates must be"),
        ({"rates": 0}, "rates must be"),
        ({"rates": np.nan}, "rates must be"),
        ({"step_size": -2}, "step_size must be a positive"),
        ({"threshold": 0}, "threshold must be a positive"),
        ({"rates": [1, 1]}, "2 values for 3"),
        ({"streams": 3}, "1 to 2 streams"),
        ({"streams": 1.5}, "a whole number of"),
        ({"rates": [[1, 1, 1]]}, "rates must be"),
        ({"channels": np.ones((2, 1, 1, 1)), "rates": 2}, "49% .* search failed"),
        ({"channels": np.ones((2, 1, 1, 1))}, "99% .* search failed"),
        ({"channels": np.ones((3, 0, 1, 2))}, "at least one user, sample"),
        ({"channels": []}, "at least one user, sample"),
        ({"channels": np.ones((3, 2))}, "channels must be"),
    ],
)
def test_what_cannot_be_solved_is_refused(change, cause):
    given = {"channels": known([[1, 0], [0, 1], [1, 1]]), "rates": 1, "streams": 1}
    with pytest.raises(ValueError, match=cause):
        paper.algorithm_1(**given | change)


def test_correlated_errors_and_fresh_samples_have_the_same_moments():
    model = {"users": 1, "rx": 2, "tx": 3, "error_variance": 0.5, "correlation": -0.8}
    mean = paper.draw_channels(5, samples=1, **model | {"error_variance": 0})
    used = paper.draw_channels(5, samples=4000, **model)
    fresh = paper.fresh_channels(5, used=4000, samples=4000, **model)
    expected = 0.5 * (-0.8) ** abs(np.subtract.outer(range(3), range(3)))
    for samples in used, fresh:
        rows = (samples - mean).reshape(-1, 3)
        assert np.allclose(rows.conj().T @ rows / len(rows), expected, atol=0.02)
    assert not np.isin(fresh.real, used.real).any()
    with pytest.raises(ValueError, match="correlation must be"):
        paper.draw_channels(correlation=1.5)


@pytest.mark.parametrize("error_variance", [0, 1e-20])
def test_streams_that_cannot_carry_anything_spoil_no_other_price(error_variance):
    H = paper.draw_channels(0, samples=2, error_variance=error_variance)
    rates, split = np.array([8.5, 7.5]), [8.5, 0, 0, 0, 7.5, 0, 0, 0]
    run = paper.algorithm_1(H, rates, split=split)
    prices = run.steps[-1].prices.reshape(2, 4)
    rows = H[:, 0, 0] * np.sqrt(6)  # the six antennas hear the same
    differences = [
        (two_user_optimum(rows, rates + h) - two_user_optimum(rows, rates - h)) / 2e-4
        for h in 1e-4 * np.eye(2)
    ]
    assert prices[:, 0] == pytest.approx(differences, rel=1e-4)
    assert (prices[:, 1:] > 1e6).all()
    assert np.isinf(prices[:, 1:]).all() == (error_variance == 0)
    assert paper.minimality(H, run)[0] == 0 and not run.faults


@pytest.mark.filterwarnings("error")
def test_an_antenna_that_reaches_nobody_stops_no_start():
    for seed in range(20):
        run = paper.algorithm_1([[[[1, 0]]]], 2, streams=2, seed=seed)
        assert run.power[-1] == pytest.approx(3)
