"""From a solution for the served users to a design in the caller's units."""

import numpy as np

from ..inputs.checks import Array
from ..inputs.problem import Problem
from ..inputs.request import Request
from ..passes.averages import linear_rates
from ..passes.layers import decodable_shares
from ..results.design import Design, History
from .checks.confidence import Holdout
from .checks.prices import prices_per_bit, sqp_prices
from .search.problem_tools import is_sent, with_users
from .search.stopping import Solution, StopReason

_SAME_SPLIT = 1e-6  # of a user's rate; scaling a split changes it far less


def as_design(
    problem: Problem,
    served: Array,
    solution: Solution,
    holdout: Holdout | None,
    request: Request,
) -> Design:
    """Build the `Design` of a solution, in the caller's units.

    `problem` has all users, and `served` marks those of the solution, (users,).
    """
    streams = np.array(problem.streams)
    streams[served] = solution.streams
    problem = problem.with_streams(tuple(streams.tolist()))
    sending, unit = served[problem.owners], problem.power_unit
    options = request.options

    def spread(values: Array, mask: Array = served) -> Array:
        whole = np.zeros((*values.shape[:-1], len(mask)), dtype=values.dtype)
        whole[..., mask] = values
        return whole

    private, common = np.hsplit(solution.precoders, [sending.sum()])
    private = spread(private, sending)
    if solution.multipliers is None:
        prices = prices_per_bit(problem, private, options.method == "paper")
    else:
        prices = sqp_prices(problem, served, solution)
    if holdout is not None:
        holdout = _by_user(holdout, solution.shares)
    linear = None if common.size else spread(_linear_rates(problem, served, solution))
    splits = solution.history.targets
    precoders = [private[:, own] * np.sqrt(unit) for own in problem.columns]
    return Design(
        precoders=list(map(_without_unused_additions, precoders, request.streams)),
        common_precoder=common * np.sqrt(unit),
        common_shares=spread(solution.shares),
        targets=spread(solution.targets),
        rates=spread(solution.rates),
        linear_rates=linear,
        prices=prices * unit,
        converged=solution.stop_reason is StopReason.CONVERGED,
        stop_reason=solution.stop_reason.value,
        history=History(
            spread(splits, sending) if options.method == "paper" else splits,
            solution.history.power * unit,
        ),
        passes=0,
        settings=request.settings,
        holdout_rates=spread(holdout.rates) if holdout else None,
        standard_errors=spread(holdout.standard_errors) if holdout else None,
    )


def _without_unused_additions(precoder: Array, streams: int) -> Array:
    """Return a precoder without the zero columns behind the first `streams`."""
    is_kept = is_sent(precoder) | (np.arange(precoder.shape[1]) < streams)
    return precoder if is_kept.all() else precoder[:, is_kept]


def _linear_rates(problem: Problem, served: Array, solution: Solution) -> Array:
    """Return the served users' rates with linear receivers.

    For a single stream, both receivers are the same.
    """
    active = with_users(problem, np.flatnonzero(served))
    is_single = np.array(active.streams) == 1
    if is_single.all():
        return solution.rates
    return np.where(is_single, solution.rates, linear_rates(active, solution.precoders))


def _by_user(layers: Holdout, shares: Array) -> Holdout:
    """Return each user's held-out rate, which is its private rate plus its share.

    A share is fixed, so the standard error is that of the private rate.
    """
    private, common = np.split(layers.rates, [len(shares)])
    errors = layers.standard_errors[: len(shares)]
    return Holdout(private + decodable_shares(shares, common), errors)


def convergence_message(design: Design, request: Request) -> str:
    """Return the warning for a design that has not converged."""
    cause = f"stopped early ({design.stop_reason})"
    if design.stop_reason == StopReason.MAX_ITERATIONS:
        cause = f"stopped at max_iterations={request.options.max_iterations}"
    doubt = "its power may not be the least"
    if request.has_budget:
        doubt = "its rates may not be the largest"
    return f"{cause}: the design meets its targets, but {doubt}"


def began_at(design: Design, split: list[float], owners: Array) -> bool:
    """Whether Algorithm 1's first stream targets were in the proportions of `split`."""

    def proportions(targets: Array) -> Array:
        sums = np.bincount(owners, targets)[owners]
        return targets / np.where(sums > 0, sums, 1)

    first = proportions(design.history.targets[0])
    return np.allclose(first, proportions(np.array(split)), rtol=0, atol=_SAME_SPLIT)
