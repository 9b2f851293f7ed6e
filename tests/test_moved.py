"""What readers copied from a release keeps working."""

import os
import pkgutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import nbformat
import pytest

import mimobc
from mimobc.moved import MOVED

STORED = Path(__file__).parent / "stored"
QUICK = "samples = 120; draws = starts = 1; fresh_samples = 500; workers = 1"


@pytest.mark.parametrize("name", (STORED / "names_6af0427.txt").read_text().split())
def test_documented_names(name):
    assert callable(pkgutil.resolve_name(f"mimobc.{name}"))


@pytest.mark.parametrize("old", MOVED)
def test_an_old_module_is_an_attribute_too(old):
    assert getattr(mimobc, old) is import_module(f"mimobc.{old}")


def test_old_names_are_the_same_objects_and_unknown_ones_fail():
    from mimobc.feasibility import InfeasibleError

    assert InfeasibleError is mimobc.InfeasibleError
    assert not hasattr(mimobc, "nothing")
    with pytest.raises(ModuleNotFoundError):
        import_module("mimobc.nothing")


@pytest.mark.parametrize(
    "path", sorted(STORED.glob("notebooks_*/*.ipynb")), ids=lambda path: path.stem
)
def test_released_notebooks_run(path, tmp_path):
    parameters, *cells = (cell.source for cell in nbformat.read(path, 4).cells)
    done = subprocess.run(
        [sys.executable, "-c", "\n".join([parameters, QUICK, *cells])],
        cwd=tmp_path,
        env=os.environ | {"MPLBACKEND": "agg"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
