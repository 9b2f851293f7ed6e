"""Independent channel draws, each of which gets a design of its own."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mimobc.paper.checks import LIMITS, check_limit, check_limits

from .array_likes import by_name
from .channels import checked_samples, gaussian_channels
from .checks import (
    AXES,
    DRAW_AXES,
    Array,
    checked_array,
    checked_channels,
    checked_count,
    listed,
)
from .error_variances import draw_variances

_DEFAULT_SAMPLES = 1000  # as in `gaussian_channels`
_EXPECTED = (
    "expected one (draws, users, samples, rx, tx) array, or a list with the channels "
    "of each draw; a known channel has samples = 1"
)


@dataclass(frozen=True, eq=False)
class Draws:
    """Channels as they were given or, with `error_variances`, estimates of them."""

    given: Array | list[list[Array]]  # (draws, users, samples, rx, tx), unless ragged
    error_variances: list[list[Array]] | None = None  # of each draw and user
    samples: list[int] | None = None  # to draw around each user's estimate
    seeds: Sequence[int] = ()  # of each draw's errors

    def __len__(self) -> int:
        return len(self.given)

    def part(self, first: int, count: int) -> "Draws":
        """Return at most `count` draws from `first` on, each with the same errors."""
        own, variances = slice(first, first + count), self.error_variances
        return replace(
            self,
            given=self.given[own],
            error_variances=None if variances is None else variances[own],
            seeds=self.seeds[own],
        )

    def channels(self, draw: int, check_samples: int) -> Array | list[Array]:
        """What the single call takes. Samples around estimates are drawn only now.

        The `check_samples` for a confidence follow those of the design.
        """
        if self.error_variances is None or self.samples is None:
            return self.given[draw]
        variances = self.error_variances[draw]
        counts = [
            count + check_samples if count > 1 or variance.any() else 1  # known
            for count, variance in zip(self.samples, variances, strict=True)
        ]
        return gaussian_channels(
            [user[0] for user in self.given[draw]],
            error_variance=variances,
            samples=counts,
            seed=self.seeds[draw],
        )


def checked_draws(
    draws: Any,
    error_variance: Any = None,
    samples: Any = None,
    seed: Any = 0,
    error_seeds: Any = None,
) -> Draws:
    """The draws in the caller's own memory, or a ValueError."""
    given = _as_list(draws) if isinstance(draws, list | tuple) else _as_array(draws)
    if error_variance is None:
        if samples is not None:
            raise ValueError(
                "samples is how many to draw around each estimate; add error_variance"
            )
        if error_seeds is not None:
            raise ValueError("error_seeds are those of the errors; add error_variance")
        return Draws(given)
    to_check = given if isinstance(given, list) else given[:1]
    if (most := max(len(user) for draw in to_check for user in draw)) > 1:
        raise ValueError(
            "an error level needs one sample per user and draw, the estimate; "
            f"got {most}"
        )
    shapes = [h.shape[1:] for h in given[0]]
    counts = checked_samples(_DEFAULT_SAMPLES if samples is None else samples, shapes)
    return Draws(
        given,
        draw_variances(error_variance, len(given), shapes),
        counts,
        _checked_seeds(seed, error_seeds, len(given)),
    )


def _checked_seeds(seed: Any, error_seeds: Any, draws: int) -> Sequence[int]:
    first = checked_count("seed", seed, least=0)
    if error_seeds is None:
        return range(first, first + draws)
    seeds = [checked_count("error_seeds", s, least=0) for s in listed(error_seeds)]
    if len(seeds) != draws:
        raise ValueError(f"error_seeds has {len(seeds)} values for {draws} draw(s)")
    return seeds


def has_draws(loaded: Array | list[Any]) -> bool:
    """Whether what `load_channels` returned has a draw axis."""
    return np.ndim(loaded[0][0]) == len(AXES) - 1


def by_user(loaded: Array | list[Any]) -> list[Array]:
    """Loaded draws as one (draws · samples, rx, tx) array per user."""
    if isinstance(loaded, np.ndarray):
        return [h.reshape(-1, *h.shape[2:]) for h in loaded.swapaxes(0, 1)]
    return [np.concatenate(user) for user in zip(*loaded, strict=True)]


@contextmanager
def in_draw(draw: int) -> Iterator[None]:
    """Make a ValueError say which draw it is about."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"the draw at index {draw}: {error}") from None


def _as_array(draws: Any) -> Array:
    array = np.asanyarray(by_name("draws", draws, DRAW_AXES))
    if array.ndim != len(DRAW_AXES) or array.size == 0:
        raise ValueError(f"draws has shape {array.shape}; {_EXPECTED}")
    count, users, samples, rx, tx = array.shape
    check_limits({"users": users, "rx": rx, "tx": tx})
    check_limit("draws × samples", count * samples, LIMITS["samples"])
    try:
        return checked_array("draws", array)
    except ValueError:
        if array.dtype.kind in "fc":  # then name the draw that is not finite
            for index, draw in enumerate(array):
                with in_draw(index):
                    checked_channels(draw)
        raise


def _as_list(draws: Any) -> Array | list[list[Array]]:
    """Check a list of draws, and return it as one array if all shapes agree.

    Users may differ in shape, and draws in their number of samples.
    """
    if len(draws) == 0:
        raise ValueError(f"draws is empty; {_EXPECTED}")
    checked: list[list[Array]] = []
    for index, draw in enumerate(draws):
        with in_draw(index):
            checked.append(checked_channels(draw))
            own, first = ([h.shape[1:] for h in checked[i]] for i in (index, 0))
            if own != first:
                raise ValueError(
                    f"its users have the (rx, tx) sizes {own}, but those of the first "
                    f"draw have {first}; expected the same in all draws"
                )
    is_regular = len({user.shape for draw in checked for user in draw}) == 1
    return np.array(checked) if is_regular else checked
