"""What every reader gives: a tree of a file's contents, known from their headers."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...inputs.checks import Array

Shape = tuple[int, ...]
MOST_NESTING = 32  # far beyond real files, and within Python's recursion limit
_BYTES_PER_ENTRY = 1000  # what Python takes to describe one
_FEWEST_ENTRIES = 10_000  # allowed under any size limit


class RefusedFile(ValueError):
    """A reason for the user, as opposed to what a library raises on a damaged file."""


@dataclass(frozen=True)
class Variable:
    """An array, or a row of cells, that has not been read yet."""

    shapes: tuple[Shape, ...] = ()  # one per cell, or just the one
    nbytes: int = 0  # the memory that `read` takes
    read: Callable[[], list[Array]] = list
    is_shared: bool = False  # one reading serves all the cells beside it
    is_complex: bool = False
    is_cell: bool = False
    cell_axes: int = 0  # of `shapes`, those that come from cells within the cells
    from_matlab: bool = False  # so trailing axes of length one may be missing
    dims: tuple[str, ...] = ()  # the names that the file gives its axes
    fill: complex | None = None  # what it holds where nothing was written, if known
    unusable: str = ""  # what it is instead, if it cannot be read as channels
    may_be_channel: bool = True  # false for text and the like
    doubts: Callable[[], list[str]] = list  # what to warn of, once it has been read

    def __str__(self) -> str:
        if self.unusable:
            return f"[{self.unusable}]"
        kind = "" if self.is_complex else " real"
        if not self.is_cell:
            return f"{self.shapes[0]}{kind}"
        more = " and other shapes" if len(set(self.shapes)) > 1 else ""
        return f"[{len(self.shapes)} cells of {self.shapes[0]}{more}]{kind}"

    @property
    def ndim(self) -> int:
        """The number of axes, that of the cells included."""
        return max(map(len, self.shapes), default=0) + self.is_cell


@dataclass(frozen=True, eq=False)
class Cells:
    """A MATLAB cell array or struct array, with its items in MATLAB's own order."""

    layout: Shape
    items: list["Node"] = field(repr=False)


Node = Variable | Cells | dict[str, "Node"]


class EntryCounter:
    """Refuses a file whose variables, fields and cells alone would pass the limit."""

    def __init__(self, max_bytes: float) -> None:
        self.most, self.count = max(_FEWEST_ENTRIES, max_bytes / _BYTES_PER_ENTRY), 0

    def add(self, entries: int, depth: int) -> None:
        """Count entries that lie this many levels down."""
        self.count += entries
        if depth > MOST_NESTING:
            raise OverLimit(f"nested deeper than the limit of {MOST_NESTING} levels")
        if self.count > self.most:
            raise OverLimit(
                f"more than {self.most:,.0f} variables, fields and cells, which is "
                "over the size limit; raise max_bytes (--max-gib) to read it"
            )


class OverLimit(RefusedFile):
    """The file may be sound, but reading it would take too much."""


def readable_name(name: str | bytes) -> str:
    """Names should be stored in UTF-8, but older programs write Latin-1."""
    if isinstance(name, str):
        return name
    try:
        return name.decode("utf-8")
    except UnicodeDecodeError:
        return name.decode("latin-1")


def check_size(what: str, nbytes: float, limit: float) -> None:
    """Raise unless this much memory is allowed."""
    if nbytes > limit:
        raise OverLimit(
            f"{what} would take {nbytes / 2**30:.3g} GiB, over the size limit of "
            f"{limit / 2**30:.3g} GiB; raise max_bytes (--max-gib) to read it"
        )


def array_variable(
    shape: Shape,
    dtype: np.dtype,
    read: Callable[[], Array],
    *,
    from_matlab: bool = False,
    decode: Callable[[Array], Array] = lambda array: array,
) -> Variable:
    """A plain array. It is usable if it holds numbers, or pairs of real parts."""
    parts, size = _complex_fields(dtype), int(np.prod(shape, dtype=object))
    if dtype.hasobject:
        reason = "pickled or referenced objects, which are never loaded"
        # Several objects are how NumPy saves users of unequal shape.
        return Variable(unusable=reason, is_complex=size > 1)

    def values() -> list[Array]:
        array = np.asarray(read())
        if parts:
            return [join_parts(*(decode(array[part]) for part in parts))]
        return [decode(array) if dtype.kind in "iufc" else array]

    unusable = "" if dtype.kind in "iufc" or parts else f"not numbers but {dtype}"
    return Variable(
        (shape,),
        dtype.itemsize * size,
        values,
        is_complex=dtype.kind == "c" or bool(parts),
        from_matlab=from_matlab,
        unusable=unusable or ("" if size else "empty"),
        may_be_channel=size > 0 and dtype.kind in "iufcV",
    )


def _complex_fields(dtype: np.dtype) -> list[str]:
    names = {name.lower(): name for name in dtype.names or ()}
    for pair in (("real", "imag"), ("re", "im"), ("r", "i")):
        if set(pair) == set(names) and all(
            dtype[n].kind in "iuf" for n in names.values()
        ):
            return [names[part] for part in pair]
    return []


def join_parts(real: Array, imag: Array) -> Array:
    """Return one complex array from two real ones, with no loss of digits."""
    if np.iscomplexobj(real) or np.iscomplexobj(imag):
        raise RefusedFile(
            "real and imaginary parts were expected, but it is complex already"
        )
    joined = np.empty(real.shape, dtype=np.result_type(real, imag, np.complex64))
    joined.real, joined.imag = real, imag
    return joined
