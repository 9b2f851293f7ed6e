"""The site that `make book` builds, read in a real browser."""

import re
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urldefrag

import nbformat
import pytest

pytestmark = pytest.mark.long

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PHONE = {"width": 390, "height": 844}
SURVEY = """async () => {
    if (window.MathJax) await MathJax.startup.promise;
    const all = selector => [...document.querySelectorAll(selector)];
    const math = window.MathJax ? [...MathJax.startup.document.math] : [];
    // MathJax does not call an unknown command an error. It only prints it in red.
    const failed = item => /<merror|mathcolor="red"/.test(MathJax.startup.toMML(item.root));
    const prose = document.querySelector("article, main").cloneNode(true);
    prose.querySelectorAll("pre, code, script, mjx-container").forEach(e => e.remove());
    return {
        formulas: math.length,
        failed: math.filter(failed).map(item => item.math),
        untypeset: prose.textContent.match(/.{0,30}(\\$|\\\\[a-z(\\[]).{0,30}/g) ?? [],
        links: all("a[href]").map(a => a.href),
        anchors: all("[id]").map(element => element.id),
        broken: all("img").filter(image => !image.naturalWidth).map(image => image.src),
        alts: all("article img").map(image => image.alt),
        width: document.documentElement.scrollWidth,
    };
}"""  # noqa: E501


class Handler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if program is None:
        pytest.skip(f"no browser on PATH; looked for {', '.join(BROWSERS)}")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture(scope="module")
def folder(make, root):
    """It is built even without a browser, since any warning is a failure."""
    done = make("book")
    assert done.returncode == 0, done.stderr
    return root / "build" / "book"


@pytest.fixture(scope="module")
def site(folder):
    """The book's address. Like GitHub Pages, it is not at the server's root."""
    handler = partial(Handler, directory=folder.parent)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/book/"
        server.shutdown()


@pytest.fixture
def page(browser, site):
    """A tab that may load only the book's own files, and must find all of them."""
    tab, faults = browser.new_page(), []

    def refuse(route):
        faults.append(f"needs the network: {route.request.url}")
        route.abort()

    tab.route(lambda address: not address.startswith(site), refuse)
    tab.on("response", lambda r: r.status >= 400 and faults.append(f"lost: {r.url}"))
    tab.on("pageerror", lambda error: faults.append(f"{tab.url}: {error}"))
    yield tab
    tab.close()
    assert not faults


def check_every_page(page, site, folder):
    page.set_viewport_size(PHONE)
    found = {}
    for path in sorted(folder.rglob("*.html")):
        name = path.relative_to(folder).as_posix()
        if not name.startswith(("_static", "index.html")):  # index.html only redirects
            page.goto(site + name)
            found[name] = page.evaluate(SURVEY)

    for name, seen in found.items():
        assert not (seen["failed"] or seen["untypeset"] or seen["broken"]), name
        assert all(" " in alt for alt in seen["alts"]), name  # words, not a file name
        assert seen["width"] <= PHONE["width"], name
        for link in seen["links"]:
            if link.startswith(site.removesuffix("book/")):
                target, anchor = map(unquote, urldefrag(link.removeprefix(site)))
                assert (folder / target).is_file(), f"{name}: {link}"
                assert not anchor or anchor in found[target]["anchors"], link
    assert found["notebooks/4_projected_gradient.html"]["formulas"] > 100


def check_the_contents(page, site, root):
    page.goto(site)
    page.wait_for_url("**/README.html")
    captions = page.locator(".bd-docs-nav .caption-text").all_inner_texts()
    assert captions == ["The paper", "Beyond the paper", "Reference"]
    entries = page.locator(".bd-docs-nav a.reference").all_text_contents()
    assert [entry.strip()[:2] for entry in entries[1:7]] == [
        f"{n}." for n in range(1, 7)
    ]
    pages = [*root.glob("docs/*.md"), *root.glob("notebooks/beyond/*.ipynb")]
    for path in pages:
        address = path.relative_to(root).with_suffix(".html").as_posix()
        assert page.locator(f'.bd-docs-nav a[href="{address}"]').count() == 1


def check_the_search(page, site):
    page.goto(f"{site}search.html?q=dummy")
    results = page.locator("#search-results")
    results.locator('a[href*="4_projected_gradient"]').first.wait_for()
    results.locator('a[href*="paper.with_dummies"], a[href*="errata"]').first.wait_for()


def check_what_is_folded(page, site):
    page.goto(f"{site}notebooks/4_projected_gradient.html")
    answer = page.locator("details", has_text="Equation (22) gives the same value")
    formula = answer.locator("mjx-container").first
    formula.wait_for(state="attached")
    assert not formula.is_visible()
    answer.get_by_text("Answer", exact=True).click()
    assert formula.is_visible()

    set_up = page.locator("pre", has_text="notebook.start(globals())")
    assert set_up.count() == 1 and not set_up.is_visible()
    assert page.locator("pre", has_text="def algorithm_1").is_visible()


def check_the_source_links(page, site, root):
    for path in root.glob("notebooks/*.ipynb"):
        text = "\n".join(cell.source for cell in nbformat.read(path, 4).cells)
        page.goto(f"{site}notebooks/{path.stem}.html")
        lines = page.locator(".equation-source:has(a)")
        assert lines.count() == len(re.findall(r"\\tag\{", text)), path.name

    page.goto(f"{site}notebooks/4_projected_gradient.html")
    page.locator(".equation-source a", has_text="paper.jacobian").first.click()
    page.wait_for_url("**/_modules/**")
    assert "def jacobian(" in page.locator(":target").inner_text()


def test_the_book_in_a_browser(folder, page, site, root):
    """One test, because each worker of pytest-xdist would build the book again."""
    check_the_contents(page, site, root)
    check_the_search(page, site)
    check_what_is_folded(page, site)
    check_the_source_links(page, site, root)
    check_every_page(page, site, folder)
