"""What every reader gives: a file's variables, known from their headers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.checks import Array

Shape = tuple[int, ...]


class RefusedFile(ValueError):
    """A reason for the user, as opposed to what a library raises on a damaged file."""


@dataclass(frozen=True)
class Variable:
    """An array or a cell array that has not been read yet."""

    shapes: tuple[Shape, ...] = ()  # one a cell, or just the one
    nbytes: int = 0  # the memory that `read` takes
    read: Callable[[], list[Array]] = list
    is_cell: bool = False
    from_matlab: bool = False  # so trailing axes of length one may be missing
    unusable: str = ""  # what it is instead, if it cannot hold channels

    def __str__(self) -> str:
        if self.unusable:
            return f"[{self.unusable}]"
        if not self.is_cell:
            return str(self.shapes[0])
        more = " and other shapes" if len(set(self.shapes)) > 1 else ""
        return f"[{len(self.shapes)} cells of {self.shapes[0]}{more}]"


def gather_cells(
    layout: Shape, cells: list[dict[str, Variable]]
) -> dict[str, Variable]:
    """The variables of a cell array or struct array, from those of each element.

    Keys are paths below the element: "" for an array, "/field" within a struct.
    """
    if not cells or sum(length > 1 for length in layout) > 1:
        return {"": Variable(unusable=f"a {layout} cell or struct array, not one row")}
    paths = dict.fromkeys(path for cell in cells for path in cell)
    missing = Variable(unusable="missing")
    return {
        path: _column([cell.get(path, missing) for cell in cells]) for path in paths
    }


def _column(parts: list[Variable]) -> Variable:
    for number, part in enumerate(parts, start=1):
        if part.unusable or part.is_cell:
            return Variable(
                unusable=f"cell {number} is {part.unusable or 'a cell array'}"
            )
    return Variable(
        shapes=tuple(part.shapes[0] for part in parts),
        nbytes=sum(part.nbytes for part in parts),
        read=lambda: [part.read()[0] for part in parts],
        is_cell=True,
        from_matlab=True,
    )


def array_variable(
    shape: Shape,
    dtype: np.dtype,
    read: Callable[[], Array],
    *,
    from_matlab: bool = False,
) -> Variable:
    """A plain array, if its type is a number or a compound of two real parts."""
    parts = _complex_fields(dtype)
    if dtype.hasobject:
        return Variable(
            unusable="pickled or referenced objects, which are never loaded"
        )
    if dtype.kind not in "iufc" and not parts:
        return Variable(unusable=f"not numbers but {dtype}")
    if 0 in shape:
        return Variable(unusable="empty")

    def numbers() -> list[Array]:
        array = np.asarray(read())
        return [join_parts(array[parts[0]], array[parts[1]]) if parts else array]

    nbytes = dtype.itemsize * int(np.prod(shape, dtype=object))
    return Variable((shape,), nbytes, numbers, from_matlab=from_matlab)


def _complex_fields(dtype: np.dtype) -> list[str]:
    names = {name.lower(): name for name in dtype.names or ()}
    for pair in (("real", "imag"), ("re", "im"), ("r", "i")):
        if set(pair) == set(names) and all(
            dtype[n].kind in "iuf" for n in names.values()
        ):
            return [names[part] for part in pair]
    return []


def join_parts(real: Array, imag: Array) -> Array:
    """One complex array from two real ones, with no loss of digits."""
    if np.iscomplexobj(real) or np.iscomplexobj(imag):
        raise RefusedFile(
            "real and imaginary parts were expected, but it is complex already"
        )
    joined = np.empty(real.shape, dtype=np.result_type(real, imag, np.complex64))
    joined.real, joined.imag = real, imag
    return joined
