"""Algorithm 1. The comments give the paper's line numbers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .bound import decorrelate
from .duality import dual_mac, duality_step, rounds_with_momentum, solve_inner
from .dummies import with_dummies
from .gradient import jacobian, power_gradient
from .model import Array, PerUser, per_user, total_power
from .projection import project


@dataclass(frozen=True, eq=False)
class Result:
    """The end of Algorithm 1, and the way there.

    Row 0 is the solution of line 2. It has the random split of line 1, unless that was
    out of reach and `first_solution` had to change it.
    """

    precoders: list[Array]  #: (N, d_k) for each user
    targets: Array  #: bit, (iterations + 1, d)
    power: Array  #: linear, (iterations + 1,)
    split_changed: bool = False  #: whether row 0 differs from the random split


def algorithm_1(
    channels: PerUser,
    rates: ArrayLike,
    *,
    streams: ArrayLike = 4,
    seed: int = 0,
    step_size: float | None = None,
    threshold: float | None = None,
    momentum: bool = False,
) -> Result:
    """Precoders that meet the bound (10) with the least power, from one random start.

    It solves problem (12) by the gradient steps (17).

    Args:
        channels: H, (users, samples, rx, tx), for white noise of unit variance.
        rates: The targets ρ in bit: one for all, or one per user.
        streams: How many each user has: one count for all, or one per user.
        seed: Fixes the random start.
        step_size: s₀, the first step size of each iteration. By default, the target
            with the largest gradient moves by 4 bit.
        threshold: γ, the least gain in linear power that counts. By default it is a
            millionth of the power.
        momentum: Solves the inner problem several times faster, so turn it on.

    Section 5's values, `scenario.STEP_SIZE` and `scenario.THRESHOLD`, suit powers
    near 10. The defaults suit any power.

    Returns:
        A `Result` with the precoders, and the split and the power of each iteration.

    Raises:
        ValueError: An argument is bad, or the targets seem to be infeasible.
    """
    for name, value in (("step_size", step_size), ("threshold", threshold)):
        if value is not None and not 0 < value < np.inf:
            raise ValueError(f"{name} must be a positive number; got {value}")
    H = [np.ascontiguousarray(H_k, dtype=complex) for H_k in channels]
    P, drawn = random_start(H, rates, streams, np.random.default_rng(seed))  # line 1
    P, split = first_solution(H, P, drawn, momentum=momentum)  # line 2
    split_changed = not np.allclose(split, drawn)
    targets, power = [split], [total_power(P)]
    while moved := _iteration(H, P, split, step_size, threshold, momentum):  # line 3
        P, split = moved
        targets.append(split)
        power.append(total_power(P))
    return Result(P, np.array(targets), np.array(power), split_changed)


def _iteration(
    H: PerUser,
    P: PerUser,
    split: Array,
    s: float | None,
    gamma: float | None,
    momentum: bool,
) -> tuple[list[Array], Array] | None:
    """Lines 4 to 15: new precoders and targets, or None if no step gains over γ."""
    power = total_power(P)
    rho = [split_k.sum() for split_k in per_user(split, P)]
    P = with_dummies(H, P, split)
    delta = power_gradient(jacobian(*dual_mac(H, P, split)), split)  # line 5
    if s is None:
        s = 4 / delta[split > 0].max()
    if gamma is None:
        gamma = 1e-6 * power
    while True:  # line 6
        stepped = per_user(split - s * delta, P)  # line 7
        trial = np.concatenate(list(map(project, stepped, rho)))  # line 8
        predicted_change = abs(delta @ (trial - split))
        if not predicted_change > gamma:  # in place of line 16
            return None
        if momentum:  # line 9
            solution = rounds_with_momentum(H, P, trial, to_beat=power)
        else:
            solution = solve_inner(H, P, trial)
        if solution is not None and power - total_power(solution) > gamma:  # line 10
            return solution, trial  # lines 11 and 15
        s /= 2  # line 13


def random_start(
    H: PerUser, rates: ArrayLike, streams: ArrayLike, rng: np.random.Generator
) -> tuple[list[Array], Array]:
    """Line 1: decorrelated Gaussian precoders, and a uniformly random split.

    Returns P, with an average power of 1 for each stream, and the (d,) split.
    Raises ValueError if the channels, the rates or the streams are not valid.
    """
    if len(H) == 0 or any(H_k.size == 0 for H_k in H):
        raise ValueError("channels need at least one user, sample and antenna")
    K, N = len(H), H[0].shape[-1]
    if any(H_k.shape[2:] != (N,) or not 0 < abs(H_k).max() < np.inf for H_k in H):
        raise ValueError(
            "channels must be (users, samples, rx, tx), finite and not zero"
        )
    if not {np.shape(rates), np.shape(streams)} <= {(), (1,), (K,)}:
        raise ValueError(f"rates and streams need one value, or {K}: one per user")
    rho, d = np.broadcast_to(rates, K), np.broadcast_to(streams, K)
    if not (rho.min() >= 0 and 0 < rho.max() < np.inf):
        raise ValueError(f"rates must be finite, 0 or more, and not all 0; got {rho}")
    if not set(d) <= set(range(1, N + 1)):
        raise ValueError(f"each user needs a whole number of 1 to {N} streams; got {d}")
    d = d.astype(int)
    P = [rng.standard_normal((N, 2 * d_k)).view(complex) / np.sqrt(2 * N) for d_k in d]
    split = [rho[k] * rng.dirichlet(np.ones(d[k])) for k in range(K)]
    return decorrelate(H, P), np.concatenate(split)


def first_solution(
    H: PerUser, P: PerUser, split: Array, *, momentum: bool = False
) -> tuple[list[Array], Array]:
    """Line 2: solve (13) from any P, by raising the targets a little at a time.

    The paper assumes that the split can be met. If it cannot, steps of the algorithm
    improve it on the way. Returns the solution P, and the (d,) split that it meets.
    Raises ValueError if the targets seem to be infeasible.
    """
    P, reached, rise = list(P), 0.0, 0.2
    while reached < 1:
        fraction = min(reached + rise, 1)
        start = with_dummies(H, P, reached * split) if reached else P
        if solution := duality_step(H, start, fraction * split):
            P, reached, rise = solution, fraction, min(1.5 * rise, 0.2)
        elif (rise := rise / 2) < 1e-4:
            met_percent = int(100 * reached)
            raise ValueError(
                f"only {met_percent}% of the targets could be met: they seem infeasible"
            )
        elif reached and rise < 0.01:
            met = reached * split
            P = solve_inner(H, P, met, tolerance=1e-3, momentum=momentum) or P
            if moved := _iteration(H, P, met, None, 0.01 * total_power(P), momentum):
                P, split, rise = moved[0], moved[1] / reached, 0.1
    return solve_inner(H, P, split, momentum=momentum) or P, split
