"""`make bench TABLE=live`: the book's live page in Chromium, beside native Python."""

import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from measuring import PAPER_RATES, print_head, print_row, spread

from mimobc import paper
from mimobc.plots import decibels
from mimobc.plots.results import chosen_start

QUIET = ["--disable-gpu", "--disable-background-networking", "--no-first-run"]
# Moves the seed's slider, and returns the seconds until a point and the end are drawn.
CHANGE_THE_SEED = """async (seed) => {
    const slider = document.querySelector("[name=seed]").previousElementSibling;
    const began = performance.now();
    const secondsUntil = (selector, isThere) => new Promise((resolve) => {
        const target = document.querySelector(selector);
        const observer = new MutationObserver(() => {
            if (!isThere(target)) return;
            observer.disconnect();
            requestAnimationFrame(() => resolve((performance.now() - began) / 1000));
        });
        observer.observe(target, { attributes: true, childList: true });
    });
    slider.max = Math.max(slider.max, seed);
    slider.value = seed;
    slider.dispatchEvent(new Event("input", { bubbles: true }));
    return Promise.all([
        secondsUntil("#live .power", () => true),
        secondsUntil("#live", (live) => live.dataset.state === "ready"),
    ]);
}"""


@contextmanager
def live_page() -> Iterator[Any]:
    """Serve the book, and yield a tab of Chromium that shows its live page."""
    from playwright.sync_api import sync_playwright  # no other table needs it

    program = shutil.which("chromium") or shutil.which("google-chrome")
    if program is None:
        sys.exit("This table needs chromium or google-chrome on the PATH.")
    serve = [sys.executable, "tools/serve.py"]
    with (
        subprocess.Popen(serve, stdout=subprocess.PIPE, text=True) as server,
        sync_playwright() as playwright,
    ):
        try:
            browser = playwright.chromium.launch(executable_path=program, args=QUIET)
            print(f"- Chromium {browser.version}")
            page = browser.new_page()
            page.goto(server.stdout.readline().split()[1])
            page.wait_for_selector("#live[data-state=ready]")
            yield page
        finally:
            server.terminate()


def in_turns(page: Any, samples: int, seed: int) -> tuple[float, ...]:
    """Return the page's seconds to a point and to the end, native seconds, and Δ dB."""
    page.evaluate("n => document.querySelector('[name=samples]').value = n", samples)
    first_point, end = page.evaluate(CHANGE_THE_SEED, seed)
    with page.expect_download() as saved:
        page.get_by_role("button", name="Save CSV").click()
    power = np.loadtxt(saved.value.path(), delimiter=",", skiprows=1, usecols=2)[-1]

    began = time.perf_counter()
    H = paper.draw_channels(seed, samples=samples)
    start = chosen_start(None)
    run = paper.algorithm_1(H, PAPER_RATES, seed=start)
    native = time.perf_counter() - began
    return first_point, end, native, abs(float(decibels(power / run.power[-1])))


def beside_native(seeds: int) -> None:
    """Print the times of the page's opening scenario, over the channel seeds."""
    with live_page() as page:
        first_point, *_ = in_turns(page, 100, seeds)
        print(f"- The first change, which loads Python: a point in {first_point:.1f} s")
        columns = "first point (s)", "page (s)", "native (s)", "ratio", "most Δ dB"
        print_head("The live page", "samples", *columns)
        for samples in (100, 1000):
            rows = [in_turns(page, samples, seed) for seed in range(seeds)]
            first_point, end, native, difference = np.transpose(rows)
            times = [spread(x, ".2f") for x in (first_point, end, native, end / native)]
            print_row(str(samples), *times, f"{difference.max():.1g}")
