"""The examples, links and names in the README and docs/ are real."""

import doctest
import pkgutil
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from documents import PAGES, ROOT

from mimobc.beyond.cli import main

BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.stem
)
def test_examples_run(page, make, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert not doctest.testfile(str(page), module_relative=False).failed
    for language, code in BLOCK.findall(page.read_text()):
        if language == "python":
            Path("example.py").write_text(code)
            subprocess.run([sys.executable, "example.py"], check=True)
        for line in code.splitlines() if language == "sh" else ():
            program, *words = shlex.split(line, comments=True)
            if program == "mimobc":
                assert main(words) == 0
            elif program == "make":  # test_make.py runs the targets for real
                assert make("--dry-run", *words).returncode == 0
    # An example must not write over a file that could be the reader's own.
    assert all(path.match("example*") for path in Path().iterdir() if path.is_file())


def test_links_lead_to_files():
    for page in [*PAGES, *ROOT.glob("notebooks/**/*.ipynb")]:
        if ".ipynb_checkpoints" not in page.parts:
            for link in re.findall(r"(?:\]\(|src=\")([\w./-]+\.\w+)", page.read_text()):
                assert (page.parent / link).exists(), f"{page}: {link}"


def test_each_equation_has_a_function_that_exists():
    text = (ROOT / "docs" / "notation.md").read_text().partition("## Equations")[2]
    rows = [line for line in text.splitlines() if line.startswith("| ")][1:]
    assert rows
    for row in rows:
        names = re.findall(r"`([\w.]+)`", row)
        assert names and all(
            callable(pkgutil.resolve_name(f"mimobc.{n}")) for n in names
        )
