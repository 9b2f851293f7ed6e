"""Run notebooks headless, for the Makefile. The executed copies go to build/."""

import argparse
import atexit
import logging
import os
import shutil
import signal
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from threading import RLock

import psutil

# The kernel's sockets are files in this folder. Their paths may have about 100 bytes.
short = len(os.fsencode(tempfile.gettempdir())) < 60
SOCKETS = Path(tempfile.mkdtemp(dir=None if short else "/tmp")).absolute()
atexit.register(shutil.rmtree, SOCKETS, ignore_errors=True)
KERNEL_START = RLock()


def interrupted(number: int, _: object) -> None:
    """Stop the kernel and its workers, without a traceback. make reports the signal."""
    KERNEL_START.acquire()  # so that no kernel starts after this
    kernels = psutil.Process().children()
    for kernel in kernels:
        with suppress(psutil.NoSuchProcess):
            kernel.suspend()  # so that it starts no further worker
            for worker in kernel.children():
                # The trackers must live on, to remove the workers' semaphores.
                if "resource_tracker" not in " ".join(worker.cmdline()):
                    worker.kill()
    shutil.rmtree(SOCKETS, ignore_errors=True)
    for kernel in kernels:
        with suppress(psutil.NoSuchProcess):
            kernel.kill()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)


signal.signal(signal.SIGINT, interrupted)  # before the imports that take seconds
signal.signal(signal.SIGTERM, interrupted)
# After Ctrl-C, those trackers would warn about each semaphore that they remove.
os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker")
# jsonschema would spend 1.5 s on this optional checker of IRIs; notebooks have none.
sys.modules["rfc3987_syntax"] = None

import nbclient  # noqa: E402
import nbformat  # noqa: E402
import papermill  # noqa: E402
from jupyter_client.kernelspec import KernelSpecManager  # noqa: E402
from jupyter_client.manager import AsyncKernelManager  # noqa: E402
from papermill.translators import PythonTranslator  # noqa: E402

# Former parameters, which a notebook accepts and ignores.
IGNORED = {"5_simulation_results": ["always_plain"]}


class OwnKernel(AsyncKernelManager):
    """A kernel of this very Python, whichever kernels are installed.

    It needs no port, since another program could take one before the kernel starts.
    """

    def __init__(self, **options: object) -> None:
        super().__init__(**options)
        self.kernel_spec_manager = KernelSpecManager(kernel_dirs=[])
        self.transport, self.ip = "ipc", str(SOCKETS / "kernel")

    async def start_kernel(self, **options: object) -> None:
        with KERNEL_START:
            await super().start_kernel(**options)


# This overrules the kernel under which a notebook was saved.
KERNEL = {"kernel_name": "python3", "kernel_manager_class": OwnKernel}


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
    known = {path: defaults_of(path) for path in notebooks}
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
