"""Files that could be misread: each is read right, or is refused."""

import io

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import gaussian
from scipy.io import netcdf_file, savemat
from writers import AXES, MATLAB, cells, matlab5, npy

from mimobc import load_channels

pytestmark = pytest.mark.filterwarnings("error")
H = gaussian(0, 3, 16, 2, 8)
RAY_TRACED = H.transpose(0, 2, 3, 1)[:, :, None, :, None]


@pytest.mark.parametrize("write", [npy, *MATLAB])
@pytest.mark.parametrize(
    "array", [RAY_TRACED, np.stack([RAY_TRACED.real, RAY_TRACED.imag])]
)
def test_sionna_rt_has_no_batch_axis(write, array, path):
    write(path, {"h": array})
    assert_array_equal(load_channels(path, axes="sionna"), H)


def test_sionna_with_the_last_axis_dropped_has_two_readings(path):
    matlab5(path, {"h": H.swapaxes(0, 1)[:, :, :, None, :, None]})
    with pytest.raises(ValueError, match="or user,rx,tx,tx,sample,sample"):
        load_channels(path, axes="sionna")
    assert_array_equal(load_channels(path, axes="sionna", as_is=True), H)


def test_two_readings_that_give_the_same_are_one(path):
    matlab5(path, {"H": cells(np.ones((3, 1, 1)))})
    assert load_channels(path, axes="deepmimo").shape == (3, 1, 1, 1)


@pytest.mark.parametrize(
    ("content", "shape", "other"),
    [
        (cells(gaussian(0, 3, 8, 16)), (3, 1, 8, 16), "user,tx,sample"),
        (gaussian(0, 2, 8, 32), (2, 1, 8, 32), "rx,tx,sample"),
    ],
)
def test_deepmimo_with_an_axis_too_few(content, shape, other, path):
    matlab5(path, {"H": content})
    with pytest.raises(ValueError, match=f"be user,rx,tx,sample .* or {other} "):
        load_channels(path, axes="deepmimo")
    assert load_channels(path, axes="user,rx,tx,sample").shape == shape
    assert load_channels(path, axes=other).shape[-1] == 8


@pytest.mark.parametrize("write", MATLAB)
def test_deepmimos_matlab_layout(write, path):
    users = cells([{"channel": h.transpose(1, 2, 0)} for h in H], (1, -1))
    write(path, {"D": cells([{"user": users, "loc": np.ones((1, 3))}])})
    with pytest.raises(ValueError, match="--variable D/user/channel"):
        load_channels(path, axes="deepmimo")
    for name in ("D/user/channel", "D{1}.user.channel"):
        assert_array_equal(load_channels(path, axes="deepmimo", variable=name), H)
    one = load_channels(path, axes="rx,tx,sample", variable="D{1}.user{2}.channel")
    assert_array_equal(one, H[1:2])


@pytest.mark.parametrize("write", MATLAB)
def test_nothing_is_chosen_beside_a_channel_that_cannot_be_read(write, path):
    write(path, {"H": cells([H[0], "no path"]), "position": np.ones((2, 3))})
    with pytest.raises(ValueError, match="variable must name"):
        load_channels(path, axes="user,tx")


def multipath(seed, rx=2, tx=4, paths=20, snapshots=3):
    """Coefficients (rx, tx, path, snapshot), and the response on 24 carriers."""
    rng = np.random.default_rng(seed)
    delays = np.sort(rng.exponential(size=paths))
    amplitudes = np.exp(-delays / 2) * 10 ** rng.normal(0, 0.15, paths)
    coefficients = gaussian(seed, rx, tx, paths, snapshots) * amplitudes[:, None]
    spacing = rng.choice([0.01, 0.1, 1, 10])
    phases = np.exp(-1j * spacing * np.outer(delays, np.arange(24)))
    return coefficients, np.einsum("rtps,pc->rtcs", coefficients, phases)


@pytest.mark.parametrize("seed", range(10))
def test_paths_are_refused_and_a_frequency_response_is_not(seed, path):
    coefficients, response = multipath(seed)
    npy(path, {"H": response})
    assert load_channels(path, axes="quadriga").shape == (1, 72, 2, 4)
    npy(path, {"H": coefficients})
    with pytest.raises(ValueError, match="axes rx,tx,path,sample"):
        load_channels(path, axes="quadriga")
    narrowband = load_channels(path, axes="rx,tx,path,sample")
    assert_allclose(narrowband[0], response[:, :, 0].transpose(2, 0, 1))


def test_two_tx_axes_in_matlab_name_the_matching_permute(path):
    array = gaussian(0, 4, 3, 2)
    matlab5(path, {"H": array})
    with pytest.warns(UserWarning, match=r"permute\(H, \[3 2 1\]\)"):
        loaded = load_channels(path, axes="tx,user,tx")
    assert_array_equal(loaded[1].ravel(), array.transpose(2, 1, 0)[:, 1].ravel("F"))


def test_of_two_variables_with_one_name_the_last_counts(path):
    second = io.BytesIO()
    savemat(second, {"H": H})
    matlab5(path, {"H": 2 * H})
    path.write_bytes(path.read_bytes() + second.getvalue()[128:])
    assert_array_equal(load_channels(path, axes=AXES), H)


PACKED = np.random.default_rng(0).integers(-99, 99, (5, 4, 2, 2)).astype("i2")
PACKED[3, 0, 0, 1] = -999
PACKING = {"scale_factor": 1e-3, "add_offset": 0.25, "_FillValue": np.int16(-999)}
DIMENSIONS = ("sample", "tx", "rx", "complex")


def packed_hdf5(path):
    with h5py.File(path, "w") as file:
        stored = file.create_dataset("H", data=PACKED)
        stored.attrs.update(PACKING)
        for axis, name in zip(stored.dims, DIMENSIONS, strict=True):
            file[name] = np.arange(5)
            file[name].make_scale()
            axis.attach_scale(file[name])


def packed_netcdf(path):
    with netcdf_file(path, "w") as file:
        for name, length in zip(DIMENSIONS, PACKED.shape, strict=True):
            file.createDimension(name, length)
        stored = file.createVariable("H", "i2", DIMENSIONS)
        stored[:] = PACKED
        for name, value in PACKING.items():
            setattr(stored, name, value)


@pytest.mark.parametrize("write", [packed_hdf5, packed_netcdf])
def test_packed_values_and_named_dimensions(write, path):
    write(path)
    expected = (1e-3 * np.delete(PACKED, 3, axis=0) + 0.25) @ [1, 1j]
    loaded = load_channels(path, drop_nan=True)
    assert_allclose(loaded[0], expected.swapaxes(1, 2), rtol=1e-6)
    with pytest.raises(ValueError, match="1 of 5 samples"):
        load_channels(path, axes=DIMENSIONS)
    swapped = {"axes": "sample,rx,tx,complex", "drop_nan": True}
    with pytest.raises(ValueError, match="rx 4, tx 2.* or sample,tx,rx,complex"):
        load_channels(path, **swapped)
    assert_allclose(load_channels(path, **swapped, as_is=True)[0], expected, rtol=1e-6)
    draws = load_channels(path, axes="draw,tx,rx,complex", drop_nan=True)
    assert_array_equal(draws[:, 0, 0], loaded[0])


@pytest.mark.parametrize("alone", ["H_real", "H_imag"])
def test_one_part_alone(alone, path):
    parts = {"H_real": H.real, "H_imag": H.imag}
    matlab5(path, parts)
    with pytest.raises(ValueError, match="H_real as variable and H_imag as imag"):
        load_channels(path, axes=AXES, variable=alone)
    loaded = load_channels(path, axes=AXES, variable=alone, as_is=True)
    assert_array_equal(loaded, parts[alone])
