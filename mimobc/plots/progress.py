"""What a reader sees while Algorithm 1 runs."""

import sys
from threading import Event, Thread
from typing import TextIO

from ..paper import Result
from ..paper.algorithm import Iterations
from ..paper.scenario import STEP_SIZE, THRESHOLD
from .display import decibels

SILENT_SECONDS = 3.0
# Outside these powers, s₀ = 2 and γ = 1e-5 take several times the rounds, or end early.
_SUITED_DB = -5, 20
_ERASE = "\r" + 50 * " " + "\r"  # Jupyter and nbval drop what stands before a \r


def watch(
    run: Iterations,
    *,
    step_size: float | None = None,
    threshold: float | None = None,
    stream: TextIO | None = None,
) -> Result:
    """Run `paper.iterations` to its end, and show its progress if that takes long.

    The progress is one line, which is erased at the end. Pass the run's `step_size`
    and `threshold` to be told if they are the paper's and do not suit the power.
    """
    stream, finished = stream or sys.stdout, Event()
    status, erase = "line 2: looking for a first solution", ""
    is_papers = step_size == STEP_SIZE or threshold == THRESHOLD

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
            power_db = float(decibels(step.power))
            status = f"iteration {iteration}: {power_db:.3f} dB"
            if is_papers and not _SUITED_DB[0] <= power_db <= _SUITED_DB[1]:
                print(erase + _advice(power_db), file=stream, flush=True)
                is_papers = False
        return run.result()
    finally:
        finished.set()
        clock.join()
        print(erase, end="", file=stream, flush=True)


def _advice(power_db: float) -> str:
    return (
        f"The paper's s₀ and γ suit powers near 10 dB, but this run is at "
        f"{power_db:.0f} dB.\nIt may take long, or stop too early. Set step_size and "
        'threshold to "auto"\n(with make: STEP_SIZE=auto THRESHOLD=auto).'
    )
