"""The six notebooks and their answers need only `paper`, `plots` and two libraries."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from documents import NOTEBOOKS, answers, prose, with_parameters

SIX = NOTEBOOKS[:6]
# Small, and other than the defaults, which nbval runs.
PARAMETERS = [
    {"rates": "3,2", "error_variance": 0.3},
    {"streams": 2, "symbols": 1000},
    {"samples": 40, "rates": "2,2"},
    {"samples": 40, "split": "6,2.5,0,0,5.6,1.9,0,0"},
    {"samples": 20, "out": "mine"},
    {"samples": 20, "draws": 1},
]
LIBRARIES = {"numpy", "matplotlib", "mpl_toolkits", "contourpy", "fontTools", "PIL"}
PROGRAM = """
import json, sys
import matplotlib, numpy.random
matplotlib.use("agg")
import matplotlib.pyplot as plt
before = set(sys.modules)
for sources in json.load(sys.stdin):
    namespace = {"In": sources}
    for source in sources:
        exec(source, namespace)
    plt.close("all")
new = set(sys.modules) - before
print(json.dumps({n: getattr(sys.modules[n], "__file__", None) for n in new}))
"""


def loaded_by_all(python, folder):
    """Run the six and their answers, and return the file of each new module."""
    programs = list(map(with_parameters, SIX, PARAMETERS))
    programs += [answer for path in SIX for answer in answers(path)]
    options = {"input": json.dumps(programs), "capture_output": True, "text": True}
    done = subprocess.run([python, "-c", PROGRAM], cwd=folder, **options)
    assert done.returncode == 0, done.stderr
    assert len(list(folder.glob("mine/*"))) == 6  # both figures, in three formats
    return json.loads(done.stdout.splitlines()[-1])


@pytest.mark.slow
def test_they_load_only_the_thin_helper(tmp_path):
    loaded = loaded_by_all(sys.executable, tmp_path)
    beyond = [name for name in loaded if name.startswith("mimobc.beyond")]
    assert not beyond, "use only mimobc.paper, and what mimobc/plots/ itself holds"
    packages = {name.partition(".")[0] for name, file in loaded.items() if file}
    others = packages - {*sys.stdlib_module_names, *LIBRARIES, "mimobc", "__mp_main__"}
    assert not others, "use only NumPy and Matplotlib"


@pytest.mark.long
def test_they_run_in_a_copy_without_beyond_and_its_libraries(root, make, tmp_path):
    left_out = shutil.ignore_patterns("beyond", "__pycache__")
    for folder in ("mimobc", "notebooks", "tools"):
        shutil.copytree(root / folder, tmp_path / folder, ignore=left_out)
    for file in ("Makefile", "pyproject.toml", "requirements.txt"):
        shutil.copy(root / file, tmp_path)
    alone = {"PYTHONPATH": "", "CONDA_PREFIX": "", "PYTHON": sys.executable}
    done = make("-C", tmp_path, "paper-figures", **alone)
    assert done.returncode == 0, done.stderr
    for name in ("stream_targets.csv", "sum_power.csv"):
        drawn, committed = (
            np.loadtxt(top / "figures" / name, delimiter=",", skiprows=1)
            for top in (tmp_path, root)
        )
        assert drawn[:10] == pytest.approx(committed[:10], abs=0.01)
    assert not list(tmp_path.glob(".venv/lib/*/site-packages/scipy"))

    loaded = loaded_by_all(tmp_path / ".venv/bin/python", tmp_path)
    assert Path(loaded["mimobc"]).is_relative_to(tmp_path)

    (command,) = re.findall(r"^\S+/papermill .*", prose(root / "README.md"), re.M)
    subprocess.run(command.split(), cwd=tmp_path, check=True)
