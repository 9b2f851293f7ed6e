"""NetCDF's packed and missing values."""

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from writers import compound, hdf5

from mimobc import load_channels

WRITTEN = np.array([0, 1, 2, 3, 5, -1])  # three more samples are never written


def write(path, file_format, dtype, attributes, values=WRITTEN):
    attributes = dict(attributes)
    with netCDF4.Dataset(path, "w", format=file_format) as file:
        file.createDimension("sample", len(values) + 3)
        fill = attributes.pop("_FillValue", None)
        stored = file.createVariable("H", dtype, ["sample"], fill_value=fill)
        stored[: len(values)] = np.array(values).astype(dtype)
        stored.setncatts(attributes)


def loaded(path, **options):
    return load_channels(path, drop_nan=True, as_is=True, **options).ravel()


@pytest.mark.parametrize("file_format", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ({"scale_factor": 0.5, "add_offset": -1.0}, WRITTEN / 2 - 1),
        ({"_FillValue": 3, "missing_value": [0, 5]}, [1, 2, -1]),
        ({"valid_range": [1, 3]}, [1, 2, 3]),
        ({"_Unsigned": "true", "_FillValue": 0}, [1, 2, 3, 5, 65535]),
    ],
)
def test_attributes_are_applied(path, file_format, attributes, expected):
    write(path, file_format, "i2", attributes)
    assert_allclose(loaded(path), expected)


def test_complex_values_as_xarray_writes_them(path):
    H = np.array([[1 + 2j, 3], [4j, 5], [6, 7]])
    array = xr.DataArray(H.T, dims=["tx", "sample"], name="H")
    array.to_netcdf(path, engine="netcdf4", auto_complex=True)
    assert_allclose(load_channels(path)[0, :, 0], H)


def test_packed_complex_values_are_not_read_unscaled(path):
    with h5py.File(path, "w") as file:
        file["H"] = compound(np.ones(2) * 1j)
        file["H"].attrs["scale_factor"] = 0.5
    with pytest.raises(ValueError, match="packed complex values"):
        load_channels(path, axes="tx")


def test_samples_that_were_never_written_are_counted(path):
    write(path, "NETCDF4", "i2", {"scale_factor": 1e-3})
    with pytest.raises(ValueError, match="3 of 9 samples"):
        load_channels(path)
    with h5py.File(path, "a") as file:  # as NetCDF wrote it before version 4.4.1
        del file.attrs["_NCProperties"]
    assert_allclose(loaded(path), 1e-3 * WRITTEN)


def test_plain_hdf5_has_no_default_fill(path):
    hdf5(path, {"H": np.int16([-32767, 1])})
    assert_allclose(loaded(path, axes="sample"), [-32767, 1])


@pytest.mark.filterwarnings("ignore:WARNING. missing_value not used")
def test_a_mark_in_double_precision_beside_values_in_single(path):
    write(path, "NETCDF3_CLASSIC", "f4", {"missing_value": 1e20}, [1, 1e20, 2])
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
