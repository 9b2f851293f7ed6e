"""From a random start to precoders on target: the phase that the paper leaves out.

A random start may not meet the targets at any power. But for any budget, the largest
fraction of the targets is a problem that is always feasible. So the budget rises in
stages, and each stage starts from the last: a continuation method in the power.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...inputs.checks import Array
from .goal import Goal
from .stopping import SearchResult

_MIN_ELASTICITY = 1e-9  # where power no longer helps, avoid a division by zero


@dataclass(frozen=True, eq=False)
class Stage:
    """Where one stage ended, and how the next one begins."""

    precoders: Array
    rise: float | None = None  # the factor for the next budget; None ends the stages
    search: SearchResult | None = None
    fraction: float = 0.0  # of the targets that was met


RunStage = Callable[[Goal, Stage], Stage]  # from the goal at its budget, and the last


def raise_power(
    run_stage: RunStage,
    goal: Goal,
    precoders: Array,
    *,
    budget: float,
    ceiling: float,
) -> Stage:
    """Run stages from this first budget on, until one ends them or has the ceiling."""
    stage = Stage(precoders)
    while True:
        budget = min(budget, ceiling)
        stage = run_stage(goal.largest_rates_for(budget), stage)
        if stage.rise is None or budget >= ceiling:
            return stage
        budget *= stage.rise


def predicted_rise(
    cost: float, elasticity: float, overshoot: float, log_range: tuple[float, float]
) -> float:
    """The factor of the power that would bring the cost -ln t to zero, within a range.

    The elasticity is d ln t / d ln power. Rates saturate, so it aims further.
    """
    least, most = log_range
    log_rise = overshoot * cost / (elasticity + _MIN_ELASTICITY)
    return float(np.exp(np.fmin(np.fmax(log_rise, least), most)))
