"""The pictures of docs/figures.md: its example, in each style."""

from pathlib import Path

from mimobc import paper, plots


def store_styles(folder: Path) -> None:
    """Draw the same two runs in the three styles."""
    H = paper.draw_channels(seed=0, samples=20, rx=2, tx=4)
    runs = {f"start {n}": paper.algorithm_1(H, 2, streams=2, seed=n) for n in (0, 1)}
    for style in ("default", "column", None):
        figure = plots.sum_power(runs, over="rounds", style=style)
        plots.save(figure, folder / f"style_{str(style).lower()}.png")
