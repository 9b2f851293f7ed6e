"""What both public solvers do: check the input, scale it, solve, report and warn."""

import warnings
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
from tqdm import tqdm

from ..core.checks import Array, PerUser
from ..core.design import Design, History, Run
from ..core.errors import ConvergenceWarning, InfeasibleError, OverfittingWarning
from ..core.limits import members
from ..core.numbering import user_names
from ..core.numerics import controlled_numerics, in_batch
from ..core.problem import Problem, blocks, rescale_in_place, with_users
from .confidence import measure_holdout, split_samples
from .feasibility import overload_proof, refuse_silent_users
from .methods import best_solution
from .options import Options, checked_options
from .overfitting import expected_rates, shortfall_message
from .report import as_design, plain_noise
from .side_by_side import stop_if_cancelled
from .solution import Solution

_INAUDIBLE = 1e-30  # the SNR at which an antenna is as good as off


def design_for(
    problem: Problem,
    rates: Array,
    given: dict[str, Any],
    *,
    noise: PerUser,
    progress: bool,
    maximize: bool = False,
) -> Design:
    """`given` holds the caller's options. To `maximize`, the rates are only ratios."""
    options = checked_options(problem, rates, given)
    budget = _budget(options) if maximize else None
    refuse_silent_users(problem, rates)
    passes = count()
    hidden = None if progress else True  # None leaves it to whether this is a terminal
    bar = tqdm(desc="designing", unit=" passes", delay=1, leave=False, disable=hidden)

    def on_pass() -> None:
        stop_if_cancelled()
        next(passes)
        bar.update()

    with bar, controlled_numerics():
        limits, off = _switch_off_in_place(problem, rates, options)
        problem = rescale_in_place(replace(problem, on_pass=on_pass))
        unit = problem.power_unit
        design, solution = _solve(
            problem, rates, limits * unit, budget and budget / unit, options
        )
        for precoder in (*design.precoders, design.common_precoder):
            precoder[off] = 0
        design = replace(design, passes=next(passes))
        if (rates > 0).any() and not (in_batch.get() or options.confidence):
            expected = expected_rates(problem, design, solution, limits * unit)
            if shortfall := shortfall_message(expected, design.targets):
                warnings.warn(shortfall, OverfittingWarning, stacklevel=3)
    if not design.converged:
        better = (
            "its rates may not be the largest"
            if maximize
            else "its power may not be the least"
        )
        message = (
            f"stopped at max_iterations={options.max_iterations}: the design meets its "
            f"targets, but {better}"
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    settings = design.settings | {"noise": plain_noise(noise, len(rates))}
    return replace(design, settings=settings)


def _budget(options: Options) -> float:
    """With limits alone, any budget well above their sum never binds."""
    total = sum(options.power_limits or [np.inf])
    if options.power is None and total == np.inf:
        raise ValueError(
            "power is None, so power_limits must bound all antennas; "
            f"got {options.power_limits}"
        )
    return min(options.power or np.inf, 1.5 * total)


def _switch_off_in_place(
    problem: Problem, rates: Array, options: Options
) -> tuple[Array, Array]:
    """Silence the antennas whose limit is zero.

    Returns the other finite limits as in `Task`, and which antennas are off, (tx,).
    """
    if options.power_limits is None:
        return np.empty((0, problem.tx)), np.zeros(problem.tx, dtype=bool)
    limits, groups = (
        np.array(options.power_limits),
        members(options.antenna_groups, problem.tx)[1],
    )
    peak = max(
        float(np.abs(sample).max()) for h in problem.channels for sample in blocks(h)
    )
    zero = limits * peak**2 < _INAUDIBLE
    off = groups[zero].any(axis=0)
    for channel in problem.channels:
        channel[..., off] = 0
    if deaf := [k for k, h in enumerate(problem.channels) if rates[k] and not h.any()]:
        reason = (
            f"power_limits switch off every antenna that reaches {user_names(deaf)}"
        )
        raise InfeasibleError(reason, True, 0.0)
    kept = ~zero & np.isfinite(limits)
    return groups[kept] / limits[kept, None], off


def _solve(
    problem: Problem,
    rates: Array,
    limits: Array,
    budget: float | None,
    options: Options,
) -> tuple[Design, Solution]:
    """Solve for the users that need a rate, and report on all."""
    served = rates > 0
    if not served.any():
        nothing = np.empty((problem.tx, 0), dtype=np.complex128)
        run = Run(nothing, History(np.empty((1, 0)), np.zeros(1)), True)
        solution = Solution(run, *np.empty((3, 0)))
        return as_design(problem, served, solution, None, options), solution
    proof, own = None if budget else overload_proof(problem, rates), options
    if options.start_split is not None:
        kept = np.array(options.start_split)[served[problem.owners]]
        own = replace(options, start_split=kept.tolist())
    samples = split_samples(
        with_users(problem, np.flatnonzero(served)), options.confidence
    )
    solution = best_solution(samples, rates[served], limits, budget, own, proof)
    holdout = None
    if options.confidence:
        holdout = measure_holdout(samples.held, solution.run.precoders)
    return as_design(problem, served, solution, holdout, options), solution
