"""What to suggest when the arguments do not fit a file."""

import json
import math
import re
import shlex
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from .axes import axis_names, sizes, words
from .choice import are_parts, chosen, part_names, polar_parts
from .paths import all_variables
from .readers.variables import Node, RefusedFile, Variable

_MOST_HINTS = 5
# As H, h2, H_est, Hhat, channels or csi; but not hop or height.
_CHANNEL_NAME = re.compile(r"(^|/)(H|h(?![a-z]))|(?i:chan|csi|cfr)")
_FORM = (
    "Name each axis, in the array's order, as user, rx, tx, sample (one design serves "
    "them all), draw (each gets its own design), complex or path. Or give only the "
    "tool's name: sionna, deepmimo or quadriga. The form is"
)
Options = dict[str, str]  # of `load_channels`


@dataclass(frozen=True)
class Asked:
    """What the caller said about one file or array."""

    axes: str | Sequence[str] | None
    variable: str | None
    imag: str | None
    convention: str


def hints(path: Path | None, tree: dict[str, Node], asked: Asked) -> str:
    """A few ways of reading that would work, on new lines. An array has no `path`.

    A shape does not tell the order of its axes, so no order is suggested.
    """
    candidates = _candidates(tree, asked)
    if not candidates:
        return ""
    options, found = candidates[0]
    if polar := polar_parts(tree, options["variable"]):
        return f".\n{polar}"
    candidates = [(o, v) for o, v in candidates if not polar_parts(tree, o["variable"])]
    advice = "These fit the axes. Check which is your channel, if any"
    ways = _with_own_axes(candidates, asked)
    ways = ways or _with_own_axes(candidates, replace(asked, axes=None))
    if not ways:
        advice = _FORM
        ways = [({"axes": ",".join(["NAME"] * found.ndim)} | options, str(found))]
    if asked.convention != "downlink":
        ways = [(way | {"convention": asked.convention}, n) for way, n in ways]
    if path is None:
        way = {name: text for name, text in ways[0][0].items() if name != "variable"}
        return f".\n{advice}:\n  {_arguments(way)}"
    lines = "".join(f"  {_flags(way)}   {note}\n" for way, note in ways[:_MOST_HINTS])
    call = f"mimobc.load_channels({str(path)!r}, {_arguments(ways[0][0])})"
    return f".\n{advice}:\n{lines}In Python:\n  {call}"


def _candidates(tree: dict[str, Node], asked: Asked) -> list[tuple[Options, Variable]]:
    """The variables that may be the channel, likeliest first. Parts come as a pair."""
    try:
        named = [chosen(tree, asked.variable)]
    except RefusedFile:
        named = [(n, v) for n, v in all_variables(tree) if not v.unusable and v.ndim]
    candidates: dict[str, tuple[Options, Variable]] = {}
    for name, found in named:
        options = {"variable": name}
        for real, imag in [*part_names(name), (name, str(asked.imag))]:
            if real != imag and are_parts(tree, real, imag):
                options = {"variable": real, "imag": imag}
                found = replace(found, is_complex=True)
        candidates[options["variable"]] = options, found
    ranked = sorted(candidates.values(), key=_likelihood, reverse=True)
    likely = [(o, found) for o, found in ranked if _is_likely(o["variable"], found)]
    return likely or ranked


def _likelihood(candidate: tuple[Options, Variable]) -> tuple[int, ...]:
    """Return a key for sorting. The name counts before the size.

    A workspace often holds a steering matrix that is larger than the channel.
    """
    options, found = candidate
    name, entries = options["variable"], sum(map(math.prod, found.shapes))
    is_named = _is_named_as_channel(name, found)
    return (
        found.may_be_channel,
        _is_likely(name, found),
        is_named,
        found.is_complex,
        entries,
        -name.count("/"),
    )


def _is_likely(name: str, found: Variable) -> bool:
    """Return whether a variable is complex, or else a matrix that is called H."""
    return found.is_complex or (name == "H" and _is_named_as_channel(name, found))


def _is_named_as_channel(name: str, found: Variable) -> bool:
    """Return whether it has a channel's name, and more than one row and column."""
    lengths = (len(found.shapes), *found.shapes[0])
    return bool(_CHANNEL_NAME.search(name)) and sum(n > 1 for n in lengths) > 1


def _with_own_axes(
    candidates: list[tuple[Options, Variable]], asked: Asked
) -> list[tuple[Options, str]]:
    """Return the candidates that fit the caller's axes, or that name their own."""
    given = ",".join(words(asked.axes or ""))
    own_axes = {"axes": given} if given else {}
    ways = []
    for options, found in candidates:
        with suppress(RefusedFile):
            uplink = asked.convention == "uplink"
            names = axis_names(asked.axes, found, uplink)
            ways.append((own_axes | options, f"({sizes(names, found)})"))
    return ways


def _flags(options: Options) -> str:
    return " ".join(
        f"--{name}{'=' if text.startswith('-') else ' '}{shlex.quote(text)}"
        for name, text in options.items()
    )


def _arguments(options: Options) -> str:
    return ", ".join(
        f"{name}={json.dumps(text, ensure_ascii=False)}"
        for name, text in options.items()
    )
