"""What a run of Algorithm 1 gives, and what can be wrong with its end."""

from dataclasses import dataclass, field

import numpy as np

from .model import Array, PerUser, per_user, total_power, user_sums

UNEQUAL = 0.1  # of a price; the inner solver's tolerance leaves smaller differences
WORTH_MOVING = 1e-3  # of the power


@dataclass(frozen=True, eq=False)
class Step:
    """One row of a run: the solution of line 2, or the end of an iteration."""

    split: Array  #: bit, (d,)
    power: float  #: linear
    precoders: list[Array] = field(repr=False)  #: (N, d_k) for each user
    prices: Array  #: the gradient (22), (d,); inf if a stream cannot carry anything
    step_size: float | None  #: the s that was accepted; None in row 0 and in a restart
    rounds: int  #: of the inner solver so far, with line 2 and all rejected trials
    restarted: bool = False  #: whether our restart led here, and not a step (17)


@dataclass(frozen=True, eq=False)
class Result:
    """The end of Algorithm 1, and the way there. Row 0 is the solution of line 2."""

    precoders: list[Array]  #: (N, d_k) for each user
    targets: Array  #: bit, (iterations + 1, d)
    power: Array  #: linear, (iterations + 1,)
    split_changed: bool = False  #: whether line 1's split was out of reach for row 0
    steps: tuple[Step, ...] = ()  #: one for each row
    stop_reason: str = ""  #: why the run ended, in words, followed by the `faults`
    rounds: int = 0  #: all of them, also the rejected trials after the last step
    faults: tuple[str, ...] = ()  #: why the end is no solution of (12), if it is none
    rates: Array | None = None  #: the targets ρ that were asked for, in bit, (K,)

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
