"""Channel models: that of the paper's section 5, and any estimate with an error."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mimobc.paper.checks import check_array_size
from mimobc.paper.scenario import draw_channels

from .array_likes import SINGULAR_IN_SINGLE, in_order_of_users, is_single_precision
from .checks import (
    HERMITIAN_TOLERANCE,
    Array,
    PerUser,
    checked_array,
    checked_count,
    checked_estimates,
    checked_number,
    checked_sizes,
    listed,
    numbers_per_user,
    per_user,
)
from .error_variances import user_variances

_USUAL_ERROR = 0.1  # of the estimate's gain
_RANK_TOLERANCE = 1e-14  # smaller eigenvalues of a covariance are rounding error


def paper_channels(
    seed: int = 0,
    *,
    users: int = 2,
    samples: int = 1000,
    rx: int = 6,
    tx: int = 8,
    error_variance: float = 1.0,
) -> NDArray[np.complex128]:
    """Draw samples of (26): a steering vector at a random angle plus Gaussian errors.

    Args:
        seed: Fixes the angles and the errors. The angles depend only on `seed` and
            `users`, so more samples describe the same distribution more exactly. A
            longer call repeats some of the errors; for new ones, call
            `baselines.fresh_channels`.
        users: How many users there are.
        samples: How many samples to draw for each user.
        rx: The number of receive antennas of each user.
        tx: The number of transmit antennas.
        error_variance: Of one entry. The value 1 gives the paper's covariance.

    Returns:
        A (users, samples, rx, tx) array for y = Hx + n, which is the paper's Hᴴ.

    Raises:
        ValueError: A count, the seed or the variance is not valid.
    """
    sizes = checked_sizes(users=users, samples=samples, tx=tx, rx=rx)
    variance = checked_number("error_variance", error_variance, zero_allowed=True)
    seed = checked_count("seed", seed, least=0)
    return draw_channels(seed, error_variance=variance, **sizes)


def rayleigh_channels(
    seed: int,
    *,
    users: int = 2,
    samples: int = 1000,
    rx: int = 6,
    tx: int = 8,
    error_variance: float = 1.0,
) -> Array:
    """H = √(1 - e) Ĥ + √e H̃ for i.i.d. Gaussian Ĥ and H̃, (users, samples, rx, tx).

    Unlike in the paper's model, gain and rank do not depend on the error variance e.
    More samples extend the same sequence.
    """
    _, *shape = checked_sizes(samples=samples, users=users, rx=rx, tx=tx).values()
    variance = checked_number("error_variance", error_variance, zero_allowed=True)
    if variance > 1:
        raise ValueError(
            f"error_variance is at most 1 in the rayleigh model; got {variance:g}"
        )
    real, imag = np.random.default_rng(seed).standard_normal((2, *shape))
    mean = np.sqrt((1 - variance) / 2) * (real + 1j * imag)
    return np.asarray(
        gaussian_channels(mean, error_variance=variance, samples=samples, seed=seed)
    )


def gaussian_channels(
    mean: PerUser,
    *,
    error_variance: PerUser | None = None,
    tx_covariance: PerUser | None = None,
    rx_covariance: PerUser | None = None,
    samples: PerUser = 1000,
    seed: int | None = None,
) -> Array | list[Array]:
    """Draw samples of (26) around an estimate: H = mean + H̃, with H̃ complex Gaussian.

    E[H̃ᴴH̃] = variance · tr(Q_rx) · Q_tx, and E[H̃H̃ᴴ] = variance · tr(Q_tx) · Q_rx.

    Args:
        mean: The estimates, (users, rx, tx), or a list with one (rx, tx) per user. They
            must be MMSE estimates, whose error is independent of them. A least-squares
            estimate is the channel plus noise. If that noise has e times the channel's
            gain g, pass `estimate / (1 + e)` and `error_variance=g * e / (1 + e)`.
        error_variance: Linear. Like the next three, one for all or one per user. It
            may also have the shape of the mean, or (users, 1, tx). Each entry of H̃ is
            then scaled by the square root of its own variance. By default it is 10 dB
            under the user's mean gain; or 1, for a user that has a covariance.
        tx_covariance: Q_tx, (tx, tx); the identity by default. It may be singular.
            With `tx_covariance=C`, each row h of H̃ has E[hᴴh] = C. **That is the
            conjugate of what** `np.cov` **gives for such rows.** The example estimates
            it from samples.
        rx_covariance: Q_rx, (rx, rx); likewise, but for E[hhᴴ] of a column h. Here
            `np.cov` needs no conjugate.
        samples: How many to draw.
        seed: Fixes the errors; without it, each call draws new ones. With the same
            seed, a longer call begins with the samples of a shorter one.

    Returns:
        (users, samples, rx, tx); or, if the users differ in shape, a list.

    Raises:
        ValueError: A shape or a value is not valid, or a covariance is not Hermitian
            and positive semidefinite.

    Example:
        >>> channels = gaussian_channels(np.ones((2, 1, 4)), samples=100)

        To draw more samples like one user's measured (samples, rx, tx) array `H`:

        >>> H = channels[0]
        >>> rows = (H - H.mean(axis=0)).reshape(-1, H.shape[2])
        >>> C = np.cov(rows, rowvar=False).conj()
        >>> new = gaussian_channels([H.mean(axis=0)], tx_covariance=C)
    """
    means = checked_estimates("mean", mean)
    error_variance, tx_covariance, rx_covariance, samples = in_order_of_users(
        mean,
        ("user", "rx", "tx"),
        error_variance=error_variance,
        tx_covariance=tx_covariance,
        rx_covariance=rx_covariance,
        samples=samples,
    )
    users, shapes = len(means), [m.shape for m in means]
    counts = checked_samples(samples, shapes)
    tx_covariances = _per_user("tx_covariance", tx_covariance, users)
    rx_covariances = _per_user("rx_covariance", rx_covariance, users)
    if error_variance is None:
        error_variance = list(
            map(_usual_variance, means, tx_covariances, rx_covariances)
        )
    variances = user_variances(error_variance, shapes)
    left = _roots("rx_covariance", rx_covariances, [shape[0] for shape in shapes])
    right = _roots("tx_covariance", tx_covariances, [shape[1] for shape in shapes])
    if seed is not None:
        seed = checked_count("seed", seed, least=0)
    # Spawned generators share no number with one that drew the mean from this seed.
    rngs = np.random.default_rng(seed).spawn(users)
    channels = []
    for k, (rx, tx) in enumerate(shapes):
        shape = counts[k], rx, 2 * tx
        white = rngs[k].standard_normal(shape).view(complex)
        errors = np.sqrt(variances[k] / 2) * (left[k] @ white @ right[k])
        channels.append(means[k] + errors)
    return np.array(channels) if len({h.shape for h in channels}) == 1 else channels


def checked_samples(samples: Any, shapes: Sequence[tuple[int, ...]]) -> list[int]:
    """Return how many samples to draw for each user, whose channel is (rx, tx)."""
    entries = numbers_per_user("samples", samples, len(shapes))
    counts = [checked_count("samples", count) for count in entries]
    sizes = zip(counts, shapes, strict=True)
    check_array_size(sum(count * rx * tx for count, (rx, tx) in sizes))
    return counts


def _per_user(name: str, covariances: Any, users: int) -> list[Any]:
    """Return each user's covariance, or None. A single matrix serves all."""
    entries = listed(covariances)
    if all(row is not None and np.ndim(row) == 1 for row in entries):
        entries = [covariances]
    return per_user(name, entries, users)


def _usual_variance(mean: Array, tx_covariance: Any, rx_covariance: Any) -> float:
    if tx_covariance is not None or rx_covariance is not None:
        return 1.0
    if not mean.any():
        raise ValueError(
            "a user's mean is zero, so its error cannot be 10 dB under its gain; give "
            "error_variance"
        )
    return _USUAL_ERROR * float(np.mean(abs(mean.astype(complex)) ** 2))


def _roots(name: str, covariances: list[Any], sizes: list[int]) -> list[Array]:
    """Return each user's Hermitian square root."""
    roots = []
    for entry, size in zip(covariances, sizes, strict=True):
        matrix = checked_array(name, np.eye(size) if entry is None else entry)
        if matrix.shape != (size, size):
            raise ValueError(f"{name} has shape {matrix.shape}; expected {size, size}")
        matrix = matrix.astype(complex)
        values, vectors = np.linalg.eigh(matrix)
        rounding = HERMITIAN_TOLERANCE * np.abs(matrix).max()
        if np.abs(matrix - matrix.conj().T).max() > rounding:
            raise ValueError(f"{name} must be Hermitian, but differs from its adjoint")
        if values[0] < -rounding:
            raise ValueError(
                f"{name} must be positive semidefinite; got eigenvalue {values[0]:.3g}"
            )
        if is_single_precision(matrix):
            values, vectors = np.linalg.eigh(_without_rounding(matrix))
        values[values < _RANK_TOLERANCE * values.max()] = 0
        roots.append(vectors * np.sqrt(values) @ vectors.conj().T)
    return roots


def _without_rounding(covariance: Array) -> Array:
    """Return a covariance without the eigenvalues that single precision has added.

    They are judged at unit diagonal, so that a weak antenna keeps its variance.
    """
    deviations = np.sqrt(covariance.diagonal().real.clip(0))
    scale = np.outer(deviations, deviations)
    values, vectors = np.linalg.eigh(covariance / np.where(scale > 0, scale, np.inf))
    values[values < len(values) * SINGULAR_IN_SINGLE] = 0
    return np.asarray(scale * (vectors * values @ vectors.conj().T))
