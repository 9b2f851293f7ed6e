"""The docs' counts and means are those of the stored runs, which are the code's."""

import re

import numpy as np
import pandas as pd
import pytest
from documents import ROOT, printed

from mimobc import paper
from mimobc.baselines import DIRECT, PAPER, SLOTS, SPLITTING, TURNS
from mimobc.beyond.cli import main
from mimobc.beyond.studies.comparison import FLOOR, LINEAR_TURNS
from mimobc.plots import results

STARTS = pd.read_csv(ROOT / "docs/runs/starts.csv", index_col="start")
POWERS = pd.read_csv(ROOT / "docs/runs/powers.csv", index_col=["design", "seed"])
LINEAR, JOINT = "equal_linear_rate_power_db", "equal_rate_power_db"
PICKED = results.chosen_start(None, momentum=True)


def text(name):
    """A page without its emphasis and the targets of its links."""
    page = (ROOT / name).read_text(encoding="utf-8").replace("−", "-")
    return re.sub(r"\]\([^)]*\)|[*[]", "", page)


def row(page, first_cell, column_count):
    """The other cells of the one table row that begins so."""
    rows = [line.split("|")[1:-1] for line in text(page).splitlines()]
    (found,) = (
        [cell.strip() for cell in cells[1:]]
        for cells in rows
        if len(cells) == column_count and cells[0].strip() == first_cell
    )
    return found


def of_starts(holds):
    return f"{holds.sum()} of {len(STARTS)} starts"


def saving(design, column):
    return POWERS.loc[PAPER][column] - POWERS.loc[design][column]


def power_and_saving(design, column):
    powers, saved = POWERS.loc[design][column], saving(design, column)
    if powers.isna().all():
        return ["", ""]
    spread = f"{saved.mean():z.2f} ({saved.min():z.2f} to {saved.max():z.2f})"
    return [f"{powers.mean(skipna=False):.2f}", "" if design == PAPER else spread]


@pytest.mark.parametrize(
    "page", ["docs/replication.md", "notebooks/5_simulation_results.ipynb"]
)
def test_how_rare_a_comeback_is(page):
    lasting = of_starts(STARTS.lasting_comebacks > 0)
    assert lasting in text(page) and lasting in text("README.md")
    assert of_starts(STARTS.comebacks > 0) in text(page)
    low, high = STARTS.power_db.min(), STARTS.power_db.max()
    assert f"between {low:.2f} and {high:.2f} dB" in text(page)


@pytest.mark.parametrize(
    ("claim", "in_notebook_6", "over_the_starts"),
    [
        ("The bound (10) is safe", "meet their targets", None),
        ("The sum-MMSE bound is not tight", "not tight", None),
        ("The negative Jacobian has a positive inverse", "positive inverse", None),
        ("Each user's targets add up", "always add up", None),
        ("The power never rises", "never rises", None),
        ("It reaches a local minimum", "stationary split", None),
        ("It converges in about 15 iterations", "15", "left_after_15_db < 0.01"),
        (
            "Savings after iteration 9 are negligible",
            "negligible",
            "left_after_9_db < 0.05",
        ),
        ("A stream can go off and come back", "comes back", "comebacks > 0"),
        ("(25) tests feasibility", "the test (25)", None),
    ],
)
def test_the_reports_counts(claim, in_notebook_6, over_the_starts):
    _, result, _ = row("docs/replication.md", claim, 4)
    pattern = re.escape(in_notebook_6) + r" +(\d+ of \d+)"
    (count,) = re.findall(pattern, text("docs/runs/claims.txt"))
    assert re.search(pattern, printed(ROOT / "notebooks/6_conclusion.ipynb"))
    assert f" {count} runs" in result
    if over_the_starts:
        assert f" {of_starts(STARTS.eval(over_the_starts))}" in result


def test_the_reports_counts_from_the_other_notebooks():
    report = text("docs/replication.md")
    audit = printed(ROOT / "notebooks/beyond/as_printed.ipynb")
    (passed,) = re.findall(
        r"pass in (\d+) of 10", printed(ROOT / "notebooks/4_projected_gradient.ipynb")
    )
    assert f"failed it with {10 - int(passed)} of 10" in report
    ends_db = np.array(
        re.findall(
            r"(\S+) +(\S+) +(\S+) +(\d+\.\d\d)$", audit.partition("no dummies")[2], re.M
        ),
        float,
    )
    ours, reading_a, reading_b, without = ends_db.T
    assert f"In {(without > ours + 3).sum()} of the {len(ours)} starts" in report
    assert (ours == reading_a).all() and (ours == reading_b).all()
    assert f"within 0.01 dB of our rule from {len(ours)}." in audit


@pytest.mark.parametrize(
    ("label", "design"),
    [
        ("Algorithm 1", PAPER),
        ("one stream per user", "one stream per user (prior work)"),
        ("equal split", "equal split"),
        ("direct, rotated by (9)", DIRECT),
        ("SLSQP on the linear rate", "SLSQP on the linear rate"),
        (LINEAR_TURNS, LINEAR_TURNS),
        (TURNS, TURNS),
        (SLOTS, SLOTS),
        ("rate splitting", SPLITTING),
        ("lower bound for every scheme", FLOOR),
    ],
)
def test_the_table_at_equal_rates(label, design):
    expected = power_and_saving(design, LINEAR) + power_and_saving(design, JOINT)
    assert row("docs/method.md", label, 5) == expected


@pytest.mark.parametrize("suffix", ["", ", confidence 0.95"])
@pytest.mark.parametrize("design", [PAPER, DIRECT, SPLITTING])
def test_the_table_before_scaling(design, suffix):
    held = POWERS.loc[design + suffix].filter(like="fresh_rate") >= [8.5, 7.5]
    expected = power_and_saving(design + suffix, "power_db")
    expected.append(f"{held.sum().sum()} of {held.size}")
    assert row("docs/method.md", design.split(" (")[0] + suffix, 4) == expected


def test_the_readmes_table():
    shown = re.findall(r"\| (\S+) dB \|.*\| (\S+) dB \| (\S+) dB \|", text("README.md"))
    expected = []
    for design, column in (
        (DIRECT, LINEAR),
        (DIRECT, JOINT),
        (SLOTS, JOINT),
        (SPLITTING, JOINT),
    ):
        theirs, ours = (POWERS.loc[name][column].mean() for name in (PAPER, design))
        expected.append((f"{theirs:.2f}", f"{ours:.2f}", f"{theirs - ours:z.2f}"))
    assert shown == expected
    left_db = (saving(FLOOR, JOINT) - saving(SPLITTING, JOINT)).mean()
    assert f"{left_db:.1f} dB beyond rate splitting" in text("docs/method.md")


def test_seed_0_of_the_stored_powers_is_the_committed_figure():
    """The figure has fewer fresh samples, and nbval guards its numbers."""
    drawn = pd.read_csv(ROOT / "figures/comparison.csv", index_col="design")
    stored = POWERS.xs(0, level="seed").loc[drawn.index]
    for name in (PAPER, DIRECT, TURNS, SLOTS, SPLITTING, FLOOR, "equal split"):
        assert stored.loc[name, [LINEAR, JOINT]].tolist() == pytest.approx(
            drawn.loc[name, [LINEAR, JOINT]].tolist(), abs=0.03, nan_ok=True
        )


@pytest.mark.slow
def test_the_committed_figures_and_the_picked_starts_row_are_the_codes(tmp_path):
    def numbers(folder, name):
        return np.loadtxt(folder / f"{name}.csv", delimiter=",", skiprows=1)

    assert main(["figures", f"--out={tmp_path}"]) == 0
    targets, power = (numbers(tmp_path, n) for n in ("stream_targets", "sum_power"))
    for fresh, name in ((targets, "stream_targets"), (power, "sum_power")):
        stored = numbers(ROOT / "figures", name)
        assert fresh[:10] == pytest.approx(stored[:10], abs=0.01)

    run = paper.Result([np.eye(4)] * 2, targets[:, 1:], power[:, 1])
    facts, stored = results.run_facts(run), STARTS.loc[PICKED]
    assert facts["lasting_comebacks"] > 0
    for name in facts.keys() - {"iterations"}:  # the last, tiny steps depend on the CPU
        assert facts[name] == pytest.approx(stored[name], abs=0.005), name


def test_without_momentum_the_run_is_that_of_release_311a992():
    """The values are that release's, from its picked start, with 20 samples."""
    start = results.chosen_start(None, momentum=False)
    channels = paper.draw_channels(samples=20)
    run = paper.algorithm_1(
        channels, [8.5, 7.5], seed=start, step_size=2, threshold=1e-5
    )
    released = [8.611754, 5.183024, 4.749323, 4.741726, 4.741338, 4.741178]
    assert run.power[:6] == pytest.approx(released, rel=1e-5)
