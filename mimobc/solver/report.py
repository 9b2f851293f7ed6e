"""From a solution for the served users to a design in the caller's units."""

from dataclasses import asdict

import numpy as np

from ..core.checks import Array, PerUser, noise_entries
from ..core.design import Design, History
from ..core.problem import Problem
from ..passes.layers import credited
from .confidence import Holdout
from .options import Options
from .prices import constrained_prices, prices_per_bit
from .solution import Solution


def as_design(
    problem: Problem,
    served: Array,
    solution: Solution,
    holdout: Holdout | None,
    options: Options,
) -> Design:
    """`problem` has all users, and `served` marks those of the solution, (users,)."""
    run, sending, unit = solution.run, served[problem.owners], problem.power_unit

    def spread(values: Array, mask: Array = served) -> Array:
        whole = np.zeros((*values.shape[:-1], len(mask)), dtype=values.dtype)
        whole[..., mask] = values
        return whole

    private, common = np.hsplit(run.precoders, [sending.sum()])
    private = spread(private, sending)
    if solution.layer_weights is None:
        prices = prices_per_bit(problem, private, options.method == "paper")
    else:
        prices = constrained_prices(problem, served, solution)
    holdout = holdout and _by_user(holdout, solution.shares)
    splits = run.history.targets
    return Design(
        precoders=[private[:, own] * np.sqrt(unit) for own in problem.columns],
        common_precoder=common * np.sqrt(unit),
        common_shares=spread(solution.shares),
        targets=spread(solution.targets),
        rates=spread(solution.rates),
        prices=prices * unit,
        converged=run.converged,
        history=History(
            spread(splits, sending) if options.method == "paper" else splits,
            run.history.power * unit,
        ),
        passes=0,
        settings=asdict(options) | {"streams": list(problem.streams)},
        holdout_rates=spread(holdout.rates) if holdout else None,
        standard_errors=spread(holdout.standard_errors) if holdout else None,
    )


def _by_user(layers: Holdout, shares: Array) -> Holdout:
    """Private rate plus share. A share is fixed, so the error is the private one's."""
    private, common = np.split(layers.rates, [len(shares)])
    errors = layers.standard_errors[: len(shares)]
    return Holdout(private + credited(shares, common), errors)


def plain_noise(noise: PerUser, users: int) -> list[object]:
    """The noise for the record: a variance, or real and imaginary parts, a user."""
    return [
        float(entry.real)
        if entry.ndim == 0
        else {"real": entry.real.tolist(), "imag": entry.imag.tolist()}
        for entry in noise_entries(noise, users)
    ]
