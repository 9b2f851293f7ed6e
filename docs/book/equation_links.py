r"""A Sphinx extension: "(13)" in the text or in a search leads to the \tag{13}."""

import re

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

TAG = re.compile(r"\\tag\{(\d+)\}")
# Not a shape such as (2, 4) or (4,), a year, a call f(2), or a journal's issue 55(6).
MENTION = re.compile(r"(?<![\w)\]])\(([1-9]\d?)\)")
NOT_PROSE = (
    nodes.FixedTextElement,
    nodes.literal,
    nodes.math,
    nodes.reference,
    nodes.title,
    addnodes.desc_signature,
    addnodes.pending_xref,
)


def label_equations(app: Sphinx, tree: nodes.document) -> None:
    labels = app.env.domains.standard_domain
    for equation in tree.findall(nodes.math_block):
        for number in TAG.findall(equation.astext()):
            label = f"equation-{number}"
            equation["ids"].append(label)
            labels.note_hyperlink_target(label, app.env.docname, label)
            entry = ("single", f"equation ({number})", label, "main", None)
            tree += addnodes.index(entries=[entry])  # the search reads the index


def link_mentions(app: Sphinx, tree: nodes.document) -> None:
    for text in list(tree.findall(nodes.Text)):
        parts = MENTION.split(text.astext())
        if len(parts) == 1 or not _is_prose(text):
            continue
        linked: list[nodes.Node] = [nodes.Text(parts[0])]
        for number, after in zip(parts[1::2], parts[2::2], strict=True):
            linked += [_link(app.env.docname, number), nodes.Text(after)]
        text.parent.replace(text, linked)


def _is_prose(node: nodes.Node) -> bool:
    while node := node.parent:
        if isinstance(node, NOT_PROSE):
            return False
    return True


def _link(page: str, number: str) -> addnodes.pending_xref:
    """Sphinx finds the equation's page, and warns if no formula has this number."""
    return addnodes.pending_xref(
        "",
        nodes.inline(text=f"({number})"),
        refdoc=page,
        refdomain="std",
        reftype="ref",
        reftarget=f"equation-{number}",
        refexplicit=True,
        refwarn=True,
    )


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", label_equations)
    app.connect("doctree-read", link_mentions)
