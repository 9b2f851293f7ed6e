"""The lines of Python that repeat the page's run in Jupyter."""

from collections.abc import Callable
from inspect import getsource

from misprints import printed_jacobian


def python_lines(model: dict, options: dict, parts: dict[str, Callable]) -> str:
    """Return code that draws the channels of `model`, and runs with these `options`.

    With misprinted `parts`, it also defines those and makes a second run with them.
    """
    sources = [getsource(function) for function in parts.values()]
    if any(printed_jacobian.__name__ in source for source in sources):
        sources.insert(0, getsource(printed_jacobian))
    lines = ["import numpy as np"] if parts else []
    lines += [
        "from mimobc import paper",
        "",
        f"H = paper.draw_channels(\n{_keywords(model)})",
        f"settings = dict(\n{_keywords(options)})",
        "run = paper.algorithm_1(H, **settings)",
        "print(run, paper.average_rates(H, run.precoders))",
    ]
    if parts:
        named = [f"{name}={function.__name__}" for name, function in parts.items()]
        lines += [
            "",
            *sources,
            f"misprints = dict({', '.join(named)})",
            "as_printed = paper.algorithm_1(H, **settings, **misprints)",
            "print(as_printed)",
        ]
    return "\n".join(lines)


def _keywords(values: dict, *, per_line: int = 4) -> str:
    """Return the arguments of a call, on indented lines. None is left out."""
    words = [f"{name}={v!r}," for name, v in values.items() if v is not None]
    rows = [words[n : n + per_line] for n in range(0, len(words), per_line)]
    return "".join(f"    {' '.join(row)}\n" for row in rows)
