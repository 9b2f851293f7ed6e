"""Arrays and tensors in place of a file."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from oracles import gaussian
from writers import AXES, Tensor, cells, npy

from mimobc import load_channels

pytestmark = pytest.mark.filterwarnings("error")
H = gaussian(0, 2, 6, 3, 4)
SIONNA = H.transpose(1, 0, 2, 3)[:, :, :, None, :, None, None]


@pytest.mark.parametrize(
    ("given", "axes"),
    [
        (SIONNA, "sionna"),
        (Tensor(SIONNA), "sionna"),
        (H.T, "tx,rx,sample,user"),
        (H.tolist(), AXES),
        (list(H), "sample,rx,tx"),
        ([Tensor(H[0]), H[1].T], ["sample,rx,tx", "tx,rx,sample"]),
        (cells(H, (1, 2)), AXES),
        (xr.DataArray(H.T, dims=["tx", "rx", "samples", "user"]), None),
        (xr.DataArray(H), AXES),
    ],
)
def test_it_gives_the_channels_in_memory_of_their_own(given, axes):
    loaded = load_channels(given, axes=axes)
    assert_array_equal(loaded, H, strict=True)
    assert not np.shares_memory(loaded, H)


@pytest.mark.parametrize(
    "options",
    [
        {"axes": "draw,user,rx,tx", "users": [4, 1]},
        {"axes": AXES, "convention": "paper"},
        {"axes": "user,path,rx,tx", "convention": "uplink"},
    ],
)
def test_options_act_as_on_a_file(path, options):
    npy(path, {"H": H})
    assert_array_equal(load_channels(H, **options), load_channels(path, **options))


@pytest.mark.parametrize("users", [1, 2])
def test_the_pair_of_parts_from_sionna_rt(users):
    ray_traced = H[:users].transpose(0, 2, 3, 1)[:, :, None, :, None]
    pair = Tensor(ray_traced.real), Tensor(ray_traced.imag)
    assert_array_equal(load_channels(pair, axes="sionna"), H[:users])


@pytest.mark.parametrize(
    ("given", "axes"),
    [
        ((H[0].real, H[0].imag), "sample,rx,tx"),
        ([H[:1].real, H[:1].imag], AXES),
        ((H[:1].real, H[:1].imag), AXES),
        (["h_real.npy", "h_imag.npy"], "sample,rx,tx"),
    ],
)
def test_what_may_be_parts_or_users_is_refused(given, axes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("h_real.npy", H[0].real)
    np.save("h_imag.npy", H[0].imag)
    with pytest.raises(ValueError, match="one channel, or two users"):
        load_channels(given, axes=axes)
    as_users = load_channels(given, axes=axes, as_is=True)
    assert_array_equal(as_users, [H[0].real, H[0].imag])


def test_so_are_parts_among_more_files():
    with pytest.raises(ValueError, match="one channel, or two users"):
        load_channels(["1_Real.npy", "2_Real.npy", "1_Imag.npy", "2_Imag.npy"])


@pytest.mark.parametrize("ends", [("tx", "rx"), ("tx", "ant"), ("n_tx", "RxAntenna")])
def test_some_names_are_enough_to_show_swapped_antennas(ends):
    array = xr.DataArray(H, dims=("user", "time", *ends))
    with pytest.raises(ValueError, match="be read as [rt]x"):
        load_channels(array, axes=AXES)
    assert_array_equal(load_channels(array, axes="user,sample,tx,rx"), H.swapaxes(2, 3))


def test_sionnas_own_names_agree_with_its_preset():
    dims = ("batch", "rx", "rx_ant", "tx", "tx_ant", "symbol", "subcarrier")
    assert_array_equal(load_channels(xr.DataArray(SIONNA, dims=dims), axes="sionna"), H)


def test_masked_entries_are_missing():
    masked = np.ma.masked_equal([[1, 2], [-999, 4], [5, 6]], -999)
    with pytest.raises(ValueError, match="1 of 3 samples"):
        load_channels(masked, axes="sample,tx")
    kept = load_channels(masked, axes="sample,tx", drop_nan=True)
    assert_array_equal(kept.ravel(), [1, 2, 5, 6])


def test_an_array_of_paths_still_names_files(tmp_path):
    paths = [tmp_path / "a", tmp_path / "b"]
    for path, channel in zip(paths, H, strict=True):
        npy(path, {"H": channel})
    names = list(map(str, paths))
    for given in (np.array(paths), np.array(names), pd.Series(names), [paths[0], H[1]]):
        assert_array_equal(load_channels(given, axes="sample,rx,tx"), H)


@pytest.mark.parametrize(
    ("given", "options", "cause"),
    [
        (H, {}, '(?s)the array: axes must be given.*axes="NAME,NAME,NAME,NAME"'),
        (H, {"axes": "rx,tx"}, "names 2 axes"),
        (H, {"axes": AXES, "variable": "H"}, "name what a file holds"),
        ([H, H], {"axes": AXES}, "the array at index 0.* holds 2 users"),
        ([H.real, H.imag], {"axes": AXES}, "give real \\+ 1j"),
        ([[1, 2], [3]], {"axes": "user,tx"}, "no regular array"),
        ({"H": H}, {"axes": AXES}, "expected a path or an array"),
        (None, {"axes": AXES}, "expected a path or an array; got None"),
        (H.real > 0, {"axes": AXES}, "not numbers but bool"),
        (H, {"axes": AXES, "as_is": "no"}, "as_is must be True or False"),
        (H[:0], {"axes": AXES}, "empty"),
    ],
)
def test_bad_input_is_named(given, options, cause):
    with pytest.raises(ValueError, match=cause):
        load_channels(given, **options)
