"""Paths and taps. They have the axes of a frequency response, so a preset fits both."""

import math

import numpy as np

from ..inputs.checks import Array
from . import presets
from .presets import Names

_FEWEST_LAGS = 8
_FEWEST_VALUES = 24  # to tell a decaying profile from fading


def paths_or_taps(
    arrays: list[Array], users: list[Array], names: Names, preset: str
) -> str | None:
    """Return the cause and the remedy if a preset's sample axis holds paths or taps."""
    if "path" in names:
        return None
    axis, kind = presets.path_axis(preset, names), "paths"
    lags = presets.carrier_axis(preset, names)
    if not _look_like_paths(arrays, axis):
        axis, kind = lags, "the taps of an impulse response"
        if not _look_like_taps(users, axis):
            return None
    summed = ",".join((*names[:axis], "path", *names[axis + 1 :]))
    return (
        f"axis {axis + 1} of {len(names)} was read as samples, but looks like "
        f"{kind}. To sum them to the narrowband channel, give the axes {summed}. "
        f"For a wide band, save a frequency response ({presets.FREQUENCY_RESPONSE})"
    )


def _unit_columns(array: Array, axis: int, most: int) -> Array:
    """The vectors along an axis, at unit norm; `most` along each of the others."""
    rows = np.moveaxis(array, axis, 0)
    rows = rows[(slice(None), *[slice(most)] * (rows.ndim - 1))]
    columns = np.nan_to_num(rows.astype(complex), posinf=0, neginf=0)
    columns = columns.reshape(len(rows), -1)
    power = (abs(columns) ** 2).sum(axis=0)
    return columns[:, power > 0] / np.sqrt(power[power > 0])


def _spread_db(profile: Array) -> float:
    """The mean power over the geometric mean. Fading alone gives up to 2.5 dB."""
    return float(10 * np.log10(profile.mean() / (profile + 1e-9)).mean())


def _look_like_taps(users: list[Array], axis: int) -> bool:
    """Whether most users have nearly all their power in a few neighbouring entries."""
    verdicts = []
    for user in users:
        powers = abs(_unit_columns(user, axis, 4)) ** 2
        profile = powers[powers.any(axis=1)].sum(axis=1)  # without unused carriers
        if len(profile) >= _FEWEST_LAGS:
            profile /= profile.sum()
            sums, third = np.cumsum([0, *profile]), math.ceil(len(profile) / 3)
            is_narrow = (sums[third:] - sums[:-third]).max() > 0.9
            # With few antennas, fading alone can make the powers that uneven.
            is_uneven = _spread_db(profile) > 4 + 12 / np.sqrt(len(profile))
            verdicts.append(is_narrow or is_uneven)
    return bool(verdicts and np.mean(verdicts) > 0.5)


def _look_like_paths(arrays: list[Array], axis: int) -> bool:
    """Whether the entries along an axis are unrelated, and of very unequal strength.

    Neighbouring subcarriers or symbols are alike, or else at least equally strong.
    """
    profiles, likeness, unevenness, values = [], [], [], 0
    for array in arrays:
        columns = _unit_columns(array, axis, 16)
        if len(columns) > 1 and columns.size:
            profiles.append((abs(columns) ** 2).mean(axis=1))
            steps = (columns[1:] * columns[:-1].conj()).sum(axis=0)
            likeness.append(abs(steps).mean() * len(columns) / (len(columns) - 1))
            values += columns.size
            unevenness.append(_beyond_fading(columns))
    if not profiles or np.mean(likeness) > 0.6:
        return False
    # Few values can be uneven by accident.
    if np.mean(unevenness) > max(3, 1 + 12 / sum(map(len, profiles))):
        return True
    if values < _FEWEST_VALUES:
        return False
    spread_db = np.mean(list(map(_spread_db, profiles)))
    thirds = [(p[: (n := math.ceil(len(p) / 3))].sum(), p[-n:].sum()) for p in profiles]
    first, last = np.sum(thirds, axis=0)
    return bool(spread_db > 3.5 or (spread_db > 0.5 and first > 3 * last))


def _beyond_fading(columns: Array) -> float:
    """The variance of the rows' powers, over what Rayleigh fading alone would give.

    That is tr(C²) / tr(C)² for the rows' covariance C, estimated from pairs of rows.
    """
    rows = columns[:256][columns[:256].any(axis=1)]
    norms = np.linalg.norm(rows, axis=1)
    if len(rows) < 2:
        return 0.0
    cosines = abs(rows @ rows.conj().T) / np.outer(norms, norms)
    fading = max((cosines[np.triu_indices(len(rows), 1)] ** 2).mean(), 0.02)
    return float(np.var(norms**2) / np.mean(norms**2) ** 2 / fading)
