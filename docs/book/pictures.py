"""A Sphinx extension: give each picture its alt text, and a link to its full size."""

import json

from docutils import nodes
from sphinx.application import Sphinx


def copy_alt_text(app: Sphinx, page: str, source: list[str]) -> None:
    """Copy each cell's alt text to the place where myst-nb reads it."""
    if app.env.doc2path(page).suffix != ".ipynb":
        return
    notebook = json.loads(source[0])
    for cell in notebook["cells"]:
        if alt := cell["metadata"].get("alt"):
            cell["metadata"]["mystnb"] = {"image": {"alt": alt}}
    source[0] = json.dumps(notebook)


def link_to_full_size(app: Sphinx, tree: nodes.document, page: str) -> None:
    """Sphinx links each picture that has a scale to its file."""
    for image in tree.findall(nodes.image):
        if "width" not in image:
            image["scale"] = 100


def setup(app: Sphinx) -> None:
    app.connect("source-read", copy_alt_text)
    app.connect("doctree-resolved", link_to_full_size)
