"""The live page's Python, run natively, beside the notebooks that it stands for."""

import ast
import importlib
import json

import numpy as np
import pytest
from documents import ROOT, code_cells

from mimobc import paper, plots
from mimobc.plots import results

pytestmark = pytest.mark.long  # like all tests of the book

MODEL = {"seed": 1, "samples": 8, "users": 2, "rx": 2, "tx": 3, "error_variance": 0.5}
MODEL["correlation"] = -0.3
SETTINGS = MODEL | {"rates": [2, 1], "streams": 2, "start": 3}
SETTINGS |= {"step_size": 1, "threshold": 0.01}
SETTINGS |= {"printed_w": 0, "printed_j": 0, "printed_mu": 0}
OPTIONS = {"streams": 2, "seed": 3, "step_size": 1, "threshold": 0.01}
H = paper.draw_channels(**MODEL)


@pytest.fixture
def messages(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs/book/live")
    runs = importlib.import_module("runs")

    def of(**changes):
        texts = runs.json_messages(json.dumps(SETTINGS | changes))
        return [json.loads(text, parse_constant=pytest.fail) for text in texts]

    return of


def test_the_summary_and_the_beams_are_those_of_notebook_5(messages):
    begin, *_, last, end = messages()
    run = paper.algorithm_1(H, [2, 1], **OPTIONS)
    fresh = paper.fresh_channels(**MODEL | {"used": 8, "samples": 5000})
    shown = [[end["headline"]], *end["table"], [end["fresh"]["title"]]]
    shown += [*end["fresh"]["table"], end["fresh"]["notes"]]
    words = " ".join(" ".join(row) for row in shown).split()
    assert words == results.run_summary(H, run, fresh).split()

    means = paper.draw_channels(**MODEL | {"error_variance": 0})
    for k, axes in enumerate(plots.beams(run, means).axes):
        *beams, first, second = axes.lines
        ours = [beam for beam in last["beams"][k] if beam]
        for beam, line in zip(ours, beams, strict=True):
            drawn = np.interp(begin["angles"], *line.get_data())
            assert beam == pytest.approx(drawn, abs=0.051)
        directions = [line.get_xdata()[0] for line in (first, second)]
        assert begin["directions"] == pytest.approx(directions, abs=0.5)


@pytest.mark.parametrize(
    ("switches", "parts"),
    [
        ("w", {"gradient": "with_printed_w"}),
        ("j", {"gradient": "with_printed_j"}),
        ("mu", {"projection": "printed_projection"}),
        ("w j mu", {"gradient": "with_both", "projection": "printed_projection"}),
    ],
)
def test_a_run_as_printed_is_that_of_its_code_and_of_the_notebook(
    messages, switches, parts
):
    begin, *others = messages(**{f"printed_{name}": 1 for name in switches.split()})
    corrected, printed = (
        [m for m in others if m["run"] == name and m["kind"] == "step"]
        for name in begin["runs"]
    )
    copied = {}
    exec(begin["code"], copied)

    notebook = {"np": np, "paper": paper, "Array": np.ndarray}
    cells = code_cells(ROOT / "notebooks/beyond/as_printed.ipynb")
    for node in ast.parse("\n".join(cells[:3])).body:
        if isinstance(node, ast.FunctionDef):
            exec(ast.unparse(node), notebook)
    functions = {keyword: notebook[name] for keyword, name in parts.items()}
    expected = paper.algorithm_1(H, [2, 1], **OPTIONS, **functions, restart=False)

    assert [step["power"] for step in corrected] == list(copied["run"].power)
    assert [step["power"] for step in printed] == list(copied["as_printed"].power)
    assert np.ravel(printed[0]["prices"]) == pytest.approx(expected.steps[0].prices)
    assert copied["as_printed"].power == pytest.approx(expected.power)
    assert list(expected.power) != list(copied["run"].power)


@pytest.mark.parametrize("switch", ["printed_w", "printed_j"])
def test_the_errata_give_the_harm_in_the_opening_run(messages, monkeypatch, switch):
    monkeypatch.syspath_prepend(ROOT / "docs/book")
    opening = importlib.import_module("live_page").OPENING_SETTINGS
    ends = [m for m in messages(**opening | {switch: 1}) if m["kind"] == "end"]
    corrected, printed = sorted(float(end["costs"]["power (dB)"]) for end in ends)
    assert f" {printed - corrected:.1f} dB" in (ROOT / "docs/errata.md").read_text()


def test_a_failure_of_linear_algebra_is_explained(messages, monkeypatch):
    """Which extreme settings cause one depends on how the processor rounds."""
    monkeypatch.setattr(
        paper.algorithm, "solve_line_2", lambda *_: np.linalg.inv([[0]])
    )
    *_, failure = messages()
    assert failure["kind"] == "failure" and "Singular" not in failure["reason"]


def test_infeasible_targets_are_tried_only_once(messages):
    _, failure = messages(rx=1, tx=1, rates=[2, 2], printed_w=1)
    assert (failure["kind"], failure["run"]) == ("failure", "corrected")


def test_one_antenna_and_a_user_without_a_rate_give_plain_json(messages):
    begin, *_, last, end = messages(tx=1, rates=[1, 0])
    assert begin["directions"] == [] and last["beams"][1] == [[]]
    assert [row[3] for row in end["table"][1:]] == ["1 of 1", "0 of 1"]


def test_an_infinite_price_comes_as_null(messages):
    *_, last, _ = messages(error_variance=0, step_size=None, threshold=None)
    assert [own.count(None) for own in last["prices"]] == [1, 1]
