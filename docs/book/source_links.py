"""A Sphinx extension: link each numbered equation, and each name, to its code.

The last table in docs/notation.md says which functions belong to an equation.
"""

import pkgutil
import re
from pathlib import Path

from docutils import nodes
from equation_links import TAG
from sphinx.application import Sphinx
from sphinx.util import logging

TABLE = Path(__file__).parents[1] / "notation.md"
# Where a bare name is looked up, on the pages that are about one module.
MODULES = {
    "docs/book/api": ["mimobc", "mimobc.baselines"],
    "docs/book/api_baselines": ["mimobc.baselines", "mimobc"],
    "docs/book/api_paper": ["mimobc.paper"],
    "docs/book/api_plots": ["mimobc.plots"],
    "docs/comparing": ["mimobc.baselines", "mimobc"],
    "docs/figures": ["mimobc.plots"],
}


def functions_by_equation() -> dict[int, list[str]]:
    """The names in the column "Function"."""
    functions = {}
    for line in TABLE.read_text(encoding="utf-8").splitlines():
        if line.startswith("| ("):
            equations, _, names = line.split("|")[1:4]
            for number in re.findall(r"\((\d+)\)", equations):
                functions[int(number)] = re.findall(r"`([\w.]+)`", names)
    return functions


def source_link(app: Sphinx, page: str, name: str) -> nodes.reference:
    """`name` is within mimobc. The link leads to the listing that viewcode makes."""
    function = pkgutil.resolve_name(f"mimobc.{name}")
    listing = "_modules/" + function.__module__.replace(".", "/")
    return _link(app, page, name, listing, function.__name__)


def _link(
    app: Sphinx, page: str, text: str, target: str, anchor: str
) -> nodes.reference:
    address = f"{app.builder.get_relative_uri(page, target)}#{anchor}"
    code = nodes.literal(text=text)
    return nodes.reference("", "", code, refuri=address, internal=True)


def link_names(app: Sphinx, tree: nodes.document, page: str) -> None:
    """`paper.name` leads to its source, and any other public name to the reference."""
    entries = app.env.domains.python_domain.objects
    for literal in list(tree.findall(nodes.literal)):
        text = literal.astext()
        if isinstance(literal.parent, nodes.reference | nodes.title):
            continue
        if re.fullmatch(r"paper(\.\w+)+", text):
            literal.replace_self(source_link(app, page, text))
            continue
        for name in [text, *(f"{module}.{text}" for module in MODULES.get(page, []))]:
            if (entry := entries.get(name)) and entry.objtype != "module":
                link = _link(app, page, text, entry.docname, entry.node_id)
                literal.replace_self(link)
                break


def link_equations(app: Sphinx, tree: nodes.document, page: str) -> None:
    """A line under each numbered equation names its functions."""
    functions = functions_by_equation()
    for equation in list(tree.findall(nodes.math_block)):
        for number in TAG.findall(equation.astext()):
            if int(number) not in functions:
                message = f"equation ({number}) has no row in docs/notation.md"
                logging.getLogger(__name__).warning(message, location=equation)
                continue
            if not functions[int(number)]:
                continue
            line = nodes.paragraph(
                text=f"({number}) in code:", classes=["equation-source"]
            )
            for name in functions[int(number)]:
                line += [nodes.Text(" "), source_link(app, page, name)]
            equation.parent.insert(equation.parent.index(equation) + 1, line)


def setup(app: Sphinx) -> None:
    app.connect("doctree-resolved", link_names)
    app.connect("doctree-resolved", link_equations)
