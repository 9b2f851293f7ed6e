"""What users read: the pages, the notebooks and the docstrings."""

import inspect
import re
from pathlib import Path

import nbformat

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NOTEBOOKS = sorted(
    [*ROOT.glob("notebooks/*.ipynb"), *ROOT.glob("notebooks/beyond/*.ipynb")]
)


def printed(notebook):
    cells = nbformat.read(notebook, 4).cells
    return "".join(o.get("text", "") for c in cells for o in c.get("outputs", []))


def code_cells(notebook):
    cells = nbformat.read(notebook, 4).cells
    return [cell.source for cell in cells if cell.cell_type == "code"]


def parameters(notebook):
    defaults = {}
    exec(code_cells(notebook)[0], {}, defaults)
    return defaults


def public_functions(module):
    members = {name: getattr(module, name) for name in module.__all__}
    return {name: f for name, f in members.items() if inspect.isfunction(f)}


def named_in(section, function):
    """The names that a docstring lists under a heading such as "Args" or "Raises"."""
    text = inspect.getdoc(function).partition(f"\n{section}:\n")[2]
    return set(re.findall(r"^    (\w+): ", text.split("\n\n")[0], re.M))
