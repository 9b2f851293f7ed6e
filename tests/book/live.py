"""What the tests of the live page share."""

import shutil

import pytest

from mimobc import paper

PAGE = "docs/live.html"
needs_npm = pytest.mark.skipif(not shutil.which("npm"), reason="the page needs npm")


def native(rates, *, start=194, streams=4, **model):
    H = paper.draw_channels(**{"samples": 100} | model)
    return H, paper.algorithm_1(H, rates, seed=start, streams=streams)


def status(page, state):
    """Waits until the page is in that state, and returns what it says."""
    page.wait_for_selector(f"#live[data-state={state}]", timeout=120_000)
    return page.locator("#live .status").inner_text()


def box(page, label):
    return page.get_by_role("textbox", name=label, exact=True)
