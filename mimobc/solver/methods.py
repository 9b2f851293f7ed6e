"""Which solver runs. Simpler designs come first, since they are rivals and starts."""

from dataclasses import replace
from functools import cache

import numpy as np

from ..core.checks import Array
from ..core.errors import InfeasibleError
from ..core.problem import LN2, total_power
from .balance import Goal
from .confidence import Samples
from .constrained.solve import solve_task
from .constrained.task import Task
from .options import Options
from .solution import Solution
from .starts import refuse_beyond_precision
from .total_power import hopeful_rates, largest_rates, least_power

Outcome = Solution | InfeasibleError


def best_solution(
    samples: Samples,
    rates: Array,
    limits: Array,
    budget: float | None,
    options: Options,
    proof: str | None,
) -> Solution:
    """For (users,) positive rates in bit or, with a `budget`, their ratios.

    `limits` is as in `Task`. `proof` shows that private streams cannot do.
    """
    problem, most_common = samples.training, options.common_streams or 0
    widest = replace(
        problem,
        streams=tuple(min(d + most_common, problem.tx) for d in problem.streams),
    )
    if budget is not None:
        rates = hopeful_rates(widest, rates, budget)
    if most_common or not proof:
        refuse_beyond_precision(Goal(widest, LN2 * rates, budget=budget))

    def private_only() -> Solution:
        if budget is not None:
            return largest_rates(samples, rates, budget, options)
        if most_common and not proof:
            try:
                refuse_beyond_precision(Goal(problem, LN2 * rates))
            except ValueError as error:
                raise InfeasibleError(str(error), False, 0.0) from None
        return least_power(samples, rates, options, proof)

    @cache
    def best(common: int, limited: bool) -> Outcome:
        task = Task(problem, LN2 * rates, limits if limited else limits[:0], budget)
        free = best(common, False) if limited else None
        if isinstance(free, Solution) and task.overload(free.run.precoders) < 1:
            return free
        rival = best(0, limited) if common and not proof else None
        simpler = [s.run.precoders for s in (free, rival) if isinstance(s, Solution)]
        try:
            if not common and not limited:
                return private_only()
            found = solve_task(
                samples, task, common, next(iter(simpler), None), options
            )
        except InfeasibleError as error:
            if not common and isinstance(free, InfeasibleError):
                reached = min(error.fraction, 1)
                return InfeasibleError(free.reason, free.proven, reached)
            return rival if isinstance(rival, Solution) else error
        return (
            rival if isinstance(rival, Solution) and _as_good(rival, found) else found
        )

    if isinstance(outcome := best(most_common, len(limits) > 0), InfeasibleError):
        raise outcome
    return outcome


def _as_good(rival: Solution, found: Solution) -> bool:
    """A gain in the last digits is not worth receivers that cancel."""
    gain = float(np.log(found.targets.sum() / rival.targets.sum()))
    if abs(gain) < 1e-12:  # both are on the same targets
        gain = np.log(
            total_power(rival.run.precoders) / total_power(found.run.precoders)
        )
    return gain < 1e-5
