"""Which variable holds the channels."""

from collections.abc import Iterable
from dataclasses import replace

from .other_quantities import FROM_POLAR
from .paths import all_variables, find
from .readers.variables import Node, RefusedFile, Variable, join_parts

_MOST_LISTED = 30
Pairs = list[tuple[str, str]]
_PARTS = [("real", "imag"), ("re", "im"), ("Real", "Imag"), ("Re", "Im"), ("_r", "_i")]
_POLAR = [
    (case(size), case(angle))
    for size in ("amp", "amplitude", "mag", "magnitude", "abs")
    for angle in ("phase", "angle")
    for case in (str.lower, str.title)
]


def chosen(tree: dict[str, Node], name: str | None) -> tuple[str, Variable]:
    """The named variable, or else the only one that can be the channel."""
    if name is not None:
        found = find(tree, name)
        if found.unusable:
            raise RefusedFile(f"{name!r} is not one of its numeric arrays {found}")
        return name, found
    candidates = {n: v for n, v in all_variables(tree) if v.may_be_channel}
    usable = [n for n, v in candidates.items() if not v.unusable]
    if not usable:
        raise RefusedFile("no numeric array to read")
    simple = [n for n in usable if not candidates[n].cell_axes] or usable
    found = candidates.pop(simple[0])
    # Beside what looks like a channel, only complex values make a rival of the rest.
    convincing = found.is_complex or min(map(len, found.shapes)) > 2
    if len(simple) > 1 or any(
        v.is_complex or not convincing for v in candidates.values()
    ):
        raise RefusedFile("variable must name one of its arrays")
    return simple[0], found


def paired(real: Variable, imag: Variable) -> Variable:
    """Return one complex variable from its two parts."""
    if real is imag or (real.shapes, real.is_cell) != (imag.shapes, imag.is_cell):
        raise RefusedFile("variable and imag must be two arrays of the same shape")
    return replace(
        real,
        nbytes=real.nbytes + imag.nbytes,
        read=lambda: list(map(join_parts, real.read(), imag.read())),
        is_complex=True,
        fill=None if real.fill is None else real.fill + 1j * (imag.fill or 0),
    )


def part_names(name: str, kinds: Pairs = _PARTS) -> list[tuple[str, str]]:
    """The names of real and imaginary part, if this name could be one of them."""
    pairs = (
        (real.join(name.rsplit(own, 1)), imag.join(name.rsplit(own, 1)))
        for real, imag in kinds
        for own in (real, imag)
    )
    return [pair for pair in pairs if pair[0] != pair[1]]


def are_parts(tree: dict[str, Node], *names: str) -> bool:
    """Return whether these variables are real, and have the same shape."""
    parts = [find(tree, name) for name in names]
    are_real = not any(part.is_complex or part.unusable for part in parts)
    return are_real and len({part.shapes for part in parts}) == 1


def names_both_parts(names: Iterable[object]) -> bool:
    """Return whether two of these names are those of a real and an imaginary part."""
    texts = set(map(str, names))
    return any(set(pair) <= texts for name in texts for pair in part_names(name))


def _pair_with(tree: dict[str, Node], name: str, kinds: Pairs) -> tuple[str, ...]:
    """Return the names of the two parts of which this variable is one, if any."""
    return next((p for p in part_names(name, kinds) if are_parts(tree, *p)), ())


def missing_part(tree: dict[str, Node], name: str) -> str | None:
    """Return the cause if this variable is named as the real or the imaginary part."""
    if not (pair := _pair_with(tree, name, _PARTS)):
        return None
    real, imag = pair
    return (
        f"{name} may be a real channel, or one part of {real} + j {imag}. For that "
        f"sum, give {real} as variable and {imag} as imag"
    )


def polar_parts(tree: dict[str, Node], name: str) -> str | None:
    """Return the cause if this variable is named as an amplitude or as its phase."""
    if not (pair := _pair_with(tree, name, _POLAR)):
        return None
    return f"{' and '.join(pair)} seem to be an amplitude and a phase. {FROM_POLAR}"


def listing(tree: dict[str, Node]) -> str:
    """What the file holds, in one line."""
    ranked = sorted(
        all_variables(tree),
        key=lambda item: (bool(item[1].unusable), not item[1].is_complex),
    )
    entries = [f"{name} {found}" for name, found in ranked[:_MOST_LISTED]]
    if len(ranked) > _MOST_LISTED:
        entries.append(f"and {len(ranked) - _MOST_LISTED} more")
    return " ".join(f"it holds {', '.join(entries) or 'nothing'}".split())
