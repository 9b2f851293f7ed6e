"""Run notebooks headless, for the Makefile. The executed copies go to build/."""

import argparse
import logging
import os
import re
import signal
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbclient
import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from papermill.translators import PythonTranslator

# The path of a socket may have only about 100 bytes, and TMPDIR may be longer.
SOCKETS = TemporaryDirectory(dir="/tmp")
ELSEWHERE = "build/figures"
CHANGE_NO_RESULT = {"scheduler", "survey", "workers"}


class OwnKernel(AsyncKernelManager):
    """A kernel of this very Python, which opens no port on the network."""

    def __init__(self, **options: object) -> None:
        super().__init__(**options)
        self.kernel_spec_manager = KernelSpecManager(kernel_dirs=[])
        self.transport, self.ip = "ipc", f"{SOCKETS.name}/kernel"


KERNEL = {
    "kernel_name": "python3",  # whichever one a notebook was saved under
    "kernel_manager_class": OwnKernel,
    "extra_arguments": ["--log-level=CRITICAL"],  # or Ctrl-C prints its tracebacks
}


def defaults_of(path: Path) -> dict[str, str]:
    """Return a notebook's parameters, each with the text of its default.

    `papermill.inspect_notebook` would fail on a notebook that names no kernel.
    """
    cells = nbformat.read(path, as_version=4).cells
    tagged = [cell for cell in cells if "parameters" in cell.metadata.get("tags", [])]
    found = PythonTranslator.inspect(tagged[0]) if tagged else []
    return {parameter.name: parameter.default for parameter in found}


def named(settings: list[str]) -> dict[str, str]:
    """NAME=value words, by the name in lower case."""
    return {n.lower(): v for n, _, v in (text.partition("=") for text in settings)}


def differs(text: str, default: str) -> bool:
    """Return whether a typed value is another than the default's Python text."""
    return re.sub(r'[][" ]', "", text).lower() != re.sub(r'[][" ]', "", default).lower()


def run(
    notebooks: list[Path],
    values: dict[str, str],
    inherited: dict[str, str],
    defaults: dict[str, str],
    only: Path | None,
    unless: list[str],
) -> None:
    """Give each notebook those values that it has. Only typed ones must be known.

    Typed `values` come before those `inherited` from the environment, then `defaults`.
    With `only`, the other notebooks do not run, but their parameters count as known.
    Nothing runs if one of the parameters in `unless` is changed.
    """
    known = {path: defaults_of(path) for path in notebooks}
    names = dict.fromkeys(name for own in known.values() for name in own)
    for name in values.keys() - names.keys():
        expected = ", ".join(names).upper()
        sys.exit(f"unknown parameter {name.upper()}; expected one of {expected}")
    marks = dict.fromkeys(inherited.keys() - values.keys(), " (from the environment)")
    usual = {name: own[name] for own in known.values() for name in own} | defaults
    given = {n: text for n, text in (inherited | values).items() if n in names}
    changed = [name for name, text in given.items() if differs(text, usual[name])]
    for name in set(changed) & set(unless):
        print(f"{only} takes no {name.upper()}, so it is left out")
        return
    values = defaults | given
    if "out" in defaults and "out" not in given and set(changed) - CHANGE_NO_RESULT:
        values["out"] = ELSEWHERE  # so that the committed figures stay as they are
        print(f"A parameter is changed and OUT is not set, so OUT is {ELSEWHERE}")
    Path("build").mkdir(exist_ok=True)
    for path in [only] if only else notebooks:
        own = known[path]
        executed = Path("build", path.name)
        print(f"running {path} into {executed}, with")
        used = (
            f"{name.upper()}={values.get(name, default)}{marks.get(name, '')}"
            for name, default in own.items()
        )
        print("  " + "  ".join(used), flush=True)
        try:
            papermill.execute_notebook(
                path,
                executed,
                parameters={name: values[name] for name in own if name in values},
                language="python",
                progress_bar=False,
                stdout_file=sys.stdout,
                stderr_file=sys.stderr,
                **KERNEL,
            )
        except papermill.PapermillExecutionError as error:
            sys.exit(f"{path}: {error.ename}: {error.evalue}")


def refresh(path: Path) -> None:
    """Store new outputs in the notebook, without papermill's times and paths.

    A cell's picture gets the alt text in the cell's metadata.
    """
    print(f"refreshing {path}", flush=True)
    notebook = nbformat.read(path, as_version=4)
    nbclient.execute(
        notebook,
        path.parent,
        record_timing=False,
        coalesce_streams=True,
        **KERNEL,
    )
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if "image/png" in output.get("data", {}) and "alt" in cell.metadata:
                output.metadata.setdefault("image/png", {})["alt"] = cell.metadata.alt
    nbformat.write(notebook, path)


def main() -> None:
    """Run or refresh, as the command line says."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="+", type=Path)
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--set", nargs="*", default=[], metavar="NAME=value")
    mode.add_argument("--refresh", action="store_true", help="store new outputs")
    parser.add_argument("--default", nargs="*", default=[], metavar="NAME=value")
    parser.add_argument("--only", type=Path, help="run just this one of the notebooks")
    parser.add_argument(
        "--unless", nargs="*", default=[], help="parameters that rule that one out"
    )
    parser.add_argument(
        "--environment", action="store_true", help="take NAME=value from there too"
    )
    arguments = parser.parse_args()
    logging.basicConfig(level=logging.CRITICAL)
    # The output's encoding may lack a letter of a file's name, or a Greek symbol.
    sys.stdout.reconfigure(errors="backslashreplace")
    if arguments.refresh:
        for path in arguments.notebooks:
            refresh(path)
    else:
        environment = os.environ if arguments.environment else {}
        inherited = {n.lower(): v for n, v in environment.items() if v and n.isupper()}
        typed, defaults = named(arguments.set), named(arguments.default)
        only, unless = arguments.only, arguments.unless
        run(arguments.notebooks, typed, inherited, defaults, only, unless)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with SOCKETS:
            main()
    except KeyboardInterrupt:  # papermill has ended the kernel
        sys.exit("interrupted")
