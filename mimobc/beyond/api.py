"""`minimize_power`, the reverse question `maximize_rates`, and their `_each` forms.

Each hands on its `locals()`, which are its arguments by name.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

from .inputs.checks import AXES, PerUser
from .inputs.request import CONFIDENCE, Arguments, by_user_labels, checked_request
from .numerics import controlled_numerics
from .results.design import Design
from .results.draw_designs import Designs
from .solver.dispatch import design_for
from .solver.each import design_each

PowerLimits = PerUser | Mapping[Any, float]


def minimize_power(
    channels: PerUser,
    rates: PerUser,
    *,
    streams: PerUser | None = None,
    noise: PerUser | None = None,
    method: str = "direct",
    seed: int = 0,
    starts: int | None = None,
    confidence: float | None = CONFIDENCE,
    common_streams: int | None = None,
    power_limits: PowerLimits | None = None,
    antenna_groups: PerUser | None = None,
    max_iterations: int | None = None,
    step_size: float | None = None,
    threshold: float | None = None,
    start_split: PerUser | None = None,
    dummy_filters: bool = True,
    progress: bool = False,
    power: None = None,
) -> Design:
    """Problem (4): precoders that give each user its average rate with the least power.

    Args:
        channels: Samples of H in y = Hx + n: one (users, samples, rx, tx) array, or a
            list with one (samples, rx, tx) array per user. One sample is perfect CSI.
        rates: Targets in bit: one for all, or one per user. With 0, a user gets
            nothing.
        streams: One count for all, or one per user; at most tx. By default min(rx, tx),
            and more for as long as they save power. "paper" adds none.
        noise: A linear variance, one per user, or a list of (rx, rx) covariances. By
            default 1; but with limits or a budget, channels with path loss need it.
        method: "direct" solves (4) on the samples; "paper" is Algorithm 1;
            "rate_splitting" adds common streams, which each user cancels first.
        seed: Fixes the random starts. For single-antenna users with known channels,
            "direct" needs none, and returns the proven optimum.
        starts: How many to try; 10 by default, or 12 for "paper".
        confidence: The probability with which each user's average rate holds on new
            channels, from 0.5 to below 1. For "paper", that is the rate of a linear
            receiver. It takes 25 samples or more; a known channel needs no margin.
            None says that these samples are all the channels to be served.
        common_streams: For "rate_splitting"; at most tx. By default tx, or with many
            antennas 16 or twice rx, whichever is more.
        power_limits: Linear: one for all, or one for each antenna or group. Infinity
            is no limit, and 0 switches antennas off. For groups, give a dict or a
            pandas Series by label. Not for "paper".
        antenna_groups: A label for each antenna. Limits then apply to each label's
            antennas together. A list of limits needs the labels in sorted order.
        max_iterations: Of one start; 1000 by default, or 200 for "paper".
        step_size: Algorithm 1's s₀, in bit² per unit of power. The default follows
            the gradient's size, and is near 2 in the paper's scenario.
        threshold: Algorithm 1's γ, a power; a millionth of the power by default.
        start_split: Algorithm 1's first stream targets in bit, in place of random ones;
            flat, or one list per user.
        dummy_filters: Whether Algorithm 1 can switch a stream on again.
        progress: Show a counter on a terminal once the run takes a second.
        power: Must be None. It is here so that a design's `settings` can be passed.

    Returns:
        The best `Design` of all starts. It meets the targets, and keeps the limits.

    Raises:
        InfeasibleError: The targets were not reached, or not with the `confidence`.
        ValueError: The input is bad, ambiguous or beyond double precision; or the
            samples are too few or too correlated for any `confidence`.

    Warns:
        ConvergenceWarning: The search ended before an optimum.
        UserWarning: The given noise seems to be in the wrong unit, `start_split` is out
            of reach, or the Numba kernel failed.

    Example:
        >>> design = minimize_power([[[[1.0, 0.0]]]], 2)
        >>> round(design.power, 6)
        3.0
    """
    return design_one(locals())


def maximize_rates(
    channels: PerUser,
    power: float | None = None,
    *,
    ratios: PerUser | None = None,
    streams: PerUser | None = None,
    noise: PerUser | None = None,
    method: str = "direct",
    seed: int = 0,
    starts: int | None = None,
    confidence: float | None = CONFIDENCE,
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
        ratios: Of the users' rates, one per user. Equal by default: max-min fairness.

    The rest is as in `minimize_power`; `start_split` adds up to the ratios.

    Returns:
        The best `Design` of all starts. It keeps the budget and the limits.

    Raises:
        InfeasibleError: No rates in these ratios were reached, as when a user's channel
            is zero.
        ValueError: As in `minimize_power`.

    Warns:
        ConvergenceWarning: The search ended before an optimum.
        UserWarning: As in `minimize_power`.

    Example:
        >>> maximize_rates([[[[1.0, 0.0]]]], power=3).targets.round(6)
        array([2.])
    """
    return design_one(locals())


def minimize_power_each(
    draws: PerUser,
    rates: PerUser,
    *,
    error_variance: PerUser | None = None,
    samples: PerUser | None = None,
    error_seeds: PerUser | None = None,
    executor: Any = None,
    workers: int | None = None,
    progress: bool = True,
    **options: Any,
) -> Designs:
    """Run `minimize_power` on each draw. An infeasible draw does not end the run.

    Args:
        draws: One (draws, users, samples, rx, tx) array, or a list with each draw's
            channels as `minimize_power` takes them. Those may differ in their samples.
        rates: Targets in bit, the same in every draw: one for all, or one per user.
        error_variance: Makes each draw an MMSE estimate with Gaussian errors, as (26).
            Linear: one for all, one per user, (draws, users), or the shape of `draws`;
            or for each antenna as in `gaussian_channels`, with or without the draws.
            Draw i gets the samples of `gaussian_channels` with the seed `seed` + i.
        samples: How many to draw around each estimate for the design; 1000 by default.
            At least 4000 further ones set the margin for `confidence`.
        error_seeds: Each draw's seed for that, as in the `settings` of a slice.
        executor: Any `concurrent.futures` executor, or a Dask client.
        workers: The most processes to start without an executor; one per core by
            default. None start for work that takes only seconds.
        progress: Show a bar once the run takes a second.
        options: Any of `minimize_power`.

    Returns:
        The `Designs`. A draw without a design has NaN, and its error is in `errors`.

    Raises:
        ValueError: The input is bad, or `minimize_power` refuses every draw.
        TypeError: An option is unknown.
        ConnectionError: The executor dropped its work. Like Ctrl-C or the error of a
            killed worker, it has the finished draws in its attribute `designs`.

    Warns:
        ConvergenceWarning: The search of some draws ended before an optimum.
        UserWarning: As in `minimize_power`. Each kind is given once for all draws.

    Example:
        >>> draws = np.array([1, 2, 0]).reshape(3, 1, 1, 1, 1)
        >>> minimize_power_each(draws, 2).power.round(6)
        array([3.  , 0.75,  nan])
    """
    return design_each(_with_defaults(minimize_power, options) | locals())


def maximize_rates_each(
    draws: PerUser,
    power: float | None = None,
    *,
    error_variance: PerUser | None = None,
    samples: PerUser | None = None,
    error_seeds: PerUser | None = None,
    executor: Any = None,
    workers: int | None = None,
    progress: bool = True,
    **options: Any,
) -> Designs:
    """Run `maximize_rates` on each draw by itself, with `power` for each.

    `options` are those of `maximize_rates`. The rest is as in `minimize_power_each`.

    Returns:
        The `Designs`, with each draw's largest rates in `targets`, or NaN if it failed.

    Raises:
        ValueError: The input is bad, or `minimize_power` refuses every draw.
        TypeError: An option is unknown.
        ConnectionError: The executor dropped its work. Like Ctrl-C or the error of a
            killed worker, it has the finished draws in its attribute `designs`.

    Warns:
        ConvergenceWarning: The search of some draws ended before an optimum.
        UserWarning: As in `minimize_power`. Each kind is given once for all draws.
    """
    return design_each(_with_defaults(maximize_rates, options) | locals())


def _with_defaults(single_call: Any, options: dict[str, Any]) -> dict[str, Any]:
    defaults = dict(single_call.__kwdefaults__)
    if unknown := sorted(options.keys() - defaults.keys()):
        raise TypeError(
            f"{single_call.__name__}_each() got an unexpected keyword argument "
            f"{unknown[0]!r}"
        )
    return defaults | options


def design_one(given: Arguments) -> Design:
    """Check the arguments, design, and give the warnings.

    They point at the caller's line, above this and the public function.
    """
    given = by_user_labels(given, given["channels"], AXES)
    with controlled_numerics():
        problem, request = checked_request(given["channels"], given)
        if request.doubt:
            warnings.warn(request.doubt, stacklevel=3)
        design, doubts = design_for(problem, request, progress=given["progress"])
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)
    return design
