"""The floor: no scheme with the CSI of model (26) needs less, by Sato's argument.

notebooks/beyond/rate_splitting.ipynb derives it.
"""

from __future__ import annotations

import numpy as np

from ..inputs.array_likes import plain, without_extra_axes
from ..inputs.channels import gaussian_channels, paper_channels
from ..inputs.checks import (
    Array,
    PerUser,
    checked_channels,
    checked_rates,
    checked_sizes,
    is_sequence,
    listed,
    noise_entries,
    noise_root,
)
from .rivals import design_on_samples

FLOOR_SAMPLES = 40_000  # the floor is then good to about 0.005 dB


def joint_receiver(
    seed: int,
    *,
    users: int = 2,
    rx: int = 6,
    tx: int = 8,
    samples: int = FLOOR_SAMPLES,
    error_variance: float = 1.0,
) -> Array:
    """The users of `paper_channels(seed)` as one receiver, for `floor_db`.

    Each user is rotated to have its mean in one row. These rows come first, and share
    one error. The other rows are pure error, and the same for all users. The
    arguments are those of `paper_channels`.

    Returns:
        Its samples, (samples, users + rx - 1, tx).

    Raises:
        ValueError: A count, the seed or the variance is not valid.
    """
    users, rx, tx = checked_sizes(users=users, rx=rx, tx=tx).values()
    checked_sizes(samples=samples, rows=users + rx - 1, tx=tx)
    means = paper_channels(seed, users=users, samples=1, rx=1, tx=tx, error_variance=0)
    rows = means[:, 0, 0]
    rows = rows * np.exp(-1j * np.angle(rows @ rows[0].conj()))[:, None]
    (errors,) = gaussian_channels(
        np.zeros((1, rx, rows.shape[1])),
        error_variance=error_variance,
        samples=samples,
        seed=seed,
    )
    return np.concatenate([np.sqrt(rx) * rows + errors[:, :1], errors[:, 1:]], axis=1)


def floor_db(joint: Array, rates: PerUser, *, noise: PerUser = 1.0) -> float:
    """A power that no scheme can go below: the joint receiver's, for the sum rate.

    Args:
        joint: The `joint_receiver` of the users.
        rates: Targets in bit, one per user. A single number is refused, since `joint`
            does not show how many users there are.
        noise: As for `minimize_power`. Unless it is white and the same for all, the
            floor takes its least variance in any direction, and is less tight.

    Returns:
        The power in dB.

    Raises:
        ValueError: The input is bad, or beyond double precision.
    """
    (samples,) = checked_channels([joint])
    if not is_sequence(plain(rates)):
        raise ValueError(
            f"floor_db needs a list with each user's rate, such as {[rates] * 2} "
            f"for two users; got the single number {rates!r}"
        )
    users = len(listed(without_extra_axes(rates)))
    total = checked_rates(rates, users).sum()
    least_noise = min(
        np.linalg.norm(noise_root(entry, len(np.atleast_2d(entry)), k), -2) ** 2
        for k, entry in enumerate(noise_entries(noise, users))
    )
    # With a stream for each antenna this problem is convex, so one start will do.
    return design_on_samples(
        [samples], total, streams=samples.shape[2], noise=least_noise, starts=1
    ).power_db
