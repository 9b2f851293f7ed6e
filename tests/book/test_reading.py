"""The book as a reader uses it: by taps on a phone, and by clicks on a desktop."""

import io
import re

import matplotlib.image
import nbformat
import numpy as np
import pytest

import mimobc
from mimobc import paper, plots

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("book")]

SECTION_4 = "notebooks/4_projected_gradient.html"


def test_the_front_page_leads_to_section_1(reader):
    reader.page.goto(reader.site)
    reader.page.wait_for_url("**/README.html")
    start = reader.page.get_by_role("link", name="Start reading")
    assert reader.sees(start)  # without scrolling
    reader.follow(start, "**/1_introduction.html")


def test_the_menu_leads_to_another_page(reader, root):
    reader.open("README.html")
    menu = reader.page.locator(".bd-docs-nav")
    button = reader.page.locator(".primary-toggle:visible")
    if not reader.on_phone:  # there it is open at first, and the button puts it away
        reader.press(button)
        menu.wait_for(state="hidden")
    reader.press(button)
    menu.wait_for()

    entries = menu.locator("a.reference").all_text_contents()
    assert [e.strip()[:2] for e in entries[1:7]] == [f"{n}." for n in range(1, 7)]
    for path in [*root.glob("docs/*.md"), *root.glob("notebooks/beyond/*.ipynb")]:
        address = path.relative_to(root).with_suffix(".html").as_posix()
        assert menu.locator(f'a[href="{address}"]').count() == 1
    reader.follow(menu.get_by_text("Errata"), "**/errata.html")


def test_the_contents_lead_to_a_heading(reader):
    reader.open(SECTION_4)
    if reader.on_phone:
        reader.press(reader.page.locator(".secondary-toggle:visible"))
    entry = reader.page.locator("nav.page-toc").get_by_text("The projection")
    reader.follow(entry, "**#the-projection")
    assert reader.sees(reader.page.locator("#the-projection > h2"))


@pytest.mark.parametrize(
    ("number", "target"), [(13, "3_problem_formulation"), (22, "4_projected_gradient")]
)
def test_a_number_leads_to_its_equation(reader, number, target):
    reader.open(SECTION_4)
    link = reader.page.get_by_role("link", name=f"({number})").first
    reader.follow(link, f"**/{target}.html#equation-{number}")
    equation = reader.page.locator("div.math:target")
    assert f"({number})" in equation.text_content()
    assert reader.sees(equation)


def test_shapes_and_journals_issues_are_no_links(reader):
    for name, text in ("book/api_paper", "(d,)"), ("sources", "13(7)"):
        reader.open(f"docs/{name}.html")
        assert text in reader.page.locator("article").inner_text()
        assert not reader.page.get_by_role("link", name=text.lstrip("13")).count()


def test_an_equation_leads_to_its_code(reader, root):
    for path in root.glob("notebooks/*.ipynb"):
        text = "\n".join(cell.source for cell in nbformat.read(path, 4).cells)
        reader.open(f"notebooks/{path.stem}.html")
        lines = reader.page.locator(".equation-source:has(a)")
        assert lines.count() == len(re.findall(r"\\tag\{(?!1\})", text)), path.name

    reader.open(SECTION_4)
    link = reader.page.locator("#equation-16 + .equation-source a")
    reader.follow(link, "**/_modules/**")
    assert "def solve_mac(" in reader.page.locator(":target").inner_text()


def test_a_name_in_the_reference_is_a_link_and_its_strings_can_be_copied(reader):
    for page, name, target in (
        ("api_baselines", "Design", "api.html#mimobc.Design"),
        ("api", "minimize_power", "api.html#mimobc.minimize_power"),
        ("api_paper", "Step", "api_paper.html#mimobc.paper.Step"),
    ):
        reader.open(f"docs/book/{page}.html")
        assert not re.search("[“”]", reader.page.locator("article").inner_text())
        link = reader.page.locator("dd p").get_by_role("link", name=name, exact=True)
        reader.follow(link.first, f"**/{target}")
    reader.open("docs/figures.html")
    link = reader.page.get_by_role("link", name="sum_power")
    reader.follow(link.first, "**/api_plots.html#mimobc.plots.sum_power")


def test_each_public_name_is_in_the_reference(folder):
    pages = "".join(path.read_text() for path in folder.glob("docs/book/api*.html"))
    for module in (mimobc, paper, plots):
        for name in set(module.__all__) - {"paper"}:
            assert f'id="{module.__name__}.{name}"' in pages


def test_section_5_leads_to_the_pseudocode(reader):
    reader.open("notebooks/5_simulation_results.html")
    link = reader.page.get_by_role("link", name="Its pseudocode")
    reader.follow(link, "**#pseudocode")
    assert reader.sees(reader.page.locator(":target th").first)


def search(reader, query):
    reader.open("README.html")
    button = reader.page.locator(":is(.search-button, .search-button-field):visible")
    reader.press(button)  # which fails if there are two
    reader.page.keyboard.type(query)
    reader.page.keyboard.press("Enter")
    reader.page.get_by_text("Search finished").wait_for()
    return reader.page.locator("#search-results li")


def test_the_search_puts_the_answer_first(reader):
    answers = {
        "maximize the sum-rate": "questions.html",
        "matlab": "questions.html#matlab",
        "rate splitting": "rate_splitting.html",
        "dummy filters": "#dummy-filters",
        "minimize_power": "#mimobc.minimize_power",
        "(13)": "3_problem_formulation.html#equation-13",
        "eq. 1": "2_system_model.html#equation-1",
        "diagonalization": "block_diagonalisation",
        **{
            word: f"#{word.lower()}"
            for word in ["speed", "RSMA", "ZF", "SINR", "WMMSE"]
        },
        "journal": "figures.html",
        "benchmark": "performance.html",
        "Monte Carlo": "questions.html#monte-carlo",
        "realizations": "questions.html",
        "sum rate": "questions.html#sum-rate",
    }
    for query, answer in answers.items():
        first = search(reader, query).locator("a").first
        assert answer in first.get_attribute("href"), query
    reader.follow(first, "**/questions.html*")
    assert reader.sees(reader.page.locator("#sum-rate > h2"))

    word = reader.page.locator("span.highlighted").first
    colours = word.evaluate(
        "e => ['color', 'backgroundColor'].map(name => getComputedStyle(e)[name])"
    )
    ink, behind = (np.mean(list(map(int, re.findall(r"\d+", c)))) for c in colours)
    assert behind - ink > 150


def test_an_excerpt_shows_the_word_in_its_text(reader):
    results = search(reader, "dummies")
    reader.page.wait_for_load_state("networkidle")  # each excerpt is fetched by itself
    excerpts = results.locator("p.context").all_inner_texts()
    assert len(excerpts) > 5
    assert results.evaluate_all("all => all.every(e => e.scrollWidth <= e.clientWidth)")
    for excerpt in excerpts:
        assert "dumm" in excerpt.lower()
        assert not re.search(r"Contents|Download this|Show the|\\", excerpt)


def test_a_hit_inside_a_fold_opens_that_fold_alone(reader):
    link = search(reader, "lemma").locator("a[href*=system_model]")
    reader.follow(link, "**/2_system_model.html*")
    reader.page.locator("details .highlighted").wait_for(state="visible")
    assert reader.page.locator("article details[open]").count() == 1


def test_an_answer_and_the_set_up_are_folded(reader):
    reader.open(SECTION_4)
    answer = reader.page.locator("details", has_text="gives the same value")
    formula = answer.locator("mjx-container").first
    assert formula.count() and not formula.is_visible()
    reader.press(answer.get_by_text("Show the answer"))
    assert formula.is_visible()

    set_up = reader.page.locator("pre", has_text="notebook.start(globals())")
    assert set_up.count() == 1 and not set_up.is_visible()
    assert reader.page.locator("pre", has_text="def algorithm_1").is_visible()


def test_the_copy_button_gives_code_that_runs(reader):
    reader.open("README.html")
    block = reader.page.locator("div.highlight", has_text="from mimobc import paper")
    if not reader.on_phone:
        block.hover()
    button = block.locator("button").element_handle()
    reader.page.wait_for_function("e => getComputedStyle(e).opacity > 0.5", arg=button)
    code_top = block.locator("pre span:not(:empty)").first.bounding_box()["y"]
    assert button.bounding_box()["y"] + button.bounding_box()["height"] <= code_top
    reader.press(button)
    copied = reader.page.evaluate("navigator.clipboard.readText()")
    compile(copied, "clipboard", "exec")
    assert copied.startswith("from mimobc import paper\n") and "array(" not in copied


def test_a_picture_opens_at_full_size(reader):
    reader.open("notebooks/5_simulation_results.html")
    reader.follow(reader.page.locator("article img").first, "**/_images/*.png")
    assert reader.page.locator("img").evaluate("image => image.naturalWidth") >= 600


def pixels(target):
    return matplotlib.image.imread(io.BytesIO(target.screenshot()))[..., :3]


def test_the_theme_follows_the_device(reader):
    reader.open("README.html")
    assert (np.median(pixels(reader.page)) < 0.5) == reader.on_phone


@pytest.mark.parametrize("reader", ["phone"], indirect=True)
def test_verdicts_evidence_and_indents_show_on_a_phone(reader):
    for name in ("replication", "errata", "method"):
        reader.open(f"docs/{name}.html")
        edges = reader.page.locator("td").evaluate_all(
            "all => all.map(cell => cell.getBoundingClientRect().right)"
        )
        assert max(edges) < reader.page.viewport_size["width"]

    reader.open(SECTION_4)
    starts = reader.page.locator("#pseudocode td + td > p").evaluate_all(
        """all => all.map(step => {
            const range = document.createRange();
            range.selectNodeContents(step);
            return Math.round(range.getBoundingClientRect().left);
        })"""
    )
    assert starts[1] < starts[3] < starts[5] == starts[-2]  # lines 2, 5, 7 and 10


@pytest.mark.parametrize("reader", ["phone"], indirect=True)
@pytest.mark.parametrize(
    ("name", "selector", "width"),
    [
        (SECTION_4, "#equation-19", 280),  # at 390 px, every formula fits
        (SECTION_4, "pre:has-text('def jacobian')", 390),
        ("docs/performance.html", "div:has(> table:has-text('SLSQP'))", 390),
    ],
    ids=["formula", "code", "table"],
)
def test_what_is_too_wide_scrolls_and_shows_it(reader, name, selector, width):
    def shaded_edges():
        blueness = np.median(pixels(box) @ [-1, 0, 1], axis=0)
        return tuple(blueness[[3, -4]] > 0.15)

    reader.page.set_viewport_size(reader.page.viewport_size | {"width": width})
    reader.open(name)
    box = reader.page.locator(selector)
    assert shaded_edges() == (False, True)
    box.hover()
    reader.page.mouse.wheel(2000, 0)
    reader.page.wait_for_function(
        "e => e.scrollLeft + e.clientWidth > e.scrollWidth - 1",
        arg=box.element_handle(),
    )
    assert shaded_edges() == (True, False)
