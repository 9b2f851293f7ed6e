"""Channel estimates whose error is given in dB, relative to their own gains."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .channels import gaussian_channels
from .checks import Array, PerUser, checked_channels, per_user
from .limits import checked_groups, members

ERROR_PER = ("user", "antenna")
_MAX_ERROR_DB = 3000  # more would overflow before it is refused as too large
# With Rayleigh fading, how far a gain lies under the mean gain, in dB.
_FADING_MEAN_DB, _FADING_DEVIATION_DB = 2.5, 5.6
_LEAST_EXCESS_DB = 3.5  # over that mean; it allows for correlation and polarisation
_DEEPEST_DB = 40  # an antenna that does not reach a user counts as this much weaker


def around_estimates(
    estimates: PerUser,
    error_db: PerUser,
    *,
    samples: int,
    seed: int,
    error_per: str | None = None,
    antenna_groups: Any = None,
) -> Array | list[Array]:
    """Draw samples around each user's one estimate, with errors relative to it.

    With `error_per="antenna"` the error is relative to the gain of each transmit
    antenna, or of its group. With "user" it is relative to the user's mean gain. None
    is the same, but is refused if the antennas' gains are very uneven.
    """
    users = checked_channels(estimates)
    if (most := max(map(len, users))) > 1:
        raise ValueError(
            f"an error level needs one sample per user, the estimate; got {most}"
        )
    (variances,) = _variances([users], error_db, error_per, antenna_groups)
    means = [h[0] for h in users]
    return gaussian_channels(
        means, error_variance=variances, samples=samples, seed=seed
    )


def error_options(
    loaded: Array | list[Any],
    error_db: PerUser,
    samples: int,
    *,
    error_per: str | None = None,
    antenna_groups: Any = None,
) -> dict[str, Any]:
    """Return the options with which `minimize_power_each` samples around estimates.

    The errors are relative to each draw's own gains.
    """
    variances = _variances(loaded, error_db, error_per, antenna_groups)
    return {"error_variance": variances, "samples": samples}


def _variances(
    draws: Array | Sequence[Any], error_db: PerUser, error_per: str | None, groups: Any
) -> Array:
    """Return the variances: (draws, users), or (draws, users, 1, tx) by antenna."""
    if error_per not in (None, *ERROR_PER):
        raise ValueError(f'error_per must be "user" or "antenna"; got {error_per!r}')
    # (draws, users, tx): the mean gain from each antenna to a user's antennas.
    gains = np.array([[np.mean(abs(h) ** 2, axis=(0, 1)) for h in d] for d in draws])
    _, users, tx = gains.shape
    levels = per_user("error_db", error_db, users)
    factors = np.array([10 ** (min(level, _MAX_ERROR_DB) / 10) for level in levels])
    with np.errstate(over="ignore"):  # infinity is refused as a variance
        if error_per == "antenna":
            _, member = members(checked_groups(groups, tx), tx)
            group_gains = gains @ member.T / member.sum(axis=1)
            return (factors[:, None] * (group_gains @ member))[:, :, None]
        variances = factors * gains.mean(axis=2)
    drowned = np.mean(gains < variances[..., None])
    if error_per is None and drowned and _are_uneven(gains):
        raise ValueError(
            "the antennas' gains are very uneven, as with distributed sites. With the "
            f"error of the user's mean gain, {drowned:.1%} of the links would be "
            "weaker than their error. For errors relative to each antenna's own gain, "
            "give --error-per antenna (in make, ERROR_PER=antenna); for the mean gain, "
            "give --error-per user"
        )
    return variances


def _are_uneven(gains: Array) -> bool:
    """Whether (draws, users, tx) gains differ by more than fading explains.

    One user may show that, or all together. Draws may be alike, so they add no proof.
    """
    mean = gains.mean(axis=2, keepdims=True)
    relative = np.divide(gains, mean, out=np.ones(gains.shape), where=mean > 0)
    depths_db = -10 * np.log10(np.maximum(relative, 10 ** (-_DEEPEST_DB / 10)))
    excess_db = depths_db.mean(axis=(0, 2)) - _FADING_MEAN_DB
    _, users, tx = gains.shape
    return any(
        excess > max(_LEAST_EXCESS_DB, 3 * _FADING_DEVIATION_DB / np.sqrt(links))
        for excess, links in ((excess_db.max(), tx), (excess_db.mean(), users * tx))
    )
