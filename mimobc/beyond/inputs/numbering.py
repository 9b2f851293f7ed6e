"""What messages call users, which have a place from 1 or an index, and indices."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from mimobc.plots.display import user_indices, user_number

MOST_RUNS = 12  # of indices in a message


@contextmanager
def numbered_as(indices: Sequence[int] | None) -> Iterator[None]:
    """Let messages call users by the indices that picked them from a file."""
    token = user_indices.set(indices or None)
    try:
        yield
    finally:
        user_indices.reset(token)


def current_numbering() -> Sequence[int] | None:
    """What `numbered_as` was given, to hand it on to another process."""
    return user_indices.get()


def plural(noun: str, count: int) -> str:
    """The noun, with an s if there are several."""
    return f"{noun}s" if count > 1 else noun


def user_names(places: Iterable[int], *, located: bool = False) -> str:
    """Return text such as "users 1, 3"; if `located`, with their places too."""
    places = list(places)
    numbers = ", ".join(str(user_number(k)) for k in places)
    names = f"{plural('user', len(places))} {numbers}"
    if user_indices.get():
        return f"{names} of the file"
    return f"{names} ({', '.join(map(user_place, places))})" if located else names


def user_place(k: int) -> str:
    """Where a user's channel is: in the array, or in the file."""
    return user_names([k]) if user_indices.get() else f"channels[{k}]"


def index_runs(indices: Iterable[int]) -> list[range]:
    """Group ascending indices into runs of consecutive ones."""
    runs: list[range] = []
    for index in indices:
        first = runs.pop().start if runs and runs[-1].stop == index else index
        runs.append(range(first, index + 1))
    return runs


def at_indices(indices: Iterable[int]) -> str:
    """Return text such as "at indices 0, 27 to 37". A long list is cut short."""
    runs = index_runs(indices)
    shown = [
        f"{r[0]} to {r[-1]}" if len(r) > 1 else str(r[0]) for r in runs[:MOST_RUNS]
    ]
    more = sum(map(len, runs[MOST_RUNS:]))
    noun = "indices" if sum(map(len, runs)) > 1 else "index"
    return f"at {noun} {', '.join(shown)}" + (f", and {more} more" if more else "")
