"""What messages call a user: its place from 1, or its index in its file."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

_indices: ContextVar[Sequence[int] | None] = ContextVar("indices", default=None)


@contextmanager
def numbered_as(indices: Sequence[int] | None) -> Iterator[None]:
    """Within it, users go by the indices that picked them from a file."""
    token = _indices.set(indices or None)
    try:
        yield
    finally:
        _indices.reset(token)


def current_numbering() -> Sequence[int] | None:
    """What `numbered_as` was given, to hand it on to another process."""
    return _indices.get()


def plural(noun: str, count: int) -> str:
    """The noun, with an s if there are several."""
    return f"{noun}s" if count > 1 else noun


def user_number(k: int) -> int:
    """The number of the user at place k, from 0, of the channels."""
    indices = _indices.get()
    return indices[k] if indices else k + 1


def user_names(places: Iterable[int], *, located: bool = False) -> str:
    """Such as "users 1, 3"; if `located`, with their places in the channels."""
    places = list(places)
    numbers = ", ".join(str(user_number(k)) for k in places)
    names = f"{plural('user', len(places))} {numbers}"
    if _indices.get():
        return f"{names} of the file"
    return f"{names} ({', '.join(map(user_place, places))})" if located else names


def user_place(k: int) -> str:
    """Where a user's channel is: in the array, or in the file."""
    return user_names([k]) if _indices.get() else f"channels[{k}]"
