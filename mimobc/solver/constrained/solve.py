"""A task's finished solution, with the margin for a confidence."""

from dataclasses import replace

import numpy as np

from ...core.checks import Array
from ...core.design import History, Run
from ...core.errors import InfeasibleError
from ...core.problem import LN2, total_power
from ...passes.layers import layer_rates
from ..confidence import Samples, backing_off
from ..options import Options
from ..solution import Solution
from .curvature import layer_weights
from .finish import finished, safety_margin
from .search import best_course, from_start, out_of_reach, refined
from .sqp import Course
from .task import Task, largest_fraction, needed_shares, power_weights


def solve_task(
    samples: Samples, task: Task, common: int, guess: Array | None, options: Options
) -> Solution:
    """`task` is on the training samples; the rest is as in `best_course`."""

    def attempt(targets: Array) -> Solution:
        wanted = replace(task, targets=targets)
        course = best_course(wanted, common, guess, options)
        return _with_margin(samples, wanted, course, options.max_iterations)

    if samples.confidence is None or task.budget:
        return attempt(task.targets)
    return backing_off(attempt, task.targets, samples.confidence)


def _with_margin(samples: Samples, task: Task, course: Course, steps: int) -> Solution:
    """Credit each layer only with the part of its rate that holds, and solve again.

    The held-out samples set one number a layer, and never steer the precoders.
    """
    first, credit = course, np.ones(2 * task.users)
    for turn in range(12):
        precoders = finished(task, course)
        assured = LN2 * samples.assured_rates(precoders)
        fraction = largest_fraction(assured, task.targets)
        if not samples.confidence or (turn > 0 if task.budget else fraction > 1 + 1e-9):
            run = Run(precoders, _history(task, first, precoders), course.converged)
            return _solution(samples, task, course, run, assured)
        own = layer_rates(task.problem, precoders)[0]
        holds = np.where(own > 0, assured / own, 1) * (1 - 1e-4 * 2**turn)
        credit[: len(own)] = np.minimum(credit[: len(own)], holds.clip(1e-3))
        task = replace(task, credit=credit.copy())
        found = from_start(task, course.point.precoders, 1e-4, steps)
        if isinstance(found, float):
            raise out_of_reach(task, found)
        course = refined(task, found, steps)
    raise InfeasibleError("more power did not widen it enough", False, 1.0)


def _history(task: Task, course: Course, precoders: Array) -> History:
    power = total_power(precoders)
    powers = np.full(len(course.costs), power)
    if task.budget is None:  # those that the steps expected, once back on target
        powers = np.maximum.accumulate(np.exp(course.costs)[::-1])[::-1]
        if task.credit is None:
            powers = np.append(powers[:-1].clip(power), power)
    return History(np.empty((len(powers), 0)), powers)


def _solution(
    samples: Samples, task: Task, course: Course, run: Run, assured: Array
) -> Solution:
    precoders, multipliers = run.precoders, course.multipliers
    margin, targets = safety_margin(task, precoders), task.targets
    fraction = largest_fraction(assured, targets)
    if task.budget:
        targets = targets * fraction * (1 - margin)
    elif not (fraction >= 1 + margin / 2 and task.overload(precoders) <= 1):
        raise out_of_reach(task, fraction / max(task.overload(precoders), 1))
    shares = needed_shares(assured, targets * (1 + margin / 4))
    rates = layer_rates(samples.whole, precoders)[0][: task.users] + shares
    return Solution(
        run,
        targets / LN2,
        rates / LN2,
        shares / LN2,
        layer_weights(task, multipliers, len(assured)),
        power_weights(task, precoders, multipliers),
        multipliers[-1] / task.budget if task.budget else 1 / total_power(precoders),
    )
