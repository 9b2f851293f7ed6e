"""HDF5 files in the layout that quadriga-lib 0.12.2 writes."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import gaussian

from mimobc import load_channels

pytestmark = pytest.mark.filterwarnings("error")
# Each user's snapshots, in the library's order (rx, tx, path).
USERS = [[gaussian(n, 2, 4, 3 + n % 2) for n in range(11)], [gaussian(11, 2, 4, 5)]]
NARROWBAND = [np.array([paths.sum(axis=2) for paths in user]) for user in USERS]
PARTS = {"variable": "channel_1/coeff_re", "imag": "channel_1/coeff_im"}


@pytest.fixture
def file(path):
    with h5py.File(path, "w") as stored:
        stored.update(ChannelDims=[4, 1, 1, 1], Order=[2, 0, 1, 0], Version=2)
        for name, user in zip(("channel_2", "channel_1"), USERS, strict=True):
            for n, paths in enumerate(user):
                group = stored.create_group(f"{name}/Snap_{n}" if user[1:] else name)
                group.update(coeff_re=paths.T.real, coeff_im=paths.T.imag)
                group["delay"] = np.ones((paths.shape[2], 1, 1))
    return path


@pytest.mark.parametrize("axes", [None, "quadriga"])
def test_channels_are_users_and_snapshots_are_samples(file, axes):
    for found, expected in zip(load_channels(file, axes=axes), NARROWBAND, strict=True):
        assert_allclose(found, expected)
    assert_allclose(load_channels(file, axes=axes, **PARTS)[0], NARROWBAND[1])


def test_another_order_is_neither_suggested_nor_taken_in_silence(file):
    with pytest.raises(ValueError) as caught:
        load_channels(file, axes="rx,tx")
    assert_allclose(
        eval(str(caught.value).splitlines()[-1].replace("mimobc.", ""))[0],
        NARROWBAND[0],
    )
    with pytest.raises(ValueError, match="or path,tx,rx"):
        load_channels(file, axes="rx,tx,path", **PARTS)


def test_one_part_alone_is_refused(file):
    with pytest.raises(ValueError, match="coeff_im as imag"):
        load_channels(file, variable=PARTS["variable"])


def test_an_incomplete_file_is_not_read_whole(file):
    with h5py.File(file, "a") as stored:
        del stored["channel_2/Snap_3/coeff_im"]
    with pytest.raises(ValueError, match="--imag channel_"):
        load_channels(file)


def write_slots(path, *slots):
    """Each slot has (NumRx, NumTx, snapshots); an empty snapshot gets no group."""
    with h5py.File(path, "w") as stored:
        stored.update(ChannelDims=[len(slots), 1, 1, 1], Version=2)
        stored["Order"] = 1 + np.arange(len(slots))
        for number, (rx, tx, snapshots) in enumerate(slots, start=1):
            slot = stored.create_group(f"channel_{number}")
            slot.attrs.update(NumRx=rx, NumTx=tx, NumSnap=np.uint32(len(snapshots)))
            for n, paths in enumerate(snapshots):
                if paths.size:
                    group = slot.create_group(f"Snap_{n}")
                    group.update(coeff_re=paths.T.real, coeff_im=paths.T.imag)


@pytest.mark.parametrize("axes", [None, "quadriga"])
@pytest.mark.parametrize(
    "paths", [(3, 0, 0) * 8, (0, 3, 2), (3, 2, 0), (0, 1, 0), (0, 0, 0)]
)
def test_a_snapshot_without_paths_is_a_zero_sample(path, paths, axes):
    blocked = [gaussian(n, 2, 4, count) for n, count in enumerate(paths)]
    write_slots(path, (2, 4, blocked), (2, 4, USERS[0]))
    first, second = load_channels(path, axes=axes)
    assert_allclose(first, [snapshot.sum(axis=2) for snapshot in blocked])
    assert_allclose(second, NARROWBAND[0])


def test_slots_without_coefficients_are_passed_over(path):
    only_positions = (0, 0, [np.empty(0)] * 2)
    write_slots(path, (0, 0, []), only_positions, (2, 4, USERS[0]), only_positions)
    with h5py.File(path, "a") as stored:
        stored["channel_1/Data/par_note"] = np.ones(3)
        stored["channel_4/Snap_0/path_gain"] = np.ones(3)
    assert_allclose(load_channels(path), NARROWBAND[:1])


def test_a_huge_count_of_snapshots_meets_the_size_limit(file):
    with h5py.File(file, "a") as stored:
        stored["channel_1"].attrs["NumSnap"] = np.uint32(2**32 - 1)
    with pytest.raises(ValueError, match="size limit"):
        load_channels(file)
