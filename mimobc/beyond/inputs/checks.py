"""Input checks. Each returns the value in one standard form or raises ValueError."""

import reprlib
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mimobc.paper import checks as plain_checks

from .array_likes import (
    SINGULAR_IN_SINGLE,
    by_name,
    is_single_precision,
    plain,
    real_if_close,
    without_extra_axes,
)

Array = NDArray[Any]
PerUser = ArrayLike | Sequence[ArrayLike]
Channels = Array | Sequence[Array]  # checked: (samples, rx, tx) per user
AXES = ("user", "sample", "rx", "tx")
DRAW_AXES = ("draw", *AXES)
# Beside the largest. The lower end allows for a cosine in single precision.
_NEGLIGIBLE_RATIOS = (-1e-6, 1e-12)
HERMITIAN_TOLERANCE = 1e-5  # a covariance may have been stored in single precision
_SINGULAR = 1e-13  # whitening by a smaller eigenvalue would leave under three digits


def checked_count(name: str, value: object, *, least: int = 1) -> int:
    """Return a whole number that is at least `least`, also from inside an array."""
    return plain_checks.checked_count(name, _unwrapped(value), least=least)


def checked_sizes(**sizes: object) -> dict[str, int]:
    """Return the sizes of an array that is to be drawn, also from inside arrays."""
    return plain_checks.checked_sizes(**{n: _unwrapped(v) for n, v in sizes.items()})


def checked_number(name: str, value: object, *, zero_allowed: bool = False) -> float:
    """A finite number above zero, or from zero on."""
    number = _as_float(value)
    if not (0 < number < np.inf or (zero_allowed and number == 0)):
        limit = "zero or more" if zero_allowed else "above zero"
        raise ValueError(f"{name} must be a finite number, {limit}; got {value!r}")
    return number


def checked_flag(name: str, value: object) -> bool:
    """True or False, and nothing that only counts as one of them."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}")
    return bool(value)


def _unwrapped(value: object) -> object:
    value = plain(value)
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    return real_if_close(value)


def _as_float(value: object) -> float:
    value = _unwrapped(value)
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return float(value) if is_number else np.nan  # type: ignore[arg-type]


def checked_array(name: str, value: object) -> Array:
    """A finite numeric array. An array that is already one is not copied."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; expected every value present")
    try:
        array = np.asarray(plain(value))
    except (ValueError, TypeError, RuntimeError):
        raise ValueError(f"{name} is ragged; expected a regular array") from None
    if array.dtype.kind not in "iufc":
        raise ValueError(f"{name} must hold numbers; got {reprlib.repr(value)}")
    finite = np.isfinite(array)
    if not finite.all():
        first = tuple(int(index) for index in np.argwhere(~finite)[0])
        where = f" at index {first}" if first else ""
        raise ValueError(
            f"{name} must be finite; got {array[first]}{where} "
            f"(NaN or infinite: {finite.size - finite.sum()} of {finite.size} values)"
        )
    return array


def is_sequence(value: object) -> bool:
    """Whether a value has entries that could stand for users."""
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def listed(value: Any) -> list[Any]:
    """The entries of a sequence, or a lone value as the only entry."""
    value = plain(value)
    return list(value) if is_sequence(value) else [value]


def per_user(name: str, value: Any, users: int) -> list[Any]:
    """Return one entry per user, from one value for all or one per user."""
    entries = listed(value)
    if len(entries) not in (1, users):
        raise ValueError(
            f"{name} has {len(entries)} values for {users} user(s); "
            "expected one value for all, or one a user"
        )
    return entries * users if len(entries) == 1 else entries


def numbers_per_user(name: str, value: Any, users: int) -> list[Any]:
    """Return one number per user. They may come as a row or a column."""
    return per_user(name, without_extra_axes(value), users)


def checked_channels(channels: Any) -> list[Array]:
    """Return a (samples, rx, tx) array per user, in the caller's dtype and memory."""
    expected = (
        "expected one (users, samples, rx, tx) array, or a list with one "
        "(samples, rx, tx) array a user; a known channel has samples = 1"
    )
    if not isinstance(channels, list | tuple):
        channels = np.asanyarray(by_name("channels", channels, AXES))
        if channels.dtype == object and channels.size in channels.shape:
            channels = channels.ravel()  # MATLAB's cells
        if channels.ndim != (1 if channels.dtype == object else 4):
            if channels.ndim == 5:
                expected += (
                    ". For a design for each of several draws, call "
                    "minimize_power_each or maximize_rates_each"
                )
            raise ValueError(f"channels has shape {channels.shape}; {expected}")
    if len(channels) == 0:
        raise ValueError(f"channels holds no user; {expected}")
    plain_checks.check_limits({"users": len(channels)})
    named = [by_name(f"channels[{k}]", h, AXES[1:]) for k, h in enumerate(channels)]
    for user in named:
        if isinstance(user, np.ndarray) and user.ndim == 3:
            samples, rx, tx = user.shape
            plain_checks.check_limits({"samples": samples, "rx": rx, "tx": tx})
    arrays = [checked_array(f"channels[{k}]", user) for k, user in enumerate(named)]
    for k, array in enumerate(arrays):
        if array.ndim != 3 or array.size == 0:
            raise ValueError(f"channels[{k}] has shape {array.shape}; {expected}")
        if array.shape[2] != arrays[0].shape[2]:
            raise ValueError(
                f"channels[{k}] has {array.shape[2]} tx antennas and channels[0] has "
                f"{arrays[0].shape[2]}; expected the same last axis for all users"
            )
    return arrays


def checked_estimates(name: str, estimates: Any) -> list[Array]:
    """Return one (rx, tx) matrix per user."""
    named = listed(by_name(name, estimates, ("user", "rx", "tx")))
    matrices = [checked_array(name, by_name(name, m, ("rx", "tx"))) for m in named]
    shapes = [matrix.shape for matrix in matrices]
    if not matrices or any(
        len(s) != 2 or 0 in s or s[1:] != shapes[0][1:] for s in shapes
    ):
        raise ValueError(
            f"{name} must be (users, rx, tx), or a list of (rx, tx) matrices, "
            f"all with the same tx; got entries of shapes {sorted(set(shapes))}"
        )
    rx, tx = max(shapes)
    plain_checks.check_limits({"users": len(shapes), "rx": rx, "tx": tx})
    return matrices


def checked_rates(rates: Any, users: int) -> Array:
    """Rate targets in bit, (users,)."""
    entries = listed(without_extra_axes(rates))
    return plain_checks.checked_rates(list(map(_unwrapped, entries)), users)


def checked_ratios(ratios: Any, users: int) -> Array:
    """The ratios of the users' rates, (users,). A negligible one, as cos(π/2), is 0."""
    entries = numbers_per_user("ratios", 1 if ratios is None else ratios, users)
    largest = max(map(_as_float, entries))
    for k, entry in enumerate(entries):
        low, high = _NEGLIGIBLE_RATIOS
        if low * largest < _as_float(entry) < high * largest < np.inf:
            entries[k] = 0
    values = np.array([checked_number("ratios", r, zero_allowed=True) for r in entries])
    if not values.any():
        raise ValueError(f"ratios needs a value above zero; got {values.tolist()}")
    return values


def checked_streams(streams: Any, channels: list[Array]) -> tuple[int, ...]:
    """Return each user's number of streams: by default min(rx, tx), at most tx."""
    if streams is None:
        return tuple(min(user.shape[1:]) for user in channels)
    entries = numbers_per_user("streams", streams, len(channels))
    counts = tuple(checked_count("streams", entry) for entry in entries)
    tx = channels[0].shape[2]
    if max(counts) > tx:
        raise ValueError(f"streams can be at most tx = {tx}; got {max(counts)}")
    return counts


def noise_entries(noise: Any, users: int) -> list[Array]:
    """Return one variance or covariance per user. A single matrix serves all."""
    if noise is None:
        noise = 1.0
    if isinstance(noise, list):
        noise = [_from_parts(entry) for entry in noise]
    if not isinstance(noise, list | tuple) or all(np.ndim(plain(e)) < 2 for e in noise):
        noise = without_extra_axes(noise)
    entries = [checked_array("noise", entry) for entry in listed(noise)]
    count = len(entries)
    if count > 1 and all(entry.shape == (count,) for entry in entries):
        entries = [np.array(entries)]  # they are the rows of one matrix
    return [
        e.reshape(()) if e.size == 1 else e for e in per_user("noise", entries, users)
    ]


def _from_parts(entry: Any) -> Any:
    """A covariance as `Design.settings` holds it; any other entry stays as it is."""
    if isinstance(entry, dict) and entry.keys() == {"real", "imag"}:
        real, imag = (checked_array("noise", entry[part]) for part in ("real", "imag"))
        return real + 1j * imag
    return entry


def noise_roots(noise: Any, channels: list[Array]) -> list[Array]:
    """Return each user's lower (rx, rx) factor L of the noise covariance L Lᴴ."""
    entries = noise_entries(noise, len(channels))
    return [noise_root(entries[k], user.shape[1], k) for k, user in enumerate(channels)]


def noise_root(noise: Array, rx: int, user: int) -> Array:
    """Return the lower (rx, rx) factor L of one of the `noise_entries`, L Lᴴ."""
    if noise.ndim == 0:
        if np.iscomplexobj(real_if_close(noise)) or noise.real <= 0:
            raise ValueError(
                f"noise must be a positive variance; got {noise}. Noise is linear, "
                "not dB: for -90 dB pass 10 ** (-90 / 10)"
            )
        return np.sqrt(float(noise.real)) * np.eye(rx)
    if noise.shape != (rx, rx):
        raise ValueError(
            f"noise[{user}] has shape {noise.shape}; expected a variance or a "
            f"({rx}, {rx}) covariance matrix"
        )
    covariance = noise.astype(np.complex128)
    problem = f"noise[{user}] must be Hermitian and positive definite; "
    if (covariance.diagonal().real <= 0).any():
        raise ValueError(problem + f"its diagonal is {covariance.diagonal().real}")
    # Judged at unit diagonal, so that antennas with very unequal noise pass.
    deviations = np.sqrt(covariance.diagonal().real)
    correlation = covariance / np.outer(deviations, deviations)
    if np.abs(correlation - correlation.conj().T).max() > HERMITIAN_TOLERANCE:
        raise ValueError(problem + "it differs from its conjugate transpose")
    correlation = (correlation + correlation.conj().T) / 2
    least = np.linalg.eigvalsh(correlation)[0]
    is_single = is_single_precision(noise)
    if least < (rx * SINGULAR_IN_SINGLE if is_single else _SINGULAR):
        problem += f"scaled to unit diagonal its least eigenvalue is {least:.3g}"
        if is_single and least > 0:
            problem += ", which is rounding error in single precision"
        raise ValueError(problem)
    return deviations[:, None] * np.linalg.cholesky(correlation)


def checked_precoders(precoders: Any, channels: list[Array]) -> list[Array]:
    """Return one complex (tx, streams) matrix per user. A vector is a single stream."""
    tx, users = channels[0].shape[2], len(channels)
    expected = (
        f"expected {users} matrices of shape ({tx}, streams), or one of ({tx}, {users})"
    )
    precoders = by_name("precoders", precoders, ("user", "tx", "stream"))
    rows = listed(precoders)
    if isinstance(precoders, np.ndarray) and precoders.dtype == object:
        rows = list(precoders.flat)  # MATLAB's cells
    elif rows and all(_is_matrix_row(row, precoders) for row in rows):
        matrix = checked_array("precoders", precoders)
        rows = [matrix] if users == 1 else list(matrix.T)
    if len(rows) != users:
        raise ValueError(f"precoders must hold one matrix per user; {expected}")
    named = (by_name("precoders", row, ("tx", "stream")) for row in rows)
    matrices = [checked_array(f"precoders[{k}]", p) for k, p in enumerate(named)]
    matrices = [p[:, None] if p.ndim == 1 else p for p in matrices]
    for k, matrix in enumerate(matrices):
        if matrix.ndim != 2 or matrix.shape[0] != tx or matrix.size == 0:
            raise ValueError(f"precoders[{k}] has shape {matrix.shape}; {expected}")
    return [matrix.astype(np.complex128) for matrix in matrices]


def checked_common(
    precoder: Any, shares: Any, tx: int, users: int
) -> tuple[Array, Array]:
    """A (tx, common streams) precoder, and (users,) shares in bit. Both may be None."""
    if (precoder is None) != (shares is None):
        raise ValueError("common_precoder and common_shares go together; got only one")
    if precoder is None:
        return np.empty((tx, 0)), np.zeros(users)
    named = by_name("common_precoder", precoder, ("tx", "stream"))
    matrix = checked_array("common_precoder", named)
    if matrix.ndim not in (1, 2) or len(matrix) != tx:
        raise ValueError(
            f"common_precoder has shape {matrix.shape}; expected ({tx}, streams)"
        )
    entries = numbers_per_user("common_shares", shares, users)
    values = [checked_number("common_shares", s, zero_allowed=True) for s in entries]
    return matrix[:, None] if matrix.ndim == 1 else matrix, np.array(values)


def _is_matrix_row(row: Any, whole: Any) -> bool:
    """Return whether `row` is a row of one matrix, and not a user's own vector.

    Arrays in a list are each a user's vector, but nested lists are a matrix.
    """
    is_nested = isinstance(whole, np.ndarray) or isinstance(row, list | tuple)
    return is_nested and np.ndim(row) == 1
