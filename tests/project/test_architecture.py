"""Each part of the package imports only what it may."""

import ast
import sys
from importlib.util import resolve_name
from pathlib import Path

PACKAGE = Path(__file__).parents[2] / "mimobc"
FILES = [
    path
    for path in sorted(PACKAGE.rglob("*.py"))
    if path.parent not in (PACKAGE, PACKAGE / "beyond") or path.stem[0] != "_"
]
BASICS = {"paper", "plots", "errors", "numerics", "VERSION", "inputs"}
DESIGNING = BASICS | {"parallel", "results", "passes", "files", "solver", "api"}
MAY_IMPORT = {
    "paper": set(),
    "plots": {"paper"},
    "errors": set(),
    "numerics": set(),
    "inputs": {"paper", "plots", "errors"},
    "parallel": BASICS,
    "results": BASICS,
    "passes": BASICS | {"results"},
    "files": BASICS | {"results"},
    "solver": BASICS | {"parallel", "results", "passes"},
    "api": BASICS | {"results", "solver"},
    "studies": DESIGNING,
    "baselines": {"inputs", "studies"},
    "figures": DESIGNING | {"studies"},
    "cli": DESIGNING | {"studies", "figures"},
}
MAY_USE = {"paper": {"numpy"}, "plots": {"numpy", "matplotlib"}}


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)


def part_of(name):
    return name.removeprefix("mimobc.").removeprefix("beyond.").split(".")[0]


def imported(path):
    """What the file imports when it runs, also inside functions."""
    tree = ast.parse(path.read_text())
    for node in tree.body:
        if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
            node.body = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            relative = "." * node.level + (node.module or "")
            module = resolve_name(relative, module_name(path).rpartition(".")[0])
            yield from (f"{module}.{alias.name}" for alias in node.names)


def test_a_file_imports_only_what_its_part_may():
    for path in FILES:
        own = part_of(module_name(path))
        allowed = MAY_IMPORT[own] | {own}
        used = {part_of(name) for name in imported(path) if name.startswith("mimobc.")}
        advice = (
            f"{path} may import only {sorted(allowed)}; move the code that it needs"
        )
        assert used <= allowed, advice


def test_the_thin_helper_needs_only_numpy_and_matplotlib():
    for part, libraries in MAY_USE.items():
        for path in (PACKAGE / part).glob("*.py"):
            used = {name.partition(".")[0] for name in imported(path)}
            others = used - {*sys.stdlib_module_names, "mimobc", *libraries}
            assert not others, f"{path} imports {others}; move that code to beyond/"
