"""The examples, links and names in the README and docs/ are real."""

import doctest
import inspect
import pkgutil
import re
import shlex
import subprocess
import sys
from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np
import pytest
from documents import NOTEBOOKS, PAGES, ROOT, prose, public_functions

import mimobc
from mimobc import baselines, paper, plots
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


def test_the_docstrings_examples_run():
    functions = public_functions(mimobc) | public_functions(mimobc.baselines)
    for function in functions.values():
        found = doctest.DocTestFinder().find(function, globs=functions | {"np": np})
        for example in found:
            assert not doctest.DocTestRunner().run(example).failed


@pytest.mark.parametrize("module", [mimobc, paper, plots, baselines])
def test_help_has_short_signatures_and_explains_each_field(module):
    for name in module.__all__:
        member = getattr(module, name)
        if inspect.isfunction(member) or is_dataclass(member):
            assert "numpy._typing" not in str(inspect.signature(member)), name
        for field in fields(member) if is_dataclass(member) else ():
            assert f" {field.name}: " in member.__doc__, name


def test_the_papers_functions_say_what_they_return_and_raise():
    for name, function in public_functions(paper).items():
        assert "Returns:" in function.__doc__, name
        assert "Raises:" in function.__doc__ or "raise " not in inspect.getsource(
            function
        )


def test_links_lead_to_files():
    for page in [*PAGES, *ROOT.glob("notebooks/**/*.ipynb")]:
        if ".ipynb_checkpoints" not in page.parts:
            for link in re.findall(r"(?:\]\(|src=\")([\w./-]+\.\w+)", page.read_text()):
                assert (page.parent / link).exists(), f"{page}: {link}"


def test_each_equation_leads_to_its_notebook_and_to_functions_that_name_it():
    notebook_of = {
        number: path.name[0]
        for path in NOTEBOOKS[:6]
        for number in re.findall(r"\\tag\{(\d+)\}", prose(path))
    }
    text = (ROOT / "docs" / "notation.md").read_text().partition("## Equations")[2]
    rows = [line for line in text.splitlines() if line.startswith("| ")][1:]
    for _, equations, _, names, notebooks, _ in (row.split("|") for row in rows):
        functions = [
            pkgutil.resolve_name(f"mimobc.{name}")
            for name in re.findall(r"`([\w.]+)`", names)
        ]
        assert functions or equations == " (1) "  # no function computes the link
        assert all(map(callable, functions))
        for number in re.findall(r"(?:^ |, )\((\d+)\)", equations):
            assert notebook_of.pop(number) in notebooks, number
            assert all(f"({number})" in f.__doc__ for f in functions), number
    assert not notebook_of
