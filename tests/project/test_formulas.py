"""The formulas work on GitHub too, and the page of notation has their symbols."""

import re
from html import unescape

import pytest
from documents import NOTEBOOKS, PAGES, ROOT, prose
from markdown_it import MarkdownIt

FORMULA = re.compile(r"\$\$.+?\$\$|\$.+?\$", re.DOTALL)
REFUSED_BY_GITHUB = re.compile(
    r"\\(operatorname|DeclareMathOperator|[hv]?phantom|(re)?newcommand|def)\b"
)
GREEK = (
    "alpha|beta|gamma|delta|(?:var)?epsilon|zeta|eta|theta|kappa|lambda|mu|nu|xi|"
    "(?:var)?rho|sigma|tau|upsilon|(?:var)?phi|chi|psi|omega"
)
SYMBOL = re.compile(
    rf"\\(?:{GREEK})(?![a-z])|\\math(?:bf|cal|bb) \w|(?<![\\a-z])[a-z](?![a-z])", re.I
)


def without_code(path):
    return re.sub(r"```.*?```", "", prose(path), flags=re.DOTALL)


def symbols(path):
    formulas = " ".join(FORMULA.findall(without_code(path)))
    return set(SYMBOL.findall(re.sub(r"\\text\{.*?\}", "", formulas)))


@pytest.mark.parametrize("path", PAGES + NOTEBOOKS, ids=lambda path: path.stem)
def test_no_formula_has_a_command_that_github_refuses(path):
    assert not REFUSED_BY_GITHUB.search(without_code(path))


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_markdown_leaves_each_formula_as_it_is(path):
    r"""GitHub reads the Markdown first, so \, becomes a comma, and * may be lost."""
    text = without_code(path)
    shown = unescape(MarkdownIt().enable("table").render(text))
    assert FORMULA.findall(shown) == FORMULA.findall(text)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_the_page_of_notation_has_every_symbol(path):
    missing = symbols(path) - symbols(ROOT / "docs" / "notation.md")
    assert not missing, f"add {missing} to docs/notation.md"
