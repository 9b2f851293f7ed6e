"""Which variable holds the channels."""

from dataclasses import replace

from .paths import all_variables, find
from .readers.variables import Node, RefusedFile, Variable, join_parts

_MOST_LISTED = 30
_PAIRS = (("real", "imag"), ("re", "im"), ("Re", "Im"), ("_r", "_i"))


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


def part_names(name: str) -> list[tuple[str, str]]:
    """The names of real and imaginary part, if this name could be one of them."""
    pairs = (
        (real.join(name.rsplit(own, 1)), imag.join(name.rsplit(own, 1)))
        for real, imag in _PAIRS
        for own in (real, imag)
    )
    return [pair for pair in pairs if pair[0] != pair[1]]


def other_part(tree: dict[str, Node], name: str, found: Variable) -> str | None:
    """The variable that seems to be the real or imaginary part that this one lacks."""
    for other in (n for pair in part_names(name) if name in pair for n in pair):
        if other != name and not found.is_complex:
            partner = find(tree, other)
            if partner.shapes == found.shapes and not partner.is_complex:
                return other
    return None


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
