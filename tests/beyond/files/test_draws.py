"""Files of draws: reading them, and saving their designs."""

import numpy as np
import on_samples
import pytest
from oracles import assert_same_designs, gaussian, two_user_optimum
from scipy.io import loadmat, savemat

import mimobc

DRAWS = gaussian(0, 6, 2, 3, 1, 4)  # draws, users, samples, rx, tx


def loaded(tmp_path, array, axes, **options):
    savemat(tmp_path / "h.mat", {"H": array})
    return mimobc.load_channels(tmp_path / "h.mat", axes=axes, **options)


def cells(arrays):
    row = np.empty(len(arrays), dtype=object)
    for i, array in enumerate(arrays):
        row[i] = array
    return row


@pytest.mark.parametrize(
    ("array", "axes", "options", "expected"),
    [
        (DRAWS.T, "tx,rx,sample,user,draw", {}, DRAWS),
        (DRAWS[:, :, 0, 0].T, "tx,user,draw", {}, DRAWS[:, :, :1]),
        (DRAWS[0, :, 0, 0].T, "tx,user,draw", {}, DRAWS[:1, :, :1]),
        (DRAWS.reshape(2, 3, 2, 3, 4), "Draw, draw, user, sample, tx", {}, DRAWS),
        (cells(DRAWS[..., 0, :]), "draw,user,sample,tx", {}, DRAWS),
        (cells(DRAWS.swapaxes(0, 1)), "user,draw,sample,rx,tx", {}, DRAWS),
        (DRAWS, "draw,user,sample,rx,tx", {"users": [1]}, DRAWS[:, 1:]),
        (DRAWS.conj(), "draw,user,sample,rx,tx", {"convention": "paper"}, DRAWS),
        (DRAWS, "draw,user,sample,tx,rx", {"convention": "uplink"}, DRAWS),
    ],
)
def test_the_draw_axis(array, axes, options, expected, tmp_path):
    np.testing.assert_array_equal(
        loaded(tmp_path, array, axes, **options), expected, strict=True
    )


def test_one_file_per_user(tmp_path):
    paths = [tmp_path / "a.npy", tmp_path / "b.npy"]
    np.save(paths[0], DRAWS[:, 0, 0])
    np.save(paths[1], DRAWS[:, 1, :, 0])
    draws = mimobc.load_channels(paths, axes="draw,rx,tx")
    assert [[user.shape for user in draw] for draw in draws] == [
        [(1, 1, 4), (1, 3, 4)]
    ] * 6
    np.testing.assert_array_equal(draws[4][1][0], DRAWS[4, 1, :, 0])
    with pytest.raises(ValueError, match="same number of draws; got 6, no draw axis"):
        mimobc.load_channels(paths, axes=["draw,rx,tx", "sample,rx,tx"])
    with pytest.raises(ValueError, match="same number of draws; got 6, 3"):
        mimobc.load_channels(paths, axes=["draw,rx,tx", "rx,draw,tx"])


def test_nan_drops_a_sample_or_else_its_draw(tmp_path):
    array, axes = DRAWS.copy(), "draw,user,sample,rx,tx"
    array[2, 1, :, 0, 0] = np.nan
    with pytest.raises(ValueError, match="user at index 1 .* draw at index 2"):
        loaded(tmp_path, array, axes)
    found = loaded(tmp_path, array, axes, drop_nan=True)
    np.testing.assert_array_equal(found, np.delete(DRAWS, 2, axis=0))
    array[0, 0, 1] = np.inf
    found = loaded(tmp_path, array, axes, drop_nan=True)
    np.testing.assert_array_equal(found[0][0], DRAWS[0, 0, ::2])
    np.testing.assert_array_equal(found[2], DRAWS[3])


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize(
    ("draws", "options"),
    [
        (np.ones((1, 1, 1, 1, 1)), {}),
        (np.zeros((2, 1, 1, 1, 1)), {}),
        (DRAWS[:3, :, :1] * np.reshape([1, 0, 1e-120], (3, 1, 1, 1, 1)), {}),
        (DRAWS[:2], {"method": "paper", "streams": [2, 1]}),
        (
            np.reshape([1, 0, 0, 1, 1, 0, 2, 0], (2, 2, 1, 1, 2)),
            {"method": "rate_splitting"},
        ),
        (DRAWS[:2, :, :1], {"error_variance": 0.01, "samples": 100, "confidence": 0.9}),
    ],
)
@pytest.mark.filterwarnings("ignore:in 1 of 3 draws")
def test_designs_come_back_whole(draws, options, suffix, tmp_path):
    designs = on_samples.minimize_power_each(draws, 1, starts=1, **options)
    path = tmp_path / f"designs{suffix}"
    mimobc.save_design(designs, path)
    assert_same_designs(mimobc.load_design(path), designs)
    fields = (np.load if suffix == ".npz" else loadmat)(path)
    assert fields["format_version"] == 5
    np.testing.assert_equal(fields["power"].ravel(), designs.power)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_format_3_still_opens(suffix, root):
    """Its draws have orthogonal rows, a zero row, and parallel rows."""
    designs = mimobc.load_design(root / "tests/stored" / f"design_format_3{suffix}")
    private = two_user_optimum(np.diag([1, 2]), [1, 1])
    np.testing.assert_allclose(designs.power, [private, np.nan, 6], rtol=1e-6)
    assert [designs[i].common_precoder.shape for i in (0, 2)] == [(2, 0), (2, 2)]
    assert designs[2].history.power[-1] == pytest.approx(6)
    with pytest.raises(mimobc.InfeasibleError, match="proven.*user 2"):
        designs[1]


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_an_empty_slice_comes_back(suffix, tmp_path):
    empty = on_samples.minimize_power_each(DRAWS[:, :, :1], 1)[:0]
    mimobc.save_design(empty, tmp_path / f"designs{suffix}")
    assert_same_designs(mimobc.load_design(tmp_path / f"designs{suffix}"), empty)
