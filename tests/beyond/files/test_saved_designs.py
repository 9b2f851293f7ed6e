import shutil

import numpy as np
import pytest
from oracles import (
    METHODS,
    A,
    assert_meets_its_targets,
    assert_same_design,
    known,
    rates_by_definition,
)
from scipy.io import loadmat
from writers import FORMATS, npz

import mimobc
from mimobc.plots.atomic import atomic_write


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("confidence", [None, 0.9])
def test_a_design_comes_back_whole(suffix, method, confidence, small, tmp_path):
    design = mimobc.minimize_power(
        small, [2, 1], streams=[3, 1], method=method, starts=1, confidence=confidence
    )
    mimobc.save_design(design, tmp_path / f"design{suffix}")
    loaded = mimobc.load_design(tmp_path / f"design{suffix}")
    assert_same_design(loaded, design)
    assert rates_by_definition(small, loaded.precoders) == pytest.approx(loaded.rates)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize(("rows", "rates"), [([[1]], 1), (A, [2, 0]), (A, 0)])
def test_the_smallest_shapes(suffix, rows, rates, tmp_path):
    design = mimobc.minimize_power(known(rows), rates)
    mimobc.save_design(design, tmp_path / f"design{suffix}")
    assert_same_design(mimobc.load_design(tmp_path / f"design{suffix}"), design)


def test_the_file_needs_no_mimobc(small, tmp_path):
    design = mimobc.minimize_power(small, 2, streams=[1, 2], starts=1)
    mimobc.save_design(design, tmp_path / "design.mat")
    fields = loadmat(tmp_path / "design.mat")
    rates = rates_by_definition(small, fields["precoders"])
    assert rates == pytest.approx(fields["rates"].ravel())


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_format_1_still_opens(suffix, root):
    design = mimobc.load_design(root / "tests/stored" / f"design_format_1{suffix}")
    assert design.power == pytest.approx(108.5431, abs=1e-4)
    rates = mimobc.average_rates(known(1e-7 * A), design.precoders, noise=1e-13)
    assert rates == pytest.approx(design.rates) and design.settings["method"] == "paper"


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ([[1], [0.5]], {"method": "rate_splitting"}),
        (
            [[1, 1, 0], [1, 1, 0.1]],
            {"method": "rate_splitting", "common_streams": 1},
        ),
        (np.eye(2), {"method": "rate_splitting"}),
        (A, {"power_limits": {"a": 1, "b": np.inf}, "antenna_groups": ["b", "a"]}),
    ],
)
def test_every_file_gets_the_newest_version(suffix, rows, options, tmp_path):
    design, path = (
        mimobc.maximize_rates(known(rows), 20, starts=1, **options),
        tmp_path / f"d{suffix}",
    )
    mimobc.save_design(design, path)
    assert_same_design(mimobc.load_design(path), design)
    assert (np.load if suffix == ".npz" else loadmat)(path)["format_version"] == 5


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_format_2_still_opens(suffix, root):
    design = mimobc.load_design(root / "tests/stored" / f"design_format_2{suffix}")
    assert design.power == pytest.approx(6) and design.settings["power_limits"] == [
        9,
        np.inf,
    ]
    assert_meets_its_targets(known([[1, 0], [0.5, 0]]), design)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_format_5_still_opens(suffix, root):
    """The first draw is known. The second needs the power 3 in both directions."""
    designs = mimobc.load_design(root / "tests/stored" / f"design_format_5{suffix}")
    assert [design.precoders[0].shape for design in designs] == [(2, 1), (2, 2)]
    assert designs.power == pytest.approx([3, 6], rel=1e-3)
    assert designs[0].holdout_rates is None
    assert designs[1].holdout_rates == pytest.approx(2, rel=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"noise": [np.eye(3) + 0.3j * (np.tri(3) - np.tri(3).T), 2], "seed": 3},
        {"method": "paper", "streams": 2, "start_split": [1, 1, 2, 0]},
        {"method": "rate_splitting", "common_streams": 1, "confidence": 0.9},
        {"power_limits": {"a": 0.2, "b": np.inf}, "antenna_groups": list("abba")},
    ],
)
def test_its_settings_make_a_design_again(options, small, tmp_path):
    design = mimobc.minimize_power(small, 2, starts=1, **options)
    mimobc.save_design(design, tmp_path / "design.mat")
    for settings in (
        design.settings,
        mimobc.load_design(tmp_path / "design.mat").settings,
    ):
        assert_same_design(mimobc.minimize_power(small, 2, **settings), design)
    bought = mimobc.maximize_rates(small, 1, ratios=[2, 2], starts=1, **options)
    assert_same_design(mimobc.maximize_rates(small, **bought.settings), bought)


def test_minimize_power_refuses_a_budget():
    with pytest.raises(ValueError, match="maximize_rates"):
        mimobc.minimize_power(known(A), 2, power=3)


def test_other_files_are_refused(tmp_path):
    npz(tmp_path / "channels", {"H": A})
    with pytest.raises(ValueError, match="not a design"):
        mimobc.load_design(tmp_path / "channels")
    npz(tmp_path / "future", {"format_version": 6, "precoders": A})
    with pytest.raises(ValueError, match="newer mimobc"):
        mimobc.load_design(tmp_path / "future")


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_a_saved_design_of_any_version_is_replaced(version, suffix, root, tmp_path):
    path = shutil.copy(root / f"tests/stored/design_format_{version}{suffix}", tmp_path)
    mimobc.save_design(mimobc.load_design(path), path)
    mimobc.save_design(mimobc.minimize_power([[[[1.0]]]], 2), path)
    assert mimobc.load_design(path).power == pytest.approx(3)


@pytest.mark.parametrize("write", FORMATS)
def test_no_other_file_is_replaced(write, tmp_path):
    design, path = mimobc.minimize_power(known(A), 1), tmp_path / "run1.mat"
    write(path, {"H": A})
    whole = path.read_bytes()
    for content in (whole, whole[:-9], b"my notes"):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="never replaced"):
            mimobc.save_design(design, path)
        assert path.read_bytes() == content


def test_nor_is_a_design_to_which_the_channels_were_added(tmp_path):
    design, path = mimobc.minimize_power(known(A), 1), tmp_path / "design.npz"
    mimobc.save_design(design, path)
    npz(path, dict(np.load(path)) | {"H": A})
    with pytest.raises(ValueError, match="never replaced"):
        mimobc.save_design(design, path)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "design.npz"
    path.write_bytes(b"old")
    with pytest.raises(OSError, match="disk full"), atomic_write(path) as stream:
        stream.write(b"half of the new")
        raise OSError("disk full")
    assert path.read_bytes() == b"old" and list(tmp_path.iterdir()) == [path]


def test_saving_keeps_the_mode_and_respects_write_protection(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    design, path = mimobc.minimize_power(known(A), 1), tmp_path / "design.npz"
    path.touch(0o600)
    mimobc.save_design(design, "~/design.npz")
    assert path.stat().st_mode & 0o777 == 0o600
    path.chmod(0o444)
    with pytest.raises(ValueError, match="write-protected"):
        mimobc.save_design(mimobc.minimize_power(known(A), 2), path)
    assert mimobc.load_design("~/design.npz").power == design.power


@pytest.mark.parametrize("method", ["direct", "rate_splitting"])
def test_no_limit_is_null_and_older_files_say_infinity(method, tmp_path):
    limits = {"power_limits": {0: np.inf}, "antenna_groups": [0], "method": method}
    design = mimobc.minimize_power(np.reshape([1, 0.5], (2, 1, 1, 1)), 0.8, **limits)
    path = tmp_path / "design.npz"
    mimobc.save_design(design, path)
    assert_same_design(mimobc.load_design(path), design)
    stored = dict(np.load(path))
    text = stored["settings"].item()
    assert '"power_limits": [null]' in text and stored["format_version"] == 5
    older = {"settings": text.replace("[null]", "[Infinity]")}
    np.savez(path, **stored | older | {"format_version": 1 + (method != "direct")})
    assert_same_design(mimobc.load_design(path), design)


def test_a_design_too_large_for_matlab_is_refused_before_writing(tmp_path, monkeypatch):
    monkeypatch.setattr("mimobc.beyond.files.saving._MAT_BYTES", 16 * 100)
    design = mimobc.minimize_power(np.ones((1, 1, 1, 100)), 1)
    with pytest.raises(ValueError, match="save it as .npz"):
        mimobc.save_design(design, tmp_path / "design.mat")
    assert not any(tmp_path.iterdir())
    mimobc.save_design(design, tmp_path / "design.npz")
