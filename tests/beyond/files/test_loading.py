"""Every format and layout gives back the array that was saved."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from zipfile import ZipFile

import h5py
import numpy as np
import pytest
from on_samples import minimize_power
from oracles import gaussian
from scipy.io import savemat
from writers import AXES, FORMATS, MATLAB, cells, compound, hdf5, matlab5, npy, npz

from mimobc import load_channels

H = gaussian(0, 2, 6, 3, 4)


def assert_same(loaded, expected):
    assert len(loaded) == len(expected)
    for got, wanted in zip(loaded, expected, strict=True):
        np.testing.assert_array_equal(got, wanted.astype(complex), strict=True)


LAYOUTS = {
    AXES: H,
    " TX, Rx ,sample  user": H.T,
    "rx,user,sample,tx,sample": H.reshape(2, 2, 3, 3, 4).transpose(3, 0, 1, 4, 2),
    "user,sample,rx,tx,tx": H.reshape(2, 6, 3, 2, 2),
    "user,sample,rx,tx,complex": np.stack([H.real, H.imag], axis=-1),
    "complex,user,sample,rx,tx": np.stack([H.real, H.imag]),
    "sionna": H.reshape(2, 1, 2, 3, 3, 2, 2).transpose(1, 0, 4, 5, 6, 2, 3),
    "DeepMIMO": H.transpose(0, 2, 3, 1),
    "deepmimo": H.reshape(2, 2, 3, 3, 4).transpose(0, 3, 4, 1, 2),
}


@pytest.mark.filterwarnings("ignore:.*its tx axes are merged")
@pytest.mark.parametrize("write", FORMATS)
@pytest.mark.parametrize("axes", LAYOUTS)
def test_layouts(write, axes, path):
    write(path, {"H": LAYOUTS[axes]})
    assert_same(load_channels(path, axes=axes), H)


@pytest.mark.parametrize("write", FORMATS)
def test_every_format_gives_the_same_design(write, path):
    write(path, {"H": H.T})
    loaded = load_channels(path, axes=["tx", "rx", "sample", "user"])
    designs = [minimize_power(h, 2, starts=1) for h in (loaded, H)]
    assert_same(*(design.precoders for design in designs))


@pytest.mark.parametrize("write", FORMATS)
@pytest.mark.parametrize("dtype", ["c8", "f4", ">f8", "i2", "u1", "i8"])
def test_number_types(write, dtype, path):
    array = (H if dtype == "c8" else 30 * abs(H)).astype(dtype)
    write(path, {"H": array})
    assert_same(load_channels(path, axes=AXES), array)


@pytest.mark.parametrize("write", [npy, npz, hdf5])
@pytest.mark.parametrize(
    "array",
    [compound(H), compound(H, "Re", "Im"), H.astype(">c16"), np.asfortranarray(H)],
)
def test_compounds_and_memory_orders(write, array, path):
    write(path, {"H": array})
    assert_same(load_channels(path, axes=AXES), H)


@pytest.mark.parametrize("write", FORMATS[1:])
def test_a_pair_of_variables(write, path):
    write(path, {"H_re": H.real, "H_im": H.imag})
    assert_same(load_channels(path, axes=AXES, variable="H_re", imag="H_im"), H)
    with pytest.raises(ValueError, match='variable="H_re", imag="H_im"'):
        load_channels(path, axes=AXES)


@pytest.mark.parametrize("write", MATLAB)
@pytest.mark.parametrize("layout", [(-1, 1), (1, -1)])
def test_cells_are_the_first_axis(write, layout, path):
    ragged = [H[0], H[1, :4, :2]]
    write(path, {"even": cells(H[0], layout), "ragged": cells(ragged, layout)})
    assert_same(load_channels(path, axes="sample,rx,tx", variable="even"), H[:1])
    assert_same(load_channels(path, axes=AXES, variable="ragged"), ragged)
    with pytest.raises(ValueError, match="differ in shape"):
        load_channels(path, axes="sample,sample,rx,tx", variable="ragged")


@pytest.mark.parametrize("write", MATLAB)
def test_struct_fields_by_path(write, path):
    packets = np.empty((1, 6), dtype=[("csi", object), ("rssi", object)])
    packets["csi"], packets["rssi"] = cells(H[0], (1, 6)), cells(np.ones((6, 1, 1))).T
    records = cells([{"csi": sample, "note": "text"} for sample in H[1]])
    write(path, {"run": {"data": {"H": H}}, "packets": packets, "records": records})
    for name in ("run/data/H", "run.data.H"):
        assert_same(load_channels(path, axes=AXES, variable=name), H)
    for user, name in enumerate(["packets.csi", "records/csi"]):
        assert_same(load_channels(path, axes="sample,rx,tx", variable=name), [H[user]])


def test_hdf5_datasets_by_path(path):
    hdf5(path, {"run/H": H, "run/frequency": 5e9})
    assert_same(load_channels(path, axes=AXES, variable="/run/H"), H)


def test_odd_names_and_links_in_hdf5(path):
    with h5py.File(path, "w") as file:
        file["München/H"], file["Größe".encode("latin-1")] = H, 1.0
        file[b"dangling \xf6"] = h5py.SoftLink("/nowhere")
        file["alias"], file["München/up"] = h5py.SoftLink("/München/H"), file["/"]
    for name in ("München/H", "alias"):
        assert_same(load_channels(path, axes=AXES, variable=name), H)


@pytest.mark.parametrize("write", MATLAB)
def test_trailing_axes_that_matlab_drops(write, path):
    write(path, {"H": H[0, 0], "note": "text is no rival to the one array"})
    for axes in ("rx,tx,sample,user", "quadriga"):
        assert_same(load_channels(path, axes=axes), H[:1, :1])


def test_numpy_drops_no_axes(path):
    npy(path, {"H": H[0]})
    with pytest.raises(ValueError, match=r"names 4 axes, but \(6, 3, 4\) has 3"):
        load_channels(path, axes=AXES)


def test_several_files_are_one_user_each(tmp_path):
    first, second = tmp_path / "a", tmp_path / "b"
    npz(first, {"H": H[0], "other": H})
    matlab5(second, {"fr": H[1, :4].reshape(2, 2, 3, 4).transpose(2, 3, 0, 1)})
    loaded = load_channels(
        [first, second], axes=["sample,rx,tx", "quadriga"], variable=["H", None]
    )
    assert_same(loaded, [H[0], H[1, :4]])
    with pytest.raises(ValueError, match="one user each"):
        load_channels([first, first], axes=AXES, variable="other")


def test_conventions(path):
    npy(path, {"H": H.conj().swapaxes(2, 3)})
    assert_same(load_channels(path, axes="user,sample,tx,rx", convention="paper"), H)
    npy(path, {"H": H.swapaxes(2, 3)})
    assert_same(load_channels(path, axes=AXES, convention="uplink"), H)
    npy(path, {"H": H.transpose(1, 3, 0, 2)[:, None, ..., None, None]})
    assert_same(load_channels(path, axes="sionna", convention="uplink"), H)


def test_users_can_be_selected(path):
    many = gaussian(1, 50, 2, 2, 3)
    many[7] = np.nan
    npy(path, {"H": many})
    for users in ([40, 3], slice(10, 13), np.array([0])):
        assert_same(load_channels(path, axes=AXES, users=users), many[users])
    for users in ([50], [1, 1], [], [0.5], "all"):
        with pytest.raises(ValueError, match="indices from 0 to 49"):
            load_channels(path, axes=AXES, users=users)


def test_nan_samples_are_counted_or_dropped(path):
    holed = H.copy()
    holed[1, [0, 4], 1, 2] = np.nan
    npy(path, {"H": holed})
    with pytest.raises(ValueError, match="2 of 6 samples .* drop_nan"):
        load_channels(path, axes=AXES)
    kept = load_channels(path, axes=AXES, drop_nan=True)
    assert_same(kept, [H[0], H[1, [1, 2, 3, 5]]])


@pytest.mark.parametrize("write", FORMATS[1:])
@pytest.mark.parametrize(
    "options",
    [{"axes": AXES}, {"variable": "H"}, {"variable": "h", "axes": AXES}]
    + [{"variable": "H", "axes": axes} for axes in ("rx,tx", "usr,sample,rx,tx")],
)
def test_errors_list_the_variables_and_a_call_that_works(write, options, path):
    write(path, {"H": H, "frequency": np.ones((1, 6))})
    with pytest.raises(ValueError) as caught:
        load_channels(path, **options)
    message = str(caught.value)
    assert "H (2, 6, 3, 4)" in message and "frequency (1, 6)" in message
    call = next(line for line in message.splitlines() if "load_channels" in line)
    call = call.replace("mimobc.", "").replace("NAME,NAME,NAME,NAME", AXES)
    assert_same(eval(call), H)


@pytest.mark.parametrize("write", MATLAB)
def test_one_cell_nested_cells_and_a_grid_of_cells(write, path):
    nested = cells([cells(H[0]), cells(H[1, :4])])
    write(path, {"nested": nested, "grid": cells(H.reshape(12, 3, 4), (2, 6))})
    assert_same(load_channels(path, axes=AXES, variable="nested"), [H[0], H[1, :4]])
    assert_same(load_channels(path, axes=AXES, variable="grid"), H)
    assert_same(load_channels(path, axes="sample,rx,tx", variable="nested{1}"), H[:1])
    for name in ("grid{2, 3}", "grid{6}", "nested{2}{3}"):
        assert_same(load_channels(path, axes="rx,tx", variable=name), H[1:, 2:3])
    with pytest.raises(ValueError, match="count from 1"):
        load_channels(path, axes="rx,tx", variable="grid{0}")


def test_one_variable_per_user_in_matlab_4(path):
    savemat(path, {"h1": H[0, 0], "h2": H[1, 0], "note": "text"}, format="4")
    assert_same(load_channels(path, axes="rx,tx", variable=["h1", "h2"]), H[:, :1])
    npz(path, {"H_re": H.real, "H_im": H.imag})
    with pytest.raises(ValueError, match="imag="):
        load_channels(path, axes=AXES, variable=["H_re", "H_im"])


def test_a_good_array_beside_odd_ones(path):
    npz(path, {"H": H, "settings": {"carrier": 3e9}})
    with ZipFile(path, "a") as archive:
        archive.writestr("__MACOSX/._H.npy", b"\x00\x05\x16\x07")
        archive.writestr("odd.npy", b"no array")
    assert_same(load_channels(path, axes=AXES), H)


def test_hints_prefer_complex_arrays(path):
    npz(path, {"G": H[:, 0, 0], "positions": np.ones((900, 3))})
    with pytest.raises(ValueError, match="--axes NAME,NAME --variable G "):
        load_channels(path)


def test_concurrent_loads_leave_the_warning_filters_alone(path):
    matlab5(path, {"H": H})
    before = list(warnings.filters)
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda _: load_channels(path, axes=AXES), range(200)))
    assert warnings.filters == before
