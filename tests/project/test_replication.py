"""The docs' counts and means are those of the stored runs, which are the code's."""

import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from documents import ROOT, printed, prose

from mimobc import paper
from mimobc.baselines import DIRECT, PAPER, SLOTS, SPLITTING, TURNS
from mimobc.beyond.cli import main
from mimobc.beyond.studies.comparison import FLOOR, LINEAR_TURNS, MEAN
from mimobc.plots import results, survey

STARTS = pd.read_csv(ROOT / "docs/runs/starts.csv", index_col="start")
POWERS = pd.read_csv(ROOT / "docs/runs/powers.csv", index_col=["design", "seed"])
LINEAR, JOINT = "equal_linear_rate_power_db", "equal_rate_power_db"
REPORT, NOTEBOOK_6 = "docs/replication.md", "notebooks/6_conclusion.ipynb"
CLAIMS = "| Claim |"
FROM_POWERS = (
    "correct the table from docs/runs/powers.csv, which make replication writes"
)
PICKED = results.chosen_start(None)
AT_A_MINIMUM = "price_spread < 0.02 and extra_price_off > 0 and least_curvature > 0"


def text(name):
    """A page without its emphasis and the targets of its links."""
    page = prose(ROOT / name).replace("−", "-")
    return re.sub(r"\]\([^)]*\)|[*[]", "", page)


def table_cells(page, heading):
    """The cells of each row of the table with this heading."""
    table = text(page).partition(heading)[2].partition("\n\n")[0]
    return [line.split("|")[1:-1] for line in table.splitlines()[2:]]


def row(page, label, heading):
    """The other cells of the row with this label, in the table with that heading."""
    lines = table_cells(page, heading)
    rows = {
        cells[0].strip(): [cell.strip() for cell in cells[1:]]
        for cells in lines
        if label in cells[0]
    }
    advice = f"{page} needs one row for {label!r}; if you renamed it, do so here too"
    assert label in rows or len(rows) == 1, advice
    return rows.get(label) or rows.popitem()[1]


def require(page, *numbers, within=None):
    """These numbers must follow each other on the page, with any words between."""
    found = re.findall(r"\d+(?:\.\d+)?", text(page) if within is None else within)
    wanted = " ".join(map(str, numbers))
    if f" {wanted} " not in f" {' '.join(found)} ":
        pytest.fail(
            f"{page} should give the numbers {', '.join(map(str, numbers))}, as the "
            "stored runs do. Correct the page. If the code has changed, first run "
            "make replication and make notebooks.",
            pytrace=False,
        )


def of_starts(holds):
    return holds.sum(), len(STARTS)


def saving(design, column):
    return POWERS.loc[PAPER][column] - POWERS.loc[design][column]


def power_and_saving(design, column):
    powers, saved = POWERS.loc[design][column], saving(design, column)
    spread = f"{saved.mean():z.2f} ({saved.min():z.2f} to {saved.max():z.2f})"
    return [f"{powers.mean(skipna=False):.2f}", "" if design == PAPER else spread]


@pytest.mark.parametrize(
    "page", ["docs/replication.md", "notebooks/5_simulation_results.ipynb"]
)
def test_how_unusual_the_picked_start_is(page):
    for each in (page, "README.md"):
        require(each, *of_starts(STARTS.comebacks > 0))
    require(page, *of_starts(STARTS.lasting_comebacks > 0))
    assert STARTS.comebacks.nlargest(1, keep="all").index.tolist() == [PICKED]
    saved_db = STARTS.saved_db[PICKED], STARTS.saved_db.median()
    require(page, STARTS.comebacks[PICKED], *(f"{x:.1f}" for x in saved_db))
    require(page, re.findall(r"\d\.\d", text("docs/runs/claims.txt"))[-1])
    require(page, f"{STARTS.power_db.min():.2f}", f"{STARTS.power_db.max():.2f}")


@pytest.mark.parametrize(
    ("claim", "in_notebook_6", "over_the_starts"),
    [
        ("(10)", "meet their targets", None),
        ("sum-MMSE", "not tight", None),
        ("Jacobian", "positive inverse", None),
        ("add up", "always add up", None),
        ("rises", "never rises", None),
        ("minimum", "local minimum", AT_A_MINIMUM),
        (
            "power converges",
            "power converged by iteration 15",
            "power_converged <= 15",
        ),
        (
            "targets converge",
            "targets converged by iteration 15",
            "targets_converged <= 15",
        ),
        ("9", "negligible", "left_after_9_db < 0.05"),
        ("back", "comes back", "comebacks > 0"),
        ("(25)", "the test (25)", None),
    ],
)
def test_the_reports_counts(claim, in_notebook_6, over_the_starts):
    result, _, _ = row(REPORT, claim, CLAIMS)
    pattern = re.escape(in_notebook_6) + r"\D+(\d+)\D+(\d+)$"
    for table in text("docs/runs/claims.txt"), printed(ROOT / NOTEBOOK_6):
        assert re.search(pattern, table, re.M), "run make replication TABLE=claims"
    count = re.search(pattern, text("docs/runs/claims.txt"), re.M).groups()
    require(REPORT, *count, within=result)
    if over_the_starts:
        require(REPORT, *of_starts(STARTS.eval(over_the_starts)), within=result)


def test_the_other_pages_count_the_local_minima_as_the_report_does():
    minima = pd.read_csv(ROOT / "docs/runs/minima.csv")
    at_minimum, saddles = (minima.query(f"least_curvature {s} 0") for s in "><")
    for page in ("README.md", NOTEBOOK_6, REPORT):
        require(page, len(at_minimum), len(minima))
    narrow, wide = saddles.sort_values("above_minimum_db").itertuples()
    assert narrow.above_minimum_db < 0.001 and narrow.over_longer_move > 0
    for page in (NOTEBOOK_6, REPORT):
        require(page, f"{wide.above_minimum_db:.2f}", 0.001)
    left = at_minimum.distance_bit
    require(REPORT, len(left), (left > 0.01).sum(), 0.01, f"{left.max():.2f}")
    require(REPORT, 15, (minima.distance_after_15_bit < 0.01).sum(), len(minima))


def test_the_reports_counts_on_fresh_samples():
    rows = re.findall(
        r"^ +(\d+) +(\d+) of 20 +(\d+)", text("docs/runs/claims.txt"), re.M
    )
    _, *fewer, papers = rows
    assert papers == ("1000", "20", "20")
    require(REPORT, *np.ravel(fewer[::-1]), within=row(REPORT, "enough", CLAIMS)[0])


def test_the_reports_table_of_high_rates():
    runs = pd.read_csv(ROOT / "docs/runs/high_rates.csv")
    for rate, ends in runs.groupby("rate"):
        ranges = ends[["papers_loop_db", "with_restart_db"]].agg(["min", "max"]).T
        require(REPORT, rate, *(f"{x:.2f}" for x in ranges.to_numpy().flat))


@pytest.mark.parametrize(
    "column", ["power_converged", "targets_converged", "iterations"]
)
def test_the_reports_medians_and_ranges(column):
    require(REPORT, *(f"{x:g}" for x in STARTS[column].quantile([0.5, 0, 1])))


def test_the_reports_iterations_of_the_comebacks():
    off, on = (" ".join(STARTS[c].dropna()).split() for c in ("off_in", "on_again_in"))
    (usual, most), (second, some), (last, _) = Counter(
        zip(off, on, strict=True)
    ).most_common()
    require(REPORT, len(off), most, *usual, some, *second, *last)
    assert "3" not in off


def test_the_reports_spread_of_the_inner_optima():
    optima = pd.read_csv(ROOT / "docs/runs/inner_optima.csv").groupby("split_of_start")
    inner_db = optima.power_db.agg(np.ptp).max()
    require(REPORT, f"{inner_db:.2f}", len(STARTS), f"{np.ptp(STARTS.power_db):.2f}")


def test_the_reports_counts_from_the_other_notebooks():
    audit = printed(ROOT / "notebooks/beyond/as_printed.ipynb")
    section_4 = printed(ROOT / "notebooks/4_projected_gradient.ipynb")
    passed, tries = map(int, re.search(r"random\D+(\d+)\D+(\d+)", section_4).groups())
    require(REPORT, tries - passed, tries, within=row(REPORT, "(25)", CLAIMS)[0])
    ends_db = np.array(
        re.findall(
            r"(\S+) +(\S+) +(\S+) +(\d+\.\d\d)$", audit.partition("kept off")[2], re.M
        ),
        float,
    )
    ours, reading_a, reading_b, without = ends_db.T
    needed = (without > ours + 3).sum()
    require(REPORT, needed, len(ours), within=row(REPORT, "dummy", CLAIMS)[0])
    assert (ours == reading_a).all() and (ours == reading_b).all()
    require("notebooks/beyond/as_printed.ipynb", 0.01, len(ours), within=audit)


def test_each_erratum_has_the_numbers_of_its_run():
    audit = printed(ROOT / "notebooks/beyond/as_printed.ipynb")
    right, *wrong = re.search(r"^ +5 +(\S+) +(\S+) +-(\S+)$", audit, re.M).groups()
    ends = re.findall(r"((?: +\d+\.\d){5})$", audit, re.M)
    (corrected, _), w, j, mu, _ = zip(*map(str.split, ends), strict=True)
    page = text("docs/errata.md").replace(",9", "9")
    require("docs/errata.md", wrong[0], right, *w, corrected, within=page)
    require("docs/errata.md", wrong[1], *j, corrected)
    require("docs/errata.md", 20, *mu, corrected)


@pytest.mark.parametrize(
    ("label", "design"),
    [
        ("Algorithm 1", PAPER),
        ("one stream per user", "one stream per user (prior work)"),
        ("equal split", "equal split"),
        ("trust an estimate", MEAN),
        ("direct, rotated by (9)", DIRECT),
        ("SLSQP on the linear rate", "SLSQP on the linear rate"),
        (LINEAR_TURNS, LINEAR_TURNS),
        (TURNS, TURNS),
        (SLOTS, SLOTS),
        ("rate splitting", SPLITTING),
        ("floor with this CSI", FLOOR),
    ],
)
def test_the_table_at_equal_rates(label, design):
    for heading, column in ("| With linear", LINEAR), ("| With joint", JOINT):
        if POWERS.loc[design][column].notna().any():
            expected = power_and_saving(design, column)
            assert row("docs/method.md", label, heading) == expected, FROM_POWERS
        else:
            labels = [
                cells[0].strip() for cells in table_cells("docs/method.md", heading)
            ]
            assert label not in labels, FROM_POWERS


@pytest.mark.parametrize("suffix", ["", ", confidence 0.95"])
@pytest.mark.parametrize("design", [PAPER, DIRECT, SPLITTING])
def test_the_table_before_scaling(design, suffix):
    held = POWERS.loc[design + suffix].filter(like="fresh_rate") >= [8.5, 7.5]
    expected = power_and_saving(design + suffix, "power_db")
    expected.append(f"{held.sum().sum()} of {held.size}")
    label = design.split(" (")[0] + suffix
    assert row("docs/method.md", label, "| Design |") == expected, FROM_POWERS


def test_the_readmes_savings():
    assert abs(saving(DIRECT, LINEAR).mean()) < 0.005
    saved = (saving(design, JOINT).mean() for design in (DIRECT, SLOTS, SPLITTING))
    require("README.md", *(f"{mean:.2f}" for mean in saved))
    left_db = (saving(FLOOR, JOINT) - saving(SPLITTING, JOINT)).mean()
    on_the_floor = "\n".join(re.findall(r".*rate splitting.*", text("docs/method.md")))
    require("docs/method.md", f"{left_db:.1f}", within=on_the_floor)


def test_seed_0_of_the_stored_powers_is_the_committed_figure():
    """The figure has fewer fresh samples, and nbval guards its numbers."""
    drawn = pd.read_csv(ROOT / "figures/comparison.csv", index_col="design")
    stored = POWERS.xs(0, level="seed").loc[drawn.index]
    for name in (PAPER, DIRECT, TURNS, SLOTS, SPLITTING, FLOOR, "equal split"):
        assert stored.loc[name, [LINEAR, JOINT]].tolist() == pytest.approx(
            drawn.loc[name, [LINEAR, JOINT]].tolist(), abs=0.03, nan_ok=True
        )


@pytest.mark.long
def test_the_committed_figures_and_the_picked_starts_row_are_the_codes(tmp_path):
    def numbers(folder, name):
        return np.loadtxt(folder / f"{name}.csv", delimiter=",", skiprows=1)

    assert main(["figures", f"--out={tmp_path}"]) == 0
    targets, power = (numbers(tmp_path, n) for n in ("stream_targets", "sum_power"))
    for fresh, name in ((targets, "stream_targets"), (power, "sum_power")):
        stored = numbers(ROOT / "figures", name)
        assert fresh[:10] == pytest.approx(stored[:10], abs=0.01)

    run = paper.Result([np.eye(4)] * 2, targets[:, 1:], power[:, 1])
    facts, stored = survey.run_facts(run), STARTS.loc[PICKED]
    assert facts["lasting_comebacks"] > 0
    for name in facts.keys() - {"iterations"}:  # the last, tiny steps depend on the CPU
        assert facts[name] == pytest.approx(stored[name], abs=0.005), name


def test_the_picked_start_without_momentum_keeps_its_path():
    start = results.chosen_start(None, momentum=False)
    channels = paper.draw_channels(samples=20)
    run = paper.algorithm_1(
        channels, [8.5, 7.5], seed=start, step_size=2, threshold=1e-5, momentum=False
    )
    expected = [8.611754, 5.183024, 4.749323, 4.741726, 4.741338, 4.741178]
    assert run.power[:6] == pytest.approx(expected, rel=1e-5)
