"""The calls and flags in the docs are those of the code."""

import ast
import inspect
import re

import pytest
from documents import NOTEBOOKS, PAGES, ROOT, public_functions

import mimobc
from mimobc.beyond.cli import main

TEXT = "\n".join(page.read_text(encoding="utf-8") for page in PAGES + NOTEBOOKS)
PARAMETERS = {
    prefix + name: inspect.signature(function).parameters
    for prefix, module in (("", mimobc), ("paper.", mimobc.paper))
    for name, function in public_functions(module).items()
}
CALL = r"`(?:mimobc\.)?([\w.]+)\(([^`\n]*)\)`"


def test_calls():
    calls = [
        call for call in sorted(set(re.findall(CALL, TEXT))) if call[0] in PARAMETERS
    ]
    assert calls
    for name, arguments in calls:
        unescaped = arguments.replace("\\", "")  # a notebook is JSON
        call = ast.parse(f"f({unescaped})", mode="eval").body
        given = [text for text in map(ast.unparse, call.args) if text != "..."]
        keywords = {word.arg: None for word in call.keywords if word.arg}
        signature = inspect.Signature(list(PARAMETERS[name].values()))
        bound = signature.bind_partial(*given, **keywords).arguments
        for text in PARAMETERS[name].keys() & given:
            assert bound.get(text) == text, f"{name}: {text} is in the wrong place"


def test_flags(capsys):
    for command in ("design", "figures"):
        with pytest.raises(SystemExit):
            main([command, "--help"])
    actual = set(re.findall(r"^  (--[\w-]+)", capsys.readouterr().out, re.MULTILINE))
    page = (ROOT / "docs" / "files.md").read_text(encoding="utf-8")
    shown = set(re.findall(r"(--[a-z][\w-]+)", page))
    assert shown and shown <= actual | {"--help"}
