"""The signatures, arguments and flags in the docs are those of the code."""

import ast
import inspect
import re
from contextlib import suppress
from pathlib import Path

import pytest

import mimobc
from mimobc.beyond.cli import main

ROOT = Path(__file__).parents[2]
PAGES = [
    ROOT / "README.md",
    *ROOT.glob("docs/*.md"),
    *ROOT.glob("notebooks/**/*.ipynb"),
]
TEXT = "\n".join(page.read_text(encoding="utf-8") for page in sorted(PAGES))
PARAMETERS = {
    prefix + name: inspect.signature(function).parameters
    for prefix, module in (("", mimobc), ("paper.", mimobc.paper))
    for name in module.__all__
    if inspect.isfunction(function := getattr(module, name))
}
CALL = r"`(?:mimobc\.)?([\w.]+)\(([^`\n]*)\)`"


def written(before):
    found = sorted(set(re.findall(before + CALL, TEXT, re.MULTILINE)))
    return [(name, arguments) for name, arguments in found if name in PARAMETERS]


def test_signatures():
    """A heading or a table's first column shows a signature; "..." ends it early."""
    signatures = written(r"^(?:\||#+) ")
    assert len(signatures) >= 4
    for name, arguments in signatures:
        scope = {}
        exec(f"def shown({arguments.removesuffix('...')}): pass", scope)
        shown = inspect.signature(scope["shown"]).parameters.values()
        actual = [p.replace(annotation=p.empty) for p in PARAMETERS[name].values()]
        if arguments.endswith("..."):
            actual = actual[: len(shown)]
        assert list(shown) == actual, name


def test_calls():
    calls = [call for call in written("") if " *," not in call[1]]
    assert len(calls) >= 10
    for name, arguments in calls:
        unescaped = arguments.replace("\\", "")  # a notebook is JSON
        call = ast.parse(f"f({unescaped})", mode="eval").body
        given = [text for text in map(ast.unparse, call.args) if text != "..."]
        keywords = {word.arg: None for word in call.keywords if word.arg}
        signature = inspect.Signature(list(PARAMETERS[name].values()))
        bound = signature.bind_partial(*given, **keywords).arguments
        for text in PARAMETERS[name].keys() & given:
            assert bound.get(text) == text, f"{name}: {text} is in the wrong place"


def rows(page, heading):
    """The names in each row of a section's first table, and its second cell."""
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    table = re.search(r"(^\|.*\n)+", text.split(f"\n## {heading}")[1], re.MULTILINE)
    for line in table[0].splitlines()[2:]:
        _, names, second, *_ = line.split("|")
        yield re.findall(r"`([\w.]+)`", names), second.strip(" `")


@pytest.mark.parametrize(
    ("page", "heading", "function", "told_elsewhere"),
    [
        ("interface.md", "`minimize_power", "minimize_power", {"power"}),
        ("interface.md", "`gaussian_channels", "gaussian_channels", {"mean", "seed"}),
        ("draws.md", "The calls", "minimize_power_each", {"rates", "options"}),
        ("files.md", "Reading channels", "load_channels", {"path"}),
    ],
)
def test_tables_of_arguments(page, heading, function, told_elsewhere):
    shown = {name: cell for names, cell in rows(page, heading) for name in names}
    assert shown.keys() == PARAMETERS[function].keys() - told_elsewhere
    for name, cell in shown.items():
        if (default := PARAMETERS[function][name].default) is not None:
            with suppress(ValueError, SyntaxError):  # the cell holds words
                assert ast.literal_eval(cell) == default, name


def test_tables_of_attributes():
    designs = mimobc.minimize_power_each([[[[[1.0]]]]], 1)
    tables = (
        ("draws.md", "`Designs`", designs),
        ("interface.md", "`Design`", designs[0]),
    )
    for page, heading, result in tables:
        names = [name for names, _ in rows(page, heading) for name in names]
        assert (
            names and [n for n in names if not hasattr(result, n.split(".")[0])] == []
        )


def test_flags(capsys):
    for command in ("design", "figures"):
        with pytest.raises(SystemExit):
            main([command, "--help"])
    actual = set(re.findall(r"^  (--[\w-]+)", capsys.readouterr().out, re.MULTILINE))
    page = (ROOT / "docs" / "files.md").read_text(encoding="utf-8")
    assert set(re.findall(r"`(--[\w-]+)", page)) == actual
