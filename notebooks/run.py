"""Run notebooks headless, for the Makefile. The executed copies go to build/."""

import argparse
import logging
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

import psutil


def interrupted(*_: object) -> None:
    """Ctrl-C: stop the kernel and its workers, without a traceback. make reports it."""
    for kernel in psutil.Process().children():
        with suppress(psutil.NoSuchProcess):
            kernel.suspend()  # so that it starts no further worker
            for worker in kernel.children():
                # The trackers must live on, to remove the workers' semaphores.
                if "resource_tracker" not in " ".join(worker.cmdline()):
                    worker.kill()
        with suppress(psutil.NoSuchProcess):
            kernel.kill()
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.raise_signal(signal.SIGINT)


signal.signal(signal.SIGINT, interrupted)  # before the imports that take seconds
# After Ctrl-C, those trackers would warn about each semaphore that they remove.
os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker")
# jsonschema would spend 1.5 s on this optional checker of IRIs; notebooks have none.
sys.modules["rfc3987_syntax"] = None

import nbclient  # noqa: E402
import nbformat  # noqa: E402
import papermill  # noqa: E402
from traitlets.config import Config  # noqa: E402

# The kernel prints a warning at every start unless its loopback link is encrypted.
ENCRYPTED = Config(KernelManager={"transport_encryption": "auto"})
# Former parameters, which a notebook accepts and ignores.
IGNORED = {"5_simulation_results": ["always_plain"]}


def named(settings: list[str]) -> dict[str, str]:
    """NAME=value words, by the name in lower case."""
    return {n.lower(): v for n, _, v in (text.partition("=") for text in settings)}


def run(
    notebooks: list[Path],
    values: dict[str, str],
    inherited: dict[str, str],
    defaults: dict[str, str],
    only: Path | None,
) -> None:
    """Give each notebook those values that it has. Only typed ones must be known.

    Typed `values` come before those `inherited` from the environment, then `defaults`.
    With `only`, the other notebooks do not run, but their parameters count as known.
    """
    known = {path: papermill.inspect_notebook(path) for path in notebooks}
    names = dict.fromkeys(name for own in known.values() for name in own)
    ignored = {name for path in notebooks for name in IGNORED.get(path.stem, [])}
    for name in values.keys() - names.keys() - ignored:
        expected = ", ".join(names).upper()
        sys.exit(f"unknown parameter {name.upper()}; expected one of {expected}")
    marks = dict.fromkeys(inherited.keys() - values.keys(), " (from the environment)")
    values = defaults | inherited | values
    Path("build").mkdir(exist_ok=True)
    for path in [only] if only else notebooks:
        own = known[path]
        executed = Path("build", path.name)
        print(f"running {path} into {executed}, with")
        used = (
            f"{name.upper()}={values.get(name, cell['default'])}{marks.get(name, '')}"
            for name, cell in own.items()
        )
        print("  " + "  ".join(used), flush=True)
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
    parser.add_argument("--default", nargs="*", default=[], metavar="NAME=value")
    parser.add_argument("--only", type=Path, help="run just this one of the notebooks")
    parser.add_argument(
        "--environment", action="store_true", help="take NAME=value from there too"
    )
    arguments = parser.parse_args()
    logging.basicConfig(level=logging.ERROR)
    # The output's encoding may lack a letter of a file's name, or a Greek symbol.
    sys.stdout.reconfigure(errors="backslashreplace")
    if arguments.refresh:
        for path in arguments.notebooks:
            refresh(path)
    else:
        environment = os.environ if arguments.environment else {}
        inherited = {n.lower(): v for n, v in environment.items() if v and n.isupper()}
        typed, defaults = named(arguments.set), named(arguments.default)
        run(arguments.notebooks, typed, inherited, defaults, arguments.only)


if __name__ == "__main__":
    with ThreadPoolExecutor() as thread:  # in the main one, nbclient takes over Ctrl-C
        running = thread.submit(main)
        while not running.done():
            wait([running], timeout=0.1)  # a wait without a timeout can miss Ctrl-C
        running.result()
