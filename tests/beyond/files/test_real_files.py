"""Measured and simulated channel files, which are not part of the project."""

import os
from pathlib import Path

import numpy as np
import on_samples
import pytest

import mimobc

FOLDER = os.environ.get("MIMOBC_TEST_CHANNELS")
WIFI = "sample,sample,rx,tx"
INTEL = {"path": ["wifi_intel5300.npz"], "variable": "H", "axes": WIFI}
BOTH = INTEL | {"path": [*INTEL["path"], "wifi_atheros.npz"], "variable": ["H", "csi"]}
CELLS = {
    "path": ["wifi_cells.mat"],
    "variable": "csi_scaled",
    "axes": "sample,tx,rx,sample",
}
INDOOR = {"path": ["indoor_three_users.npz"], "axes": "user,sample,rx,tx"}


pytestmark = [
    pytest.mark.filterwarnings("error"),
    pytest.mark.skipif(not FOLDER, reason="MIMOBC_TEST_CHANNELS names no folder"),
]


@pytest.mark.parametrize(
    ("source", "rate", "noise", "direct_db", "paper_db"),
    [
        (INTEL, 6, 1, -14.149, -13.912),
        (BOTH, 3, 1, -23.490, -23.313),
        (CELLS, 6, 1, -19.459, -19.035),
        (INDOOR, 1, 1e-9, -19.172, -17.566),
        (INDOOR, 2, 1e-9, -11.217, -7.654),
    ],
)
def test_powers_of_an_independent_solver(source, rate, noise, direct_db, paper_db):
    paths = [Path(FOLDER, name) for name in source["path"]]
    channels = mimobc.load_channels(**source | {"path": paths})
    for method, power_db in (("direct", direct_db), ("paper", paper_db)):
        design = on_samples.minimize_power(channels, rate, noise=noise, method=method)
        assert design.power_db == pytest.approx(power_db, abs=0.01)


@pytest.mark.parametrize(
    ("name", "axes", "rate", "noise", "power_db"),
    [
        ("sionna_rt_cfr.mat", "sionna", 1, 1e-9, -24.89),
        ("sionna_umi_ofdm.npy", "sionna", 2, 1, -0.13),
        ("sionna_umi_paths.npy", "sample,user,rx,tx,tx,path,sample", 2, 1, -1.705),
    ],
)
def test_sionnas_files(name, axes, rate, noise, power_db):
    channels = mimobc.load_channels(Path(FOLDER, name), axes=axes)
    design = on_samples.minimize_power(channels, rate, noise=noise)
    assert design.power_db == pytest.approx(power_db, abs=0.01)


@pytest.mark.parametrize(
    ("source", "rate", "noise", "most_margin_db"),
    [
        (INTEL, 6, 1, 0.2),
        (BOTH, 3, 1, 1),
        (CELLS, 6, 1, 1),
        (INDOOR, 2, 1e-9, 1.7),
        ({"path": ["sionna_umi_path_loss.npy"], "axes": INDOOR["axes"]}, 3, 1, 0.2),
    ],
)
def test_their_correlation_leaves_them_a_design(source, rate, noise, most_margin_db):
    paths = [Path(FOLDER, name) for name in source["path"]]
    channels = mimobc.load_channels(**source | {"path": paths})
    default = mimobc.minimize_power(channels, rate, noise=noise)
    least = on_samples.minimize_power(channels, rate, noise=noise)
    assert 0 < default.power_db - least.power_db < most_margin_db


def test_sionnas_paths_are_refused():
    with pytest.raises(ValueError, match="looks like paths"):
        mimobc.load_channels(Path(FOLDER, "sionna_umi_paths.npy"), axes="sionna")


def test_the_indoor_file_beyond_the_paper():
    channels = mimobc.load_channels(Path(FOLDER, *INDOOR["path"]), axes=INDOOR["axes"])
    for options, power_db in (
        ({"method": "rate_splitting"}, -14.366),
        ({"power_limits": 0.02}, -11.069),
    ):
        design = on_samples.minimize_power(channels, 2, noise=1e-9, **options)
        assert design.power_db == pytest.approx(power_db, abs=0.005)
    design = on_samples.maximize_rates(channels, 0.1, noise=1e-9)
    assert design.targets == pytest.approx([2.154] * 3, rel=1e-3)


def test_the_rotation_helps_linear_receivers_on_a_band():
    channels = np.load(Path(FOLDER, "sionna_umi_band.npy"))
    direct = on_samples.maximize_rates(channels, 1.0)
    rotated = mimobc.paper.decorrelate(channels, direct.precoders)
    worst = [
        direct.rates.min(),
        direct.linear_rates.min(),
        mimobc.average_rates(channels, rotated, receiver="linear").min(),
        on_samples.maximize_rates(channels, 1.0, method="paper").linear_rates.min(),
    ]
    assert worst == pytest.approx([8.94, 7.09, 8.02, 8.58], abs=0.01)
