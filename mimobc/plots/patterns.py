"""Where the streams' beams point, for a row of antennas half a wavelength apart."""

import numpy as np
from matplotlib.figure import Figure

from ..paper.model import PerUser
from .paper_figures import Run
from .run_numbers import beams_db, mean_directions
from .style import look, new_figure, series_style, top_legend

_ANGLES = np.linspace(-90, 90, 1441)  # in degrees from broadside
_RANGE_DB = 50  # of the y axis
_OWN = "this user's direction", {"lw": 5, "alpha": 0.2, "solid_capstyle": "butt"}
_OTHER = "another user's direction", {"lw": 1.2, "linestyle": ":"}


def beams(
    run: Run,
    channels: PerUser,
    *,
    style: str | None = "default",
    over_noise: bool = True,
) -> Figure:
    """Draw the power that each stream radiates over the angle, in one panel per user.

    The antennas stand in a row, half a wavelength apart. Upright lines mark the
    directions of each user's mean channel; `channels` are (users, samples, rx, tx).
    Streams that are off are left out. The keywords are as for `sum_power`.
    """
    users, tx = len(run.precoders), len(run.precoders[0])
    if [np.shape(H_k)[2:] for H_k in channels] != [(tx,)] * users:
        raise ValueError(f"channels must be the run's: ({users}, samples, rx, {tx})")
    patterns = [beams_db(P_k, _ANGLES) for P_k in run.precoders]
    directions = [mean_directions(np.asarray(H_k), _ANGLES) for H_k in channels]
    top = max(pattern.max() for pattern in patterns) + 4
    with look(style):
        figure = new_figure(style, 1.1 + users, figsize=(6.4, 1.3 + 1.6 * users))
        panels = figure.subplots(users, sharex=True, sharey=True, squeeze=False)[:, 0]
        streams, marks = {}, {}
        for k, axes in enumerate(panels):
            for i in np.flatnonzero(run.precoders[k].any(axis=0)).tolist():
                (streams[i],) = axes.plot(_ANGLES, patterns[k][:, i], **series_style(i))
            for user, angles in enumerate(directions):
                name, line = _OWN if user == k else _OTHER
                for angle in angles:
                    marks[name] = axes.axvline(angle, color="k", zorder=1, **line)
            axes.set_title(f"beams for user {k + 1}", loc="left")
        axes.set(xlabel="direction (degrees)", xticks=range(-90, 91, 30))
        axes.set_ylim(top - _RANGE_DB, top)
        label = f"radiated power{' over noise' * over_noise} (dB)"
        figure.supylabel(label, fontsize="medium")
        keys = {f"stream {i + 1}": streams[i] for i in sorted(streams)}
        top_legend(figure, keys | marks, 3)
    return figure
