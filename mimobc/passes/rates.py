"""The rates that given precoders deliver, in the caller's units."""

from dataclasses import replace

import numpy as np

from ..core.checks import Array, PerUser, checked_precoders
from ..core.numerics import controlled_numerics
from ..core.problem import prepare
from . import averages


def average_rates(
    channels: PerUser, precoders: PerUser, *, noise: PerUser = 1.0
) -> Array:
    """Equation (3): each user's rate in bit, averaged over its samples, (users,).

    `precoders` holds one (tx, streams) matrix a user; see `minimize_power` for more.
    """
    return np.array(
        [user.mean() for user in sample_rates(channels, precoders, noise=noise)]
    )


def sample_rates(
    channels: PerUser, precoders: PerUser, *, noise: PerUser = 1.0
) -> list[Array]:
    """Equation (2): the rate in bit of every sample, (samples,) a user."""
    problem = prepare(channels, noise=noise)
    matrices = checked_precoders(precoders, list(problem.channels))
    problem = replace(problem, streams=tuple(matrix.shape[1] for matrix in matrices))
    with controlled_numerics():
        rates = averages.sample_rates(problem, np.hstack(matrices))
    if not all(np.isfinite(user).all() for user in rates):
        raise ValueError("precoders times channels overflow double precision")
    return rates
