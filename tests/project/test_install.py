"""tools/install.py, with a pip that records its calls and installs nothing."""

import os
import re
import runpy
import shutil
import subprocess
import sys

import pytest

PIP = """
import os, sys
with open("calls", "a") as file:
    print(*sys.argv[1:], file=file)
if os.environ["NO_WHEEL"] in sys.argv:
    sys.exit("No matching distribution")
"""


@pytest.fixture
def install(root, tmp_path):
    shutil.copy(root / "pyproject.toml", tmp_path)
    (tmp_path / "pip.py").write_text(PIP)
    (tmp_path / ".venv").mkdir()

    def run(part, no_wheel=""):
        done = subprocess.run(
            [sys.executable, root / "tools/install.py", part],
            cwd=tmp_path,
            env=os.environ | {"NO_WHEEL": no_wheel},
            capture_output=True,
            text=True,
        )
        return done, (tmp_path / "calls").read_text().splitlines()

    return run


def test_the_package_comes_with_its_dependencies_at_the_pins(install):
    done, calls = install("package")
    assert done.returncode == 0 and not done.stdout
    assert {"numpy", "scipy", "h5py", "--editable"} <= set(" ".join(calls).split())
    assert all("--constraint requirements.txt" in call for call in calls)
    assert all("--no-user" in call for call in calls)


def test_every_requirement_has_a_pin(root, monkeypatch):
    """The script passes only names to pip, so the pins alone decide the versions."""
    monkeypatch.chdir(root)
    listed = runpy.run_path(root / "tools/install.py")["requirements"]
    pins = re.findall(r"^([\w.-]+)==", (root / "requirements.txt").read_text(), re.M)
    for names in listed().values():
        assert set(names) <= set(pins)


@pytest.mark.parametrize(
    ("part", "name"), [("fast", "numba"), ("package", "h5py"), ("test", "netcdf4")]
)
def test_it_goes_on_without_an_optional_wheel(install, tmp_path, part, name):
    done, calls = install(part, no_wheel=name)
    assert done.returncode == 0 and f"Going on without {name}" in done.stdout
    assert "No matching" in (tmp_path / f".venv/{name}.log").read_text()
    assert any(call.endswith(f"--only-binary :all: {name}") for call in calls)


def test_it_stops_without_any_other_package(install):
    done, _ = install("headless", no_wheel="papermill")
    assert done.returncode == 1 and done.stderr == "No matching distribution\n"


@pytest.mark.slow
def test_without_h5py_only_hdf5_files_are_refused(tmp_path):
    program = """
import sys; sys.modules["h5py"] = None
import numpy, mimobc, mimobc.beyond.cli, mimobc.plots
numpy.save("h.npy", numpy.eye(2))
print(mimobc.load_channels("h.npy", axes="rx,tx").shape)
mimobc.load_channels("h.h5", axes="rx,tx")
"""
    (tmp_path / "h.h5").write_bytes(b"\x89HDF\r\n\x1a\n")
    command = [sys.executable, "-c", program]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "(1, 1, 2, 2)\n"
    assert done.stderr.endswith("needs h5py; run pip install h5py\n")


@pytest.mark.slow
def test_a_clone_that_is_not_installed_knows_its_version(tmp_path):
    program = """
import importlib.metadata as metadata
installed = metadata.version("mimobc")
discover = metadata.Distribution.discover
metadata.Distribution.discover = lambda **wanted: (
    found for found in discover(**wanted) if found.name != "mimobc"
)
import concurrent.futures, numpy, mimobc, mimobc.beyond.cli
mimobc.save_design(mimobc.minimize_power([[[[1.0]]]], 1), "design.npz")
assert numpy.load("design.npz")["version"] == installed
setting = {"rates": 1, "samples": 1, "rx": 1}
mimobc.sweep([setting], draws=1, executor=concurrent.futures.ThreadPoolExecutor())
numpy.save("h.npy", [1.0])
assert mimobc.beyond.cli.main("design h.npy --axes tx --rates 1 --json".split()) == 0
"""
    command = [sys.executable, "-c", program]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
