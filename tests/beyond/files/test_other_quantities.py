"""Headers, phases and shifted parts are refused, and their look-alikes are not."""

import doctest

import numpy as np
import pandas as pd
import pytest
from documents import ROOT
from numpy.testing import assert_allclose, assert_array_equal
from oracles import gaussian
from writers import AXES, npz

import mimobc
from mimobc import load_channels, paper_channels

pytestmark = pytest.mark.filterwarnings("error")
H = gaussian(0, 2, 30, 1, 4)
ROWS = gaussian(1, 3, 4)


def in_turn(rows):
    """A ray tracer's table: an antenna's number, then real and imaginary parts."""
    return np.column_stack([1 + np.arange(len(rows)), rows.view(float)])


@pytest.mark.parametrize(
    ("table", "axes"),
    [
        (np.vstack([range(4), ROWS]), "user,tx"),
        (np.vstack([range(3), ROWS.T]), "sample,tx"),
        (np.vstack([range(1, 5), np.round(9 * ROWS.real)]).astype("i2"), "user,tx"),
        (np.vstack([range(4), ROWS]).reshape(4, 1, 1, 4), AXES),
        (np.column_stack([[np.nan, 0, 1, 2], np.vstack([range(4), ROWS])]), "draw,tx"),
        (in_turn(ROWS), "rx,tx"),
        ([in_turn(ROWS), in_turn(1e-5 * ROWS), in_turn(-ROWS)], "rx,tx"),
    ],
)
def test_a_header_or_row_numbers(table, axes):
    with pytest.raises(ValueError, match="header"):
        load_channels(table, axes=axes, drop_nan=True)
    load_channels(table, axes=axes, drop_nan=True, as_is=True)


@pytest.mark.parametrize(
    "rows", [[[1, 2], [0.3, 0.4]], [[1, 2, 3], [4, 5, 6], [7, 8, 10]], [[1, 2, 3, 4]]]
)
def test_what_is_too_short_to_tell(rows):
    assert_array_equal(load_channels(rows, axes="user,tx")[:, 0, 0], rows)


def by_recipe(number):
    """Run a recipe of the page on files, without its lines that write the example."""
    section = (ROOT / "docs/files.md").read_text().partition("### CSV files")[2]
    block = section.split("```pycon")[number].partition("```")[0]
    names = {"np": np, "pd": pd, "mimobc": mimobc}
    for example in doctest.DocTestParser().get_examples(block):
        if "to_csv" not in example.source and "savetxt" not in example.source:
            exec(example.source, names)
    return names["channels"]


@pytest.mark.parametrize("options", [{}, {"encoding": "utf-8-sig"}])
def test_the_recipe_for_a_table_of_pandas(options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(ROWS).to_csv("example.csv", index=False, **options)
    assert_array_equal(by_recipe(1)[:, 0, 0], ROWS)


@pytest.mark.parametrize("rx", [1, 3])
def test_the_recipe_for_a_ray_tracer(rx, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    users = gaussian(2, 2, rx, 4)
    for k, rows in enumerate(users, start=1):
        np.savetxt(f"example_{k}.csv", in_turn(rows), delimiter=",", header="rx, ...")
    assert_allclose(by_recipe(2)[:, 0], users)


@pytest.mark.parametrize("gain", [1e-5, 1, 40])
@pytest.mark.parametrize("channels", [H, paper_channels(1, samples=3)])
def test_an_amplitude_with_a_phase(gain, channels, path):
    amplitude, phase = gain * abs(channels), np.angle(channels).astype("f4")
    phase.flat[0] = np.pi
    npz(path, {"a": amplitude, "b": phase})
    for source, options in (
        (path, {"axes": AXES, "variable": "a", "imag": "b"}),
        (np.stack([amplitude, phase]), {"axes": f"complex,{AXES}"}),
    ):
        with pytest.raises(ValueError, match=r"amplitude \* np.exp\(1j \* phase\)"):
            load_channels(source, **options)


@pytest.mark.parametrize("imag", [None, "CSIphase"])
def test_names_show_it_even_where_the_phases_are_small(imag, path):
    npz(path, {"CSIamp": abs(H), "CSIphase": 0.1 * np.angle(H)})
    with pytest.raises(ValueError, match="an amplitude and a phase"):
        load_channels(path, axes=AXES, variable="CSIamp", imag=imag)


@pytest.mark.parametrize("seed", range(5))
def test_parts_that_were_shifted(seed):
    parts = np.random.default_rng(seed).standard_normal((2, 2, 30, 1, 4))
    for shifted in (
        0.5 + parts / (2 * abs(parts).max()),
        0.5 + parts**5 / (2 * abs(parts**5).max()),  # as sparse as in the delay domain
        (parts - parts.min()) / np.ptp(parts),
    ):
        with pytest.raises(ValueError, match="real - 0.5"):
            load_channels(shifted, axes=f"complex,{AXES}")


@pytest.mark.parametrize("size", [1e-5, 0.7, 1, 3, 10])
@pytest.mark.parametrize(
    "phases", [[0, 0], [0.8, 0.8], [1, 1], [0, 1.5], [-1.5, 1.5]], ids=str
)
def test_a_constant_or_a_line_of_sight_passes(size, phases):
    steering = size * np.exp(1j * np.linspace(*phases, 32))
    load_channels(np.tile(steering, (30, 1)), axes="sample,tx")
    if phases[0] == phases[1]:
        load_channels(steering + 0.02 * size * gaussian(3, 30, 32), axes="sample,tx")


@pytest.mark.parametrize(
    "rows",
    [
        [[0.1 + 0.9j, 0.8 + 0.2j], [0.6 + 0.3j, 0.4 + 0.7j]],
        [[1 + 3j, 2 - 3j], [0.5 - 2j, 1 + 2j]],
        np.random.default_rng(0).random((30, 4)),
        4 + gaussian(4, 30, 4),
    ],
)
def test_so_do_small_examples_and_positive_channels(rows):
    assert_array_equal(load_channels(rows, axes="user,tx")[:, 0, 0], rows)
