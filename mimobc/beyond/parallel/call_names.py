"""The digest that names a kept call."""

import hashlib
import inspect
import io
import pickle
from contextlib import suppress
from typing import Any


def digest(thing: object) -> str:
    """Return a digest of data, in which a function counts by its name and its text."""
    content = io.BytesIO()
    pickler = _Pickler(content, protocol=4)
    pickler.fast = True  # so that equal values give the same, shared or not
    pickler.dump(thing)
    return hashlib.sha256(content.getbuffer()).hexdigest()[:32]


class _Pickler(pickle.Pickler):
    def persistent_id(self, thing: Any) -> str | None:
        if isinstance(thing, set | frozenset):  # its order differs between processes
            return str(sorted(map(digest, thing)))
        if inspect.isclass(thing) or inspect.ismodule(thing):
            return thing.__name__
        if inspect.ismethod(thing):
            return digest((thing.__self__, thing.__func__))
        if not (callable(thing) and inspect.isfunction(inspect.unwrap(thing))):
            return None
        with suppress(OSError):  # one that was typed at a prompt has no text
            return thing.__name__ + inspect.getsource(thing)
        return str(thing.__name__)
