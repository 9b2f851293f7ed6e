"""Requests that may not be what the caller meant."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from oracles import A, known

import mimobc
from mimobc.beyond.studies.stored_points import point_file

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


def test_a_list_that_fits_two_orders_is_refused():
    both = "{'AP7': 1, 'AP10': 200, ...}.*{'AP7': 200, 'AP10': 1, ...}"
    with pytest.raises(ValueError, match=both):
        antenna_powers(LIMITS)
    with pytest.raises(ValueError, match="{1: 4, 0: 1}.*{1: 1, 0: 4}"):
        antenna_powers(np.array([1, 4]), [1, 0])
    with pytest.raises(ValueError, match="sorted labels"):
        mimobc.minimize_power_each(
            [ONE_USER] * 3, 1, power_limits=LIMITS, antenna_groups=LABELS
        )


def test_a_list_passes_where_the_order_is_clear_or_does_not_matter():
    assert antenna_powers([1, 4], ["a", "b", "a"]) == [0.5, 4, 0.5]
    assert antenna_powers([3, 3], ["b", "a"]) == [3, 3]
    assert antenna_powers(3, ["b", "a"]) == [3, 3]
    assert antenna_powers([3, 3, 1], ["b", "a", "c"]) == [3, 3, 1]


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


def test_settings_can_be_used_again(tmp_path):
    options = {"power_limits": BY_LABEL, "antenna_groups": LABELS}
    design = mimobc.maximize_rates(ONE_USER, **options)
    mimobc.save_design(design, tmp_path / "design.npz")
    for stored in (design, mimobc.load_design(tmp_path / "design.npz")):
        again = mimobc.maximize_rates(ONE_USER, **stored.settings)
        assert again.antenna_powers == pytest.approx(LIMITS, rel=1e-4)


def test_a_sweep_takes_limits_in_the_same_way(tmp_path):
    model = {"rates": 1, "users": 1, "rx": 1, "tx": 2, "samples": 1, "streams": 1}
    model |= {"antenna_groups": ["b", "a"], "confidence": None}
    with pytest.raises(ValueError, match="sorted labels"):
        mimobc.sweep([model | {"power_limits": [9, 0]}], draws=1)
    # Version 0.2.0 stored such a list, and the dict that it stood for finds the point.
    point = {"setting": model | {"power_limits": [9, 0]}, "channel_seed": 0}
    outcome = {"status": "ok", "power_db": 1.25, "fraction": 1}
    record = {"format_version": 1, "point": point, "outcome": outcome}
    file = point_file(tmp_path, json.dumps(point, sort_keys=True))
    file.write_text(json.dumps(record, sort_keys=True))
    by_label = {"b": 0, "a": 9}
    settings = [model | {"power_limits": p} for p in (by_label, pd.Series(by_label))]
    rows = mimobc.sweep(settings, draws=1, store=tmp_path)
    assert [row["power_db"] for row in rows] == [1.25, 1.25]


@pytest.mark.parametrize("budget", [{"power": 200}, {"power_limits": 100}], ids=str)
def test_path_loss_without_noise(budget):
    weak = known(1e-5 * A)
    # 200 times the squared norm of a row, 1.25e-10, is -76 dB.
    message = "path loss, but no noise is given.*at most -76 dB"
    with pytest.raises(ValueError, match=message):
        mimobc.maximize_rates(weak, **budget)
    with pytest.raises(ValueError, match=message):
        mimobc.maximize_rates_each([weak] * 3, **budget)
    with pytest.raises(ValueError, match=message):
        mimobc.minimize_power(weak, 1, power_limits=100)


def test_a_noise_of_1_that_is_given_counts():
    weak = known([[1e-5]])
    design = mimobc.maximize_rates(weak, 100, noise=1)
    again = mimobc.maximize_rates(weak, **design.settings)
    assert design.targets == again.targets == pytest.approx(np.log2(1 + 1e-8))


def test_one_near_user_does_not_hide_the_path_loss():
    near_and_far = known(np.diag([0.1, 1e-5]))
    with pytest.raises(ValueError, match="no noise is given"):
        mimobc.maximize_rates(near_and_far, 200)
    # With a noise that was given, the far user is simply out of reach.
    design = mimobc.maximize_rates(near_and_far, 200, noise=1e-3)
    assert design.targets == pytest.approx(np.log2(1 + 200 / (1e7 + 0.1)))


def test_noise_in_another_unit():
    with pytest.warns(UserWarning, match="noise may be in another unit"):
        mimobc.maximize_rates(known(1e-7 * A), 0.2, noise=1e-9)


@pytest.mark.parametrize(
    ("scale", "noise", "power"), [(1, None, 1e-4), (1e-5, 1e-10, 1), (1e-5, None, 1e10)]
)
def test_a_low_power_and_units_that_fit_pass(scale, noise, power):
    design = mimobc.maximize_rates(known(scale * np.eye(2)), power, noise=noise)
    snr = power * scale**2 / (noise or 1)
    assert design.targets == pytest.approx(np.log2(1 + snr / 2))
