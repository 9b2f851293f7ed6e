"""From a file's tree and a path such as D{1}.user.channel to one variable."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .readers.variables import Cells, Node, RefusedFile, Variable

Step = str | tuple[int, ...]  # a name, or indices from 1
_MISSING = Variable(unusable="missing", may_be_channel=False)


def all_variables(tree: dict[str, Node]) -> Iterator[tuple[str, Variable]]:
    """Yield each path and its variable. A group that is linked twice comes once."""
    seen: set[int] = set()

    def below(node: Node) -> dict[tuple[str, ...], None]:
        if isinstance(node, Cells):
            return {path: None for item in node.items for path in below(item)} or {
                (): None
            }
        if isinstance(node, Variable):
            return {(): None}
        if id(node) in seen:
            return {}
        seen.add(id(node))
        return {(name, *path): None for name, n in node.items() for path in below(n)}

    return (("/".join(path), _follow(tree, path)) for path in below(tree))


def find(tree: dict[str, Node], name: object) -> Variable:
    """The variable at a path. Slashes or dots part its names, and {2} picks a cell."""
    text = str(name) if str(name) in tree else str(name).strip()
    parsed: list[Step] = [
        tuple(map(int, re.findall(r"\d+", word)))
        if re.fullmatch(r"[{(][\d,\s]+[})]", word)
        else word
        for word in re.findall(r"[{(][^})]*[})]|[^/.{(]+", text)
    ]
    literal = _follow(tree, [text] if text in tree else text.strip("/").split("/"))
    return _follow(tree, parsed) if literal.unusable.endswith("missing") else literal


def _follow(node: Node, steps: Sequence[Step]) -> Variable:
    step = steps[0] if steps else None
    if isinstance(node, Variable):
        return node if step is None or node.unusable else _MISSING
    if isinstance(node, dict):
        if step == (1,):  # MATLAB takes a struct for an array of one
            return _follow(node, steps[1:])
        found = node.get(step) if isinstance(step, str) else None
        return _MISSING if found is None else _follow(found, steps[1:])
    if isinstance(step, tuple):
        return _follow(_item(node, step), steps[1:])
    parts = []
    for item in node.items:
        parts.append(_follow(item, steps))
        if parts[-1] is _MISSING:
            break
    for number, part in enumerate(parts, start=1):
        if part.unusable:
            likeliest = max(parts, key=lambda p: (p.may_be_channel, p.is_complex))
            return replace(likeliest, unusable=f"cell {number} is {part.unusable}")
    if not parts:
        return Variable(unusable="empty", may_be_channel=False)
    if steps and len(parts) == 1 and parts[0].is_cell:  # as in D{1}.user{k}
        return parts[0]
    lengths = [length for length in node.layout if length > 1] or [1]
    for length in lengths[:0:-1]:  # MATLAB's last axis runs slowest
        rows = len(parts) // length
        parts = [_row(parts[i::rows]) for i in range(rows)]
    return _row(parts)


def _item(cells: Cells, indices: tuple[int, ...]) -> Node:
    layout = (len(cells.items),) if len(indices) == 1 else cells.layout
    if len(indices) != len(layout) or not all(
        1 <= index <= length for index, length in zip(indices, layout, strict=True)
    ):
        raise RefusedFile(
            f"there is no cell {list(indices)} among {cells.layout}; cells count from 1"
        )
    return cells.items[
        sum((n - 1) * math.prod(layout[:i]) for i, n in enumerate(indices))
    ]


def _row(parts: list[Variable]) -> Variable:
    """A row of cells. A cell that holds cells counts as their stack."""
    is_complex = any(part.is_complex for part in parts)
    ragged = any(part.unusable or len(set(part.shapes)) > 1 for part in parts)
    if ragged or len({part.is_cell + part.cell_axes for part in parts}) > 1:
        reason = "its inner cells differ in shape; pick one, as in H{1}"
        return Variable(unusable=reason, is_complex=is_complex)
    return Variable(
        shapes=tuple(
            (len(p.shapes), *p.shapes[0]) if p.is_cell else p.shapes[0] for p in parts
        ),
        nbytes=sum(part.nbytes for part in parts),
        read=lambda: [np.stack(p.read()) if p.is_cell else p.read()[0] for p in parts],
        is_complex=is_complex,
        is_cell=True,
        cell_axes=parts[0].is_cell + parts[0].cell_axes,
        from_matlab=True,
    )
