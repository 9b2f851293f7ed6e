"""The live page as a reader uses it. Its numbers must be those of native Python."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
from book.live import PAGE, box, native, needs_npm, status

from mimobc.plots import decibels, results

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("book"), needs_npm]
on_desktop = pytest.mark.parametrize("reader", ["desktop"], indirect=True)

SURVEY = Path(__file__).with_name("survey.js").read_text(encoding="utf-8")
COUNT_DRAWN_POINTS = """() => {
    const figure = document.querySelector(".power");
    const count = () => figure.querySelectorAll("[aria-label=dot] > *").length;
    window.drawn = [];
    const observer = new MutationObserver(() => drawn.push(count()));
    observer.observe(figure, { childList: true });
}"""


def press(reader, name):
    reader.press(reader.page.get_by_role("button", name=name, exact=True))


def saved(reader, run="corrected"):
    """The columns of that run in the CSV file."""
    with reader.page.expect_download() as started:
        press(reader, "Save CSV")
    with open(started.value.path()) as file:
        rows = [row for row in csv.DictReader(file) if row.pop("run") == run]
    return {n: np.array([float(row[n] or "nan") for row in rows]) for n in rows[0]}


def assert_shows(reader, H, run):
    status(reader.page, "ready")
    columns = saved(reader)
    assert columns["power_db"][-1] == pytest.approx(decibels(run.power[-1]), abs=0.01)
    for suffix, expected in ("_bit", run.targets[0]), ("_price", run.steps[0].prices):
        first = [values[0] for n, values in columns.items() if n.endswith(suffix)]
        assert first == pytest.approx(expected, rel=1e-3)
    headline, _, *rows = results.run_summary(H, run).splitlines()[: 2 + len(H)]
    summary = " ".join(
        reader.page.locator(".summaries > div").first.inner_text().split()
    )
    assert all(" ".join(line.split()) in summary for line in [headline, *rows])


def test_it_opens_without_python_and_no_other_page_loads_its_files(reader):
    page, loaded = reader.page, []
    page.context.on("request", lambda request: loaded.append(request.url))
    for name in ("README.html", "notebooks/5_simulation_results.html"):
        loaded.clear()
        reader.open(name)
        assert not [address for address in loaded if "/live/" in address]
        reader.follow(page.locator("article a[href$='live.html']").first, f"**/{PAGE}")
        status(page, "ready")
    H, run = native([8.5, 7.5])
    assert_shows(reader, H, run)

    page.get_by_role("slider", name="Iteration").press("Home")
    page.keyboard.press("ArrowRight")
    shown = page.locator(".prices [aria-label=text] text").all_text_contents()
    prices = [float(text.split(",")[0]) for text in shown]
    assert prices == pytest.approx(run.steps[1].prices, rel=0.01)
    assert page.locator(".beams [aria-label=line] path").count() == 8
    assert not page.workers and not re.search(r"pyodide|\.whl|\.zip", " ".join(loaded))


def test_a_reader_changes_a_rate_and_switches_a_misprint_on(reader):
    page = reader.page
    reader.open(PAGE)
    status(page, "ready")
    page.evaluate(COUNT_DRAWN_POINTS)
    box(page, "user 1").fill("6,5")
    status(page, "loading")
    assert page.get_by_role("progressbar").is_visible()
    H, run = native([6.5, 7.5])
    assert_shows(reader, H, run)
    drawn, points = page.evaluate("drawn"), len(saved(reader)["power"])
    assert drawn == sorted(drawn) and drawn[0] < drawn[-1] == points
    page.wait_for_url("**/live.html?rates=6.5,7.5")

    reader.press(page.get_by_role("switch", name="J as printed"))
    assert_shows(reader, H, run)
    assert page.locator(".power [aria-label=line] path").count() == 2
    assert page.locator(".targets svg").count() == 4
    reader.press(page.locator("#the-same-run-in-python .copybtn"))
    copied = {}
    exec(page.evaluate("navigator.clipboard.readText()"), copied)
    assert copied["run"].power == pytest.approx(run.power)
    printed = saved(reader, "J as printed")["power_db"][-1]
    assert printed == pytest.approx(decibels(copied["as_printed"].power[-1]), abs=0.01)
    assert printed > decibels(run.power[-1]) + 0.1

    seen = page.evaluate(SURVEY)
    assert not seen["clipped"] and seen["width"] <= page.viewport_size["width"]
    reader.follow(page.get_by_role("link", name="erratum: J"), "**#the-jacobian")


def test_a_shared_address_runs_and_infeasible_targets_do_not_end_the_page(reader):
    page = reader.page
    reader.open(f"{PAGE}?users=3&rates=4,3,2&samples=50&seed=1&start=2")
    model = {"users": 3, "samples": 50, "seed": 1, "start": 2}
    assert_shows(reader, *native([4, 3, 2], **model))
    page.get_by_role("slider", name="correlation").press("PageUp")
    assert_shows(reader, *native([4, 3, 2], correlation=0.1, **model))

    press(reader, "Beyond the interference limit")
    with pytest.raises(ValueError) as refusal:
        native([8.5, 7.5], rx=1, streams=1)
    assert re.search(r"\d+%", str(refusal.value))[0] in status(page, "failed")
    assert page.get_by_role("button", name="Save CSV").is_disabled()
    assert page.locator(".story").is_visible()
    for user in ("user 1", "user 2"):
        box(page, user).fill("3")  # as the preset advises
        assert not page.locator(".story").is_visible()
    assert_shows(reader, *native([3, 3], rx=1, streams=1))


@on_desktop
def test_the_run_follows_the_address_back_and_forward(reader):
    def set_user_1(heading, rate):
        page.locator(f"{heading} > h2 > .headerlink").dispatch_event("click")
        box(page, "user 1").fill(str(rate))
        page.wait_for_url(re.compile(f"rates={rate},"))

    page = reader.page
    reader.open(PAGE)
    set_user_1("#limits", 9)
    set_user_1("#the-address", 5)
    for go, rate in (page.go_back, 9), (page.go_back, 8.5), (page.go_forward, 9):
        go()
        assert_shows(reader, *native([rate, 7.5]))
        assert float(box(page, "user 1").input_value()) == rate


@on_desktop
def test_the_misprint_mu_shows_in_the_rounds_and_the_targets(reader):
    reader.open(f"{PAGE}?printed_mu=1")
    status(reader.page, "ready")
    rows = [row.locator("td") for row in reader.page.locator(".harm tbody tr").all()]
    _, rounds, *sums = (
        [float(text.replace(",", "")) for text in row.all_inner_texts()[1:]]
        for row in rows
    )
    assert rounds[1] > 3 * rounds[0]
    corrected, printed = np.transpose(sums)
    assert list(corrected) == [8.5, 7.5] and (printed > corrected).all()


def test_a_long_run_stops_and_only_the_newest_run_is_shown(reader):
    page = reader.page
    reader.open(f"{PAGE}?samples=20&step_size=1e-4&threshold=1e-12")
    page.locator(".status", has_text=re.compile(r"Running: .* after \d\d+")).wait_for()
    if reader.on_phone:
        press(reader, "Stop")
    else:
        page.get_by_role("button", name="Stop").press("Enter")
    status(page, "stopped")
    assert page.locator(":focus").inner_text() == "Run"
    points = len(saved(reader)["power"])
    page.wait_for_timeout(500)
    assert len(saved(reader)["power"]) == points < 500

    press(reader, "Run")
    status(page, "running")
    box(page, "step size s₀").fill("auto")
    box(page, "threshold γ").fill("")
    slider = page.get_by_role("slider", name="user 2, slider")
    for _ in range(5):
        slider.press("ArrowLeft")
    assert_shows(reader, *native([8.5, 5], samples=20))


@on_desktop
def test_a_step_that_takes_minutes_is_ended_with_its_worker(reader):
    page = reader.page
    reader.open(f"{PAGE}?users=8&rx=8&tx=16&streams=8&samples=2000&rates=100")
    status(page, "running")
    with page.workers[0].expect_event("close"):
        press(reader, "Stop")
    status(page, "stopped")
    press(reader, "One stream per user")
    assert_shows(reader, *native([8.5, 7.5], streams=1))


@on_desktop
def test_the_presets_do_what_their_stories_say(reader, root):
    def after(preset):
        press(reader, preset)
        status(reader.page, "ready")
        columns = saved(reader)
        targets = np.array([v for n, v in columns.items() if n.endswith("_bit")])
        return columns, (targets > 0).sum(axis=0)

    reader.open(PAGE)
    figures, streams_on = after("The figures' run")
    stored = np.loadtxt(root / "figures/sum_power.csv", delimiter=",", skiprows=1)
    assert figures["power_db"][[0, 5, -1]] == pytest.approx(
        stored[[0, 5, -1], 2], abs=0.01
    )
    assert list(streams_on[:3]) == [8, 2, 8]

    usual, _ = after("Reset")
    too_long, streams_on = after("A step that is too long")
    assert streams_on[1] == 2 and np.nanmedian(too_long["step_size"]) < 100 / 8
    assert too_long["rounds"][-1] > 2 * usual["rounds"][-1]
    assert too_long["power_db"][-1] == pytest.approx(usual["power_db"][-1], abs=0.1)
    (alone,) = after("One stream per user")[0]["power_db"]
    assert alone > usual["power_db"][-1] + 3


@on_desktop
def test_a_restart_an_infinite_price_and_a_missed_target_are_shown(reader):
    page = reader.page
    reader.open(f"{PAGE}?samples=20&rates=20&start=0")
    status(page, "ready")
    assert saved(reader)["power_db"][-1] == pytest.approx(23.26, abs=0.2)
    assert page.locator("#live svg").get_by_text("restart").count() == 3
    assert "more samples" in page.locator(".summaries").inner_text()
    reader.open(f"{PAGE}?samples=1&error_variance=0")
    status(page, "ready")
    assert page.locator(".prices").get_by_text("∞").count() == 6
    assert np.isinf(saved(reader)["user1_stream1_price"]).all()


@on_desktop
def test_a_bad_value_is_marked_and_runs_nothing(reader):
    page = reader.page
    for query, field in {
        "users=9": "users",
        "users=2&users=3": "users",
        "rates=4,3,2": "users",
        "rates=0,0": "rates",
        "rates=1,-2": "rates",
        "rates=<img src=x onerror=alert(1)>": "rates",
        "samples=2001": "samples",
        "samples=1.000": "samples",
        "seed=__import__('os')": "seed",
        "start=0x10": "start",
        "tx=": "tx",
        "error_variance=NaN": "error_variance",
        "correlation=-1.5": "correlation",
        "step_size=1,000": "step_size",
        "threshold=0": "threshold",
        "printed_w=yes": "printed_w",
    }.items():
        reader.open(f"{PAGE}?{query}")
        assert status(page, "failed")
        assert page.locator("[aria-invalid]").get_attribute("name") == field, query
        assert not page.workers and not page.locator("#live img").count()

    reader.open(f"{PAGE}?<b>user</b>=3&constructor=1")
    status(page, "ready")
    assert "<b>user</b>, constructor" in page.locator("#live .notice").inner_text()


@on_desktop
@pytest.mark.parametrize(
    ("query", "rates"),
    [
        ("users=1", [8.5]),
        ("users=3&rates=2,1", [2, 1, 2]),
        ("rates=4&start=-1", [4, 4]),
    ],
)
def test_rates_repeat_as_in_notebook_5(reader, query, rates):
    reader.open(f"{PAGE}?{query}")
    status(reader.page, "loading")
    boxes = reader.page.locator("[name=rates]:visible").all()
    assert [float(box.input_value()) for box in boxes] == rates
    press(reader, "Stop")  # which also ends the loading
    status(reader.page, "stopped")
