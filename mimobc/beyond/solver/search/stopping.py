"""How a search ends: its record, its stopping rule, and its log."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Generic, TypeVar

import numpy as np

from ...inputs.checks import Array
from ...inputs.problem import decibels
from ...results.design import History
from .goal import Goal
from .lbfgs import Memory

ARMIJO = 1e-4  # the share of the predicted decrease that a step must give; as usual
MAX_BACKTRACKS = 12  # the step is then at most a 4,000th of the first
FINAL_TOLERANCE = 1e-7  # relative to the power: far below the digits that are shown
NEGLIGIBLE_COST = 1e-4  # 0.0004 dB; a search that is stuck this near has not failed
_WINDOW = 4  # steps over which progress is judged, since one may stall by chance
_SUPERLINEAR = 0.1  # once decreases shrink this fast, the rest adds up to little
_STATIONARY = 1e-3  # of the tolerance; enough to stop without a look at past steps

logger = logging.getLogger("mimobc")
_label: ContextVar[str] = ContextVar("label", default="search")
PointType = TypeVar("PointType")


class StopReason(StrEnum):
    """Why a search ended. docs/interface.md explains those that a design can have."""

    CONVERGED = "converged"
    MAX_ITERATIONS = "max_iterations"
    LINE_SEARCH_FAILED = "line search failed"
    NO_DIRECTION = "no search direction"
    RESTORATION_FAILED = "feasibility restoration failed"
    NO_FEASIBLE_START = "no feasible start"
    # These end only a part of the work.
    STARTED = "started"
    FEASIBLE = "targets met"
    OUT_OF_REACH = "targets out of reach"

    @property
    def is_failure(self) -> bool:
        """Whether the search broke down, as more iterations would not mend."""
        return self in (
            StopReason.LINE_SEARCH_FAILED,
            StopReason.NO_DIRECTION,
            StopReason.RESTORATION_FAILED,
            StopReason.NO_FEASIBLE_START,
        )


@dataclass(frozen=True, eq=False)
class SearchResult(Generic[PointType]):
    """Where a search stands, and all that it needs to go on."""

    point: PointType
    costs: list[float]  # at the start, and after each step
    stop_reason: StopReason = StopReason.STARTED
    memory: Memory | None = None
    # Only for the SQP, whose points may violate the constraints:
    multipliers: Array = field(default_factory=lambda: np.empty(0))
    best_feasible: PointType | None = None

    @property
    def cost(self) -> float:
        """The latest cost."""
        return self.costs[-1]


@dataclass(frozen=True, eq=False)
class Multipliers:
    """The weights of rates and powers in the SQP's Lagrangian."""

    layers: Array  # of a nat, (layers,)
    antennas: Array  # of a unit of power, (tx,)
    total_power: float  # the part of the latter that all antennas have


@dataclass(frozen=True, eq=False)
class Solution:
    """A method's answer for the served users, in the units of the scaled problem."""

    precoders: Array  # (tx, all streams), any common ones last
    streams: tuple[int, ...]  # each user's private ones, with any that were added
    history: History
    stop_reason: StopReason
    # In bit, (users,), once they are confirmed on all samples:
    targets: Array = field(default_factory=lambda: np.empty(0))
    rates: Array = field(default_factory=lambda: np.empty(0))  # with the shares
    shares: Array = field(default_factory=lambda: np.empty(0))
    multipliers: Multipliers | None = None


def resume(
    search: Callable[..., SearchResult[PointType]],
    goal: Goal,
    past: SearchResult[PointType],
    *,
    tolerance: float,
    max_steps: int,
) -> SearchResult[PointType]:
    """Continue a search until it meets the tolerance, or has `max_steps` in all."""
    steps_left = max_steps + 1 - len(past.costs)
    more = search(
        goal, past.point, tolerance=tolerance, max_steps=steps_left, warm=past
    )
    return replace(more, costs=past.costs + more.costs[1:])


def has_converged(
    costs: list[float], predicted_decrease: float, tolerance: float, useful: float = 0
) -> bool:
    """Whether the next step and the last few are too small to matter.

    Steps are also too small if they lower the cost by less than `useful`.
    """
    if not predicted_decrease >= 0:
        return False
    if predicted_decrease < _STATIONARY * tolerance:
        return True
    if len(costs) <= 2:
        return False
    if predicted_decrease < _SUPERLINEAR * min(tolerance, costs[-2] - costs[-1]):
        return True
    useful = max(tolerance, useful)
    recent_decrease = costs[max(len(costs) - 1 - _WINDOW, 0)] - costs[-1]
    return predicted_decrease < useful and recent_decrease < _WINDOW * useful


def reason_for_stall(predicted_decrease: float) -> StopReason:
    """Why not even a plain gradient step was accepted.

    Near an optimum rounding error hides the decrease. Far from one, it is a failure.
    """
    log("no step was accepted; the predicted decrease is %.3g", predicted_decrease)
    if abs(predicted_decrease) < NEGLIGIBLE_COST:
        return StopReason.CONVERGED
    return StopReason.LINE_SEARCH_FAILED


@contextmanager
def logged_as(label: str) -> Iterator[None]:
    """Begin the log's lines with this label, since starts run at the same time."""
    token = _label.set(label)
    try:
        yield
    finally:
        _label.reset(token)


def log(message: str, *values: object) -> None:
    """Log one line at the level DEBUG."""
    logger.debug(f"%s: {message}", _label.get(), *values)


def log_cost(goal: Goal, cost: float, message: str, *values: object) -> None:
    """Log one line, followed by what the cost means in the caller's units."""
    if not logger.isEnabledFor(logging.DEBUG):
        return
    if goal.has_budget:
        bit = np.exp(-cost) * goal.targets.sum() / np.log(2)
        power_db = decibels(goal.budget * goal.problem.power_unit)
        log(f"{message}, sum rate %.6f bit within %.2f dB", *values, bit, power_db)
    else:
        power_db = decibels(np.exp(cost) * goal.problem.power_unit)
        log(f"{message}, %.6f dB", *values, power_db)
