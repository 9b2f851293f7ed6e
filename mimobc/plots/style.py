"""The look of all figures. None needs pyplot, so they draw the same without Jupyter."""

from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from .. import _old
from .atomic import atomic_write

STYLE = Path(__file__).with_name("paper.mplstyle")
MARKERS = "os^DvP<X"
_LINES = ("-", "--", "-.", ":")
styled = matplotlib.style.context(STYLE)


def series_style(index: int) -> dict[str, Any]:
    """Return a user's or method's colour, with a line and fill that survive grey."""
    colours = matplotlib.rcParams["axes.prop_cycle"].by_key()["color"]
    colour = colours[index % len(colours)]
    fill = "white" if index % 2 else colour
    return {"color": colour, "linestyle": _LINES[index % 4], "markerfacecolor": fill}


@styled
def save(figure: Figure, path: Path) -> None:
    """Write a figure whole or not at all, with no date in it."""
    kind = path.suffix[1:].lower()
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    with atomic_write(path) as stream:
        figure.savefig(stream, format=kind, metadata=undated)


_old.keep_old_names(__name__)
