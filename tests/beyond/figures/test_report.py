"""The parameters of the notebook for your own channels, without a kernel."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from documents import parameters
from oracles import A, known
from writers import AXES, npz

import mimobc
from mimobc.plots import notebook, report


@pytest.fixture
def design_for(root, tmp_path, monkeypatch):
    """Run the step as `make report` does, with NAME=value words."""
    monkeypatch.chdir(tmp_path)
    defaults = parameters(root / "notebooks/beyond/own_channels.ipynb")
    assert list(defaults) == report.PARAMETERS.split()

    def run(channels, words):
        npz(tmp_path / "H.npz", {"H": channels})
        typed = dict(word.split("=") for word in f"file=H.npz {words}".split())
        given = notebook.checked_parameters(defaults, typed)
        return report.design_from_parameters(defaults | given).design

    return run


def test_it_saves_the_design_and_never_over_the_input(design_for):
    words = f"axes={AXES} rates=2,2 noise_db=-130"
    design_for(known(1e-7 * A), f"{words} out=design.mat")
    assert mimobc.load_design("design.mat").power == pytest.approx(108.5431, rel=1e-5)
    with pytest.raises(ValueError, match="is an input file"):
        design_for(known(A), f"{words} out=H.npz")


def test_a_budget_limits_and_rate_splitting(design_for):
    words = f"axes={AXES} power=6 power_limits_db=inf,-inf antenna_groups=1,2"
    words += " method=rate_splitting common_streams=2 out=design.npz"
    design_for(known([[1, 9], [0.5, 9]]), words)
    assert mimobc.load_design("design.npz").targets == pytest.approx([1, 1])


@pytest.mark.parametrize(
    ("typed", "confidence"), [(0.95, 0.95), ("0.9", 0.9), ("None", None), ("0", None)]
)
def test_the_confidence_may_be_none(root, tmp_path, typed, confidence):
    np.save(tmp_path / "H.npy", np.ones(25))
    given = parameters(root / "notebooks/beyond/own_channels.ipynb")
    assert given["confidence"] == 0.95
    given |= {"file": tmp_path / "H.npy", "axes": "sample", "confidence": typed}
    with plt.rc_context():
        notebook.start(given, optional=["confidence"])
    design = report.design_from_parameters(given).design
    assert design.settings["confidence"] == confidence


def test_errors_for_each_group(design_for):
    words = "axes=tx error_db=-10 samples=30 error_per=antenna antenna_groups=0,0,1"
    (expected,) = mimobc.minimize_power_each(
        [[[[[3, 1, 0.1]]]]], 2, error_variance=[[[0.5, 0.5, 0.001]]], samples=30
    ).power
    assert design_for([3.0, 1, 0.1], words).power == pytest.approx(expected)


def test_data_is_taken_as_it_is_on_request(design_for):
    with pytest.raises(ValueError, match="AS_IS=true"):
        design_for([-40.0], "axes=tx")
    assert design_for([-40.0], "axes=tx as_is=true").power == pytest.approx(3 / 1600)


def test_picked_users_keep_their_numbers(design_for, capsys):
    design = design_for(np.diag([1.0, 2, 4]), "axes=user,tx variable=H users=2,0")
    assert design.user_powers == pytest.approx([3 / 16, 3])
    for table in (capsys.readouterr().out, str(design)):
        rows = [line for line in table.splitlines() if line[:3] == "   "]
        assert [row.split()[0] for row in rows] == ["2", "0"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("power=1 power_db=0", "not both"),
        ("error_per=user", "in make, ERROR_DB"),
        ("error_db=-10", "ERROR_PER=antenna"),
        ("power=200", "NOISE_DB"),
    ],
)
def test_parameters_that_do_not_fit_together(design_for, words, cause):
    with pytest.raises(ValueError, match=cause):
        design_for([1e-5, 1e-8, 1e-8, 1e-8], f"axes=tx {words}")
