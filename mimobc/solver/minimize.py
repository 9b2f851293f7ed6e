"""`minimize_power`: from the caller's input to a finished design."""

import warnings
from dataclasses import asdict, replace
from itertools import count

import numpy as np
from tqdm import tqdm

from ..core.checks import (
    Array,
    PerUser,
    checked_rates,
    noise_entries,
)
from ..core.design import Design, History, Run
from ..core.errors import ConvergenceWarning, OverfittingWarning
from ..core.numerics import controlled_numerics, in_batch
from ..core.problem import LN2, Problem, prepare, rescale_in_place, with_users
from .balance import Goal
from .confidence import Holdout, design_with_margin
from .feasibility import overload_proof, refuse_silent_users
from .options import Options, checked_options
from .overfitting import expected_rates, refit_by_descent, shortfall_message
from .prices import prices_per_bit
from .starts import best_run, safely_on_target


def minimize_power(
    channels: PerUser,
    rates: PerUser,
    *,
    streams: PerUser | None = None,
    noise: PerUser = 1.0,
    method: str = "direct",
    seed: int = 0,
    starts: int | None = None,
    confidence: float | None = None,
    max_iterations: int | None = None,
    step_size: float | None = None,
    threshold: float | None = None,
    start_split: PerUser | None = None,
    dummy_filters: bool = True,
    progress: bool = False,
) -> Design:
    """Problem (4): precoders that give each user its average rate with the least power.

    Args:
        channels: Samples of H in y = Hx + n: one (users, samples, rx, tx) array, or a
            list with one (samples, rx, tx) array a user. One sample is perfect CSI.
        rates: Targets in bit: one for all, or one a user.
        streams: One count for all, or one a user; min(rx, tx) by default, at most tx.
        noise: A linear variance, one a user, or a list of (rx, rx) covariances.
        method: "direct" solves (4) on the samples; "paper" is Algorithm 1.
        seed: Fixes the random starts.
        starts: How many to try; 10 for "direct" and 12 for "paper" by default.
        confidence: The probability with which each user's rate over the distribution,
            not only these samples, meets its target.
        max_iterations: Of one start; 1000 for "direct" and 200 for "paper" by default.
        step_size: Algorithm 1's s₀, in bit² per unit of power. The default follows
            the gradient's size, and is near 2 in the paper's scenario.
        threshold: Algorithm 1's γ, a power; a millionth of the power by default.
        start_split: Algorithm 1's first stream targets in bit, in place of random ones.
        dummy_filters: Whether Algorithm 1 can switch a stream on again.
        progress: Show a counter on a terminal once the run takes a second.

    Raises:
        InfeasibleError: The targets were not reached.
        ValueError: The input is bad, or beyond double precision.

    Example:
        >>> design = minimize_power([[[[1.0, 0.0]]]], 2)
        >>> round(design.power, 6)
        3.0
    """
    with controlled_numerics():
        problem = prepare(channels, streams=streams, noise=noise)
    targets = checked_rates(rates, len(problem.channels))
    options = checked_options(
        problem,
        targets,
        method=method,
        seed=seed,
        starts=starts,
        confidence=confidence,
        max_iterations=max_iterations,
        step_size=step_size,
        threshold=threshold,
        start_split=start_split,
        dummy_filters=dummy_filters,
    )
    refuse_silent_users(problem, targets)
    passes = count()
    hidden = None if progress else True  # None leaves it to whether this is a terminal
    bar = tqdm(desc="designing", unit=" passes", delay=1, leave=False, disable=hidden)

    def on_pass() -> None:
        next(passes)
        bar.update()

    with bar, controlled_numerics():
        problem = rescale_in_place(replace(problem, on_pass=on_pass))
        design = _design(problem, targets, options)
        design = replace(design, passes=next(passes))
        if shortfall := _shortfall(problem, design):
            warnings.warn(shortfall, OverfittingWarning, stacklevel=2)
    if not design.converged:
        message = (
            f"stopped at max_iterations={options.max_iterations}: the design meets its "
            "targets, but its power may not be the least"
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    settings = design.settings | {"noise": plain_noise(noise, len(targets))}
    return replace(design, settings=settings)


def _design(problem: Problem, targets: Array, options: Options) -> Design:
    """Solve for the users that need a rate, and report on all in the caller's units."""
    served, sending = targets > 0, (targets > 0)[problem.owners]
    run, achieved, holdout = _solve(problem, targets, options)

    def spread(values: Array, mask: Array = served) -> Array:
        whole = np.zeros((*values.shape[:-1], len(mask)), dtype=values.dtype)
        whole[..., mask] = values
        return whole

    unit = problem.power_unit
    precoders = spread(run.precoders, sending)
    prices = prices_per_bit(problem, precoders, options.method == "paper")
    splits = run.history.targets
    return Design(
        precoders=[precoders[:, own] * np.sqrt(unit) for own in problem.columns],
        targets=targets,
        rates=spread(achieved),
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


def _solve(
    problem: Problem, targets: Array, options: Options
) -> tuple[Run, Array, Holdout | None]:
    served = targets > 0
    if not served.any():
        history = History(np.empty((1, 0)), np.zeros(1))
        nothing = np.empty((problem.tx, 0), dtype=np.complex128)
        return Run(nothing, history, True), np.empty(0), None
    proof = overload_proof(problem, targets)
    if options.start_split is not None:
        kept = np.array(options.start_split)[served[problem.owners]]
        options = replace(options, start_split=kept.tolist())
    problem, targets = with_users(problem, np.flatnonzero(served)), targets[served]

    def solve(samples: Problem, rates: Array) -> Run:
        return best_run(samples, rates, options, proof)

    if options.confidence is None:
        run, holdout = solve(problem, targets), None
    else:
        run, holdout = design_with_margin(problem, targets, options.confidence, solve)
    precoders, achieved = safely_on_target(problem, run.precoders, targets)
    return replace(run, precoders=precoders), achieved, holdout


def _shortfall(problem: Problem, design: Design) -> str | None:
    served = design.targets > 0
    if in_batch.get() or design.settings["confidence"] or not served.any():
        return None
    precoders = np.hstack(design.precoders)[:, served[problem.owners]]
    problem, targets = (
        with_users(problem, np.flatnonzero(served)),
        design.targets[served],
    )
    goal = Goal(problem, LN2 * targets, design.settings["method"] == "paper")
    precoders = precoders / np.sqrt(problem.power_unit)
    refit = refit_by_descent(goal, precoders)
    expected = design.rates.copy()
    expected[served] = expected_rates(problem, design, precoders, refit)
    return shortfall_message(expected, design.targets)


def plain_noise(noise: PerUser, users: int) -> list[object]:
    """The noise for the record: a variance, or real and imaginary parts, a user."""
    return [
        float(entry.real)
        if entry.ndim == 0
        else {"real": entry.real.tolist(), "imag": entry.imag.tolist()}
        for entry in noise_entries(noise, users)
    ]
