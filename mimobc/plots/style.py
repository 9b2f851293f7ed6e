"""The look of all figures. None needs pyplot, so they draw the same without Jupyter."""

import io
import re
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from .. import _old
from .atomic import atomic_write
from .typed_text import typed_path

STYLE = Path(__file__).with_name("paper.mplstyle")
MARKERS = "os^DvP<X"
_LINES = ("-", "--", "-.", ":")
# The reset keeps a reader's matplotlibrc out, which may ask for LaTeX or other fonts.
styled = matplotlib.style.context(STYLE, after_reset=True)


def series_style(index: int) -> dict[str, Any]:
    """Return a user's or method's colour, with a line and fill that survive grey."""
    colours = matplotlib.rcParams["axes.prop_cycle"].by_key()["color"]
    colour = colours[index % len(colours)]
    fill = "white" if index % 2 else colour
    return {"color": colour, "linestyle": _LINES[index % 4], "markerfacecolor": fill}


def save(figure: Figure, path: str | Path) -> None:
    """Write a figure whole or not at all, with its fonts and with no date in it."""
    path = typed_path(path)
    kind = path.suffix[1:].lower()
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    # Your own figure may use LaTeX, and then it needs your preamble.
    preamble = {"text.latex.preamble": matplotlib.rcParams["text.latex.preamble"]}
    drawn = io.BytesIO()
    with matplotlib.style.context([STYLE, preamble], after_reset=True):
        figure.savefig(drawn, format=kind, metadata=undated)
    content = drawn.getvalue()
    if kind in ("eps", "ps"):  # they take no setting for the date
        content = re.sub(rb"%%CreationDate:.*\n", b"", content)
    with atomic_write(path) as stream:
        stream.write(content)


_old.keep_old_names(__name__)
