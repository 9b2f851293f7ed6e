"""`mimobc.paper` by itself."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
from oracles import cone_program, gaussian, known, water_filling

from mimobc import paper


def test_the_folder_runs_when_copied_out(root, tmp_path):
    shutil.copytree(root / "mimobc" / "paper", tmp_path / "copied")
    code = (
        "import sys; sys.modules.update(mimobc=None, scipy=None, numba=None)\n"
        "import copied\n"
        "print(copied.algorithm_1([[[[2, 0], [0, 1]]]], 4, streams=2).power[-1])"
    )
    power = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)
    assert float(power) == pytest.approx(2.75, rel=1e-4)


@pytest.mark.parametrize("rate", [0.5, 4, 12])
@pytest.mark.parametrize(("rx", "streams"), [(4, 4), (2, 4), (4, 2)])
def test_water_filling(rate, rx, streams):
    channel = gaussian(rx, rx, 4)
    result = paper.algorithm_1([[channel]], rate, streams=streams)
    expected = water_filling(channel, rate, streams)
    assert result.power[-1] == pytest.approx(expected, rel=1e-3)


def test_a_user_without_a_target_is_sent_nothing():
    first, second = gaussian(0, 2, 4), gaussian(1, 2, 4)
    result = paper.algorithm_1([[first], [second]], [0, 4], streams=2)
    assert not result.precoders[0].any()
    assert result.power[-1] == pytest.approx(water_filling(second, 4, 2), rel=1e-3)


def test_cone_program():
    rows, rates = gaussian(0, 3, 4), [1, 2, 3]
    result = paper.algorithm_1(known(rows), rates, streams=1)
    assert result.power[-1] == pytest.approx(cone_program(rows, rates), rel=1e-5)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"rates": 2}, "of the targets could be met"),
        ({"rates": [1, -1, 1]}, "rates must be"),
        ({"rates": 0}, "rates must be"),
        ({"rates": np.nan}, "rates must be"),
        ({"step_size": -2}, "step_size must be a positive"),
        ({"threshold": 0}, "threshold must be a positive"),
        ({"rates": [1, 1]}, "one value, or 3"),
        ({"streams": 3}, "1 to 2 streams"),
        ({"channels": np.ones((3, 2))}, "channels must be"),
    ],
)
def test_what_cannot_be_solved_is_refused(change, cause):
    given = {"channels": known([[1, 0], [0, 1], [1, 1]]), "rates": 1, "streams": 1}
    with pytest.raises(ValueError, match=cause):
        paper.algorithm_1(**given | change)
