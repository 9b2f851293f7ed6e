"""A Sphinx extension: build docs/live.html from docs/live.md and the folder live/."""

import json
import sys
from functools import cache
from hashlib import sha256
from importlib import import_module
from inspect import signature
from io import BytesIO
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import live_parts
from sphinx.application import Sphinx

from mimobc.paper import scenario
from mimobc.plots.results import chosen_start

PAGE = "docs/live"
FOLDER, ROOT = Path(__file__).with_name("live"), Path(__file__).parents[2]
START = FOLDER / "start.js"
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
    "correlation": SECTION_5["correlation"].default,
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
        link = f'<a href="../_static/{static_folder()}/licences.txt">{LICENCES}</a>'
        source[0] = source[0].replace(LICENCES, link)
    source[0] = source[0].replace(PLACEHOLDER, block)


def add_scripts(app: Sphinx, page: str, *_: object) -> None:
    """Give this page, and no other, its scripts and its style."""
    if page != PAGE or live_parts.what_is_missing():
        return
    folder = static_folder()
    app.add_css_file(f"{folder}/live.css")
    for library in live_parts.FOR_DRAWING:
        app.add_js_file(f"{folder}/{library}", loading_method="defer")
    needed = [name for name in page_files() if not name.endswith((".css", ".txt"))]
    listing = json.dumps({"folder": f"../_static/{folder}/", "files": needed})
    app.add_js_file(None, body=listing, type="application/json", id="live-files")
    app.add_js_file(None, body=START.read_text(encoding="utf-8"), type="module")


def our_python() -> bytes:
    """Return a zip file of mimobc/paper/ as it is, with the page's own Python.

    mimobc/__init__.py stays out. It loads process pools, which a browser does not have.
    """
    package = [*ROOT.glob("mimobc/paper/*.py")]
    package += [ROOT / f"mimobc/plots/{name}.py" for name in ("display", "run_numbers")]
    files = {path.relative_to(ROOT).as_posix(): path for path in package}
    files |= {path.name: path for path in FOLDER.glob("*.py")}
    packed = BytesIO()
    with ZipFile(packed, "w") as archive:
        for name, path in sorted(files.items()):
            archive.writestr(ZipInfo(name), path.read_bytes(), ZIP_DEFLATED)
    return packed.getvalue()


@cache
def page_files() -> dict[str, bytes]:
    """Return all that the page loads, with the result of its opening run, by name."""
    ours = sorted({*FOLDER.glob("*.js"), FOLDER / "live.css"} - {START})
    files = {path.name: path.read_bytes() for path in ours}
    files |= live_parts.libraries() | {"ours.zip": our_python()}
    runtime = list(live_parts.PYODIDE_DATA)
    archives = [live_parts.numpy_wheel().name, "ours.zip"]
    python = [*live_parts.PYODIDE_CODE, *runtime, *archives]
    sys.path.insert(0, str(FOLDER))
    opening = {
        "settings": OPENING_SETTINGS,
        "messages": list(import_module("runs").messages(OPENING_SETTINGS)),
        "downloads": {"runtime": runtime, "archives": archives},
        "megabytes": round(sum(len(files[name]) for name in python) / 1e6),
    }
    files["opening.json"] = json.dumps(opening, separators=(",", ":")).encode()
    files["licences.txt"] = live_parts.licences().encode("utf-8-sig")
    return files


@cache
def static_folder() -> str:
    """Return the place of those files in _static/, which is named by their content.

    So a browser can never mix files that it has kept with those of a newer build.
    """
    content = sha256(b"".join(page_files().values()))
    return f"live/{content.hexdigest()[:12]}"


def write_files(app: Sphinx) -> None:
    """Write the page's files into the book."""
    if live_parts.what_is_missing():
        return
    target = app.outdir / "_static" / static_folder()
    target.mkdir(parents=True, exist_ok=True)
    for name, content in page_files().items():
        (target / name).write_bytes(content)


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", write_files)
    app.connect("source-read", insert_controls)
    app.connect("html-page-context", add_scripts)
