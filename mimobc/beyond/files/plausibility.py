"""One look at data that has been read, for what is not a channel sample.

Each check gives its likely cause and a remedy, or None. None of them changes the data,
and each reads only a small part of it until it has a reason to read more. An array here
has one axis for each of the `names`, as it is stored.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from scipy.special import bdtrc

from ..inputs.checks import Array
from ..inputs.numbering import MOST_RUNS, at_indices, index_runs
from .other_quantities import gains_in_db, other_parts, row_of_numbers
from .presets import Names
from .time_domain import paths_or_taps

_MOST_USERS = 64  # to look at
_PROBES = 4096  # values of one user, where a check needs no more
_LEAST_SHARE = 0.01  # of blank samples; fewer change no rate by more than that
_NO_ACCIDENT = 1e-6  # a probability
_FEWEST_FILLED = 16  # values; a hand-written matrix may well end in some zeros
_PACKETS, _ENOUGH_PACKETS = 16, 8  # to compare; whole numbers can agree by chance
_OUTLIER = 30  # times the median power; Rayleigh fading does that once in 1e9 samples
_UNUSED = "Wi-Fi captures keep their unused carriers in this way"
_STOPPED = "The program that wrote the file may have stopped before its end"


def suspicions(
    arrays: list[Array],
    names: Names,
    preset: str | None,
    fill: complex | None,
    kept: list[int],
) -> list[str]:
    """Return what is wrong with an array, or with each user's cell; usually nothing.

    `fill` is what the file holds where nothing was written, if its format has that.
    `kept` has the indices of the users that are asked for.
    """
    if fill is not None and "complex" in names:
        fill *= 1 + 1j
    wanted = {*kept[:_MOST_USERS], max(kept)}
    users = list(itertools.islice(_single_users(arrays, names, wanted), len(wanted)))
    blank = _first(_blank_samples(user, names, fill or 0) for user in users)
    if blank is None and fill is not None and users[-1].flat[-1] == fill:
        blank = _unwritten_end(arrays[0], names, fill)
    time_domain = preset and paths_or_taps(arrays[:_MOST_USERS], users, names, preset)
    if time_domain and blank and _STOPPED in blank:  # paths are padded with zeros
        blank = None
    values = np.concatenate([_spread_over(user, 256) for user in users])
    found = (
        time_domain,
        blank,
        _first(_constant_carriers(user, names) for user in users)
        or _first(_repeated_outliers(user, names) for user in users),
        _first(map(row_of_numbers, arrays[:_MOST_USERS]))
        or gains_in_db(values)
        or other_parts(users, values),
    )
    return [suspicion for suspicion in found if suspicion]


def _single_users(arrays: list[Array], names: Names, kept: set[int]) -> Iterator[Array]:
    """Yield each kept user's part, whose user axes keep a length of one."""
    axes = [axis for axis, name in enumerate(names) if name == "user"]
    indices = itertools.count()
    for array in arrays:
        by_user = np.moveaxis(array, axes, range(len(axes)))
        for place in np.ndindex(by_user.shape[: len(axes)]):
            if next(indices) in kept:
                yield np.expand_dims(by_user[place], axes)


def _first(suspicions: Iterator[str | None]) -> str | None:
    return next(filter(None, suspicions), None)


def _long_axes(array: Array, names: Names, *wanted: str) -> list[int]:
    return [i for i, name in enumerate(names) if name in wanted and array.shape[i] > 1]


def _all_but(array: Array, *axes: int) -> tuple[int, ...]:
    return tuple(axis for axis in range(array.ndim) if axis not in axes)


def _first_link(user: Array, axes: list[int]) -> Array:
    return user[tuple(slice(None) if i in axes else 0 for i in range(user.ndim))]


def _spread_over(user: Array, most: int) -> Array:
    """Return evenly spaced values, without those that are zero or not finite."""
    values = user.flat[np.linspace(0, user.size - 1, min(user.size, most), dtype=int)]
    return values[np.isfinite(values) & (values != 0)].astype(complex)


def _power(values: Array) -> Array:
    """Return each value's power relative to the largest, so that nothing overflows.

    What is not finite gets 0.
    """
    sizes = np.nan_to_num(abs(values.astype(complex)), posinf=0)
    return (sizes / (sizes.max() or 1)) ** 2


def _place(indices: Array, axis: int, names: Names) -> str:
    return f"{at_indices(indices)} (from 0) of axis {axis + 1} of {len(names)}"


def _removal(indices: Array, axis: int) -> str:
    runs = index_runs(indices)
    if len(runs) > MOST_RUNS:
        return "Leave them out of the array"
    slices = ", ".join(f"{r.start}:{r.stop}" if r[1:] else str(r[0]) for r in runs)
    return f"Leave them out, as with np.delete(H, np.r_[{slices}], axis={axis})"


# Samples that hold nothing.


def _blank_samples(user: Array, names: Names, blank: complex) -> str | None:
    axes = _long_axes(user, names, "sample")
    link = _first_link(user, axes)
    if not (axes and (link == blank).any()):
        return None
    is_blank = (user == blank).all(axis=_all_but(user, *axes))
    if is_blank.all():  # the design refuses such a user, if it needs a rate
        return None
    count, chance = is_blank.sum(), _chance_of_zero(user) ** (user.size // link.size)
    are_many = (
        count >= _LEAST_SHARE * is_blank.size
        and bdtrc(count - 1, is_blank.size, chance) < _NO_ACCIDENT
    )
    cause = _UNUSED if is_blank.flat[0] or not is_blank.flat[-1] else _STOPPED
    verdict = f"hold only {np.real_if_close(blank):g}, but count as samples. {cause}"
    unless = "unless the link is really blocked there"
    for own, axis in enumerate(axes):
        indices = np.flatnonzero(np.all(is_blank, axis=_all_but(is_blank, own)))
        for_each = is_blank.size // is_blank.shape[own]
        is_pattern = for_each > 1 and chance**for_each < _NO_ACCIDENT
        if len(indices) and (are_many or is_pattern):
            place, remedy = _place(indices, axis, names), _removal(indices, axis)
            return f"a user's values {place} {verdict}. {remedy}, {unless}"
    if not are_many:
        return None
    return (
        f"{count} of a user's {link.size} samples {verdict}. Leave them out, {unless}"
    )


def _chance_of_zero(user: Array) -> float:
    """Return the chance that a Gaussian value rounds to zero, as in a capture."""
    values = _spread_over(user, _PROBES)
    if not len(values) or (values != np.round(values)).any():
        return 0.0
    power = float(np.median(abs(values).clip(max=1e9) ** 2))
    return 1 / (np.pi * power) if values.imag.any() else (2 * np.pi * power) ** -0.5


def _unwritten_end(array: Array, names: Names, fill: complex) -> str | None:
    """Return the cause if the array ends in its fill value, as if left unfinished.

    This covers whole users, draws or antennas, which may be zero in other files.
    """
    is_fill = array == fill
    for axis in _long_axes(array, names, "user", "draw", "sample", "rx", "tx"):
        written = np.flatnonzero(~is_fill.all(axis=_all_but(array, axis)))
        rest = np.arange(written.max(initial=-1) + 1, array.shape[axis])
        if len(rest) * array.size >= _FEWEST_FILLED * array.shape[axis]:
            return (
                f"it holds only its fill value {_place(rest, axis, names)}. "
                f"{_STOPPED}. {_removal(rest, axis)}"
            )
    count = int(np.argmin(is_fill.ravel()[::-1]))
    if "path" in names or count < max(_FEWEST_FILLED, _LEAST_SHARE * array.size):
        return None
    return f"its last {count} values are its fill value. {_STOPPED}. Write it again"


# Samples that hold a constant.


def _constant_carriers(user: Array, names: Names) -> str | None:
    """Return the cause if some carriers never change over packets, while most do."""
    axes = _long_axes(user, names, "sample", "draw")
    for axis in axes if len(axes) > 1 else []:
        time = max(set(axes) - {axis}, key=lambda other: user.shape[other])
        step = math.ceil(user.shape[time] / _PACKETS)
        thinned = slice(_PROBES), slice(0, None, step), *[slice(4)] * (user.ndim - 2)
        packets = np.moveaxis(user, (axis, time), (0, 1))[thinned]
        packets = packets.reshape(*packets.shape[:2], -1)
        compared = packets[:, 1:] != 0
        repeats = ((packets[:, 1:] == packets[:, :-1]) & compared).sum(axis=(1, 2))
        shares = repeats / np.maximum(compared.sum(axis=(1, 2)), 1)
        is_constant = shares >= 0.8
        if not is_constant.any() or np.median(shares) > 0.3:
            continue
        powers = _power(packets).mean(axis=(1, 2))
        if is_constant.sum() == 1 or packets.shape[1] < _ENOUGH_PACKETS:
            is_constant &= powers > _OUTLIER * np.median(powers)
        if len(indices := np.flatnonzero(is_constant)):
            return (
                f"a user's values {_place(indices, axis, names)} do not change along "
                f"axis {time + 1}, while the others do. Some Wi-Fi firmware leaves "
                f"constants on the unused carriers. {_removal(indices, axis)}"
            )
    return None


def _repeated_outliers(user: Array, names: Names) -> str | None:
    """Return the cause if unused carriers seem to hold one large constant.

    This also works where packets and carriers share an axis, or there is one packet.
    """
    values = _first_link(user, _long_axes(user, names, "sample", "draw"))
    values = np.atleast_1d(values).flat[:_PROBES]
    powers = _power(values)
    is_strong = powers > _OUTLIER * (np.median(powers) or 1)
    if np.count_nonzero(is_strong) < 6:
        return None
    strong, others = values[is_strong], values[~is_strong]
    repeats = [len(part) / len(np.unique(part)) for part in (strong, others)]
    if repeats[0] < 4 * repeats[1]:
        return None
    return (
        f"a user's samples {at_indices(np.flatnonzero(is_strong))} (from 0) repeat a "
        "few values that are far stronger than the rest. Some Wi-Fi firmware leaves "
        "constants on the unused carriers. Leave those carriers out of the array"
    )
