"""One power for each user's precoder, so that the rates are in given ratios.

A user's rate rises with its own power, falls with the others', and rises if all powers
rise together. So there is at most one solution. For the gaps g = ln(R / ρ) and their
Jacobian J by the log powers, each step Δ solves

    (J + μ I) Δ = -g,    with  μ = max |g| / radius.

J is diagonally dominant, so no entry of Δ exceeds the radius. Near the solution this is
Newton's method. The solvers' `balance` is quicker, but it needs a good start, and may
give up although a solution exists.
"""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from ..inputs.checks import Array
from ..inputs.problem import total_power
from ..passes.averages import rates_and_gradients
from ..solver.descent.balance import MAX_LOG_STEP
from ..solver.search.goal import Goal
from ..solver.search.precision import INSIDE, ROUNDING, beyond_precision, highest_power

_MAX_STEPS = 200  # about five are usual; only rounding error uses them up
_LAST_STEP = 1e-5  # the error after it is near its square
_LAST_GAP = 1e-9
_ROUNDING_GAP = 1e-3  # at the highest power, rounding moves the rates by a tenth of it
_SHRINK, _GROW = 0.25, 2  # the radius, after a step that turns back, and any other


def scaled_to_targets(goal: Goal, precoders: Array, *, linear: bool) -> Array | None:
    """Return the precoders with which each user gets just its target, if there are any.

    No scaling that meets the targets gives any user less power.
    """
    shapes, gains = _shapes_and_gains(goal, precoders)
    if not gains.all():
        return None
    problem = goal.problem
    ranks = [min(user.shape[1:]) for user in problem.channels]
    usable = np.minimum(problem.streams, ranks)
    # The start would be enough without interference and fading, on equal streams.
    log_powers = np.log(usable * np.expm1(goal.targets / usable) / gains)
    radius, step = MAX_LOG_STEP, np.zeros(goal.users)
    for _ in range(_MAX_STEPS):
        if logsumexp(log_powers) > np.log(highest_power(problem)) + MAX_LOG_STEP:
            narrowed = replace(problem, streams=tuple(usable))
            if fault := beyond_precision(replace(goal, problem=narrowed)):
                raise ValueError(fault)
            return None
        gaps, jacobian = _gaps(goal, goal.scaled(shapes, log_powers), linear)
        gaps -= INSIDE  # so that rounding cannot reach a rate that is only approached
        damping = (abs(gaps).max() / radius + ROUNDING) * np.eye(goal.users)
        previous, step = step, np.linalg.solve(jacobian + damping, -gaps)
        log_powers += step
        if abs(step).max() < _LAST_STEP:
            break
        radius = _next_radius(radius, step, previous)
    _refuse_unless_closed(gaps)
    return goal.scaled(shapes, log_powers)


def fraction_for_budget(goal: Goal, precoders: Array, *, linear: bool) -> float:
    """The largest fraction of the targets that all users get within the budget.

    Its logarithm is one more unknown, and the total power one more equation.
    """
    shapes, gains = _shapes_and_gains(goal, precoders)
    if not gains.all():
        return 0.0
    if goal.budget > highest_power(goal.problem):
        raise ValueError(
            f"a power of {goal.budget:g} is beyond double precision: the strongest "
            "user would hear it over 240 dB above its noise"
        )
    log_powers = np.log(goal.targets / gains)  # the solution at low SNR
    radius, step = MAX_LOG_STEP, np.zeros(goal.users)
    ones, zero = np.ones((goal.users, 1)), np.zeros(1)
    for _ in range(_MAX_STEPS):
        log_powers += np.log(goal.budget) - logsumexp(log_powers)
        gaps, jacobian = _gaps(goal, goal.scaled(shapes, log_powers), linear)
        if np.ptp(gaps) < _LAST_GAP:
            break
        damping = np.ptp(gaps) / radius * np.eye(goal.users)
        shares = np.exp(log_powers) / goal.budget
        bordered = np.block([[jacobian + damping, -ones], [shares, zero]])
        solution = np.linalg.solve(bordered, np.append(gaps.min() - gaps, 0))
        previous, step = step, solution[:-1]
        log_powers += step
        radius = _next_radius(radius, step, previous)
    _refuse_unless_closed(gaps - gaps.min())
    return float(np.exp(gaps.min()))


def _shapes_and_gains(goal: Goal, precoders: Array) -> tuple[Array, Array]:
    """Return each user's precoder at unit power, and the mean power that it hears."""
    shapes, gains = precoders.copy(), np.zeros(goal.users)
    for k, (channel, own) in enumerate(goal.problem.served()):
        if peak := abs(shapes[:, own]).max():
            shapes[:, own] /= peak  # first, since its square may be out of range
            shapes[:, own] /= np.linalg.norm(shapes[:, own])
            gains[k] = total_power(channel @ shapes[:, own]) / len(channel)
    return shapes, gains


def _gaps(goal: Goal, precoders: Array, linear: bool) -> tuple[Array, Array]:
    """Compute ln(R / ρ), (users,), and its Jacobian by the log powers."""
    problem, members = goal.problem, np.eye(goal.users)
    if linear:  # each stream is then decoded like a user of its own
        channels = tuple(problem.channels[k] for k in problem.owners)
        problem = replace(problem, channels=channels, streams=(1,) * len(channels))
        members = goal.members
    rates, slopes = rates_and_gradients(problem, precoders)
    rates, jacobian = members.T @ rates, members.T @ goal.overlap(precoders, slopes)
    gaps = np.log(rates / goal.targets)
    if not np.isfinite(gaps).all():
        raise ValueError("a rate is too small for double precision")
    return gaps, jacobian / rates[:, None]


def _next_radius(radius: float, step: Array, previous: Array) -> float:
    factor = _SHRINK if step @ previous < 0 else _GROW
    return min(factor * radius, MAX_LOG_STEP)


def _refuse_unless_closed(gaps: Array) -> None:
    if not abs(gaps).max() < _ROUNDING_GAP:
        raise ValueError("the scaling of these precoders is beyond double precision")
