"""What to suggest when the arguments do not fit a file."""

import json
import math
import re
import shlex
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from .axes import axis_names, likely_axes, sizes, words
from .choice import chosen, part_names
from .paths import all_variables
from .readers.variables import Node, RefusedFile, Variable

_MOST_HINTS = 5
# As H, h2, H_est, Hhat, channels or csi; but not hop or height.
_CHANNEL_NAME = re.compile(r"(^|/)(H|h(?![a-z]))|(?i:chan|csi|cfr)")
Options = dict[str, str]  # of `load_channels`


@dataclass(frozen=True)
class Asked:
    """What the caller said about one file or array."""

    axes: str | Sequence[str] | None
    variable: str | None
    imag: str | None
    convention: str


def hints(path: Path | None, tree: dict[str, Node], asked: Asked) -> str:
    """A few ways of reading that would work, on new lines. An array has no `path`."""
    candidates = _candidates(tree, asked)
    if not candidates:
        return ""
    advice = "These fit the axes. Check which is your channel, if any"
    ways, draw_advice = _with_own_axes(candidates, asked), ""
    ways = ways or _with_own_axes(candidates, replace(asked, axes=None))
    if not ways:
        advice = (
            "A shape does not tell the order of its axes, and a wrong order gives a "
            "wrong design. Check which of these is yours, if any"
        )
        draw_advice = (
            "One design serves all samples; for a design for each, write draw for "
            "sample.\n"
        )
        options, found = candidates[0]
        orders = likely_axes(found).items()
        ways = [({"axes": axes} | options, counts) for axes, counts in orders]
    if not ways:
        return ""
    if asked.convention != "downlink":
        ways = [(way | {"convention": asked.convention}, n) for way, n in ways]
    shown = ways[:_MOST_HINTS]
    if path is None:
        for way, _ in shown:
            way.pop("variable")
        lines = "".join(f"  {_arguments(way)}   ({counts})\n" for way, counts in shown)
        return f".\n{advice}:\n{lines}{draw_advice}".rstrip()
    lines = "".join(f"  {_flags(way)}   ({counts})\n" for way, counts in shown)
    call = f"mimobc.load_channels({str(path)!r}, {_arguments(ways[0][0])})"
    return f".\n{advice}:\n{lines}{draw_advice}In Python, the first is:\n  {call}"


def _candidates(tree: dict[str, Node], asked: Asked) -> list[tuple[Options, Variable]]:
    """The variables that may be the channel, likeliest first. Parts come as a pair."""
    usable = {n: v for n, v in all_variables(tree) if not v.unusable and v.ndim}
    try:
        named = [chosen(tree, asked.variable)]
    except RefusedFile:
        named = list(usable.items())
    candidates: dict[str, tuple[Options, Variable]] = {}
    for name, found in named:
        options = {"variable": name}
        for real, imag in [*part_names(name), (name, str(asked.imag))]:
            if real != imag and _are_parts(usable.get(real), usable.get(imag)):
                options = {"variable": real, "imag": imag}
                found = replace(found, is_complex=True)
        candidates[options["variable"]] = options, found
    ranked = sorted(candidates.values(), key=_likelihood, reverse=True)
    likely = [(o, found) for o, found in ranked if _is_likely(o["variable"], found)]
    return likely or ranked


def _are_parts(real: Variable | None, imag: Variable | None) -> bool:
    if real is None or imag is None or real.is_complex or imag.is_complex:
        return False
    return real.shapes == imag.shapes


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
            names = axis_names(asked.axes, found, uplink, lambda _: None)
            ways.append((own_axes | options, sizes(names, found)))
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
