"""What a run of Algorithm 1 gives, and what can be wrong with its end."""

from dataclasses import dataclass, field

import numpy as np

from .model import Array, PerUser, per_user, total_power, user_sums

UNEQUAL = 0.1  # of a price; the inner solver's tolerance leaves smaller differences
WORTH_MOVING = 1e-3  # of the power


@dataclass(frozen=True, eq=False)
class Step:
    """One row of a run: the solution of line 2, or the end of an iteration.

    Attributes:
        split: The stream targets ϱ in bit, (d,).
        power: The total power P_T, linear.
        precoders: Each user's P_k, (N, d_k).
        prices: The gradient (22), (d,); inf if a stream cannot carry anything.
        step_size: The s that was accepted; None in row 0 and in a restart.
        rounds: How many the inner solver has run so far, with line 2 and all rejected
            trials.
        restarted: Whether our restart led here, and not a step (17).
    """

    split: Array
    power: float
    precoders: list[Array] = field(repr=False)
    prices: Array
    step_size: float | None
    rounds: int
    restarted: bool = False


@dataclass(frozen=True, eq=False)
class Result:
    """The end of Algorithm 1, and the way there. Row 0 is the solution of line 2.

    Attributes:
        precoders: Each user's final P_k, (N, d_k).
        targets: The split of each row in bit, (iterations + 1, d).
        power: The total power of each row, linear, (iterations + 1,).
        split_changed: Whether line 1's split was out of reach for row 0.
        steps: A `Step` for each row.
        stop_reason: Why the run ended, in words, followed by the `faults`.
        rounds: Those of the inner solver, with the trials after the last step.
        faults: Why the end is no solution of (12), if it is none.
        rates: The targets ρ that were asked for, in bit, (K,).
    """

    precoders: list[Array]
    targets: Array
    power: Array
    split_changed: bool = False
    steps: tuple[Step, ...] = ()
    stop_reason: str = ""
    rounds: int = 0
    faults: tuple[str, ...] = ()
    rates: Array | None = None

    def __repr__(self) -> str:
        power_db = 10 * np.log10(self.power[-1])
        facts = f"{power_db:.2f} dB after {len(self.power) - 1} iteration(s)"
        if self.steps:
            facts += f" and {self.rounds} rounds; {self.stop_reason}"
        return f"<Result: {facts}>"


def find_faults(P: PerUser, split: Array, prices: Array, rho: Array) -> tuple[str, ...]:
    """Returns, in words, why a (d,) split with these true prices is no solution."""
    faults = []
    if (gap := price_gap(P, split, prices)) > UNEQUAL:
        faults.append(f"the true prices still differ by {gap:.0%}")
    sums = user_sums(split, P)
    if not np.allclose(sums, rho, rtol=1e-5, atol=0):
        faults.append(f"the targets add up to {_bits(sums)}, and not to {_bits(rho)}")
    return tuple(faults)


def price_gap(P: PerUser, split: Array, prices: Array) -> float:
    """Returns the largest share of its price that a bit would save on another stream.

    A stream does not count if moving up to one bit from it could hardly save power.
    """
    gap = 0.0
    for split_k, prices_k in zip(per_user(split, P), per_user(prices, P), strict=True):
        on = split_k > 0
        excess = prices_k[on] - prices_k.min()
        counts = excess * np.minimum(split_k[on], 1) > WORTH_MOVING * total_power(P)
        gap = (excess / prices_k[on])[counts].max(initial=gap)
    return gap


def _bits(rates: Array) -> str:
    return f"[{', '.join(f'{rate:g}' for rate in rates)}] bit"
