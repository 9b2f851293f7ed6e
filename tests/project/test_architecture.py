"""Each part of the package imports only what it may, and stays easy to look through."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

PACKAGE = Path(__file__).parents[2] / "mimobc"
FILES = [
    path
    for path in sorted(PACKAGE.rglob("*.py"))
    if path.parent not in (PACKAGE, PACKAGE / "beyond") or path.stem[0] != "_"
]
BASICS = {"paper", "errors", "numerics", "version", "inputs"}
DESIGNING = BASICS | {"parallel", "results", "passes", "files", "solver", "api"}
MAY_IMPORT = {
    "paper": set(),
    "errors": set(),
    "numerics": set(),
    "version": set(),
    "inputs": {"paper", "errors"},
    "parallel": BASICS,
    "results": BASICS,
    "passes": BASICS | {"results"},
    "files": BASICS | {"results"},
    "solver": BASICS | {"parallel", "results", "passes"},
    "api": BASICS | {"results", "solver"},
    "studies": DESIGNING,
    "baselines": {"inputs", "studies"},
    "plots": DESIGNING | {"studies"},
    "cli": DESIGNING | {"studies", "plots"},
    "_old": DESIGNING | {"studies", "plots"},
}
KEEP_OLD_NAMES = {PACKAGE / "baselines/__init__.py", PACKAGE / "plots/__init__.py"}


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)


def part_of(name):
    return name.removeprefix("mimobc.").removeprefix("beyond.").split(".")[0]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            relative = "." * node.level + (node.module or "")
            module = resolve_name(relative, module_name(path).rpartition(".")[0])
            yield from (f"{module}.{alias.name}" for alias in node.names)


def test_a_file_imports_only_what_its_part_may():
    for path in FILES:
        own = part_of(module_name(path))
        allowed = MAY_IMPORT[own] | {own, "_old" if path in KEEP_OLD_NAMES else own}
        used = {part_of(name) for name in imported(path) if name.startswith("mimobc.")}
        assert used <= allowed, path


def test_the_rule_has_every_part_and_no_cycle():
    parts = {part_of(module_name(path)) for path in FILES}
    assert set(TopologicalSorter(MAY_IMPORT).static_order()) == parts


def test_a_folder_has_at_most_a_dozen_modules():
    for start in PACKAGE.rglob("__init__.py"):
        files = set(start.parent.glob("*.py")) - {start}
        assert len(files) + len(list(start.parent.glob("*/__init__.py"))) <= 12, start


def test_only_sibling_folders_share_the_name_of_a_file():
    places = defaultdict(set)
    for path in FILES:
        places[path.stem.removesuffix("s")].add(path.parents[1])
    del places["__init__"]
    assert [name for name, parents in places.items() if len(parents) > 1] == []
