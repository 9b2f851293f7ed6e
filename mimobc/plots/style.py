"""The look of all figures. None needs pyplot, so they draw the same without Jupyter."""

import io
import re
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.legend import Legend

from .atomic import atomic_write
from .typed_text import typed_path

STYLE = Path(__file__).with_name("paper.mplstyle")
_COLUMN = STYLE.with_name("column.mplstyle")
MARKERS = "os^DvP<X"
_LINES = ("-", "--", "-.", ":")
# The reset keeps a reader's matplotlibrc out, which may ask for LaTeX or other fonts.
styled = matplotlib.style.context(STYLE, after_reset=True)


def look(style: str | None) -> AbstractContextManager[None]:
    """Return a context with the style's rcParams. None keeps the reader's own."""
    if style is None:
        return nullcontext()
    if style not in ("default", "column"):
        raise ValueError(f'style must be "default", "column" or None; got {style!r}')
    sheets = [STYLE] if style == "default" else [STYLE, _COLUMN]
    return matplotlib.style.context(sheets, after_reset=True)


class StyledFigure(Figure):
    """A figure that is saved in its style, which sets the fonts and the resolution."""

    style: str | None = None

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with look(self.style):
            super().savefig(*arguments, **options)


def new_figure(style: str | None, narrow_height: float = 0, **default: Any) -> Figure:
    """Return an empty figure. Call it within `look(style)`.

    In the default style it is `Figure(**default)`. In the others it has the size of
    their rcParams, but at least `narrow_height` inches.
    """
    if style == "default":
        return Figure(**default)
    width, height = matplotlib.rcParams["figure.figsize"]
    figure = StyledFigure((width, max(height, narrow_height)), layout="constrained")
    figure.style = style
    return figure


def top_legend(
    figure: Figure, keys: Mapping[str, Artist], columns: int, **options: Any
) -> Legend:
    """Add a legend above the panels, with as many of the `columns` as fit."""
    if isinstance(figure, StyledFigure):
        options |= {"fontsize": None, "columnspacing": 1, "handletextpad": 0.4}
    options = {"loc": "outside upper center"} | options
    # Older releases of Matplotlib leave out a name that begins with _.
    names = [f" {name}" if name.startswith("_") else name for name in keys]
    legend = figure.legend(keys.values(), names, ncols=columns, **options)
    for text, name in zip(legend.get_texts(), keys, strict=True):
        text.set_text(name)
    if columns > 1 and legend.get_window_extent().width > 0.97 * figure.bbox.width:
        legend.remove()
        return top_legend(figure, keys, columns - 1, **options)
    return legend


def series_style(index: int) -> dict[str, Any]:
    """Return a user's or method's colour, with a line and fill that survive grey."""
    colours = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", "k")
    colour = colours[index % len(colours)]
    fill = "white" if index % 2 else colour
    return {"color": colour, "linestyle": _LINES[index % 4], "markerfacecolor": fill}


def marked_style(index: int) -> dict[str, Any]:
    """Return the `series_style` with a small marker, for a line with many points."""
    size = 0.8 * matplotlib.rcParams["lines.markersize"]
    marker = {"marker": MARKERS[index % len(MARKERS)], "markersize": size}
    return series_style(index) | marker


def save(figure: Figure, path: str | Path) -> None:
    """Write a figure whole or not at all, with its fonts and with no date in it."""
    path = typed_path(path)
    content = rendered(figure, path.suffix[1:].lower())
    with atomic_write(path) as stream:
        stream.write(content)


def rendered(figure: Figure, kind: str) -> bytes:
    """Return the content of a figure's file of this kind, such as "pdf"."""
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    # Your own figure may use LaTeX, and then it needs your preamble.
    preamble = {"text.latex.preamble": matplotlib.rcParams["text.latex.preamble"]}
    ours = matplotlib.style.context([STYLE, preamble], after_reset=True)
    drawn = io.BytesIO()
    with nullcontext() if isinstance(figure, StyledFigure) else ours:
        figure.savefig(drawn, format=kind, metadata=undated)
    content = drawn.getvalue()
    if kind in ("eps", "ps"):  # they take no setting for the date
        content = re.sub(rb"%%CreationDate:.*\n", b"", content)
    return content
