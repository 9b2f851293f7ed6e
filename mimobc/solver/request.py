"""What a call asks for, apart from its channels. Many draws can share one request."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.checks import Array, PerUser, checked_rates, checked_ratios, noise_entries
from ..core.limit_checks import order_doubt
from ..core.problem import Problem, prepare
from .doubts import noise_doubt
from .options import Options, checked_options

UNUSED_BUDGET = 1.5  # times the sum of the limits; such a budget never binds


@dataclass(frozen=True, eq=False)
class Request:
    """Checked values in the caller's units."""

    rates: Array  # in bit or, with a budget, their ratios, (users,)
    budget: float | None
    streams: tuple[int, ...]
    noise: list[Any]  # a variance, or a covariance's real and imaginary parts, per user
    options: Options
    doubts: tuple[str, ...] = ()  # to warn of before the work begins

    @property
    def settings(self) -> dict[str, Any]:
        """A design's record of the request, which can be passed to the call again."""
        more = {"streams": list(self.streams), "noise": self.noise}
        if self.budget is not None:
            more["ratios"] = self.rates.tolist()
        return vars(self.options) | more


def checked_request(
    channels: PerUser,
    rates: PerUser | None,
    *,
    maximize: bool,
    streams: PerUser | None,
    noise: PerUser,
    **given: Any,
) -> tuple[Problem, Request]:
    """The whitened channels and the request, from the arguments of a public call.

    To `maximize`, the `rates` are the ratios.
    """
    if not maximize and (power := given["power"]) is not None:
        raise ValueError(f"power={power!r} is a budget, which maximize_rates takes")
    problem = prepare(channels, streams=streams, noise=noise)
    users = len(problem.channels)
    if maximize:
        wanted = checked_ratios(1 if rates is None else rates, users)
    else:
        wanted = checked_rates(rates, users)
    options = checked_options(problem, wanted, **given)
    budget = _budget(options) if maximize else None
    plain_noise = [_plain(entry) for entry in noise_entries(noise, users)]
    limits = options.power_limits
    most_power = min(options.power or np.inf, sum(limits or [np.inf]))
    doubts = (
        order_doubt(given["power_limits"], options.antenna_groups, limits),
        noise_doubt(problem, wanted, plain_noise, most_power),
    )
    found = tuple(doubt for doubt in doubts if doubt)
    return problem, Request(
        wanted, budget, problem.streams, plain_noise, options, found
    )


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
