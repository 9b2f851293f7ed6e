"""The two result figures, rebuilt from the paper's description of them."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .. import paper
from ..paper.model import Array, user_sums
from .display import decibels
from .run_numbers import start_notes
from .style import look, marked_style, new_figure, top_legend

COMEBACK_SHARE = 0.01  # of the user's rate; a smaller target is invisible in the figure
# Narrow, so that the labels stay readable where both figures stand side by side.
_WIDTH, _DPI = 4.6, 135
_X_LABELS = {"iterations": "iteration", "rounds": "rounds of the inner solver"}


class Run(Protocol):
    """A `paper.Result`, or the `Design` of `minimize_power(..., method="paper")`."""

    @property
    def precoders(self) -> list[Array]:
        """Each user's (N, d_k) precoder at the end of the run."""


def as_result(design: Run) -> paper.Result:
    """Return any run as a `paper.Result`, also one by a copy of `mimobc.paper`."""
    rows: Any = getattr(design, "history", design)  # where a `Design` has them
    changed = getattr(design, "split_changed", False)
    steps = getattr(design, "steps", ())
    return paper.Result(design.precoders, rows.targets, rows.power, changed, steps)


def stream_labels(design: Run) -> list[tuple[int, int]]:
    """Return (user, stream), both from 1, for each column of the stream targets."""
    counts = (matrix.shape[1] for matrix in design.precoders)
    return [(k + 1, i + 1) for k, count in enumerate(counts) for i in range(count)]


def comebacks(design: Run) -> list[tuple[int, int, int]]:
    """Return (column, iteration off, iteration on again) of streams that come back.

    Such a stream must reach 1 % of its user's rate, before it goes off and afterwards.
    """
    run = as_result(design)
    found = []
    for column, targets in enumerate(run.targets.T):
        least = _least_target(run, column)
        edges = np.flatnonzero(np.diff(targets > 0, prepend=False, append=False))
        spans = [
            (int(on), int(off))
            for on, off in edges.reshape(-1, 2)
            if targets[on:off].max() >= least
        ]
        found += [(column, off, on) for (_, off), (on, _) in pairwise(spans)]
    return found


def lasting_comebacks(design: Run) -> list[tuple[int, int, int]]:
    """Return the `comebacks` whose stream stays on, and ends with 1 % of the rate."""
    run = as_result(design)
    return [
        (column, off, on)
        for column, off, on in comebacks(run)
        if run.targets[on:, column].all()
        and run.targets[-1, column] >= _least_target(run, column)
    ]


def _least_target(run: paper.Result, column: int) -> float:
    user, _ = stream_labels(run)[column]
    rate = user_sums(run.targets[-1], run.precoders)[user - 1]
    return COMEBACK_SHARE * rate


def stream_targets(design: Run, *, style: str | None = "default") -> Figure:
    """Draw the paper's first result: the stream targets over the iterations.

    Each user has a panel. If a stream comes back, one more panel shows it alone.
    The `style` "column" fits one column of a journal, and None uses your rcParams.
    """
    run = as_result(design)
    events, notes = comebacks(run), start_notes(run)
    heights = [1.0] * len(run.precoders) + [0.8] * len(events[:1])
    height, narrow_height = max(3.4, 0.8 + 1.3 * sum(heights)), 0.8 + 1.1 * sum(heights)
    with look(style):
        figure = _empty_figure(style, notes, height, narrow_height)
        grid = figure.subplots(
            len(heights), sharex=True, squeeze=False, height_ratios=heights
        )
        _draw_targets(figure, grid[:, 0], run, events)
        _label_x(grid[-1, 0], "iteration", notes)
    return figure


def _draw_targets(
    figure: Figure, panels: Array, run: paper.Result, events: list[tuple[int, int, int]]
) -> None:
    labels, keys = stream_labels(run), {}
    for (user, stream), targets in zip(labels, run.targets.T, strict=True):
        style = marked_style(stream - 1)
        (keys[f"stream {stream}"],) = panels[user - 1].plot(targets, **style)
    for k, rate in enumerate(user_sums(run.targets[-1], run.precoders)):
        panels[k].set_title(f"user {k + 1}: {rate:g} bit", loc="left")
        panels[k].sharey(panels[0])
    panels[0].locator_params(axis="y", nbins=5, steps=[1, 2, 5, 10], min_n_ticks=3)
    panels[0].margins(y=0.12)
    if events:
        # The stream that carries the most rate after it has come back.
        column, off, on = max(events, key=lambda e: run.targets[e[2] :, e[0]].sum())
        user, stream = labels[column]
        panels[user - 1].lines[stream - 1].set_zorder(3)
        _draw_comeback(panels[-1], run.targets[:, column], off, on, stream)
        title = f"stream {stream} of user {user} goes off and comes back"
        panels[-1].set_title(title, loc="left")
    spacing = {"columnspacing": 1, "handletextpad": 0.4}
    top_legend(figure, keys, 4, loc="outside upper right", fontsize=10, **spacing)
    figure.supylabel("stream target (bit per channel use)", fontsize="medium")


def _empty_figure(
    style: str | None, notes: list[str], height: float, narrow_height: float = 0
) -> Figure:
    figure = new_figure(style, narrow_height, figsize=(_WIDTH, height), dpi=_DPI)
    figure.set_figheight(figure.get_figheight() + 0.35 * len(notes))
    return figure


def _label_x(axes: Axes, label: str, notes: list[str]) -> None:
    axes.set_xlabel("\n".join([label, *(note.replace(", ", ",\n") for note in notes)]))
    first, last = axes.dataLim.intervalx
    if first == last:
        axes.set_xlim(first - 0.5, last + 0.5, auto=None)
    ticks = MaxNLocator(integer=True, min_n_ticks=1)
    if last >= 100:  # long numbers need more room
        ticks.set_params(nbins=6, steps=[1, 2, 5, 10])
    axes.xaxis.set_major_locator(ticks)


def _draw_comeback(axes: Axes, targets: Array, off: int, on: int, stream: int) -> None:
    (line,) = axes.plot(range(len(targets)), targets, **marked_style(stream - 1))
    heights, scale = targets[[off, on]], min(line.get_markersize() / 4, 1)
    axes.scatter([off, on], heights, 130 * scale**2, "none", edgecolors="k", zorder=3)
    below_left = -9 * scale, -7 * scale
    axes.annotate("off", (off, 0), below_left, textcoords="offset points", ha="right")
    rises = targets[on : on + 2][-1] > targets[on]
    beside_the_line = 8 * scale, (-12 if rises else 8) * scale
    axes.annotate(
        "on again", (on, targets[on]), beside_the_line, textcoords="offset points"
    )
    axes.margins(y=0.35 / max(scale, 0.7) ** 2)
    room_for_off = off - 0.1 * (len(targets) - 1)
    axes.set_xlim(left=min(axes.get_xlim()[0], room_for_off))


def sum_power(
    design: Run | Mapping[str, Run],
    *,
    over: str = "iterations",
    ax: Axes | None = None,
    style: str | None = "default",
) -> Figure:
    """Draw the paper's second result: the total power over the iterations.

    Args:
        design: One run, or a dict of named runs, which get a legend.
        over: "iterations", or "rounds" of the inner solver, which are a run's cost.
        ax: Your axes to draw into. Your rcParams then apply, in place of `style`.
        style: "column" fits one column of a journal, and None uses your rcParams.
    """
    named = design if isinstance(design, Mapping) else {"": design}
    if not named:
        raise ValueError("the dict of runs is empty")
    if over not in _X_LABELS:
        raise ValueError(f'over must be "iterations" or "rounds"; got {over!r}')
    curves = {str(name): _power_curve(run, over) for name, run in named.items()}
    is_alone = ax is None and not isinstance(design, Mapping)
    notes = start_notes(as_result(named[""])) if is_alone else []
    with look(style if ax is None else None):
        axes = ax or _empty_figure(style, notes, 3.4).subplots()
        figure, keys = axes.figure.figure, {}
        for name, (x, power) in curves.items():
            line = marked_style(len(axes.lines))
            if is_alone and style:
                line = {"marker": "o", "color": "0.15"}
            (keys[name],) = axes.plot(x, power, label=name, **line)
        if is_alone:
            _label_end(axes, x[-1], power[-1])
        elif ax is None:
            inches = top_legend(figure, keys, 3).get_window_extent().height / figure.dpi
            figure.set_figheight(figure.get_figheight() + (inches if style else 0))
        elif isinstance(design, Mapping):
            axes.legend()
        axes.set_ylabel("total transmit power over noise (dB)")
        _label_x(axes, _X_LABELS[over], notes)
    return figure


def _label_end(axes: Axes, x: int, power_db: float) -> None:
    text = f"{power_db:.2f} dB"
    axes.annotate(text, (x, power_db), (0, -16), textcoords="offset points", ha="right")
    is_low = axes.figure.figure.get_figheight() < 3
    axes.margins(y=0.2 if is_low else 0.12)  # room for the text


def _power_curve(design: Run, over: str) -> tuple[Sequence[int], Array]:
    run = as_result(design)
    if over == "iterations":
        return range(len(run.power)), decibels(run.power)
    if not run.steps:
        raise ValueError('over="rounds" needs the steps of paper.algorithm_1')
    return [step.rounds for step in run.steps], decibels(run.power)
