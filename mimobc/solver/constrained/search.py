"""From several starts to the best local optimum of a task."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ...core.checks import Array
from ...core.errors import InfeasibleError
from ...core.problem import antenna_powers, random_precoders, total_power
from ..balance import Goal
from ..feasibility import safe_fraction
from ..feasible_start import FAILED_STARTS, first_powers, highest_power, power_ceiling
from ..options import Options
from ..side_by_side import leaders, side_by_side
from .sqp import Course, optimise
from .task import Task, evaluate, reached

_COARSE, _FINE = 1e-4, 1e-7  # relative to the power
_FIRST_ROUND_STEPS = 200
_FAINT = 0.1  # in amplitude; a silent stream would have no gradient


def best_course(
    task: Task, common: int, guess: Array | None, options: Options
) -> Course:
    """The best of several starts with this many common streams.

    `guess` is the design of a simpler task, which is one of the starts.
    """
    starts = list(islice(_starts(task, common, guess, options.seed), options.starts))
    steps = min(options.max_iterations, _FIRST_ROUND_STEPS)

    def first_round(precoders: Array) -> Course | float:
        return from_start(task, precoders, _COARSE, steps)

    ends = side_by_side(first_round, starts[:FAILED_STARTS], task.problem)
    if any(isinstance(end, Course) for end in ends):
        ends += side_by_side(first_round, starts[FAILED_STARTS:], task.problem)
    courses = [end for end in ends if isinstance(end, Course)]
    if not courses:
        raise out_of_reach(task, max(end for end in ends if isinstance(end, float)))

    def last_round(course: Course) -> Course:
        return refined(task, course, options.max_iterations)

    best = leaders(courses, _cost, 30 * _COARSE, 2)
    return min(side_by_side(last_round, best, task.problem), key=_cost)


def _cost(course: Course) -> float:
    return course.costs[-1]


def refined(task: Task, course: Course, max_iterations: int) -> Course:
    """The course, gone on to full accuracy."""
    steps = max_iterations + 1 - len(course.costs)
    more = optimise(task, course.point, tolerance=_FINE, max_steps=steps, warm=course)
    return replace(
        more, costs=course.costs + more.costs[1:], safe=more.safe or course.safe
    )


def out_of_reach(task: Task, fraction: float) -> InfeasibleError:
    """The error for a search that met only this fraction."""
    reason = "they need more power than double precision can resolve"
    if len(task.limits):
        reason = "they were not reached within the power limits"
    return InfeasibleError(reason, False, safe_fraction(fraction))


def _starts(task: Task, common: int, guess: Array | None, seed: int) -> Iterator[Array]:
    """Random precoders at a moderate SNR, and among the first two the guess."""
    problem = task.problem
    goal = Goal(problem, task.targets)
    powers = first_powers(goal)
    for index, holders in enumerate(_share_holders(powers, seed)):
        rng = np.random.default_rng([seed, index])
        own = powers.copy()
        own[holders if common else []] = _FAINT**2 * powers.min()
        private = goal.with_powers(random_precoders(problem, rng), own)
        shared = random_precoders(replace(problem, streams=(common,)), rng)
        precoders = np.hstack(
            [private, shared * np.sqrt(powers.sum() / max(common, 1))]
        )
        if guess is None or index != (guess.shape[1] < precoders.shape[1]):
            yield precoders * np.sqrt(3 * powers.sum() / total_power(precoders))
        else:
            padded = np.pad(guess, ((0, 0), (0, precoders.shape[1] - guess.shape[1])))
            scale = np.sqrt(total_power(guess) / total_power(precoders))
            yield np.where(padded.any(axis=0), padded, _FAINT * scale * precoders)


def _share_holders(powers: Array, seed: int) -> Iterator[list[int]]:
    """The users that each start serves mostly by common streams.

    The local optima differ in just that. Users that need much power come first.
    """
    neediest = np.argsort(-powers, kind="stable").tolist()
    yield from ([], [], neediest[:1], neediest[:-1])
    yield from ([user] for user in neediest[1:])
    rng = np.random.default_rng(seed)
    while True:
        yield rng.permutation(neediest)[: rng.integers(len(neediest) + 1)].tolist()


def from_start(
    task: Task, precoders: Array, tolerance: float, max_steps: int
) -> Course | float:
    """A local optimum near these precoders, or else the largest fraction reached."""
    staged, course = _raise_power(task, precoders)
    precoders = course.point.precoders
    if task.budget is not None:
        start = evaluate(task, precoders)
        return optimise(
            task, start, tolerance=tolerance, max_steps=max_steps, warm=course
        )
    if not (fraction := reached(staged, course.point)) >= 1:
        return fraction if fraction > 0 else 0.0
    start = evaluate(task, precoders / np.sqrt(max(task.overload(precoders), 1)))
    found = optimise(task, start, tolerance=tolerance, max_steps=max_steps)
    return replace(found, safe=found.safe or start)


def _raise_power(task: Task, precoders: Array) -> tuple[Task, Course]:
    """`feasible_start` for a task: stages up to its budget, or until it is feasible."""
    problem, enough = task.problem, np.inf if task.budget else 1.0
    ceiling = task.budget or power_ceiling(Goal(problem, task.targets))
    if precoders.shape[1] > sum(problem.streams):
        ceiling = task.budget or highest_power(problem)
    budget = min(total_power(precoders), ceiling)
    precoders = _clipped(task, precoders * np.sqrt(budget / total_power(precoders)))
    while True:
        staged = replace(task, budget=budget)
        start = evaluate(staged, precoders / np.sqrt(staged.overload(precoders)))
        course = optimise(staged, start, tolerance=1e-2, max_steps=30, enough=enough)
        precoders, elasticity = course.point.precoders, course.multipliers[-1]
        if reached(staged, course.point) >= enough:
            return staged, course
        if budget >= ceiling or total_power(precoders) < budget / 2:
            if task.budget:
                return staged, course
            course = optimise(
                staged,
                course.point,
                tolerance=1e-7,
                max_steps=300,
                enough=1,
                warm=course,
            )
            precoders = course.point.precoders
            idle = total_power(precoders) < budget / 2
            if budget >= ceiling or idle or reached(staged, course.point) >= 1:
                return staged, course
        lacking = 3 if task.budget else 1.3 * course.point.cost / (elasticity + 1e-9)
        budget = min(budget * np.exp(np.fmin(np.fmax(lacking, 1), 3)), ceiling)


def _clipped(task: Task, precoders: Array) -> Array:
    """Each group of antennas turned down to its limit."""
    overloads = task.limits @ antenna_powers(precoders)
    worst = (overloads[:, None] * (task.limits > 0)).max(axis=0, initial=1)
    return precoders / np.sqrt(worst)[:, None]
