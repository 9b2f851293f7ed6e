"""The site that `make book` builds, and a reader with a real browser."""

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pytest
from book.servers import serving

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
DEVICES = {
    "phone": {
        "viewport": {"width": 390, "height": 844},
        "is_mobile": True,
        "has_touch": True,
        "color_scheme": "dark",
    },
    "desktop": {"viewport": {"width": 1280, "height": 800}, "color_scheme": "light"},
}
TYPESET = """async () => {
    await window.MathJax?.startup.promise;
    await document.fonts.ready;
    await new Promise(requestAnimationFrame);
}"""

IN_VIEW_AT_REST = """async target => {
    for (let still = 0, last; still < 30; last = scrollY) {
        await new Promise(requestAnimationFrame);
        still = scrollY === last ? still + 1 : 0;
    }
    const box = target.getBoundingClientRect();
    const y = box.top + Math.min(box.height / 2, 20);
    return target.contains(document.elementFromPoint(box.left + 5, y));
}"""


@dataclass(frozen=True)
class Reader:
    page: Any
    site: str
    on_phone: bool

    def open(self, name):
        self.page.goto(self.site + name)
        self.page.evaluate(TYPESET)

    def press(self, target, **options):
        """With a finger or with the mouse. It fails if the target is hidden."""
        (target.tap if self.on_phone else target.click)(**options)

    def follow(self, link, address):
        self.press(link)
        self.page.wait_for_url(address)
        self.page.evaluate(TYPESET)

    def sees(self, target):
        """Whether the page comes to rest with the target on screen, and uncovered."""
        return target.evaluate(IN_VIEW_AT_REST)


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if program is None:
        pytest.skip(f"no browser on PATH; looked for {', '.join(BROWSERS)}")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture(scope="session")
def folder(make, root):
    """It is built even without a browser, since any warning is a failure."""
    done = make("book")
    assert done.returncode == 0, done.stderr
    return root / "build" / "book"


@pytest.fixture(scope="session")
def site(folder):
    with serving(folder) as address:
        yield address


@pytest.fixture
def copy_of_project(root, tmp_path):
    """All that the book is built from, without what make has downloaded."""
    copy = tmp_path / "copy"
    for name in ("docs", "figures", "mimobc", "notebooks", "tools", "benchmarks"):
        shutil.copytree(root / name, copy / name)
    for path in filter(Path.is_file, root.iterdir()):
        shutil.copy(path, copy)
    return copy


@pytest.fixture(params=DEVICES)
def reader(request, site, browser):
    """Its tab may load only the book's own files, and may show no error."""
    context = browser.new_context(
        **DEVICES[request.param], permissions=["clipboard-read", "clipboard-write"]
    )
    page, faults = context.new_page(), []

    def refuse(route):
        faults.append(f"needs the network: {route.request.url}")
        route.abort()

    def note(message):
        is_picture = page.url.endswith(".png")  # for which the browser seeks an icon
        if message.type == "error" and not is_picture:
            faults.append(f"{page.url}: {message.text}, {message.location['url']}")

    page.route(lambda address: not address.startswith(site), refuse)
    page.on("console", note)
    page.on("pageerror", lambda error: faults.append(f"{page.url}: {error}"))
    yield Reader(page, site, request.param == "phone")
    context.close()
    assert not faults
