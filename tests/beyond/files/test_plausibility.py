"""Data that is no channel is refused with a remedy, and a channel is not."""

import json
import re

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import db, gaussian
from writers import cells

from mimobc import load_channels
from mimobc.beyond.cli import main

pytestmark = pytest.mark.filterwarnings("error")
AXES = "user,sample,sample,rx,tx"
BAND = gaussian(0, 2, 1, 1, 1, 4) + 0.2 * gaussian(1, 2, 20, 64, 1, 4)
UNUSED = np.r_[0, 27:38]


def refusal(source, axes, **options):
    with pytest.raises(ValueError, match="as_is=True") as caught:
        load_channels(source, axes=axes, **options)
    load_channels(source, axes=axes, as_is=True, **options)
    return str(caught.value)


def after_its_remedy(text, array):
    (call,) = re.findall(r"np\.delete\(.*axis=\d\)", text)
    return eval(call, {"np": np, "H": array})


def capture(constants):
    band = BAND.copy()
    band[:, :, UNUSED] = constants
    return band


@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize("size", [0, 1, 100])
def test_unused_carriers_are_named(size, rounded):
    band = capture(size * gaussian(2, 12, 1, 4))
    band = np.round(20 * band) if rounded else band
    text = refusal(band, AXES)
    assert "at indices 0, 27 to 37 (from 0) of axis 3" in text and "Wi-Fi" in text
    assert load_channels(after_its_remedy(text, band), axes=AXES).shape[1] == 20 * 52
    as_it_is = load_channels(band, axes=AXES, as_is=True)
    assert_array_equal(as_it_is, band.reshape(2, -1, 1, 4))


@pytest.mark.parametrize("constant", [0, 100])
@pytest.mark.parametrize(
    ("arrange", "axes"),
    [
        (lambda h: h.reshape(2, -1, 1, 4), "user,sample,rx,tx"),
        (lambda h: h[:, 0], "user,sample,rx,tx"),
        (lambda h: h.T, "tx,rx,sample,draw,user"),
        (lambda h: np.stack([h.real, h.imag], axis=-1), f"{AXES},complex"),
        (lambda h: cells(h[0]), "sample,sample,rx,tx"),
        (cells, AXES),
    ],
)
def test_and_so_they_are_in_any_layout(arrange, axes, constant):
    assert "at indices 0, 27 to 37" in refusal(arrange(capture(constant)), axes)


def test_one_dead_carrier_of_many_and_packets_that_were_lost():
    band = gaussian(0, 1, 3, 256, 1, 2)
    band[:, :, 128] = 0
    assert "at index 128 " in refusal(band, AXES)
    band = BAND.copy()
    band[1, 3, :40] = 0
    assert "40 of a user's 1280 samples" in refusal(band, AXES)


@pytest.mark.parametrize("gains", [[-40], db(1e-4 * abs(gaussian(0, 99)) ** 2) + 0j])
def test_gains_in_db(gains):
    assert "Are they gains in dB?" in refusal(np.array(gains), "sample")
    load_channels(10 ** (np.array(gains) / 20), axes="sample")


def test_the_command_refuses_and_saves_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("h.npy", [-40.0])
    words = ["design", "h.npy", "--axes=tx", "--rates=1", "--json", "--out=d.npz"]
    assert main(words) == 2 and len(list(tmp_path.iterdir())) == 1
    assert "Are they gains in dB?" in capsys.readouterr().err
    assert main([*words, "--as-is"]) == 0
    assert json.loads(capsys.readouterr().out)["power"] == pytest.approx(1 / 1600)


def test_only_the_users_that_are_kept_count(path):
    band = gaussian(0, 70, 30, 2)
    band[[1, 66], :9] = 0
    for users in (None, [66]):
        refusal(band, "user,sample,tx", users=users)
    load_channels(band, axes="user,sample,tx", users=[0, 69])
    refusal(list(band[:3]), "sample,tx", users=[1])
    load_channels(list(band[:3]), axes="sample,tx", users=[2, 0])
    with h5py.File(path, "w") as file:
        file.create_dataset("H", (3, 30, 2), "c16")[:2] = band[2:4]
    refusal(path, "user,sample,tx")
    load_channels(path, axes="user,sample,tx", users=[0, 1])


def two_domains(seed):
    """Taps as Sionna's `cir_to_time_channel` defines them, and the response."""
    rng = np.random.default_rng(seed)
    paths, spread = rng.choice([1, 3, 20]), 10 ** rng.uniform(-1, 0.6)
    delays = rng.exponential(spread, (paths, 1))  # in samples
    gains = gaussian(seed, 1, 2, 2, 1, rng.choice([1, 4]), 1, paths)
    gains *= np.exp(-delays[:, 0] / spread / 2)
    lags = np.arange(-6, delays.max() + 7)
    phases = np.exp(-2j * np.pi * delays * np.arange(-16, 16) / 32)
    return gains @ np.sinc(lags - delays), gains @ phases


@pytest.mark.parametrize("seed", range(10))
def test_taps_are_refused_and_their_response_is_not(seed):
    taps, response = two_domains(seed)
    load_channels(response, axes="sionna")
    text = refusal(taps, "sionna")
    (axes,) = re.findall(r"give the axes (\S+)\.", text)
    centre = response[0, :, :, 0, :, 0, 16]
    assert "taps" in text
    assert_allclose(load_channels(taps, axes=axes)[:, 0], centre, atol=0.15)


@pytest.mark.parametrize("chunks", [None, True])
@pytest.mark.parametrize("fill", [None, 7.0])
@pytest.mark.parametrize(
    "first", ["sample,user,tx", "user,sample,tx", "draw,user,tx", "tx,user,sample"]
)
def test_a_writer_that_stopped_half_way(first, fill, chunks, path):
    written = gaussian(0, 3, 4, 5).real
    with h5py.File(path, "w") as file:
        file.create_dataset("H", (6, 4, 5), "f8", fillvalue=fill, chunks=chunks)
        file["H"][:3] = written
        whole = file["H"][...]
    text = refusal(path, first)
    assert "may have stopped" in text
    assert_array_equal(after_its_remedy(text, whole), written)


def test_a_writer_that_stopped_within_the_last_user(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("H", data=BAND[:, :, 0])[1, 10:] = 0
    assert "its last 40 values" in refusal(path, "user,draw,rx,tx")


@pytest.mark.parametrize("seed", range(20))
def test_ordinary_channels_pass(seed):
    rng = np.random.default_rng(seed)
    shape = [
        rng.choice(sizes) for sizes in ([1, 3], [1, 2, 20], [1, 16], [1, 2], [1, 4])
    ]
    fading = gaussian(seed, *shape)
    mean = gaussian([seed, 1], shape[0], 1, 1, *shape[3:])
    path_loss = 10 ** rng.uniform(-9, 0, (*shape[:2], 1, 1, 1))
    for channels in (
        fading,
        fading.real,
        mean + 0.01 * fading,
        (mean + 0.01 * fading).real,
        (path_loss * fading).astype(np.complex64),
        path_loss * fading[:, :, :1] * np.ones(shape),  # users that do not move
        np.round(3 * fading),
        np.round(40 * mean + fading),
        np.ones(shape),
    ):
        load_channels(channels, axes=AXES)


def test_so_does_a_user_or_a_draw_without_any_path():
    band = BAND * np.reshape([1, 0], (2, 1, 1, 1, 1))
    load_channels(band, axes=AXES)
    load_channels(band, axes=AXES.replace("user", "draw"))
