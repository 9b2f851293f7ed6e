"""Run notebooks headless, for the Makefile. The executed copies go to build/."""

import argparse
import logging
import sys
from pathlib import Path

import nbclient
import nbformat
import papermill
from traitlets.config import Config

# The kernel prints a warning at every start unless its loopback link is encrypted.
ENCRYPTED = Config(KernelManager={"transport_encryption": "auto"})


def run(notebooks: list[Path], settings: list[str]) -> None:
    """Give each notebook those of the NAME=value settings that it has."""
    values = {n.lower(): v for n, _, v in (text.partition("=") for text in settings)}
    known = {path: list(papermill.inspect_notebook(path)) for path in notebooks}
    names = dict.fromkeys(name for own in known.values() for name in own)
    for name in values.keys() - names.keys():
        expected = ", ".join(names).upper()
        sys.exit(f"unknown parameter {name.upper()}; expected one of {expected}")
    Path("build").mkdir(exist_ok=True)
    for path, own in known.items():
        executed = Path("build", path.name)
        print(f"running {path} into {executed}", flush=True)
        try:
            papermill.execute_notebook(
                path,
                executed,
                parameters={name: values[name] for name in own if name in values},
                config=ENCRYPTED,
                progress_bar=False,
                stdout_file=sys.stdout,
                stderr_file=sys.stderr,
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
        config=ENCRYPTED,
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
    arguments = parser.parse_args()
    logging.basicConfig(level=logging.ERROR)
    if arguments.refresh:
        for path in arguments.notebooks:
            refresh(path)
    else:
        run(arguments.notebooks, arguments.set)


if __name__ == "__main__":
    main()
