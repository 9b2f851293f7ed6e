"""The formulas work on GitHub too."""

import re
from html import unescape

import pytest
from documents import NOTEBOOKS, PAGES, prose
from markdown_it import MarkdownIt

FORMULA = re.compile(r"\$\$.+?\$\$|\$.+?\$", re.DOTALL)
REFUSED_BY_GITHUB = re.compile(
    r"\\(operatorname|DeclareMathOperator|[hv]?phantom|(re)?newcommand|def)\b"
)


def without_code(path):
    return re.sub(r"```.*?```", "", prose(path), flags=re.DOTALL)


@pytest.mark.parametrize("path", PAGES + NOTEBOOKS, ids=lambda path: path.stem)
def test_no_formula_has_a_command_that_github_refuses(path):
    assert not REFUSED_BY_GITHUB.search(without_code(path))


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_markdown_leaves_each_formula_as_it_is(path):
    r"""GitHub reads the Markdown first, so \, becomes a comma, and * may be lost."""
    text = without_code(path)
    shown = unescape(MarkdownIt().enable("table").render(text))
    assert FORMULA.findall(shown) == FORMULA.findall(text)
