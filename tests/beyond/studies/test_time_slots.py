import numpy as np
import on_samples
import pytest
from oracles import db, gaussian, known, water_filling

import mimobc
from mimobc.beyond.studies.rivals import taking_turns, two_slots

TWINS = known(np.ones((2, 2)))


@pytest.mark.parametrize("linear", [False, True])
def test_taking_turns_on_known_channels_is_water_filling(linear):
    channels, rates = gaussian(0, 2, 1, 2, 3), np.array([4.0, 2.0])
    powers = [water_filling(channel, 6) for channel in channels[:, 0]]
    expected = db(np.dot([2 / 3, 1 / 3], powers))
    turns = taking_turns(channels, channels / 2, rates, linear=linear)
    assert turns.power_db == pytest.approx(expected, abs=1e-3)
    trimmed = turns.linear_db if linear else turns.equal_rate_db
    assert trimmed == pytest.approx(expected + db(4), abs=1e-3)
    same = taking_turns(channels, channels, rates, linear=linear)
    assert same.fresh_rates == pytest.approx(rates)


@pytest.mark.parametrize(
    ("channels", "power"),
    [(TWINS, (2**4 - 1) / 2), (known(np.eye(2)), 2 * (2**2 - 1))],
    ids=["twins take turns", "orthogonal users share both slots"],
)
def test_two_slots_in_closed_form(channels, power):
    slots = two_slots(channels, channels, np.array([2.0, 2.0]))
    assert slots.power_db == pytest.approx(db(power), abs=1e-4)
    assert slots.equal_rate_db == pytest.approx(db(power), abs=1e-4)
    assert slots.fresh_rates == pytest.approx([2, 2])


@pytest.mark.parametrize(
    ("channels", "options"),
    [
        (TWINS, {}),
        (TWINS, {"method": "paper"}),
        (TWINS, {"power_limits": 100}),
        (gaussian(0, 2, 100, 1, 1), {}),
        (gaussian(0, 2, 100, 1, 1), {"method": "paper"}),
        (gaussian(0, 2, 100, 1, 1), {"confidence": 0.9}),
    ],
)
def test_an_error_from_interference_names_two_ways_out_that_work(channels, options):
    with pytest.raises(mimobc.InfeasibleError) as caught:
        on_samples.minimize_power(channels, 2, starts=1, **options)
    assert 'method="rate_splitting"' in str(caught.value)
    assert "np.kron(np.eye(n), channels)" in str(caught.value)
    split = on_samples.minimize_power(channels, 2, method="rate_splitting", starts=1)
    slots = on_samples.minimize_power(np.kron(np.eye(2), channels), 4, starts=1)
    assert (split.rates >= 2).all() and (slots.rates >= 4).all()


@pytest.mark.parametrize(
    ("channels", "options"),
    [(known(np.eye(2)), {"power_limits": 1}), (known([[1, 0], [0, 0]]), {})],
    ids=["limits", "no channel"],
)
def test_other_errors_name_no_way_out(channels, options):
    with pytest.raises(mimobc.InfeasibleError) as caught:
        on_samples.minimize_power(channels, 2, **options)
    assert "ways out" not in str(caught.value)
