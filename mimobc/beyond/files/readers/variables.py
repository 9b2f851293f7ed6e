"""What every reader gives: a tree of a file's contents, known from their headers."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...inputs.checks import Array

Shape = tuple[int, ...]


class RefusedFile(ValueError):
    """A reason for the user, as opposed to what a library raises on a damaged file."""


@dataclass(frozen=True)
class Variable:
    """An array, or a row of cells, that has not been read yet."""

    shapes: tuple[Shape, ...] = ()  # one per cell, or just the one
    nbytes: int = 0  # the memory that `read` takes
    read: Callable[[], list[Array]] = list
    is_complex: bool = False
    is_cell: bool = False
    cell_axes: int = 0  # of `shapes`, those that come from cells within the cells
    from_matlab: bool = False  # so trailing axes of length one may be missing
    dims: tuple[str, ...] = ()  # the names that the file gives its axes
    fill: complex | None = None  # what it holds where nothing was written, if known
    unusable: str = ""  # what it is instead, if it cannot be read as channels
    may_be_channel: bool = True  # false for text and the like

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


def check_size(what: str, nbytes: float, limit: float) -> None:
    """Raise unless this much memory is allowed."""
    if nbytes > limit:
        raise RefusedFile(
            f"{what} would take {nbytes / 2**30:.3g} GiB, over the size limit of "
            f"{limit / 2**30:.3g} GiB; raise max_bytes (--max-gib) to read it"
        )


def array_variable(
    shape: Shape,
    dtype: np.dtype,
    read: Callable[[], Array],
    *,
    from_matlab: bool = False,
) -> Variable:
    """A plain array. It is usable if it holds numbers, or pairs of real parts."""
    parts, size = _complex_fields(dtype), int(np.prod(shape, dtype=object))
    if dtype.hasobject:
        reason = "pickled or referenced objects, which are never loaded"
        # Several objects are how NumPy saves users of unequal shape.
        return Variable(unusable=reason, is_complex=size > 1)

    def values() -> list[Array]:
        array = read()
        if parts:
            return [join_parts(*(array[part] for part in parts))]
        return [unmasked(array)]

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


def unmasked(array: Array) -> Array:
    """Return the array with NaN where it is masked, as by the netCDF4 library."""
    if not np.ma.is_masked(array):
        return np.asarray(array)
    return np.where(np.ma.getmask(array), np.nan, np.ma.getdata(array))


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
