"""Algorithm 1. The comments give the paper's line numbers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .duality import InnerSolver, dual_mac
from .dummies import with_dummies
from .gradient import stream_prices
from .model import Array, PerUser, total_power, user_sums
from .search import line_search, random_start, solve_line_2

RELATIVE_THRESHOLD = 1e-6  # of the power: the default γ
ROUNDING = 1e-14  # of the power; a smaller saving is only rounding error


@dataclass(frozen=True, eq=False)
class Step:
    """One row of a run: the solution of line 2, or the end of an iteration."""

    split: Array  #: bit, (d,)
    power: float  #: linear
    precoders: list[Array] = field(repr=False)  #: (N, d_k) for each user
    prices: Array  #: the gradient (22) at this split, (d,)
    step_size: float | None  #: the s that was accepted; None in row 0
    rounds: int  #: of the inner solver so far, with line 2 and all rejected trials


@dataclass(frozen=True, eq=False)
class Result:
    """The end of Algorithm 1, and the way there. Row 0 is the solution of line 2."""

    precoders: list[Array]  #: (N, d_k) for each user
    targets: Array  #: bit, (iterations + 1, d)
    power: Array  #: linear, (iterations + 1,)
    split_changed: bool = False  #: whether line 1's split was out of reach for row 0
    steps: tuple[Step, ...] = ()  #: one for each row
    stop_reason: str = ""  #: why the run ended, in words
    rounds: int = 0  #: all of them, also the rejected trials after the last step

    def __repr__(self) -> str:
        power_db = 10 * np.log10(self.power[-1])
        facts = f"{power_db:.2f} dB after {len(self.power) - 1} iteration(s)"
        if self.steps:
            facts += f" and {self.rounds} rounds; {self.stop_reason}"
        return f"<Result: {facts}>"


def algorithm_1(
    channels: PerUser,
    rates: ArrayLike,
    *,
    streams: ArrayLike = 4,
    seed: int = 0,
    step_size: float | Callable[[list[Step]], float] | None = None,
    threshold: float | None = None,
    momentum: bool = True,
    gradient: Callable[[tuple[Array, ...], Array], Array] | None = None,
    projection: Callable[[Array, float], Array] | None = None,
    split: ArrayLike | None = None,
    max_iterations: int | None = None,
    max_rounds: int | None = None,
) -> Result:
    """Returns a solution of problem (12), by the gradient steps (17) from one start.

    Args:
        channels: H, (users, samples, rx, tx), for white noise of unit variance.
        rates: The targets ρ in bit: one for all, or one per user.
        streams: How many each user has: one count for all, or one per user.
        seed: Fixes the random start.
        step_size: s₀, the first step size of each iteration, or your `rule(steps)` for
            it. By default, the target with the largest gradient moves by 4 bit.
        threshold: γ, the least linear saving that counts; by default power / 10⁶.
        momentum: Without it, the inner problem takes several times as many rounds.
        gradient: Your `f(mac, split)` for the (d,) prices, with `dual_mac`'s tuple.
        projection: Your `f(stepped, rate)` for one user's (d_k,) targets. It always
            gets the rate that you asked for. Line 2 uses none of your functions.
        split: The (d,) split of line 1, in place of a random one.
        max_iterations, max_rounds: End the run after so many, with its best design.

    Raises ValueError if an argument or your function's result is bad, or line 2 fails.
    """
    run = iterations(
        channels,
        rates,
        streams=streams,
        seed=seed,
        step_size=step_size,
        threshold=threshold,
        momentum=momentum,
        gradient=gradient,
        projection=projection,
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
    gradient: Callable[[tuple[Array, ...], Array], Array] | None = None,
    projection: Callable[[Array, float], Array] | None = None,
    split: ArrayLike | None = None,
    max_iterations: int | None = None,
    max_rounds: int | None = None,
) -> "Iterations":
    """Solves (12) like `algorithm_1`, ValueError too, but yields each step (17).

    Loop over what it returns. Its method `result()` then gives the `Result`.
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
    rho = np.resize(rates, len(H))
    if split is not None:
        first = checks.checked_vector("split", split, len(first))
        if first.min() < 0 or not np.allclose(user_sums(first, P), rho, 1e-6, 0):
            raise ValueError(f"split must be 0 or more, and add up to the rates {rho}")
    search = line_search
    if projection is not None:
        checked = partial(checks.checked_projection, projection)
        search = partial(line_search, projection=checked, rho=rho)
    inner = InnerSolver(H, momentum, np.inf if max_rounds is None else max_rounds)
    prices: Callable = stream_prices
    if gradient is not None:
        prices = partial(checks.checked_gradient, gradient)
    rules = Rules(step_size, threshold, prices, search, max_iterations)
    return Iterations(inner, P, first, rules)


@dataclass(frozen=True)
class Rules:
    """The parts of the loop that a reader can change, as `algorithm_1` explains."""

    step_size: float | Callable[[list[Step]], float] | None
    threshold: float | None
    gradient: Callable[[tuple[Array, ...], Array], Array]
    search: Callable
    max_iterations: int | None


class Iterations(Iterator[Step]):
    """A run of Algorithm 1, which computes each step when it is asked for."""

    def __init__(
        self, inner: InnerSolver, P: list[Array], split: Array, rules: Rules
    ) -> None:
        self.inner, self.first_split = inner, split
        self.steps: list[Step] = []
        self.stop_reason = ""
        self._next_steps = self._loop(P, split, rules)

    def __next__(self) -> Step:
        return next(self._next_steps)

    def _loop(self, P: list[Array], split: Array, rules: Rules) -> Iterator[Step]:
        """Lines 2 to 16, from the precoders and the split of line 1."""
        inner, H, steps = self.inner, self.inner.H, self.steps
        P, split = solve_line_2(inner, P, split)  # line 2
        s = None
        while True:  # lines 3 and 4
            power, filled = total_power(P), with_dummies(H, P, split)
            delta = rules.gradient(dual_mac(H, filled, split), split.copy())  # line 5
            steps.append(Step(split, power, P, delta, s, inner.rounds))
            yield steps[-1]
            if len(steps) - 1 == rules.max_iterations:
                self.stop_reason = "it reached max_iterations"
                break
            s_0 = rules.step_size
            if callable(s_0):
                s_0 = checks.checked_positive("the result of step_size", s_0(steps[:]))
            gamma = max(rules.threshold or RELATIVE_THRESHOLD * power, ROUNDING * power)
            moved = rules.search(inner, filled, split, delta, s_0, gamma)  # lines 6-15
            if moved is None:  # line 16
                reason = f"no step up to s₀ was found to save more than γ = {gamma:.2g}"
                self.stop_reason = reason
                break
            P, split, s = moved
        if inner.rounds >= inner.max_rounds:
            self.stop_reason = "it reached max_rounds"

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
        )
