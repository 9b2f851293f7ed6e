"""The paper's second result figure: the total power of one run, or of many."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import paper
from ..paper.model import Array
from .display import decibels
from .paper_figures import Run, as_result, empty_figure, label_x
from .run_numbers import restarts, start_notes
from .style import look, marked_style, top_legend

_X_LABELS = {"iterations": "iteration", "rounds": "rounds of the inner solver"}
_MOST_MARKERS = 20  # on a mean curve
_STAR: dict = {"marker": "*", "s": 170, "c": "w", "edgecolors": "k", "zorder": 3}

Runs = Run | Sequence[Run]


def sum_power(
    design: Runs | Mapping[str, Runs],
    *,
    over: str = "iterations",
    ax: Axes | None = None,
    style: str | None = "default",
    over_noise: bool = True,
) -> Figure:
    """Draw the paper's second result: the total power over the iterations.

    Args:
        design: One run, or a dict of named runs, which get a legend. A list of runs
            in place of one gives their mean in dB, with their range as a band.
        over: "iterations", or "rounds" of the inner solver, which are a run's cost.
        ax: Your axes to draw into. Your rcParams then apply, in place of `style`.
        style: "column" fits one column of a journal, and None uses your rcParams.
        over_noise: False labels a power that has the unit of the noise, such as dBm.
    """
    if over not in _X_LABELS:
        raise ValueError(f'over must be "iterations" or "rounds"; got {over!r}')
    has_names = isinstance(design, Mapping)
    groups = _groups(design if isinstance(design, Mapping) else {"": design})
    curves = {
        name: [_curve(run, over) for run in runs] for name, runs in groups.items()
    }
    is_alone = ax is None and not has_names
    notes = _notes(groups[""]) if is_alone else []
    with look(style if ax is None else None):
        axes = ax or empty_figure(style, notes, 3.4).subplots()
        figure = axes.figure.figure
        keys: dict[str, Artist] = {}
        for name, own in curves.items():
            line = marked_style(len(axes.lines))
            if is_alone and style:
                line = {"marker": "o", "color": "0.15"}
            keys[name] = _draw_mean(axes, own, line | {"label": name})
        if stars := _restart_points(groups, over):
            x, y = np.transpose(stars)
            keys["restart"] = axes.scatter(x, y, label="restart", **_STAR)
        if is_alone:
            _label_end(axes)
        elif ax is None:
            inches = top_legend(figure, keys, 3).get_window_extent().height / figure.dpi
            figure.set_figheight(figure.get_figheight() + (inches if style else 0))
        elif has_names:
            axes.legend()
        axes.set_ylabel(f"total transmit power{' over noise' * over_noise} (dB)")
        label_x(axes, _X_LABELS[over], notes)
    return figure


def _groups(named: Mapping[str, Runs]) -> dict[str, list[paper.Result]]:
    """Return a list of runs for each name."""
    groups = {
        str(name): list(map(as_result, runs if isinstance(runs, Sequence) else [runs]))
        for name, runs in named.items()
    }
    if not groups or not all(groups.values()):
        raise ValueError("a dict or a list of runs is empty")
    return groups


def _notes(runs: list[paper.Result]) -> list[str]:
    notes = start_notes(runs[0]) if len(runs) == 1 else []
    if any(map(restarts, runs)):
        notes.append("A star marks our restart, which is not in the paper.")
    return notes


def _curve(run: paper.Result, over: str) -> tuple[Array, Array]:
    """Return a run's iterations or rounds, and its power in dB at each."""
    if over == "iterations":
        return np.arange(len(run.power)), decibels(run.power)
    if not run.steps:
        raise ValueError('over="rounds" needs the steps of paper.algorithm_1')
    return np.array([step.rounds for step in run.steps]), decibels(run.power)


def _draw_mean(axes: Axes, curves: list[tuple[Array, Array]], line: dict) -> Artist:
    """Draw one curve, or else the mean and range from where all of them have begun.

    Between its points and after its end, a run counts with the power that it has found.
    """
    if len(curves) == 1:
        return axes.plot(*curves[0], **line)[0]
    x = np.unique(np.concatenate([own_x for own_x, _ in curves]))
    x = x[x >= max(own_x[0] for own_x, _ in curves)]
    found = np.array([y[np.searchsorted(own_x, x, "right") - 1] for own_x, y in curves])
    band = {"color": line["color"], "alpha": 0.2, "linewidth": 0}
    axes.fill_between(x, found.min(axis=0), found.max(axis=0), **band)
    every = 1 + len(x) // _MOST_MARKERS
    return axes.plot(x, found.mean(axis=0), markevery=every, **line)[0]


def _restart_points(groups: dict[str, list[paper.Result]], over: str) -> list[Array]:
    runs = [run for runs in groups.values() for run in runs]
    return [np.transpose(_curve(run, over))[n] for run in runs for n in restarts(run)]


def _label_end(axes: Axes) -> None:
    x, power_db = np.asarray(axes.lines[0].get_xydata())[-1]
    text = f"{power_db:.2f} dB"
    axes.annotate(text, (x, power_db), (0, -16), textcoords="offset points", ha="right")
    is_low = axes.figure.figure.get_figheight() < 3
    axes.margins(y=0.2 if is_low else 0.12)  # room for the text
