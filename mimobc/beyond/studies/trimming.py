"""Scores of given precoders: their power at equal rates, and rates at equal power."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from mimobc.paper import Result

from ..inputs.array_likes import in_order_of_users
from ..inputs.checks import (
    AXES,
    Array,
    PerUser,
    checked_flag,
    checked_number,
    checked_rates,
    checked_ratios,
)
from ..inputs.limits import limit_rows
from ..inputs.problem import LN2, Problem, decibels, total_power
from ..numerics import controlled_numerics
from ..passes.layers import layer_rates
from ..passes.rates import joint_average_rates, prepare_for_precoders
from ..results.design import Design
from ..solver.search.goal import Goal
from ..solver.search.precision import highest_power
from ..solver.search.problem_tools import with_users
from ..solver.sqp.constraints import largest_fraction
from .scaling import fraction_for_budget, scaled_to_targets

_BRACKET_STEP_DB = 20
_LIMIT_TOLERANCE = 1e-6  # relative; the scaling is no more exact than this
Streams = int | tuple[int, ...]  # one count for all users, or one per user


@dataclass(frozen=True, eq=False)
class Compared:
    """A design's score. A reference, such as the floor, has only `equal_rate_db`.

    Attributes:
        equal_rate_db: The total power at which users that decode jointly get just their
            targets; NaN if no scaling meets them.
        power_db: The total power before scaling.
        fresh_rates: The rates before scaling, in bit, (users,).
        linear_db: Like `equal_rate_db`, for linear receivers; measured only with
            `linear=True`.
        streams: The best count, if `compare_designs` chose one.
        by_streams: The score of each count that it tried.
    """

    equal_rate_db: float
    power_db: float = np.nan
    fresh_rates: Array | None = None
    linear_db: float = np.nan
    streams: Streams | None = None
    by_streams: tuple[Compared, ...] = ()


def at_equal_rates(
    fresh: PerUser,
    precoders: PerUser | Result,
    rates: PerUser,
    *,
    noise: PerUser = 1.0,
    linear: bool = False,
) -> Compared:
    """The power that precoders need, once each user's is scaled to give just its rate.

    That power does not depend on the scale in which the precoders come.

    Args:
        fresh: Samples of the channels, as for `minimize_power`. The precoders should
            not have seen them; `gaussian_channels` shows how to draw such samples.
        precoders: One (tx, streams) matrix per user, or a `paper.Result`.
        rates: Targets in bit: one for all, or one per user. With 0, a user's precoder
            is switched off.
        noise: A linear variance, one per user, or a list of (rx, rx) covariances.
        linear: Whether to measure `linear_db` too, the power for users that decode
            each stream by itself. Without it, that field stays NaN.

    Returns:
        A `Compared`, with the power in `equal_rate_db`. A measured power is NaN only if
        no scaling meets the targets, up to 240 dB above the noise.

    Raises:
        ValueError: The input is bad, or beyond double precision.

    Example:
        >>> score = at_equal_rates([[[[1.0, 0.0]]]], [[[1e-4], [0]]], np.log2(11))
        >>> round(score.equal_rate_db, 6)
        10.0
    """
    problem, private = _checked(fresh, precoders, noise, linear)
    (rates,) = in_order_of_users(fresh, AXES, rates=rates)
    targets = checked_rates(rates, len(private))
    no_common, no_shares = np.empty((problem.tx, 0)), np.zeros(len(private))
    return Compared(
        equal_rate_db=_power_db(problem, private, targets, linear=False),
        power_db=float(decibels(total_power(np.hstack(private)))),
        fresh_rates=joint_average_rates(problem, private, no_common, no_shares),
        linear_db=_power_db(problem, private, targets, linear) if linear else np.nan,
    )


def at_equal_power(
    fresh: PerUser,
    precoders: PerUser | Result,
    power: float,
    *,
    ratios: PerUser = 1,
    noise: PerUser = 1.0,
    linear: bool = False,
) -> Array:
    """The largest rates that scaling each user's precoder gives within a total power.

    Args:
        fresh: Samples of the channels, as for `at_equal_rates`.
        precoders: One (tx, streams) matrix per user, in any scale, or a `paper.Result`.
        power: Linear. With a noise of 1, it is the SNR.
        ratios: Of the users' rates, as for `maximize_rates`. Equal by default.
        noise: A linear variance, one per user, or a list of (rx, rx) covariances.
        linear: Whether the users decode each stream by itself, or else jointly.

    Returns:
        The rates in bit, (users,). All are 0 if a user that should get a rate hears
        nothing of its precoder.

    Raises:
        ValueError: The input is bad, or beyond double precision.

    Example:
        >>> at_equal_power([[[[1.0, 0.0]]]], [[[1e-4], [0]]], 3).round(6)
        array([2.])
    """
    problem, private = _checked(fresh, precoders, noise, linear)
    budget = checked_number("power", power)
    (ratios,) = in_order_of_users(fresh, AXES, ratios=ratios)
    weights = checked_ratios(ratios, len(private))
    weights = weights / weights.max()
    goal, stacked = _of_served_users(problem, private, weights)
    goal = goal.largest_rates_for(budget)
    with controlled_numerics():
        return weights * fraction_for_budget(goal, stacked, linear=linear)


def design_at_equal_rates(fresh: PerUser, design: Design) -> Compared:
    """Score a design's own precoders, targets and noise by `at_equal_rates`.

    With common streams, all precoders get one scale, and the shares are set anew.

    Args:
        fresh: Samples of the channels, as for `at_equal_rates`.
        design: A `Design`, also one from `load_design`.

    Returns:
        A `Compared`, for users that decode jointly. Its `equal_rate_db` is NaN if no
        scaling meets the targets within the design's `power_limits`.

    Raises:
        ValueError: The input is bad, or beyond double precision.
    """
    if not isinstance(design, Design):
        raise ValueError(
            "design must be one Design, such as designs[i] of many draws; got "
            f"{type(design).__name__}. For precoders or a paper.Result, call "
            "at_equal_rates"
        )
    settings, common = design.settings, design.common_precoder
    problem, private = prepare_for_precoders(fresh, design.precoders, settings["noise"])
    delivered = joint_average_rates(problem, private, common, design.common_shares)
    if not design.targets.any():
        return Compared(-np.inf, design.power_db, delivered)
    goal, stacked = _of_served_users(problem, private, design.targets)
    with controlled_numerics():
        if common.size:
            scaled = _with_one_scale(goal, np.hstack([stacked, common]))
        else:
            scaled = scaled_to_targets(goal, stacked, linear=False)
    limits, groups = settings.get("power_limits"), settings.get("antenna_groups")
    limited = replace(goal, inverse_limits=limit_rows(limits, groups, problem.tx)[0])
    if scaled is not None and limited.overload(scaled) > 1 + _LIMIT_TOLERANCE:
        scaled = None
    return Compared(_total_db(scaled), design.power_db, delivered)


def _checked(
    fresh: PerUser, precoders: PerUser | Result, noise: PerUser, linear: bool
) -> tuple[Problem, list[Array]]:
    if isinstance(precoders, Design):
        raise ValueError(
            "precoders is a Design; call design_at_equal_rates, or pass its precoders "
            "and its noise"
        )
    checked_flag("linear", linear)
    return prepare_for_precoders(fresh, precoders, noise)


def _of_served_users(
    problem: Problem, private: list[Array], rates: Array
) -> tuple[Goal, Array]:
    """The goal and the (tx, all streams) precoders of the users that need a rate."""
    served = np.flatnonzero(rates)
    goal = Goal(with_users(problem, served), LN2 * rates[served])
    return goal, np.hstack([private[k] for k in served])


def _power_db(
    problem: Problem, private: list[Array], rates: Array, linear: bool
) -> float:
    if not rates.any():
        return -np.inf
    goal, stacked = _of_served_users(problem, private, rates)
    with controlled_numerics():
        return _total_db(scaled_to_targets(goal, stacked, linear=linear))


def _total_db(precoders: Array | None) -> float:
    return np.nan if precoders is None else float(decibels(total_power(precoders)))


def _with_one_scale(goal: Goal, precoders: Array) -> Array | None:
    """Scale all precoders alike until some shares just meet the targets, if any do."""

    def surplus(gain_db: float) -> float:
        rates, _ = layer_rates(goal.problem, precoders * 10 ** (gain_db / 20))
        return largest_fraction(rates, goal.targets) - 1

    if not all(channel.any() for channel in goal.problem.channels):
        return None
    high = float(decibels(highest_power(goal.problem) / total_power(precoders)))
    if not surplus(high) > 0:
        return None
    low = min(high, 0)
    while surplus(low) > 0:
        low, high = low - _BRACKET_STEP_DB, low
    return precoders * 10 ** (brentq(surplus, low, high, xtol=1e-7) / 20)
