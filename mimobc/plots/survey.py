"""What many random starts say about the claims of section 5."""

from collections.abc import Sequence

import numpy as np

from .. import paper
from ..paper.model import Array
from . import paper_figures
from .display import decibels


def run_facts(run: paper.Result) -> dict[str, float]:
    """Measure on this run what section 5 says of its own."""
    left_db = decibels(run.power / run.power[-1])
    return {
        "power_db": round(float(decibels(run.power[-1])), 4),
        "iterations": len(run.power) - 1,
        "left_after_9_db": round(float(left_db[:10][-1]), 4),
        "left_after_15_db": round(float(left_db[:16][-1]), 4),
        "comebacks": len(paper_figures.comebacks(run)),
        "lasting_comebacks": len(paper_figures.lasting_comebacks(run)),
        "saved_db": round(float(left_db[0]), 4),
        "power_converged": _converged(left_db),
        "targets_converged": _converged(abs(run.targets - run.targets[-1]).max(axis=1)),
    }


def _converged(distances: Array) -> int:
    """Return the iteration from which the distance to the end stays below 0.01."""
    return int(np.flatnonzero(distances >= 0.01).max(initial=-1)) + 1


def survey_summary(runs: Sequence[paper.Result]) -> str:
    """Say how many of these runs have a comeback, and where they end."""
    facts = [run_facts(run) for run in runs]
    some = sum(fact["comebacks"] > 0 for fact in facts)
    lasting = sum(fact["lasting_comebacks"] > 0 for fact in facts)
    powers = [fact["power_db"] for fact in facts]
    return (
        f"A stream comes back in {some} of {len(runs)} starts, and stays on in "
        f"{lasting}.\nThey end between {min(powers):.2f} and {max(powers):.2f} dB."
    )
