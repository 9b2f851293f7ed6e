"""The rates that given precoders deliver, in the caller's units."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from mimobc.paper import Result

from ..inputs.array_likes import in_order_of_users
from ..inputs.checks import AXES, Array, PerUser, checked_common, checked_precoders
from ..inputs.problem import Problem, prepare
from ..numerics import controlled_numerics
from ..results.design import Design
from ..results.draw_designs import Designs
from .averages import linear_rates
from .layers import decodable_shares, layer_sample_rates


def average_rates(
    channels: PerUser,
    precoders: PerUser | Design | Result,
    *,
    noise: PerUser | None = None,
    common_precoder: ArrayLike | None = None,
    common_shares: PerUser | None = None,
    receiver: str = "joint",
) -> Array:
    """Equation (3): each user's rate, averaged over its samples.

    Args:
        channels: Samples of the channels, as for `minimize_power`.
        precoders: A `Design`, with its common streams; a `paper.Result`; or one (tx,
            streams) matrix per user. `design.precoders` holds only the private streams.
        noise: A linear variance, one per user, or a list of (rx, rx) covariances. By
            default that of the design, or else 1.
        common_precoder: (tx, common streams), for rate splitting.
        common_shares: Each user's share of the common rate in bit, which is added to
            its rate. If a served user cannot decode the sum of the shares, all shares
            are reduced by the same factor.
        receiver: A "joint" receiver decodes its own streams together, and gets the
            rate (2). A "linear" one applies the filter (6), and then decodes each
            stream by itself. It gets the sum of the streams' own rates, -log₂ Σ_ii,
            which is never more.

    Returns:
        The rates in bit, (users,).

    Raises:
        ValueError: The input is bad or beyond double precision, or a "linear" receiver
            is given common streams.
    """
    if not isinstance(receiver, str) or receiver not in ("joint", "linear"):
        raise ValueError(f'receiver must be "joint" or "linear"; got {receiver!r}')
    problem, private, common, shares = _checked(
        channels, precoders, noise, common_precoder, common_shares
    )
    if receiver == "joint":
        return joint_average_rates(problem, private, common, shares)
    if common.any():
        raise ValueError(
            'receiver="linear" cannot cancel common streams, and common_precoder has '
            'some; use receiver="joint", or a design without them'
        )
    with controlled_numerics():
        return _finite(linear_rates(problem, np.hstack(private)))


def design_sample_rates(
    channels: PerUser, design: Design, *, noise: PerUser | None = None
) -> list[Array]:
    """Equation (2): return a design's rate in bit on every sample, (samples,) per user.

    A share is the same on every sample, since the common code spans them all.
    """
    return _joint_rates(*_checked(channels, design, noise, None, None))


def prepare_for_precoders(
    channels: PerUser, precoders: PerUser | Result, noise: PerUser | None
) -> tuple[Problem, list[Array]]:
    """The whitened problem with these precoders' streams, and the checked precoders."""
    if isinstance(precoders, Designs):
        raise ValueError("precoders holds the Designs of many draws; pass designs[i]")
    if isinstance(precoders, Result):
        precoders = precoders.precoders
    precoders, noise = in_order_of_users(
        channels, AXES, precoders=precoders, noise=noise
    )
    problem = prepare(channels, noise=noise)
    private = checked_precoders(precoders, list(problem.channels))
    streams = tuple(matrix.shape[1] for matrix in private)
    return replace(problem, streams=streams), private


def _checked(
    channels: PerUser,
    precoders: PerUser | Design | Result,
    noise: PerUser | None,
    common_precoder: ArrayLike | None,
    common_shares: PerUser | None,
) -> tuple[Problem, list[Array], Array, Array]:
    """The whitened problem, the private and the common precoders, and the shares."""
    if isinstance(precoders, Design):
        if common_precoder is not None or common_shares is not None:
            raise ValueError(
                "a Design has its own common_precoder and common_shares; to give "
                "others, pass design.precoders"
            )
        design, precoders = precoders, precoders.precoders
        common_precoder, common_shares = design.common_precoder, design.common_shares
        noise = design.settings["noise"] if noise is None else noise
    problem, private = prepare_for_precoders(channels, precoders, noise)
    users = len(private)
    (common_shares,) = in_order_of_users(channels, AXES, common_shares=common_shares)
    common, shares = checked_common(common_precoder, common_shares, problem.tx, users)
    return problem, private, common, shares


def joint_average_rates(
    problem: Problem, private: list[Array], common: Array, shares: Array
) -> Array:
    """Return the rates (3) with joint decoding, (users,), for whitened input."""
    rates = _joint_rates(problem, private, common, shares)
    return np.array([user.mean() for user in rates])


def _joint_rates(
    problem: Problem, private: list[Array], common: Array, shares: Array
) -> list[Array]:
    users = len(private)
    with controlled_numerics():
        layers = layer_sample_rates(problem, np.hstack([*private, common]))
    rates = [_finite(layer) for layer in layers]
    decodable = [
        layer.mean()
        for k, layer in enumerate(rates[users:])
        if shares[k] or private[k].any()
    ]
    shares = decodable_shares(shares, np.array(decodable))
    return [rates[k] + shares[k] for k in range(users)]


def _finite(rates: Array) -> Array:
    if not np.isfinite(rates).all():
        raise ValueError("precoders times channels overflow double precision")
    return rates
