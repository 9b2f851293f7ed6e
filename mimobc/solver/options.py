"""The options of `minimize_power` and `maximize_rates`, checked."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.checks import Array, checked_array, checked_count, checked_number, listed
from ..core.limit_checks import checked_groups, checked_limits
from ..core.limits import Label
from ..core.numbering import user_place
from ..core.problem import Problem
from .confidence import FEWEST_SAMPLES

METHODS = ("direct", "paper", "rate_splitting")
_DEFAULT_STARTS = {"direct": 10, "paper": 12, "rate_splitting": 10}
_DEFAULT_ITERATIONS = {"direct": 1000, "paper": 200, "rate_splitting": 1000}
_COMMON_STREAMS = 16  # by default with many antennas; each one makes a pass slower
_SPLIT_TOLERANCE = 1e-6  # relative; a split may be typed with few digits


@dataclass(frozen=True, kw_only=True)
class Options:
    """Plain values in the caller's units; `minimize_power` explains each."""

    method: str
    seed: int
    starts: int
    max_iterations: int
    confidence: float | None
    step_size: float | None
    threshold: float | None
    start_split: list[float] | None
    dummy_filters: bool
    common_streams: int | None
    power_limits: list[float] | None  # one for each antenna or group
    antenna_groups: list[Label] | None
    power: float | None  # the budget of `maximize_rates`


def checked_options(problem: Problem, rates: Array, **given: Any) -> Options:
    """The options with their defaults filled in, or a ValueError."""
    method, dummy_filters = given["method"], given["dummy_filters"]
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(
            f'method must be "direct", "paper" or "rate_splitting"; got {method!r}'
        )
    if not isinstance(dummy_filters, bool | np.bool_):
        raise ValueError(f"dummy_filters must be True or False; got {dummy_filters!r}")
    names = ("step_size", "threshold", "start_split")
    for_paper = [name for name in names if given[name] is not None]
    if not dummy_filters:
        for_paper.append("dummy_filters")
    if for_paper and method != "paper":
        name = for_paper[0]
        raise ValueError(f'{name} belongs to Algorithm 1; it needs method="paper"')
    if method == "paper" and given["power_limits"] is not None:
        raise ValueError(
            'method="paper" cannot keep power_limits: the paper\'s duality holds for '
            'the total power only. Use "direct" or "rate_splitting"'
        )
    groups = checked_groups(given["antenna_groups"], problem.tx)

    def count(name: str, default: int) -> int:
        return default if given[name] is None else checked_count(name, given[name])

    def number(name: str) -> float | None:
        return None if given[name] is None else checked_number(name, given[name])

    return Options(
        method=method,
        seed=checked_count("seed", given["seed"], least=0),
        starts=count("starts", _DEFAULT_STARTS[method]),
        max_iterations=count("max_iterations", _DEFAULT_ITERATIONS[method]),
        confidence=_checked_confidence(number("confidence"), problem, rates),
        step_size=number("step_size"),
        threshold=number("threshold"),
        start_split=_checked_split(given["start_split"], problem, rates),
        dummy_filters=bool(dummy_filters),
        common_streams=_checked_common(given["common_streams"], method, problem),
        power_limits=checked_limits(given["power_limits"], groups, problem.tx),
        antenna_groups=groups,
        power=number("power"),
    )


def _checked_common(count: Any, method: str, problem: Problem) -> int | None:
    if method != "rate_splitting":
        if count is not None:
            raise ValueError(f'common_streams={count!r} needs method="rate_splitting"')
        return None
    if count is None:  # they can outnumber the receive antennas
        most_rx = max(channel.shape[1] for channel in problem.channels)
        return min(problem.tx, max(_COMMON_STREAMS, 2 * most_rx))
    if (checked := checked_count("common_streams", count, least=0)) > problem.tx:
        raise ValueError(
            f"common_streams can be at most tx = {problem.tx}; got {count}"
        )
    return checked


def _checked_confidence(
    value: float | None, problem: Problem, rates: Array
) -> float | None:
    if value is None:
        return None
    if not 0.5 <= value < 1:
        raise ValueError(f"confidence must be at least 0.5 and below 1; got {value:g}")
    for k, channel in enumerate(problem.channels):
        if rates[k] > 0 and len(channel) < FEWEST_SAMPLES:
            raise ValueError(
                f"confidence needs at least {FEWEST_SAMPLES} samples a user; "
                f"{user_place(k)} has {len(channel)}"
            )
    return value


def _checked_split(split: Any, problem: Problem, rates: Array) -> list[float] | None:
    if split is None:
        return None
    parts = [checked_array("start_split", part) for part in listed(split)]
    flat = np.hstack([part.ravel() for part in parts] or [np.empty(0)])
    sizes = tuple(part.size for part in parts)
    if sizes not in (problem.streams, (1,) * sum(problem.streams)):
        raise ValueError(
            f"start_split has {len(flat)} values; expected one a stream, flat or "
            f"in one list a user, for streams {problem.streams}"
        )
    if np.iscomplexobj(flat) or (flat < 0).any():
        raise ValueError(f"start_split must be rates of zero or more; got {flat}")
    sums = np.bincount(problem.owners, flat)
    if not np.allclose(sums, rates, rtol=_SPLIT_TOLERANCE, atol=0):
        raise ValueError(f"start_split adds up to {sums}; expected the rates {rates}")
    return flat.astype(float).tolist()
