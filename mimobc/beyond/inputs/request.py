"""What a call asks for, apart from its channels. Many draws can share one request."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .array_likes import in_order_of_users
from .checks import (
    Array,
    Channels,
    PerUser,
    checked_array,
    checked_count,
    checked_flag,
    checked_number,
    checked_rates,
    checked_ratios,
    listed,
    noise_entries,
)
from .limits import Label, checked_groups, checked_limits
from .noise_unit import noise_doubt
from .numbering import user_place
from .problem import Problem, prepare

Arguments = Mapping[str, Any]  # those of a public call by name, with their defaults

METHODS = ("direct", "paper", "rate_splitting")
_DEFAULT_STARTS = {"direct": 10, "paper": 12, "rate_splitting": 10}
_DEFAULT_ITERATIONS = {"direct": 1000, "paper": 200, "rate_splitting": 1000}
CONFIDENCE = 0.95  # the default
BLOCKS = 25  # of samples, for a confidence; more would be short beside correlation
_CHECK_SAMPLES = 4000  # they measure a rate to about 0.5 %
WAYS_ON = (
    "Give more samples or, if these are all the channels to be served, set "
    "confidence=None (--confidence none; in make, CONFIDENCE=none)"
)
_COMMON_STREAMS = 16  # by default with many antennas; each one makes a pass slower
_SPLIT_TOLERANCE = 1e-6  # relative; a split may be typed with few digits
UNUSED_BUDGET = 1.5  # times the sum of the limits; such a budget never binds
_PER_USER = "rates ratios noise streams start_split error_variance samples"


@dataclass(frozen=True, kw_only=True)
class Options:
    """Plain values in the caller's units; saved designs hold them as `settings`."""

    method: str
    streams: list[int] | None  # None adds streams to min(rx, tx) while they pay
    seed: int
    starts: int
    max_iterations: int
    confidence: float | None
    step_size: float | None
    threshold: float | None
    start_split: list[float] | None
    dummy_filters: bool
    common_streams: int | None
    power_limits: list[float] | None  # one for each antenna or group
    antenna_groups: list[Label] | None
    power: float | None  # the budget of `maximize_rates`


@dataclass(frozen=True, eq=False)
class Request:
    """Checked values in the caller's units."""

    rates: Array  # in bit or, for the largest rates, their ratios, (users,)
    budget: float  # infinite if there is none
    streams: tuple[int, ...]  # before any are added
    noise: list[Any]  # a variance, or a covariance's real and imaginary parts, per user
    options: Options
    doubt: str | None  # to warn of before the work begins
    check_samples: int  # each user's last ones, which were drawn only for the margin

    @property
    def has_budget(self) -> bool:
        """Whether it asks for the largest rates, and not for the least power."""
        return self.budget < np.inf

    @property
    def settings(self) -> dict[str, Any]:
        """A design's record of the request, which can be passed to the call again."""
        settings = vars(self.options) | {"noise": self.noise}
        if self.has_budget:
            settings["ratios"] = self.rates.tolist()
        return settings


def by_user_labels(given: Arguments, channels: Any, order: Sequence[str]) -> Arguments:
    """Sort each argument with one value per user like the users of the channels."""
    values = {name: given[name] for name in _PER_USER.split() if name in given}
    found = in_order_of_users(channels, order, **values)
    return {**given, **dict(zip(values, found, strict=True))}


def checked_request(channels: PerUser, given: Arguments) -> tuple[Problem, Request]:
    """The whitened channels, and what the `given` arguments ask for."""
    problem = prepare(channels, streams=given["streams"], noise=given["noise"])
    users = len(problem.channels)
    if "ratios" in given:  # only `maximize_rates` has them
        rates = checked_ratios(given["ratios"], users)
    elif given["power"] is not None:
        raise ValueError(f"power={given['power']!r} is a budget; call maximize_rates")
    else:
        rates = checked_rates(given["rates"], users)
    options = checked_options(problem, rates, given)
    drawn = given.get("check_samples", 0)  # no public call has this argument
    if options.confidence and not drawn:
        check_enough_samples(problem.channels, rates)
    budget = _budget(options) if "ratios" in given else np.inf
    noise = [_plain(entry) for entry in noise_entries(given["noise"], users)]
    most_power = min(options.power or np.inf, sum(options.power_limits or [np.inf]))
    doubt = noise_doubt(problem, rates, given["noise"], most_power)
    request = Request(rates, budget, problem.streams, noise, options, doubt, drawn)
    return problem, request


def checked_options(problem: Problem, rates: Array, given: Arguments) -> Options:
    """The options with their defaults filled in, or a ValueError."""
    method = given["method"]
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(
            f'method must be "direct", "paper" or "rate_splitting"; got {method!r}'
        )
    dummy_filters = checked_flag("dummy_filters", given["dummy_filters"])
    names = ("step_size", "threshold", "start_split")
    for_paper = [name for name in names if given[name] is not None]
    if not dummy_filters:
        for_paper.append("dummy_filters")
    if for_paper and method != "paper":
        name = for_paper[0]
        raise ValueError(f'{name} belongs to Algorithm 1; it needs method="paper"')
    if method == "paper" and given["power_limits"] is not None:
        raise ValueError(
            'method="paper" cannot keep power_limits: the paper\'s duality holds for '
            'the total power only. Use "direct" or "rate_splitting"'
        )
    groups = checked_groups(given["antenna_groups"], problem.tx)

    def count(name: str, default: int) -> int:
        return default if given[name] is None else checked_count(name, given[name])

    def number(name: str) -> float | None:
        return None if given[name] is None else checked_number(name, given[name])

    return Options(
        method=method,
        streams=None if may_add_streams(given) else list(problem.streams),
        seed=checked_count("seed", given["seed"], least=0),
        starts=count("starts", _DEFAULT_STARTS[method]),
        max_iterations=count("max_iterations", _DEFAULT_ITERATIONS[method]),
        confidence=_checked_confidence(number("confidence")),
        step_size=number("step_size"),
        threshold=number("threshold"),
        start_split=_checked_split(given["start_split"], problem, rates),
        dummy_filters=dummy_filters,
        common_streams=_checked_common(given["common_streams"], method, problem),
        power_limits=checked_limits(given["power_limits"], groups, problem.tx),
        antenna_groups=groups,
        power=number("power"),
    )


def _checked_common(count: Any, method: str, problem: Problem) -> int | None:
    if method != "rate_splitting":
        if count is not None:
            raise ValueError(f'common_streams={count!r} needs method="rate_splitting"')
        return None
    if count is None:  # they can outnumber the receive antennas
        most_rx = max(channel.shape[1] for channel in problem.channels)
        return min(problem.tx, max(_COMMON_STREAMS, 2 * most_rx))
    if (checked := checked_count("common_streams", count, least=0)) > problem.tx:
        raise ValueError(
            f"common_streams can be at most tx = {problem.tx}; got {count}"
        )
    return checked


def may_add_streams(given: Arguments) -> bool:
    """Whether the solver chooses the numbers of streams."""
    return given.get("streams") is None and given.get("method") != "paper"


def _checked_confidence(value: float | None) -> float | None:
    if value is not None and not 0.5 <= value < 1:
        raise ValueError(
            f"confidence must be at least 0.5 and below 1, or None; got {value:g}"
        )
    return value


def count_check_samples(confidence: Any, samples: int) -> int:
    """Return how many samples mimobc draws for the margin, beside the design's."""
    return 0 if confidence is None else max(_CHECK_SAMPLES, samples)


def check_enough_samples(channels: Channels, rates: Array) -> None:
    """Raise ValueError unless each served user is known, or has enough samples."""
    for k, channel in enumerate(channels):
        if rates[k] > 0 and 1 < len(channel) < BLOCKS:
            raise ValueError(
                f"{user_place(k)} has {len(channel)} samples, but it takes at least "
                f"{BLOCKS} to say what holds on new channels. {WAYS_ON}"
            )


def _checked_split(split: Any, problem: Problem, rates: Array) -> list[float] | None:
    if split is None:
        return None
    parts = [checked_array("start_split", part) for part in listed(split)]
    flat = np.hstack([part.ravel() for part in parts] or [np.empty(0)])
    sizes = tuple(part.size for part in parts)
    if sizes not in (problem.streams, (1,) * sum(problem.streams)):
        raise ValueError(
            f"start_split has {len(flat)} values; expected one a stream, flat or "
            f"in one list a user, for streams {problem.streams}"
        )
    if np.iscomplexobj(flat) or (flat < 0).any():
        raise ValueError(f"start_split must be rates of zero or more; got {flat}")
    sums = np.bincount(problem.owners, flat)
    if not np.allclose(sums, rates, rtol=_SPLIT_TOLERANCE, atol=0):
        raise ValueError(f"start_split adds up to {sums}; expected the rates {rates}")
    return flat.astype(float).tolist()


def _budget(options: Options) -> float:
    sum_of_limits = sum(options.power_limits or [np.inf])
    budget = min(options.power or np.inf, UNUSED_BUDGET * sum_of_limits)
    if budget == np.inf:
        raise ValueError(
            "power is None, so power_limits must bound all antennas; "
            f"got {options.power_limits}"
        )
    return budget


def _plain(noise: Array) -> float | dict[str, Any]:
    if noise.ndim == 0:
        return float(noise.real)
    return {"real": noise.real.tolist(), "imag": noise.imag.tolist()}
