"""`import mimobc` loads a name only when it is used, and yet every tool sees it."""

import ast
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import mimobc

LOADED = """
import sys, numpy
before = set(sys.modules)
from mimobc import paper
import mimobc
assert set(mimobc.__all__) <= set(dir(mimobc))
paper.algorithm_1(paper.draw_channels(samples=3, rx=1), 0.1, momentum=True)
print(*set(sys.modules) - before)
"""


def test_the_paper_loads_numpy_and_three_other_modules_of_ours():
    loaded = subprocess.check_output([sys.executable, "-c", LOADED], text=True).split()
    others = {
        name
        for name in loaded
        if name.partition(".")[0] not in {*sys.stdlib_module_names, "numpy"}
        and not name.startswith(("mimobc.paper", "_cython_", "cython_", "__mp_main__"))
    }
    assert others == {"mimobc", "mimobc._old", "mimobc._old.moved"}


def test_editors_see_the_same_objects_as_python():
    tree = ast.parse(Path(mimobc.__file__).read_text())
    (for_editors,) = (node.body for node in tree.body if isinstance(node, ast.If))
    seen = set()
    for line in for_editors:
        home = import_module(f".{line.module or ''}", "mimobc")
        for alias in line.names:
            assert getattr(mimobc, alias.name) is getattr(home, alias.name)
            seen.add(alias.name)
    public = {name for name in dir(mimobc) if not name.startswith("_")}
    assert seen == public == {*mimobc.__all__, "baselines", "plots"}
