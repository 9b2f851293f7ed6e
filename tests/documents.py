"""What users read: the pages, the notebooks and the docstrings."""

import inspect
import re
from pathlib import Path

import nbformat

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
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


def with_parameters(notebook, given):
    """The code cells, with these values injected as papermill does it."""
    defaults, *others = code_cells(notebook)
    injected = "".join(f"{name} = {value!r}\n" for name, value in given.items())
    return [defaults, f"# Parameters\n{injected}", *others]


def prose(path):
    """A page, or the text cells of a notebook."""
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".ipynb":
        cells = nbformat.reads(text, 4).cells
        text = "\n\n".join(c.source for c in cells if c.cell_type == "markdown")
    return text


def answers(path):
    """For each exercise, the set-up cells and then the code of its answer."""
    text = prose(path)
    folded = re.findall(r"<details>(.*?)</details>", text, re.DOTALL)
    checks = re.findall(r"```python\n(.*?assert.*?)```", "".join(folded), re.DOTALL)
    exercises = re.findall(r"^\*\*\d\.\*\*", text, re.MULTILINE)
    advice = f"{path.name}: each exercise needs folded code that prints and asserts"
    assert 0 < len(exercises) == len(checks), advice
    assert all("print(" in check for check in checks), advice
    return [[*code_cells(path)[:2], check] for check in checks]


def public_functions(module):
    members = {name: getattr(module, name) for name in module.__all__}
    return {name: f for name, f in members.items() if inspect.isfunction(f)}
