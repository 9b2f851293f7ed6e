"""What must hold on every page of the book: on a dark phone, and a light desktop."""

import re
from pathlib import Path
from urllib.parse import unquote, urldefrag

import pytest

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("book")]

SURVEY = Path(__file__).with_name("survey.js").read_text(encoding="utf-8")
UNFOLD = """() => {
    document.querySelectorAll("article details").forEach(part => part.open = true);
    document.getAnimations().forEach(animation => animation.finish());
}"""
MUST_BE_EMPTY = ("failed", "untypeset", "unlinked", "broken", "not_opening", "clipped")
MUST_BE_EMPTY += ("wide_formulas", "tiny_links")


def hard_to_read(page):
    """Text with less contrast than the accessibility guidelines ask, by axe-core."""
    from axe_playwright_python.sync_playwright import Axe

    # It would pass over all text in front of a gradient, such as our shadows.
    page.add_style_tag(content="* { background-image: none !important }")
    options = {"runOnly": ["color-contrast"], "resultTypes": ["violations"]}
    violations = Axe().run(page, options=options).response["violations"]
    return [node["html"] for kind in violations for node in kind["nodes"]]


def test_every_page(reader, folder):
    names = [path.relative_to(folder).as_posix() for path in folder.rglob("*.html")]
    names = [name for name in names if not name.startswith(("_static", "index.html"))]
    found, faults = {}, {}
    for name in sorted(names):
        reader.open(name)
        reader.page.evaluate(UNFOLD)
        seen = found[name] = reader.page.evaluate(SURVEY)
        faults |= {(name, kind): seen[kind] for kind in MUST_BE_EMPTY}
        faults[name, "contrast"] = hard_to_read(reader.page)
        faults[name, "no alt text"] = [alt for alt in seen["alts"] if " " not in alt]
        faults[name, "too wide"] = seen["width"] > reader.page.viewport_size["width"]
        faults[name, "does not fit"] = not reader.on_phone and seen["scrolling"]
        is_section = re.match(r"notebooks/\d", name)
        faults[name, "hides results"] = is_section and seen["wide_outputs"]
    report = [f"{place}: {fault}" for place, fault in faults.items() if fault]
    assert not report, "\n".join(report)

    for name, seen in found.items():
        for link in seen["links"]:
            if link.startswith(reader.site.removesuffix("book/")):
                target, anchor = map(unquote, urldefrag(link.removeprefix(reader.site)))
                assert (folder / target).is_file(), f"{name}: {link}"
                assert not anchor or anchor in found[target]["anchors"], link
    assert found["notebooks/4_projected_gradient.html"]["formulas"] > 100


def test_a_highlighted_target_is_easy_to_read(reader):
    for name in (
        "docs/book/api.html#mimobc.minimize_power",
        "_modules/mimobc/paper/algorithm.html#algorithm_1",
    ):
        reader.open(name)
        assert reader.page.locator(":target").count() == 1
        assert not hard_to_read(reader.page)
