"""What counts as missing, and how values are scaled, against the netCDF4 library."""

import warnings

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from writers import hdf5

from mimobc import load_channels

netCDF4 = pytest.importorskip("netCDF4")  # it has no wheel for macOS 14

CLASSIC = ["i1", "i2", "i4", "f4", "f8"]
KINDS = [("NETCDF3_CLASSIC", dtype) for dtype in CLASSIC]
KINDS += [("NETCDF4", dtype) for dtype in [*CLASSIC, "u1", "u2", "u4", "i8", "u8"]]
WRITTEN = np.array([0, 1, 2, 3, 5, 100, -1, -5, -127])  # of 12 samples
ATTRIBUTES = [
    {},
    {"scale_factor": 1e-3},
    {"scale_factor": 0.5, "add_offset": -1.0, "valid_range": [1, 5]},
    {"scale_factor": "unknown"},
    {"_FillValue": 3},
    {"_FillValue": 3, "missing_value": [0, 100]},
    {"missing_value": 2.0},
    {"missing_value": 2.5},
    {"missing_value": 1e20},
    {"missing_value": 65536},
    {"missing_value": np.nan},
    {"missing_value": "none"},
    {"missing_value": "2"},
    {"valid_min": 2},
    {"valid_max": 3},
    {"valid_min": 1, "valid_max": 3, "valid_range": [2, 5]},
    {"valid_min": 1, "valid_range": [2, 3, 5]},
    {"valid_range": [0.5, 3.5]},
    {"valid_range": [0.1, 3.1]},
    {"valid_range": [-5, 1e20]},
    {"valid_max": "3"},
    {"_Unsigned": "true"},
    {"_Unsigned": "true", "missing_value": -127, "valid_max": -5},
    {"_Unsigned": "false", "valid_min": 0},
]


def write(path, file_format, dtype, attributes, values=WRITTEN):
    attributes = dict(attributes)
    with netCDF4.Dataset(path, "w", format=file_format) as file:
        file.createDimension("sample", len(values) + 3)
        fill = attributes.pop("_FillValue", None)
        stored = file.createVariable("H", dtype, ["sample"], fill_value=fill)
        stored[: len(values)] = np.array(values).astype(dtype)
        stored.setncatts(attributes)


def loaded(path, **options):
    return load_channels(path, drop_nan=True, **options).ravel()


@pytest.mark.parametrize(("file_format", "dtype"), KINDS)
def test_the_same_values_as_netcdf4(path, file_format, dtype):
    for attributes in ATTRIBUTES:
        write(path, file_format, dtype, attributes)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with netCDF4.Dataset(path) as file:
                expected = file["H"][:].compressed()
            warnings.simplefilter("error", RuntimeWarning)
            assert_allclose(loaded(path), expected, 1e-6, err_msg=str(attributes))


def test_samples_that_were_never_written_are_counted(path):
    write(path, "NETCDF4", "i2", {"scale_factor": 1e-3})
    with pytest.raises(ValueError, match="3 of 12 samples"):
        load_channels(path)
    with h5py.File(path, "a") as file:  # as NetCDF wrote it before version 4.4.1
        del file.attrs["_NCProperties"]
    assert_allclose(loaded(path), 1e-3 * WRITTEN)


def test_plain_hdf5_has_no_default_fill(path):
    hdf5(path, {"H": np.int16([-32767, 1])})
    assert_allclose(loaded(path, axes="sample"), [-32767, 1])


@pytest.mark.parametrize("value", [1e20, "none"])
def test_an_ignored_attribute_is_named(path, value):
    write(path, "NETCDF3_CLASSIC", "i2", {"missing_value": value})
    with pytest.warns(UserWarning, match="missing_value = .* does not fit int16"):
        assert_allclose(loaded(path), WRITTEN)


@pytest.mark.parametrize(
    ("dtype", "mark", "more"), [("f4", 1e20, {}), ("i1", 255, {"_Unsigned": "true"})]
)
def test_marks_that_netcdf4_would_read_as_values(path, dtype, mark, more):
    attributes = {"_FillValue": 9, "missing_value": mark} | more
    write(path, "NETCDF3_CLASSIC", dtype, attributes, [1, mark, 2])
    assert_allclose(loaded(path), [1, 2])


def test_a_pair_of_integers_has_no_default_fill(path):
    pair = np.dtype([("real", "i2"), ("imag", "i2")])
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("sample", 2)
        stored = file.createVariable("H", file.createCompoundType(pair, "iq"), "sample")
        stored[:] = np.array([(-32767, 1), (2, 3)], pair)
    assert_allclose(loaded(path), [-32767 + 1j, 2 + 3j])


@pytest.mark.parametrize("file_format", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_name_outside_ascii(path, file_format):
    write(path, file_format, "f8", {})
    with netCDF4.Dataset(path, "a") as file:
        file.renameVariable("H", "kanał")
    assert_allclose(loaded(path, variable="kanał"), WRITTEN)
