"""The live page on servers that differ from ours, and where a file does not arrive."""

import re
import shutil
import subprocess
import sys
from pathlib import PurePath

import pytest
from book.live import PAGE, box, native, needs_npm, status
from book.servers import Handler, serving

from mimobc.plots import decibels

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("book"), needs_npm]


class FewTypes(Handler):
    """Like nginx, which has no type for .mjs, and before 1.21 none for .wasm."""

    def guess_type(self, path):
        is_known = PurePath(path).suffix in (".html", ".css", ".js", ".json")
        return super().guess_type(path) if is_known else "application/octet-stream"


class TenMinutes(Handler):
    """Like GitHub Pages, it lets a browser keep every file for ten minutes."""

    def end_headers(self):
        self.send_header("Cache-Control", "max-age=600")
        super().end_headers()


@pytest.fixture
def tab(browser):
    """Unlike the reader's tab, this one may fail to load a file."""
    with browser.new_context() as context:
        yield context.new_page()


def assert_shows_one_stream(tab):
    _, run = native([8.5, 7.5], streams=1)
    assert f"{decibels(run.power[-1]):.2f} dB" in status(tab, "ready")


def assert_runs(tab):
    status(tab, "ready")
    tab.get_by_role("button", name="One stream per user").click()
    assert_shows_one_stream(tab)


def test_it_runs_where_the_server_knows_few_types(tab, folder):
    with serving(folder, FewTypes) as site:
        tab.goto(site + PAGE)
        assert_runs(tab)


def test_a_returning_reader_gets_the_whole_new_build(tab, folder, copy_of_project):
    book = shutil.copytree(folder, copy_of_project / "build" / "book")
    for name in ("npm", "numpy-wasm"):
        (book.parent / name).symlink_to(folder.parent / name)
    with serving(book, TenMinutes) as site:
        tab.goto(site + PAGE)
        assert_runs(tab)

        # In the new build, Python's messages have a new name, and the scripts know it.
        for path in copy_of_project.glob("docs/book/live/*.[jp][sy]"):
            text = path.read_text().replace('"step"', '"iterate"')
            path.write_text(text.replace("Done:", "New:"))
        shutil.rmtree(book)
        options = ["--quiet", "--conf-dir", "docs", "--doctree-dir", "build/doctrees"]
        sphinx = [sys.executable, "-m", "sphinx", *options, ".", book]
        subprocess.run(sphinx, cwd=copy_of_project, check=True)

        tab.goto(site + PAGE)  # the browser still has the old page, and its scripts
        assert status(tab, "ready").startswith("Done:")
        tab.reload()
        assert_runs(tab)
        assert status(tab, "ready").startswith("New:")


@pytest.mark.parametrize(
    "answer",
    [
        lambda route: route.abort(),
        lambda route: route.fulfill(status=403),
        lambda route: route.fulfill(content_type="text/html", body="<p>Welcome"),
    ],
    ids=["no connection", "forbidden", "another page"],
)
def test_a_refused_file_is_named_and_the_reader_can_try_again(tab, site, answer):
    for name in ("opening.json", "view.js", "d3.min.js"):
        tab.context.route(re.compile(re.escape(name)), answer)
        tab.goto(site + PAGE)
        assert name in tab.locator("#live .notice:not(:empty)").inner_text()
        tab.context.unroute_all()

    tab.goto(site + PAGE)
    for name in ("worker.js", "loading.js", "pyodide.asm.js", ".whl", ".wasm"):
        tab.context.route(re.compile(re.escape(name)), answer)
        tab.get_by_role("button", name="One stream per user").click()
        message = status(tab, "failed")
        assert "could not be loaded" in message and name in message
        tab.context.unroute_all()
    tab.get_by_role("button", name="Run", exact=True).click()
    assert_shows_one_stream(tab)


def test_a_download_that_never_ends_is_given_up(tab, site):
    tab.clock.install()
    tab.context.route(re.compile(r"\.wasm"), lambda route: None)
    tab.goto(f"{site}{PAGE}?streams=1")
    status(tab, "loading")
    for _ in ("the download", "the search for the cause"):
        tab.wait_for_timeout(1000)
        tab.clock.fast_forward("05:00")
    assert ".wasm" in status(tab, "failed")


def test_github_pages_does_not_hide_the_static_files(folder):
    assert (folder / ".nojekyll").exists()


def test_a_page_from_disk_says_what_to_do(tab, folder):
    tab.goto((folder / PAGE).as_uri())
    assert "make live" in tab.locator("#live").inner_text()


def test_a_browser_without_webassembly_is_told_so(tab, site):
    tab.add_init_script("delete window.WebAssembly")
    tab.goto(site + PAGE)
    status(tab, "ready")
    box(tab, "user 1").fill("3")
    assert "WebAssembly" in status(tab, "failed") and not tab.workers
    assert tab.locator(".power svg").is_visible()
