"""What a design would deliver on new samples, by cross-validation on its own.

Leave out one fold of the samples, and fit the design to the others. The factor by which
its rates then fall on that fold is about the share of its rate that a design keeps on
samples that it has not seen.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...inputs.checks import Array
from ...inputs.numbering import user_names
from ...inputs.problem import Problem, total_power
from ...passes.layers import layer_rates
from ..descent.balance import balance, evaluate
from ..descent.steps import descend
from ..search.goal import Goal
from ..search.problem_tools import random_precoders
from ..search.stopping import Solution, logged_as
from ..sqp import constraints
from ..sqp.steps import optimise

FEWEST_SAMPLES = 10  # with fewer, a fold says next to nothing
TOLERATED_SHORTFALL = 0.05  # five times the usual loss in the paper's scenario
_LARGE_SHORTFALL = 2 * TOLERATED_SHORTFALL
_FOLDS = 4  # with fewer, the refits see too few samples; more take longer
_PASSES_PER_STEP = 40  # the effort of a refit follows that of the design
_FEWEST_STEPS, _MOST_STEPS = 10, 50
_REFIT_TOLERANCE = 1e-5  # relative; far below the tolerated shortfall
_SHAKE = 0.05  # of each precoder; more than the width of a null on a single sample
_SHAKE_SEED = (1, 2)  # any fixed one, so that the same call gives the same warning
_START_COST_ERROR = 1e-4  # the first step gains far more
# Most designs are harmless, and a quick look shows it.
_LONG_SEARCH = 500  # passes; so long a search may have found nulls on single samples
_QUICK_STEPS = 2  # on half of the samples
_HARMLESS = 0.02  # a loss at the quick look that stays under the tolerated one

Split = tuple[Problem, Problem]  # the samples that a refit sees, and those left out


@logged_as("overfitting estimate")
def expected_rates(goal: Goal, solution: Solution, passes: int) -> Array:
    """The served users' rates in bit on new samples. The design took these `passes`."""
    problem, precoders = replace(goal.problem, on_pass=lambda: None), solution.precoders
    if all(len(channel) < FEWEST_SAMPLES for channel in problem.channels):
        return solution.rates
    goal = goal.largest_rates_for(total_power(precoders))

    def factors(start: Array, splits: Iterable[Split], steps: int) -> Array:
        """How refits change each layer's rate on seen and on unseen samples."""
        before = after = np.zeros(())
        for split in splits:
            refitted = _refit(replace(goal, problem=split[0]), solution, start, steps)
            before = before + [layer_rates(part, precoders)[0] for part in split]
            after = after + [layer_rates(part, refitted)[0] for part in split]
        return after / before

    if passes < _LONG_SEARCH:
        seen, unseen = factors(precoders, [_without_fold(problem, 1, 2)], _QUICK_STEPS)
        quick = _reduced_rates(solution, unseen / seen)
        if (quick > (1 - _HARMLESS) * solution.targets).all():
            return quick
    steps = min(max(passes // _PASSES_PER_STEP, _FEWEST_STEPS), _MOST_STEPS)
    splits = (_without_fold(problem, fold, _FOLDS) for fold in range(_FOLDS))
    seen, unseen = factors(_shaken(problem, precoders), splits, steps)
    # The ratio cancels the harm from the shake. It also counts a gain on the seen
    # samples as a loss, which finds more small shortfalls but overstates large ones.
    kept = np.maximum(unseen / seen, np.minimum(unseen, 1 - _LARGE_SHORTFALL))
    return _reduced_rates(solution, kept)


def _without_fold(problem: Problem, fold: int, folds: int) -> Split:
    """The other folds, and this one. A user with few samples has them all in both."""
    seen, unseen = list(problem.channels), list(problem.channels)
    for k, channel in enumerate(problem.channels):
        if len(channel) >= FEWEST_SAMPLES:
            parts = np.array_split(channel, folds)
            unseen[k] = parts.pop(fold)
            # The quick look runs for most designs, so its half is not copied.
            seen[k] = np.concatenate(parts) if folds > 2 else parts[0]
    with_seen = replace(problem, channels=tuple(seen))
    return with_seen, replace(problem, channels=tuple(unseen))


def _shaken(problem: Problem, precoders: Array) -> Array:
    """Return the precoders with a little noise added.

    Near the interference limit, a design cancels the interference on single samples. A
    refit would keep those nulls in the fold too, unless its start has lost them.
    """
    all_streams = replace(problem, streams=(precoders.shape[1],))
    noise = random_precoders(all_streams, np.random.default_rng(_SHAKE_SEED))
    return precoders + _SHAKE * noise * np.linalg.norm(precoders, axis=0)


def _refit(goal: Goal, solution: Solution, start: Array, steps: int) -> Array:
    """Precoders after some steps of the solver that found the solution."""
    if solution.multipliers is not None:
        first = constraints.evaluate(goal, start / np.sqrt(goal.overload(start)))
        found = optimise(goal, first, tolerance=_REFIT_TOLERANCE, max_steps=steps)
        return found.point.precoders
    point = balance(goal, start, cost_error=_START_COST_ERROR)
    point = point or evaluate(goal, solution.precoders)
    if point is None:
        return solution.precoders
    end = descend(goal, point, tolerance=_REFIT_TOLERANCE, max_steps=steps)
    return end.point.precoders


def _reduced_rates(solution: Solution, kept: Array) -> Array:
    """Return each user's rate if each layer keeps this share of its own, (layers,)."""
    kept = np.where(np.isfinite(kept), kept, 1)  # a layer may carry no rate
    private, common = np.split(kept, [len(solution.shares)])
    shares = solution.shares
    return (solution.rates - shares) * private + shares * common.min(initial=1)


def shortfall_message(expected: Array, targets: Array) -> str | None:
    """What to warn of, if anything; both are (users,), in bit."""
    short = np.flatnonzero(expected < (1 - TOLERATED_SHORTFALL) * targets).tolist()
    if not short:
        return None
    users = ", ".join(
        f"{user_names([k])} about {expected[k]:.3g} of {targets[k]:.3g} bit "
        f"({expected[k] / targets[k]:.0%})"
        for k in short
    )
    return (
        f"the design fits its own samples too closely. On new ones it would give "
        f"{users}. Use more samples, or set confidence=0.95 on 100 or more"
    )
