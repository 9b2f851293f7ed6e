"""A Sphinx extension: build docs/live.html from docs/live.md and the folder live/."""

import json
import shutil
import sys
from importlib import import_module
from inspect import signature
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import live_parts
from sphinx.application import Sphinx

from mimobc.paper import scenario
from mimobc.plots.results import chosen_start

PAGE = "docs/live"
FOLDER, ROOT = Path(__file__).with_name("live"), Path(__file__).parents[2]
# Two places in live.md, which must also make sense to a reader outside the book.
PLACEHOLDER = "*In the book, the controls are here. `make live` builds and serves it.*"
LICENCES = "their licences"
SECTION_5 = signature(scenario.draw_channels).parameters
OPENING_SETTINGS = {
    "users": SECTION_5["users"].default,
    "rates": list(scenario.RATES),
    "rx": SECTION_5["rx"].default,
    "tx": SECTION_5["tx"].default,
    "streams": scenario.STREAMS,
    "error_variance": SECTION_5["error_variance"].default,
    "samples": 100,
    "seed": SECTION_5["seed"].default,
    "start": chosen_start(None),
    "step_size": None,
    "threshold": None,
    "printed_w": 0,
    "printed_j": 0,
    "printed_mu": 0,
}


def insert_controls(app: Sphinx, page: str, source: list[str]) -> None:
    """Put the controls into the page, or else a warning that says what is missing."""
    if page != PAGE:
        return
    if missing := live_parts.what_is_missing():
        sentence = f"The live page cannot run, because {missing}."
        print(sentence, file=sys.stderr)  # a warning of Sphinx would fail the build
        block = f"```{{warning}}\n{sentence}\n```"
    else:
        controls = (FOLDER / "page.html").read_text(encoding="utf-8")
        block = f"```{{raw}} html\n{controls}```"
        link = f'<a href="../_static/live/parts/licences.txt">{LICENCES}</a>'
        source[0] = source[0].replace(LICENCES, link)
    source[0] = source[0].replace(PLACEHOLDER, block)


def add_scripts(app: Sphinx, page: str, *_: object) -> None:
    """Give this page, and no other, its scripts and its style."""
    if page != PAGE or live_parts.what_is_missing():
        return
    app.add_css_file("live/live.css")
    for library in live_parts.FOR_DRAWING:
        app.add_js_file(f"live/parts/{Path(library).name}", loading_method="defer")
    app.add_js_file("live/start.js", loading_method="defer")


def zip_our_python(target: Path) -> Path:
    """Pack mimobc/paper/ as it is, with the page's own Python, and return the path.

    mimobc/__init__.py stays out. It loads process pools, which a browser does not have.
    """
    package = [*ROOT.glob("mimobc/paper/*.py")]
    package += [ROOT / f"mimobc/plots/{name}.py" for name in ("display", "run_numbers")]
    files = {path.relative_to(ROOT).as_posix(): path for path in package}
    files |= {path.name: path for path in FOLDER.glob("*.py")}
    with ZipFile(target, "w") as archive:
        for name, path in sorted(files.items()):
            archive.writestr(ZipInfo(name), path.read_bytes(), ZIP_DEFLATED)
    return target


def write_files(app: Sphinx) -> None:
    """Write all that the page loads, with the result of its opening run."""
    if live_parts.what_is_missing():
        return
    target = app.outdir / "_static" / "live"
    downloads = live_parts.copy_parts(target / "parts")
    downloads.append(zip_our_python(target / "ours.zip"))
    for path in [*FOLDER.glob("*.js"), FOLDER / "live.css"]:
        shutil.copyfile(path, target / path.name)
    sys.path.insert(0, str(FOLDER))
    messages = list(import_module("runs").messages(OPENING_SETTINGS))
    *_, wheel, ours = (path.relative_to(target).as_posix() for path in downloads)
    opening = {
        "settings": OPENING_SETTINGS,
        "messages": messages,
        "archives": [wheel, ours],
        "megabytes": round(sum(path.stat().st_size for path in downloads) / 1e6),
    }
    (target / "opening.json").write_text(json.dumps(opening, separators=(",", ":")))


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", write_files)
    app.connect("source-read", insert_controls)
    app.connect("html-page-context", add_scripts)
