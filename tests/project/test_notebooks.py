import ast
import csv
import re
import warnings

import matplotlib
import matplotlib.pyplot as plt
import nbformat
import numpy as np
import papermill
import pytest
from documents import NOTEBOOKS, ROOT, answers, code_cells, prose, with_parameters
from oracles import db
from scipy.io import savemat

import mimobc
from mimobc import plots
from mimobc.beyond.cli import main
from mimobc.beyond.parallel.jobs import on_one_thread
from mimobc.plots import report, survey
from mimobc.plots.notebook import checked_parameters, start

DEFAULTS = {"seed": 0, "gamma": 0.1, "rates": [1], "out": "", "drop": False}
OWN_PRECODER = ROOT / "notebooks/beyond/own_precoder.ipynb"
FOLDED = "hide-input"  # in the book; any other tag might turn off nbval's comparison


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_every_cell_is_compared_and_every_parameter_used(path):
    cells = [c for c in nbformat.read(path, 4).cells if c.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1)), (
        "run make notebooks"
    )
    assert cells[0].metadata.tags == ["parameters"]
    assert "notebook.start(globals()" in cells[1].source
    assert not any("NBVAL" in cell.source for cell in cells)
    assert not any(o.get("name") == "stderr" for c in cells for o in c.outputs)
    assert {tag for c in cells[1:] for tag in c.metadata.get("tags", [])} == {FOLDED}
    assert cells[1].metadata.tags == [FOLDED]
    drawn = [
        c for c in cells if any("image/png" in o.get("data", ()) for o in c.outputs)
    ]
    assert all(cell.metadata.get("alt") for cell in drawn), "give each picture an alt"
    tree = ast.parse("\n".join(cell.source for cell in cells[1:]))
    read = {n.id for n in ast.walk(tree) if isinstance(n, ast.Name)}
    if any("report.design_from_parameters(" in cell.source for cell in cells):
        read = set(report.PARAMETERS.split())
    assert set(papermill.inspect_notebook(path)) <= read
    assert any(isinstance(node, ast.Assert) for node in ast.walk(tree))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_uses_only_the_four_public_packages(path):
    code = "\n".join(code_cells(path))
    public = {"mimobc", "mimobc.paper", "mimobc.plots", "mimobc.baselines"}
    imported = set(re.findall(r"(?:from|import) (mimobc[\w.]*)", code))
    advice = f"take it from one of {public}: what a notebook imports must work for ever"
    assert imported <= public | {"mimobc.paper.scenario"}, advice
    by_attribute = set(re.findall(r"\bmimobc\.(\w+)", code))
    assert by_attribute <= {*mimobc.__all__, "paper", "plots", "baselines"}, advice


@pytest.mark.slow
def test_the_answers_beyond_the_paper_pass():
    """test_six_notebooks.py runs the others."""
    paths = [path for path in NOTEBOOKS[6:] if "## Exercise" in path.read_text()]
    assert paths
    for sources in (answer for path in paths for answer in answers(path)):
        with matplotlib.rc_context():
            exec("\n".join(sources), {})


def test_injected_parameters_can_be_edited_and_run_again():
    history = [
        "",
        "seed = 0\nrates = [1]",
        "# Parameters\nseed = 1",
        "start(globals())",
    ]
    history += ["design = solve(channels)", '# Parameters\nrates = "2,3"']
    namespace = {"In": history, "seed": 1, "rates": "2,3"}
    with matplotlib.rc_context():
        start(namespace)
    assert namespace["rates"] == [2, 3]


def test_an_injected_parameter_that_the_notebook_lacks_is_an_error():
    history = ["", "seed = 0", "# Parameters\nsede = 1", "start(globals())"]
    with pytest.raises(ValueError, match="unknown parameter 'sede'"):
        start({"In": history, "seed": 0, "sede": 1})


def run_cells(which, **given):
    """Run a notebook here, by its path or section, since a kernel starts slowly."""
    path = NOTEBOOKS[which - 1] if isinstance(which, int) else which
    return run_sources(with_parameters(path, given))


def run_sources(sources):
    namespace = {"In": sources, "__name__": "__main__"}
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*cannot be shown")
        matplotlib.use("agg")
        for source in sources:
            exec(source, namespace)
    plt.close("all")
    return namespace


@pytest.mark.long
def test_a_survey_counts_as_single_runs_do(capsys):
    model = {"users": 3, "rx": 2, "tx": 6, "rates": 1.5, "streams": 2, "samples": 40}
    runs = [run_cells(5, start=0, **model), run_cells(5, start=1, survey=2, **model)]
    summary = survey.survey_summary([found["run"] for found in runs])
    assert summary in capsys.readouterr().out


@pytest.mark.slow
def test_notebook_5_with_auto_small_rates_and_three_users(capsys):
    model = {"users": 3, "rx": 1, "tx": 3, "samples": 5}
    auto = {"step_size": "auto", "threshold": " Auto", "style": "column"}
    found = run_cells(5, rates="0.001,0.002", streams=2, start=0, **model, **auto)
    H, rates = mimobc.paper_channels(0, **model), [0.001, 0.002, 0.001]
    run = mimobc.paper.algorithm_1(H, rates, streams=2)
    assert found["run"].power.tolist() == run.power.tolist()
    assert found["power_figure"].get_figwidth() == 3.5
    table = re.findall(r"^ +\d +(\S+) .* of ", capsys.readouterr().out, re.M)
    assert list(map(float, table)) == rates


@pytest.mark.parametrize(
    ("number", "name", "value"),
    [
        (1, "seed", -1),
        (1, "error_variance", -0.1),
        (1, "rates", "8,6,4"),
        (1, "rates", "8,-6"),
        (1, "rates", 100),
        (2, "seed", -1),
        *((2, name, size) for name in ("streams", "symbols") for size in (0, 10**9)),
        (3, "samples", 0),
        (3, "rates", "1,2,3"),
        (4, "seed", -1),
        *((4, "split", split) for split in ("50,50,50,50", "1e-300,1", [1] * 18)),
        *((5, size, 0) for size in ("users", "samples", "rx", "tx")),
        (5, "error_variance", -1),
        (5, "error_variance", 1e300),
        (5, "correlation", 2),
        (5, "axes", "rx,tx"),
        (5, "max_rounds", -1),
        (5, "start", -2),
        (5, "survey", -1),
        (5, "rates", "1,2,3"),
        (5, "rates", 1e6),
        (5, "step_size", "fast"),
        (5, "style", "ieee"),
        *((5, size, 10**9) for size in ("samples", "users", "survey")),
        (5, "tx", 10**4),
        (6, "draws", 10**9),
        (6, "samples", 0),
        (6, "starts", 0),
        (5, "always_plain", True),
    ],
)
def test_a_bad_parameter_is_refused_by_its_name(number, name, value):
    with pytest.raises(ValueError, match=name.removesuffix("s")):
        run_cells(number, **{name: value})


def test_notebook_1_takes_rates_of_zero():
    assert run_cells(1, rates=0)["design"].power[-1] < 1e-3


def run_until(number, text, **given):
    """Run a notebook without its pictures, to the first cell that has this text."""
    sources = with_parameters(NOTEBOOKS[number - 1], given)
    last = next(i for i, source in enumerate(sources) if text in source)
    return run_sources([s for s in sources[: last + 1] if "plt.show" not in s])


def test_notebook_2_takes_one_stream_and_one_symbol():
    found = run_until(2, "on_the_link", streams=1, symbols=1)
    assert found["linear"] == pytest.approx(found["joint"])


def test_with_one_sample_the_bound_of_notebook_3_is_tight_at_every_power():
    joint, _, bound, _ = np.transpose(run_until(3, "gains_db", samples=1)["curves"])
    assert bound == pytest.approx(joint)


def test_notebook_4_leaves_a_split_that_is_out_of_reach():
    """Sixteen errors of 1/2 on eight antennas are the floor d - N itself."""
    found = run_until(4, "reached", samples=2, split=[1] * 16)
    assert found["reached"] < 1
    assert (mimobc.paper.average_rates(found["H"], found["raised"]) > 8 - 1e-6).all()


def test_notebook_4_prints_no_price_as_zero(capsys):
    found = run_until(4, "differences", samples=2, split="1,0.5,1,0.5")
    rows = capsys.readouterr().out.splitlines()[-4:]
    assert found["prices"].min() < 0.05
    assert np.loadtxt(rows)[:, 1] == pytest.approx(found["prices"], rel=0.05)


def test_notebook_5_ends_a_run_that_would_not_end():
    found = run_until(5, "progress.watch", samples=2, step_size=1e-3, max_rounds=100)
    assert found["run"].rounds == 100


@pytest.mark.long
def test_the_own_precoders_curves_for_one_user_with_a_known_channel(tmp_path):
    """Every method then sends along the channel, which has a closed form."""
    sizes = {"users": 1, "rx": 1, "error": 0, "samples": 1, "fresh_samples": 1}
    points = {"draws": 1, "rates": 2, "snrs_db": 10, "errors": 0, "rate": 1}
    points |= {"out": str(tmp_path), "linear": True}
    with on_one_thread():  # nbval runs it with workers
        found = run_cells(OWN_PRECODER, **sizes, **points)
    gain = (abs(found["H"]) ** 2).sum()
    assert [r["power_db"] for r in found["by_rate"]] == pytest.approx(
        [db(3 / gain)] * 7
    )
    assert [2 ** r["rate"] for r in found["by_snr"]] == pytest.approx(
        [1 + 10 * gain] * 7
    )
    with open(tmp_path / "power_over_error_means.csv") as file:
        means = [float(row["mean_power_db"]) for row in csv.DictReader(file)]
    assert means == pytest.approx([db(1 / gain)] * 7, abs=1e-4)
    assert len(list(tmp_path.glob("*.*"))) == 12
    assert len(list(tmp_path.glob("points/*"))) == 3


def own_precoder_with(own_lines, **given):
    """Its functions, with these lines after the reader's ten. No draw is run."""
    sources = []
    for source in with_parameters(OWN_PRECODER, given):
        if "by_rate = " in source:
            return run_sources(sources)
        sources.append(source + own_lines if "def my_channels" in source else source)


def test_a_curve_varies_any_argument_and_keeps_only_points_that_still_hold(tmp_path):
    sizes = {"users": 1, "rx": 1, "samples": 1, "fresh_samples": 1, "draws": 1}
    gain = tmp_path / "gain.txt"  # data from a file, which no code shows
    own = f"""
def my_channels(seed, size, tx=2):
    return float(Path({str(gain)!r}).read_text()) * np.ones((1, size, 1, tx))
"""
    gain.write_text("1")
    found = own_precoder_with(own, out=str(tmp_path), starts=1, **sizes)

    def my_powers():
        with on_one_thread():  # so that no process has to start
            rows = found["curve"]("tx", [4], rate=1)
        return [10 ** (r["power_db"] / 10) for r in rows if r["method"] == "mine"]

    assert my_powers() == pytest.approx([1 / 4]) == my_powers()
    assert len(list(tmp_path.glob("points/*"))) == 1
    gain.write_text("2")
    assert my_powers() == pytest.approx([1 / 16])
    exec("def my_precoder(H, power, streams): return [np.eye(4, 1)]", found)
    assert my_powers() == pytest.approx([1 / 4])
    with pytest.raises(ValueError, match="cannot vary rx"):
        found["curve"]("rx", [1], rate=1)


def test_the_rivals_do_as_well_when_each_sample_has_a_random_phase():
    found = own_precoder_with("", samples=100, fresh_samples=20)
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random((3, 100, 1, 1)))

    def powers_db(H):
        best = {}
        for estimate, variance in found["estimates"](H, 1):
            for name, P in found["textbook"](estimate, variance, 10):
                score = mimobc.baselines.at_equal_rates(found["fresh"], P, 1)
                best[name] = np.fmin(best.get(name, np.nan), score.equal_rate_db)
        return best

    assert powers_db(phases * found["H"]) == pytest.approx(
        powers_db(found["H"]), abs=0.1
    )


def test_the_own_precoders_channels_from_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    H = mimobc.paper_channels(users=2, samples=30, rx=1, tx=3)
    savemat("h.mat", {"H": 1e-5 * H.transpose(2, 3, 1, 0)})
    recipe, _ = re.findall(r"```python(.*?)```", prose(OWN_PRECODER), re.DOTALL)
    found = own_precoder_with(recipe, samples=10, fresh_samples=20)
    for samples in (10, 40):  # with some fresh samples left, and with none
        with pytest.raises(ValueError, match=rf"{samples + 25}.*\(2, 30, 1, 3\)"):
            own_precoder_with(recipe, samples=samples, fresh_samples=25)
    both = np.concatenate([found["H"], found["fresh"]], axis=1)
    expected = np.sort(H, axis=1) / np.sqrt(np.mean(abs(H) ** 2))
    np.testing.assert_allclose(np.sort(both, axis=1), expected)


@pytest.mark.long
@pytest.mark.parametrize(
    ("given", "least_db"),
    [
        ({"rates": 0.5}, -18.2),
        ({"rates": 20}, 23.26),
        ({"error_variance": 1e6}, -49.11),
    ],
)
def test_notebook_5_needs_no_option_at_other_powers(given, least_db):
    run = run_until(5, "progress.watch", samples=20, **given)["run"]
    assert db(run.power[-1]) == pytest.approx(least_db, abs=0.1)


@pytest.mark.long
def test_notebook_5_and_the_command_on_a_file(tmp_path, capsys):
    """The known channel diag(2, 1) needs the power 2.75 for 4 bit, at unit noise."""
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random((30, 1, 1)))
    savemat(file := tmp_path / "h.mat", {"H": 1e-3 * phases * np.diag([2, 1]), "f": 5})
    given = {"file": str(file), "variable": "H", "axes": "sample,rx,tx"}
    given |= {"noise_db": -70, "rates": 4, "samples": 10}
    found = run_cells(5, out=str(tmp_path / "notebook"), **given)
    assert found["run"].power[-1] == pytest.approx(0.275, rel=1e-4)
    assert "over noise" not in found["power_figure"].axes[0].get_ylabel()
    summary = plots.results.run_summary(found["channels"], found["run"], found["fresh"])
    assert "20 fresh" in summary and summary in capsys.readouterr().out

    flags = [f"--{name.replace('_', '-')}={value}" for name, value in given.items()]
    assert main(["figures", *flags, f"--out={tmp_path}"]) == 0
    assert summary in capsys.readouterr().out
    ours, theirs = tmp_path / "sum_power.csv", tmp_path / "notebook/sum_power.csv"
    assert ours.read_text() == theirs.read_text()


@pytest.mark.long
def test_notebook_5_and_the_command_write_the_same_numbers(tmp_path):
    out = tmp_path / "notebook"
    run_cells(5, seed=3, samples=20, momentum="false", out=str(out))
    flags = "--seed=3", "--samples=20", "--no-momentum", f"--out={tmp_path}"
    assert main(["figures", *flags]) == 0
    for name in ("stream_targets.csv", "sum_power.csv"):
        assert (out / name).read_text() == (tmp_path / name).read_text()


@pytest.mark.slow
def test_notebook_5_draws_the_plain_code_at_high_power_and_explains_one_point(capsys):
    model = {"rx": 2, "samples": 50, "error_variance": 0.5}
    run_cells(5, rates="8,8", start=0, step_size=2, threshold=1e-5, **model)
    text = capsys.readouterr().out
    run = mimobc.paper.algorithm_1(
        mimobc.paper_channels(0, **model), 8, step_size=2, threshold=1e-5
    )
    assert db(run.power[-1]) > 14 and f"ends at {db(run.power[-1]):.2f} dB" in text
    notes = plots.run_numbers.start_notes(run)
    assert len(notes) == 2 and all(note in text for note in notes)


@pytest.mark.parametrize(
    ("name", "given", "value"),
    [
        ("seed", "3", 3),
        ("seed", "1e3", 1000),
        ("seed", 1e3, 1000),
        ("rates", "8,5", [8, 5]),
        ("gamma", "1e-5", 1e-5),
        ("gamma", 2, 2.0),
        ("rates", "[8.5, 7.5]", [8.5, 7.5]),
        ("rates", 0, [0]),
        ("out", 2026, "2026"),
        ("drop", "True", True),
        ("drop", "0", False),
    ],
)
def test_a_parameter_takes_the_type_of_its_default(name, given, value):
    result = checked_parameters(DEFAULTS, {name: given})[name]
    assert result == value and type(result) is type(value)


@pytest.mark.parametrize(
    ("name", "given"),
    [
        *(("seed", given) for given in (1.5, "", True, "10.000", "10,000", 10.0)),
        ("gamma", "1,5"),
        ("drop", "ja"),
        ("rates", "8,5 7,5"),
    ],
)
def test_a_value_of_another_kind_is_refused(name, given):
    with pytest.raises(ValueError, match=f"parameter {name} must be"):
        checked_parameters(DEFAULTS, {name: given})
