"""Algorithm 1. The comments give the paper's line numbers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .duality import InnerSolver, dual_mac
from .dummies import with_dummies
from .gradient import stream_prices
from .model import Array, PerUser, total_power, user_sums
from .restart import better_restart
from .result import Result, Step, find_faults
from .search import Update, gradient_step, line_search, random_start, solve_line_2

RELATIVE_THRESHOLD = 1e-6  # of the power: the default γ
ROUNDING = 1e-14  # of the power; a smaller saving is only rounding error


def algorithm_1(
    channels: PerUser,
    rates: ArrayLike,
    *,
    streams: ArrayLike = 4,
    seed: int = 0,
    step_size: float | Callable[[list[Step]], float] | None = None,
    threshold: float | None = None,
    momentum: bool = True,
    restart: bool = True,
    gradient: Callable[[tuple[Array, ...], Array], Array] | None = None,
    projection: Callable[[Array, float], Array] | None = None,
    update: Callable[[Array, Array, float], Array] | None = None,
    split: ArrayLike | None = None,
    max_iterations: int | None = None,
    max_rounds: int | None = None,
) -> Result:
    """Solves problem (12), by the gradient steps (17) from one start.

    Args:
        channels: H, (users, samples, rx, tx), for white noise of unit variance.
        rates: The targets ρ in bit: one for all, or one per user.
        streams: How many each user has: one count for all, or one per user.
        seed: Fixes the random start.
        step_size: s₀, the first step size of each iteration, or your `rule(steps)` for
            it, which gets each `Step` so far. By default, the target with the largest
            gradient moves by 4 bit.
        threshold: γ, the least linear saving that counts; by default power / 10⁶.
        momentum: Without it, the inner problem takes several times as many rounds.
        restart: Our addition. When no step is left, the run tries another number of
            streams, and goes on if that saves over 0.1 dB. False is the paper's loop.
        gradient: Your `f(mac, split)` for the (d,) prices, with `dual_mac`'s tuple.
        projection: Your `f(stepped, rate)` for one user's (d_k,) targets. It always
            gets the rate that you asked for.
        update: Your `f(split_k, prices_k, s)` for one user's new (d_k,) targets, in
            place of lines 7 and 8. A smaller s must give a shorter step.
        split: The (d,) split of line 1, in place of a random one.
        max_iterations, max_rounds: End the run after so many, with its best design.

    Line 2 and the restart use none of your functions. If the rank of a channel leaves
    no room for a stream, that stream stays off, and your functions do not get it.

    Returns:
        A `Result` with the precoders, and with a `Step` for each iteration.

    Raises:
        ValueError: An argument or your function's result is bad, or line 2 fails.
    """
    run = iterations(
        channels,
        rates,
        streams=streams,
        seed=seed,
        step_size=step_size,
        threshold=threshold,
        momentum=momentum,
        restart=restart,
        gradient=gradient,
        projection=projection,
        update=update,
        split=split,
        max_iterations=max_iterations,
        max_rounds=max_rounds,
    )
    return run.result()


def iterations(
    channels: PerUser,
    rates: ArrayLike,
    *,
    streams: ArrayLike = 4,
    seed: int = 0,
    step_size: float | Callable[[list[Step]], float] | None = None,
    threshold: float | None = None,
    momentum: bool = True,
    restart: bool = True,
    gradient: Callable[[tuple[Array, ...], Array], Array] | None = None,
    projection: Callable[[Array, float], Array] | None = None,
    update: Callable[[Array, Array, float], Array] | None = None,
    split: ArrayLike | None = None,
    max_iterations: int | None = None,
    max_rounds: int | None = None,
) -> Iterations:
    """Solves (12) like `algorithm_1`, but one step (17) at a time.

    Returns:
        An iterator that computes a `Step` whenever it is asked for one. Its method
        `result()` runs any steps that are left, and gives the `Result`.

    Raises:
        ValueError: As in `algorithm_1`. Only bad arguments raise it before the loop.
    """
    if step_size is not None and not callable(step_size):
        step_size = checks.checked_positive("step_size", step_size)
    if threshold is not None:
        threshold = checks.checked_positive("threshold", threshold)
    for name, limit in ("max_iterations", max_iterations), ("max_rounds", max_rounds):
        if limit is not None:
            checks.checked_count(name, limit, least=0)
    H = [np.ascontiguousarray(H_k, dtype=complex) for H_k in channels]
    P, first = random_start(H, rates, streams, np.random.default_rng(seed))  # line 1
    rho = checks.checked_rates(rates, len(H))
    if split is not None:
        first = checks.checked_vector("split", split, len(first))
        if first.min() < 0 or not np.allclose(user_sums(first, P), rho, 1e-6, 0):
            raise ValueError(f"split must be 0 or more, and add up to the rates {rho}")
    inner = InnerSolver(H, momentum, np.inf if max_rounds is None else max_rounds)
    move = _chosen_update(projection, update)
    rules = Rules(step_size, threshold, gradient, move, restart, max_iterations)
    return Iterations(inner, P, first, rho, rules)


def _chosen_update(projection: Callable | None, update: Callable | None) -> Update:
    """Returns lines 7 and 8, with the reader's own part if there is one."""
    if projection is not None and update is not None:
        raise ValueError("update replaces the projection too, so give only one of them")
    if projection is not None:
        return partial(checks.checked_projection, projection)
    if update is not None:
        return partial(checks.checked_update, update)
    return gradient_step


@dataclass(frozen=True)
class Rules:
    """The parts of the loop that a reader can change, as `algorithm_1` explains."""

    step_size: float | Callable[[list[Step]], float] | None
    threshold: float | None
    gradient: Callable[[tuple[Array, ...], Array], Array] | None
    update: Update
    restart: bool
    max_iterations: int | None


class Iterations(Iterator[Step]):
    """A run of Algorithm 1, which computes each step when it is asked for."""

    def __init__(
        self, inner: InnerSolver, P: list[Array], split: Array, rho: Array, rules: Rules
    ) -> None:
        self.inner, self.first_split, self.rho = inner, split, rho
        self.steps: list[Step] = []
        self.stop_reason = ""
        self.faults: tuple[str, ...] = ()
        self._next_steps = self._loop(P, split, rules)

    def __next__(self) -> Step:
        return next(self._next_steps)

    def _loop(self, P: list[Array], split: Array, rules: Rules) -> Iterator[Step]:
        """Lines 2 to 16, from the precoders and the split of line 1."""
        inner, H, rho, steps = self.inner, self.inner.H, self.rho, self.steps
        P, split = solve_line_2(inner, P, split)  # line 2
        s = None
        while True:  # lines 3 and 4
            power, filled = total_power(P), with_dummies(H, P, split)
            mac = dual_mac(H, filled, split)
            delta = prices = stream_prices(mac, split)  # line 5
            if rules.gradient is not None:
                delta = checks.checked_gradient(rules.gradient, mac, split, prices)
            restarted = s is None and len(steps) > 0
            steps.append(Step(split, power, P, delta, s, inner.rounds, restarted))
            yield steps[-1]
            if len(steps) - 1 == rules.max_iterations:
                reason = "it reached max_iterations"
                break
            s_0 = rules.step_size
            if callable(s_0):
                s_0 = checks.checked_positive("the result of step_size", s_0(steps[:]))
            gamma = max(rules.threshold or RELATIVE_THRESHOLD * power, ROUNDING * power)
            moved = line_search(  # lines 6 to 15
                inner, filled, split, delta, s_0, gamma, rules.update, rho
            )
            if moved is not None:
                P, split, s = moved
            elif rules.restart and (
                better := better_restart(inner, filled, split, prices, rho)
            ):
                (P, split), s = better, None
            else:  # line 16
                reason = f"no step up to s₀ was found to save more than γ = {gamma:.2g}"
                break
        if inner.rounds >= inner.max_rounds:
            reason = "it reached max_rounds"
        self.faults = find_faults(P, split, prices, rho)
        if self.faults:
            reason += f", but {', and '.join(self.faults)}"
        self.stop_reason = reason

    def result(self) -> Result:
        """Runs any steps that are left, and returns the end of the run."""
        for _ in self:
            pass
        return Result(
            precoders=self.steps[-1].precoders,
            targets=np.array([step.split for step in self.steps]),
            power=np.array([step.power for step in self.steps]),
            split_changed=not np.allclose(self.steps[0].split, self.first_split),
            steps=tuple(self.steps),
            stop_reason=self.stop_reason,
            rounds=self.inner.rounds,
            faults=self.faults,
            rates=self.rho,
        )
