"""`minimize_power`, and the reverse question, `maximize_rates`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..core.checks import PerUser, checked_rates, checked_ratios
from ..core.design import Design
from ..core.numerics import controlled_numerics
from ..core.problem import prepare
from .pipeline import design_for

PowerLimits = PerUser | Mapping[Any, float]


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
    common_streams: int | None = None,
    power_limits: PowerLimits | None = None,
    antenna_groups: PerUser | None = None,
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
        method: "direct" solves (4) on the samples; "paper" is Algorithm 1;
            "rate_splitting" adds common streams, which each user cancels first.
        seed: Fixes the random starts.
        starts: How many to try; 10 by default, or 12 for "paper".
        confidence: The probability with which each user's rate over the distribution,
            not only these samples, meets its target.
        common_streams: For "rate_splitting"; at most tx. By default tx, or with many
            antennas 16 or twice rx, whichever is more.
        power_limits: Linear: one for all, or one for each antenna or group. Infinity
            is no limit, and 0 switches antennas off.
        antenna_groups: A label for each antenna. Limits then apply to each label's
            antennas together, in the order of the sorted labels or as a dict.
        max_iterations: Of one start; 1000 by default, or 200 for "paper".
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
    given = dict(locals())
    with controlled_numerics():
        problem = prepare(channels, streams=streams, noise=noise)
    targets = checked_rates(rates, len(problem.channels))
    return design_for(problem, targets, given, noise=noise, progress=progress)


def maximize_rates(
    channels: PerUser,
    power: float | None = None,
    *,
    ratios: PerUser | None = None,
    streams: PerUser | None = None,
    noise: PerUser = 1.0,
    method: str = "direct",
    seed: int = 0,
    starts: int | None = None,
    confidence: float | None = None,
    common_streams: int | None = None,
    power_limits: PowerLimits | None = None,
    antenna_groups: PerUser | None = None,
    max_iterations: int | None = None,
    step_size: float | None = None,
    threshold: float | None = None,
    start_split: PerUser | None = None,
    dummy_filters: bool = True,
    progress: bool = False,
) -> Design:
    """The largest average rates that a total power buys, as the design's `targets`.

    Args:
        power: Linear. It may be left out if `power_limits` bound every antenna.
        ratios: Of the users' rates, one a user. Equal by default: max-min fairness.

    The rest is as in `minimize_power`; `start_split` adds up to the ratios.

    Example:
        >>> maximize_rates([[[[1.0, 0.0]]]], power=3).targets.round(6)
        array([2.])
    """
    given = dict(locals())
    with controlled_numerics():
        problem = prepare(channels, streams=streams, noise=noise)
    wanted = checked_ratios(1 if ratios is None else ratios, len(problem.channels))
    design = design_for(
        problem, wanted, given, noise=noise, progress=progress, maximize=True
    )
    return replace(design, settings=design.settings | {"ratios": wanted.tolist()})
