"""A hint keeps what the user got right, and works when it is pasted."""

import re
import shlex

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from oracles import gaussian
from writers import AXES, FORMATS, hdf5, npz

import mimobc
from mimobc.beyond.cli.arguments import build_parser

H = gaussian(0, 2, 6, 3, 4)


def hinted(path, **options):
    """What each line of flags loads. The first must equal what the Python call does."""
    with pytest.raises(ValueError) as caught:
        mimobc.load_channels(path, **options)
    lines = str(caught.value).replace("NAME,NAME,NAME,NAME", AXES).splitlines()
    results = []
    for line in lines:
        if line.startswith("  --"):
            flags = shlex.split(line.rpartition("   (")[0])
            parsed = vars(build_parser().parse_args(["design", str(path), *flags]))
            names = "axes", "variable", "imag", "convention"
            results.append(mimobc.load_channels(path, **{n: parsed[n] for n in names}))
    assert_array_equal(eval(lines[-1]), results[0])
    return results


@pytest.mark.parametrize("write", FORMATS[1:])
@pytest.mark.parametrize("variable", [None, "mistyped"])
def test_the_axes_stay_when_only_the_variable_is_missing(write, variable, path):
    write(path, {"H": H.T, "H_estimate": 2 * H.T, "carrier": np.ones((1, 1))})
    offered = hinted(path, axes="tx, rx, sample, user", variable=variable)
    assert_array_equal(sorted(offered, key=np.linalg.norm), [H, 2 * H])


def test_the_convention_and_the_imaginary_part_stay(path):
    npz(path, {"i": H.real, "q": H.imag, "other": H[0, 0].real})
    (offered,) = hinted(path, axes=AXES, imag="q", convention="paper")
    assert_array_equal(offered, H.conj())


def test_axes_that_the_file_names_stay(path):
    with h5py.File(path, "w") as file:
        file.update({"H": H.T, "pilots": H[0, 0]})
        for axis, name in zip(file["H"].dims, AXES.split(",")[::-1], strict=True):
            file[name] = [0]
            file[name].make_scale()
            axis.attach_scale(file[name])
    assert_array_equal(hinted(path), [H])


@pytest.mark.parametrize("axes", [AXES, None])
@pytest.mark.parametrize("name", ["run 1/my H", 'it\'s "H" $x\\n', "H (1) ", "-H"])
def test_odd_names_are_quoted(path, name, axes):
    hdf5(path, {name: H, "pilots": H[0, 0]})
    assert_array_equal(hinted(path, axes=axes)[0], H)


@pytest.mark.parametrize("axes", [None, AXES])
@pytest.mark.parametrize("name", ["H", "H_est", "Hhat", "h2", "channels", "myCSI"])
def test_a_channels_name_beats_a_larger_steering_matrix(path, name, axes):
    steering, row = gaussian(1, 2, 7, 3, 4), gaussian(2, 1, 1, 1, 999)
    npz(path, {"Ar": steering, name: H, "hop": steering, "h": row})
    assert_array_equal(hinted(path, axes=axes)[0], H)


def test_so_does_a_channel_in_two_parts_or_a_real_one(path):
    steering = gaussian(1, 2, 7, 3, 4)
    npz(path, {"Ar": steering, "H_re": H.real, "H_im": H.imag})
    assert_array_equal(hinted(path, axes=AXES)[0], H)
    npz(path, {"Ar": steering, "H": H.real})
    assert_array_equal(hinted(path, axes=AXES)[0], H.real)


@pytest.mark.parametrize("shape", [(3, 4, 100), (2, 4, 2, 100)])
def test_a_shape_gets_the_form_and_no_order(path, shape):
    npz(path, {"H": gaussian(0, *shape)})
    with pytest.raises(ValueError) as caught:
        mimobc.load_channels(path)
    assert re.findall(r"--axes (\S+)", str(caught.value)) == [
        ",".join(["NAME"] * len(shape))
    ]


def test_an_amplitude_is_never_offered(path):
    polar = {"CSIamp": abs(H), "CSIphase": np.angle(H)}
    npz(path, polar)
    with pytest.raises(ValueError, match=r"np.exp\(1j") as caught:
        mimobc.load_channels(path, axes=AXES)
    assert "--variable" not in str(caught.value)
    npz(path, polar | {"H": H.real})
    assert_array_equal(hinted(path, axes=AXES), [H.real])
