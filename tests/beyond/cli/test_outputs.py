"""The command's files are checked before the work, and written whatever else fails."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mimobc
from mimobc.beyond.cli import main

DESIGN = "design h.npy --axes user,tx --rates 1"


@pytest.fixture(autouse=True)
def in_a_folder_with_channels(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("h.npy", np.eye(2))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"{DESIGN} --out link.npz", "folder is missing"),
        (f"{DESIGN} --plot link.png", "folder is missing"),
        (f"{DESIGN} --out pipe.npz", "a device or a pipe"),
        (f"{DESIGN} --out {'n' * 300}.npz", "too long"),
        (f"{DESIGN} --out run2.npz", "never replaced"),
        (f"{DESIGN} --out large.mat", "save it as .npz"),
        ("figures --out h.npy/figures", "cannot write to the folder"),
        ("figures --out taken", "is a folder"),
    ],
    ids=lambda text: text[-20:],
)
def test_a_bad_destination_is_found_before_the_work(line, cause, monkeypatch, capsys):
    for suffix in ("npz", "png"):
        os.symlink(f"missing/file.{suffix}", f"link.{suffix}")
    os.mkfifo("pipe.npz")
    np.savez("run2.npz", H=np.eye(2))
    os.makedirs("taken/sum_power.pdf")
    monkeypatch.setattr("mimobc.beyond.files.saving._MAT_BYTES", 64)
    monkeypatch.delattr("mimobc.beyond.api.design_for")
    monkeypatch.delattr("mimobc.paper.algorithm_1")
    assert main(line.split()) == 2 and cause in capsys.readouterr().err


@pytest.mark.long
@pytest.mark.parametrize("line", [f"{DESIGN} --out d.npz --plot p.png", "design -h"])
def test_a_closed_pipe_and_a_notebooks_backend_cost_no_file(line):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [sys.executable, "-m", "mimobc", *line.split()],
        env=os.environ | {"MPLBACKEND": "module://ipympl.backend_nbagg"},
        stdout=writer,
        stderr=subprocess.PIPE,
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
    if "--out" in line:
        assert mimobc.load_design("d.npz").power == pytest.approx(2)
        assert Path("p.png").stat().st_size


@pytest.mark.parametrize("name", ["~h", "~root", "~/h"])
def test_a_tilde_after_the_dot_is_a_letter(name):
    os.mkdir("~")
    os.rename("h.npy", f"{name}.npy")
    line = f"design ./{name}.npy --axes user,tx --rates 1 --out ./{name}.npz"
    assert main(line.split()) == 0 and os.path.exists(f"{name}.npz")
    assert mimobc.load_design(f"./{name}.npz").power == pytest.approx(2)


def test_it_says_which_draws_it_dropped_and_keeps_those_beside_a_huge_one(capsys):
    np.save("h.npy", [1e150, np.nan, 1, np.nan, np.inf, 2])
    line = "design h.npy --axes draw --rates 2 --drop-nan --out d.npz"
    assert main(line.split()) == 0
    assert "3 draws, at indices 1, 3 to 4 of the file" in capsys.readouterr().out
    designs = mimobc.load_design("d.npz")
    np.testing.assert_allclose(designs.power, [np.nan, 3, 0.75])
    assert designs.settings["source"]["dropped_draws"] == [1, 3, 4]
