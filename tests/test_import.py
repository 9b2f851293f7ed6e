"""`import mimobc` loads a name only when it is used, and yet every tool sees it."""

import ast
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import mimobc

LOADED = """
import sys, numpy
before = set(sys.modules)
from mimobc import paper
import mimobc
assert set(mimobc.__all__) <= set(dir(mimobc))
paper.algorithm_1(paper.draw_channels(samples=3, rx=1), 0.1)
print(*set(sys.modules) - before)
"""


def test_the_paper_loads_only_numpy():
    loaded = subprocess.check_output([sys.executable, "-c", LOADED], text=True).split()
    others = {
        name
        for name in loaded
        if name.partition(".")[0] not in {*sys.stdlib_module_names, "numpy"}
        and not name.startswith(("mimobc.paper", "_cython_", "cython_", "__mp_main__"))
    }
    assert others == {"mimobc"}


@pytest.mark.parametrize("package", [mimobc, mimobc.plots], ids=["mimobc", "plots"])
def test_editors_see_the_same_objects_as_python(package):
    tree = ast.parse(Path(package.__file__).read_text())
    (for_editors,) = (node.body for node in tree.body if isinstance(node, ast.If))
    seen = set()
    for line in for_editors:
        home = import_module("." * line.level + (line.module or ""), package.__name__)
        for alias in line.names:
            assert getattr(package, alias.name) is getattr(home, alias.name)
            seen.add(alias.name)
    folders = {"baselines", "plots"} if package is mimobc else set()
    assert seen == {*package.__all__, *folders} <= set(dir(package))


def test_mimobc_shows_only_its_public_names():
    shown = {name for name in dir(mimobc) if not name.startswith("_")}
    assert shown == {*mimobc.__all__, "baselines", "plots"}


def test_the_solvers_load_no_matplotlib():
    """They share small helpers with `plots`, and every worker would wait for it."""
    code = "import sys, mimobc.beyond.cli, mimobc.baselines; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "mimobc.plots.display" in loaded and "matplotlib" not in loaded
