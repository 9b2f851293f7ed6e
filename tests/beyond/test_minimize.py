"""Both methods against every known answer."""

import numpy as np
import on_samples
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import (
    METHODS,
    A,
    cone_program,
    db,
    gaussian,
    known,
    random_hard_input,
    rates_by_definition,
    two_user_optimum,
    unitary,
    water_filling,
)

import mimobc

pytestmark = [
    pytest.mark.parametrize("method", METHODS),
    pytest.mark.filterwarnings("error"),
    pytest.mark.usefixtures("general_solver"),
]


def solve(channels, rates, method, **options):
    design = on_samples.minimize_power(
        channels, rates, method=method, **{"starts": 1} | options
    )
    achieved = mimobc.average_rates(
        channels, design.precoders, noise=options.get("noise", 1)
    )
    assert (achieved >= design.targets).all()
    np.testing.assert_allclose(design.rates, achieved, rtol=1e-7)
    return design


@pytest.mark.parametrize(
    ("rows", "rates", "noise", "power"),
    [
        (1e-7 * A, 2, 1e-13, 108.5431),
        ([[1, 1], [1, 1]], np.log2(1.5), 1, 1.0),
        ([[1, 0], [0, 1], [1, 1]], 1, 1, 5.5),
        (A, [2, 0], 1, 2.4),
        ([[1, 0.5], [0, 0]], [2, 0], 1, 2.4),
        (A, 0, 1, 0),
    ],
)
def test_listed_powers(method, backend, rows, rates, noise, power):
    design = solve(known(rows), rates, method, noise=noise)
    assert design.power == pytest.approx(power, rel=1e-6)
    for precoder, target in zip(design.precoders, design.targets, strict=True):
        assert precoder.any() == (target > 0)


@pytest.mark.parametrize("rate", [1e-9, 0.5, 3, 10, 25, 60])
@pytest.mark.parametrize(
    ("channel", "streams"),
    [
        (gaussian(0, 4, 4), None),
        (gaussian(1, 6, 8), 2),
        (gaussian(2, 2, 5), 5),
        (gaussian(3, 4, 2) @ gaussian(4, 2, 4), 4),
        (unitary(5, 3) * [1, 1e-2, 1e-4] @ unitary(6, 3), None),
        (np.eye(3), None),
    ],
    ids=[
        "square",
        "few streams",
        "streams over rx",
        "rank two",
        "ill-conditioned",
        "equal",
    ],
)
def test_water_filling(method, channel, streams, rate):
    design = solve([[channel]], rate, method, streams=streams)
    assert design.power_db == pytest.approx(
        db(water_filling(channel, rate, streams)), abs=1e-3
    )


@pytest.mark.parametrize(
    ("seed", "users", "tx", "most"), [(0, 3, 4, 4), (1, 4, 4, 3), (2, 5, 3, 1)]
)
def test_cone_program(method, seed, users, tx, most):
    rows, rates = gaussian(seed, users, tx), np.linspace(0.5, most, users)
    design = solve(known(rows), rates, method)
    assert design.power_db == pytest.approx(db(cone_program(rows, rates)), abs=1e-3)


@pytest.mark.parametrize(
    ("rows", "rates"),
    [
        (A, [30, 30]),
        (A, [30, 0.01]),
        (A * [[1e3], [1e-3]], [5, 5]),
        (A * [[1], [1e-4]], [20, 20]),
        (np.array([[1, 1], [1, 1.0001]]), [3, 3]),
        (np.ones((2, 2)), [0.999, 0.999]),
    ],
)
def test_extreme_two_user_cases(method, backend, rows, rates):
    design = solve(known(rows), rates, method)
    assert design.power_db == pytest.approx(db(two_user_optimum(rows, rates)), abs=1e-3)


@pytest.mark.slow
@settings(max_examples=3)
@given(st.integers(0, 1000), st.floats(-8, 8))
def test_power_ignores_scale_and_rotation(method, seed, exponent):
    channels = gaussian(seed, 2, 1, 2, 4) + 0.3 * gaussian(seed + 1, 2, 20, 2, 4)
    plain = solve(channels, 2, method, starts=4)
    scaled = solve(channels * 10**exponent, 2, method, noise=7, starts=4)
    turned = solve(unitary(seed, 2) @ channels @ unitary(seed, 4), 2, method, starts=4)
    assert scaled.power_db == pytest.approx(
        plain.power_db + db(7) - 20 * exponent, abs=1e-3
    )
    assert turned.power_db == pytest.approx(plain.power_db, abs=1e-3)


def test_same_arguments_give_the_same_design(method, small):
    first, second = (solve(small, [4, 3], method, seed=5, starts=2) for _ in range(2))
    assert all(map(np.array_equal, first.precoders, second.precoders))
    np.testing.assert_allclose(first.rates, rates_by_definition(small, first.precoders))


@pytest.mark.slow
@pytest.mark.parametrize("rates", [[4, 3], [3, 0]])
def test_prices_are_the_slopes_of_the_power(method, small, rates):
    options = {"starts": 3} | ({"threshold": 1e-9} if method == "paper" else {})
    design = solve(small, rates, method, **options)
    for price, step in zip(design.prices, 2e-3 * np.eye(2), strict=True):
        slope = (
            solve(small, rates + step, method, **options).power - design.power
        ) / 2e-3
        assert price == pytest.approx(slope, rel=5e-3)


def test_running_out_of_iterations_warns_but_meets_the_targets(method, small):
    with pytest.warns(mimobc.ConvergenceWarning, match="max_iterations=1"):
        design = solve(small, [6, 5], method, max_iterations=1)
    assert not design.converged and design.stop_reason == "max_iterations"
    assert "(not converged: max_iterations)" in repr(design)


def test_a_design_prints_as_a_table(method):
    design = solve(known(A), [2, 0], method)
    assert str(design).splitlines() == [
        f"{method} design: 3.80 dB",
        "user  target (bit)  rate (bit)  streams in use  power (dB)",
        "   1          2.00        2.00          1 of 1         3.8",
        "   2          0.00        0.00          0 of 1        -inf",
        "the average rates are assured on the given samples only",
    ]
    assert design._repr_html_().count("<tr>") == 3


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mimobc.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(30))
def test_a_design_or_a_fraction_that_can_be_had(method, seed):
    channels, rates, streams = random_hard_input(seed)
    try:
        design = solve(channels, rates, method, streams=streams)
    except mimobc.InfeasibleError as error:
        assert 0 < error.fraction < 1
        design = solve(
            channels, error.fraction * rates, method, streams=streams, starts=3
        )
    assert np.isfinite(design.power)
    assert design.stop_reason in ("converged", "max_iterations")  # slow, not broken
    assert (design.prices > 0).all()
