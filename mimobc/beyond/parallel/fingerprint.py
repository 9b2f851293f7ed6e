"""A digest that changes when a function changes, or anything that it uses."""

import dis
import hashlib
import io
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

_RANDOM_NUMBER = re.compile("[0-9a-f]{32}")  # that cloudpickle gives a notebook's class


def fingerprints(things: Iterable[object]) -> Iterator[str]:
    """Yield a digest of each: of data, or of a function with all that it uses.

    A notebook's functions and classes count by their instructions, so their comments
    and their place do not matter. An imported module counts by its files.
    """
    digest_of = cache(_digest_of_package)
    for thing in things:
        content = io.BytesIO()
        pickler = _Pickler(content)
        pickler.dump(thing)
        for package in sorted(
            pickler.packages - {*sys.stdlib_module_names, "__main__"}
        ):
            content.write(digest_of(package))
        yield hashlib.sha256(content.getbuffer()).hexdigest()[:32]


class _Pickler(cloudpickle.Pickler):
    """Leaves out what differs from kernel to kernel, and notes the packages in use."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.packages: set[str] = set()

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, CodeType):
            for instruction in dis.get_instructions(thing):
                if instruction.opname == "IMPORT_NAME":
                    self._note(instruction.argval)
            constants = [_in_order(constant) for constant in thing.co_consts]
            names = repr((thing.co_names, thing.co_varnames, thing.co_freevars))
            return list, ([thing.co_code, thing.co_exceptiontable, names, constants],)
        if isinstance(thing, ModuleType):
            self._note(thing.__name__)
        elif callable(thing):
            self._note(getattr(thing, "__module__", None))
        reduced = super().reducer_override(thing)
        if isinstance(thing, type) and reduced is not NotImplemented:
            make, arguments, *rest = reduced
            steady = [a for a in arguments if not _RANDOM_NUMBER.fullmatch(str(a))]
            return make, tuple(steady), *rest
        return reduced

    def _note(self, module: object) -> None:
        if isinstance(module, str) and module:
            self.packages.add(module.partition(".")[0])


def _in_order(constant: object) -> object:
    """Return a set as a list, because the order of a set differs between processes."""
    return sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant


def _digest_of_package(name: str) -> bytes:
    """Digest a package's files, or a module with the neighbours that it may import."""
    files: list[Path] = []
    with suppress(ValueError):  # a module that was made at run time has no spec
        if spec := find_spec(name):
            for folder in spec.submodule_search_locations or []:
                files += Path(folder).rglob("*.py")
            if spec.origin and not files:
                files += [Path(spec.origin), *Path(spec.origin).parent.glob("*.py")]
    digest = hashlib.sha256()
    for file in filter(Path.is_file, sorted(files)):
        digest.update(file.read_bytes())
    return digest.digest()
