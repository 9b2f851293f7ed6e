"""Requests that may not be what the caller meant."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from oracles import A, known

import mimobc

pytestmark = pytest.mark.filterwarnings("error")
LABELS = [f"AP{number}" for number in range(1, 13)]
LIMITS = [200.0] * 9 + [1, 200, 200]
BY_LABEL = dict(zip(LABELS, LIMITS, strict=True))
ONE_USER = known([np.ones(12)])


def antenna_powers(limits, groups=LABELS):
    """One user does best when every antenna sends all that it may."""
    design = mimobc.maximize_rates(
        ONE_USER[..., : len(groups)], power_limits=limits, antenna_groups=groups
    )
    return pytest.approx(design.antenna_powers.tolist(), rel=1e-4)


def test_a_list_keeps_the_sorted_order_and_gets_a_warning():
    with pytest.warns(UserWarning, match="dict {'AP7': 1, 'AP10': 200, ...}") as caught:
        assert antenna_powers(LIMITS) == [200] * 6 + [1] + [200] * 5
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(UserWarning, match="dict {1: 4, 0: 1}"):
        assert antenna_powers(np.array([1, 4]), [1, 0]) == [4, 1]


def test_no_warning_where_the_order_is_clear_or_does_not_matter():
    assert antenna_powers([1, 4], ["a", "b", "a"]) == [0.5, 4, 0.5]
    assert antenna_powers([3, 3], ["b", "a"]) == [3, 3]
    assert antenna_powers(3, ["b", "a"]) == [3, 3]


@pytest.mark.parametrize(
    "limits",
    [
        BY_LABEL,
        pd.Series(BY_LABEL),
        pd.Series(BY_LABEL)[::-1],
        pd.DataFrame({"mW": BY_LABEL}),
        pd.DataFrame([BY_LABEL]),
        xr.DataArray(LIMITS, coords={"site": LABELS}),
    ],
    ids=["dict", "series", "reversed", "column", "row", "xarray"],
)
def test_limits_go_by_their_labels(limits):
    assert antenna_powers(limits, pd.Series(LABELS)) == LIMITS


def test_a_series_with_numbers_as_its_index():
    assert antenna_powers(pd.Series({7: 4, 3: 1}), [3, 7]) == [1, 4]
    assert antenna_powers(pd.Series({1.0: 4, 0.0: 1}), [0, 1]) == [1, 4]
    # The row numbers of a table are no labels.
    assert antenna_powers(pd.Series([1, 4]), [1, 2]) == [1, 4]
    assert antenna_powers(pd.Series([1, 4]), ["a", "b"]) == [1, 4]


@pytest.mark.parametrize(
    ("index", "message"), [("ac", "expected each label of"), ("aab", "each label once")]
)
def test_a_series_with_wrong_labels_is_refused(index, message):
    with pytest.raises(ValueError, match=message):
        antenna_powers(pd.Series(1, index=list(index)), ["a", "b"])


def test_settings_can_be_used_again_without_a_warning(tmp_path):
    options = {"power_limits": BY_LABEL, "antenna_groups": LABELS}
    design = mimobc.maximize_rates(ONE_USER, **options)
    mimobc.save_design(design, tmp_path / "design.npz")
    for stored in (design, mimobc.load_design(tmp_path / "design.npz")):
        again = mimobc.maximize_rates(ONE_USER, **stored.settings)
        assert again.antenna_powers == pytest.approx(LIMITS, rel=1e-4)


def test_many_draws_get_the_warning_once():
    options = {"power_limits": LIMITS, "antenna_groups": LABELS, "workers": 1}
    with pytest.warns(UserWarning, match="sorted labels") as caught:
        mimobc.minimize_power_each([ONE_USER] * 3, 1, **options)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.slow
def test_a_sweep_takes_limits_in_the_same_way():
    model = {"rates": 1, "users": 1, "rx": 1, "tx": 2, "samples": 20, "starts": 1}
    settings = [
        model | {"antenna_groups": ["b", "a"], "power_limits": limits}
        for limits in ({"b": 0, "a": 9}, pd.Series({"b": 0, "a": 9}), [9, 0], [0, 9])
    ]
    with pytest.warns(UserWarning, match="sorted labels") as caught:
        rows = mimobc.sweep(settings, draws=1, workers=1)
    assert len(caught) == 2
    as_dict, as_series, as_list, swapped = (row["power_db"] for row in rows)
    assert as_dict == as_series == as_list != swapped


@pytest.mark.parametrize("budget", [{"power": 200}, {"power_limits": 100}], ids=str)
def test_path_loss_without_noise(budget):
    weak = known(1e-5 * A)
    # 200 times the squared norm of a row, 1.25e-10, is -76 dB.
    message = "at most -76 dB.*path loss, but the noise is 1"
    with pytest.warns(UserWarning, match=message):
        mimobc.maximize_rates(weak, **budget)
    with pytest.warns(UserWarning, match=message) as caught:
        mimobc.maximize_rates_each([weak] * 3, **budget, workers=1)
    assert len(caught) == 1


def test_one_near_user_does_not_hide_the_path_loss():
    near_and_far = known(np.diag([0.1, 1e-5]))
    with pytest.warns(UserWarning, match="the noise is 1"):
        mimobc.maximize_rates(near_and_far, 200)
    # With a noise that was given, the far user is simply out of reach.
    design = mimobc.maximize_rates(near_and_far, 200, noise=1e-3)
    assert design.targets == pytest.approx(np.log2(1 + 200 / (1e7 + 0.1)))


def test_noise_in_another_unit():
    with pytest.warns(UserWarning, match="noise may be in another unit"):
        mimobc.maximize_rates(known(1e-7 * A), 0.2, noise=1e-9)


@pytest.mark.parametrize(
    ("scale", "noise", "power"), [(1, 1, 1e-4), (1e-5, 1e-10, 1), (1e-5, 1, 1e10)]
)
def test_no_warning_for_a_low_power_or_for_units_that_fit(scale, noise, power):
    design = mimobc.maximize_rates(known(scale * np.eye(2)), power, noise=noise)
    assert design.targets == pytest.approx(np.log2(1 + power * scale**2 / noise / 2))
