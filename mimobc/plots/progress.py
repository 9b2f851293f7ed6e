"""What a reader sees while Algorithm 1 runs."""

import sys
from threading import Event, Thread
from typing import TextIO

from ..paper import Result
from ..paper.algorithm import Iterations
from .display import decibels
from .settings import step_rule_sentence

SILENT_SECONDS = 3.0
_ERASE = "\r" + 50 * " " + "\r"  # Jupyter and nbval drop what stands before a \r


def watch(
    run: Iterations, *, stream: TextIO | None = None, **step_rule: float | None
) -> Result:
    """Run `paper.iterations` to its end, and show its progress if that takes long.

    The progress is one line, which is erased at the end. Pass the run's `step_size`
    and `threshold` to have them printed first.
    """
    stream, finished = stream or sys.stdout, Event()
    status, erase = "line 2: looking for a first solution", ""
    if step_rule:
        print(step_rule_sentence(**step_rule), file=stream, flush=True)

    def show() -> None:
        nonlocal erase
        seconds = SILENT_SECONDS
        while not finished.wait(1 if erase else SILENT_SECONDS):
            erase = _ERASE
            print(f"{erase}{status} ({seconds:.0f} s)", end="", file=stream, flush=True)
            seconds += 1

    clock = Thread(target=show, daemon=True)  # since a single step can take long
    clock.start()
    try:
        for iteration, step in enumerate(run):
            status = f"iteration {iteration}: {decibels(step.power):.3f} dB"
        return run.result()
    finally:
        finished.set()
        clock.join()
        print(erase, end="", file=stream, flush=True)
