"""Figures for a reader's own paper: named runs, the styles, and the beams."""

from dataclasses import replace
from itertools import combinations

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from mimobc import paper, plots

RUN = paper.algorithm_1([[np.diag([2, 1])]], 4, streams=2, split=[1, 3])
TARGETS = np.tile([[1.0, 1, 1, 1], [4, 0, 0, 0], [2, 2, 0, 0], [3, 1, 0, 0]], 4)
FOUR_USERS = paper.Result([np.eye(4)] * 4, TARGETS, np.array([9.0, 7, 6, 6]), True)
NAMES = ["Algorithm 1", "regularised zero forcing", "block diagonalisation", "mine"]
ROWS = [
    {"method": name, "rates": x, "power_db": x + i + draw if i + draw < 4 else None}
    for i, name in enumerate(NAMES)
    for x in (1, 2)
    for draw in (0, 1)
]
FIGURES = {
    "targets": lambda **style: plots.stream_targets(FOUR_USERS, **style),
    "power": lambda **style: plots.sum_power(FOUR_USERS, **style),
    "runs": lambda **style: plots.sum_power(dict.fromkeys(NAMES, RUN), **style),
    "sweep": lambda **style: plots.sweep_figure(
        dict.fromkeys(["rate (bit)", "again"], ("rates", ROWS)), **style
    ),
}


def test_named_runs_over_their_rounds():
    short = replace(RUN, power=RUN.power[:2], steps=RUN.steps[:2])
    figure = plots.sum_power({"whole": RUN, "_short": short}, over="rounds")
    assert [text.get_text() for text in figure.legends[0].texts] == ["whole", "_short"]
    for line, run in zip(figure.axes[0].lines, (RUN, short), strict=True):
        points = [(step.rounds, 10 * np.log10(step.power)) for step in run.steps]
        assert np.allclose(line.get_xydata(), points)


def test_runs_are_added_to_the_readers_axes():
    figure = Figure((5, 2))
    left, right = figure.subplots(1, 2)
    assert plots.sum_power({"a": RUN}, ax=right) is figure
    plots.sum_power({"b": FOUR_USERS}, ax=right)
    assert not left.lines and len({line.get_color() for line in right.lines}) == 2
    assert [text.get_text() for text in right.get_legend().texts] == ["a", "b"]
    assert right.get_xlim()[1] >= max(len(RUN.power), 4) - 1
    assert figure.get_size_inches().tolist() == [5, 2]


@pytest.mark.parametrize(
    ("runs", "options", "cause"),
    [
        ({}, {}, "empty"),
        (RUN, {"over": "time"}, "over"),
        (RUN, {"style": "ieee"}, "style"),
        (FOUR_USERS, {"over": "rounds"}, "steps"),
    ],
)
def test_what_cannot_be_drawn_is_refused(runs, options, cause):
    with pytest.raises(ValueError, match=cause):
        plots.sum_power(runs, **options)


def drawn_texts(figure, monkeypatch):
    """The texts that are really drawn, which leaves out ticks beyond the limits."""
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    texts, draw = [], Text.draw
    monkeypatch.setattr(Text, "draw", lambda t, r: (texts.append(t), draw(t, r)))
    figure.draw_without_rendering()
    return [text for text in texts if text.get_visible() and text.get_text()]


@pytest.mark.parametrize("name", FIGURES)
def test_a_column_has_legible_text_that_is_neither_cut_nor_overprinted(
    name, monkeypatch
):
    figure = FIGURES[name](style="column")
    texts = drawn_texts(figure, monkeypatch)
    assert figure.get_figwidth() == 3.5
    assert min(text.get_fontsize() for text in texts) >= 8
    assert {text.get_fontname() for text in texts} == {"STIXGeneral"}
    boxes = [text.get_window_extent() for text in texts]
    assert all(figure.bbox.contains(*p) for box in boxes for p in box.corners())
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_a_column_is_saved_with_its_fonts_and_resolution(tmp_path):
    figure = plots.sum_power(RUN, style="column")
    with matplotlib.rc_context({"pdf.fonttype": 3, "savefig.dpi": 72}):
        figure.savefig(tmp_path / "a.pdf")
        plots.save(figure, tmp_path / "a.png")
    pdf = (tmp_path / "a.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf
    assert b"/MediaBox [ 0 0 252 " in pdf  # 3.5 inches
    with Image.open(tmp_path / "a.png") as image:
        assert image.width / 3.5 == round(image.info["dpi"][0]) >= 300


@pytest.mark.parametrize("name", FIGURES)
def test_no_style_follows_the_readers_rc_params(name):
    own = {"figure.figsize": (6, 9), "font.family": "monospace", "font.size": 7}
    own["axes.prop_cycle"] = "cycler(color=['r', 'g'])"
    with matplotlib.rc_context(own):
        figure = FIGURES[name](style=None)
    label = figure.axes[-1].xaxis.label
    assert (label.get_fontfamily(), label.get_fontsize()) == (["monospace"], 7)
    assert figure.get_figwidth() == 6
    assert figure.axes[0].lines[0].get_color() in ("r", "g")


def test_a_beam_along_a_users_mean_peaks_at_the_marked_direction():
    angles, tx = [[20, -45], [-10]], 8
    waves = [
        np.exp(1j * np.pi * np.outer(np.sin(np.radians(a)), range(tx))) for a in angles
    ]
    noise = 0.3 * np.random.default_rng(0).standard_normal((2, 200, 2, tx))
    channels = np.array([waves[0], [waves[1][0]] * 2])[:, None] + noise
    precoders = [np.c_[wave[0].conj(), np.zeros(tx)] for wave in waves]
    run = paper.Result(precoders, np.ones((1, 4)), np.ones(1))
    for own, panel in zip(angles, plots.beams(run, channels).axes, strict=True):
        beam, *marks = panel.lines  # the stream that is off has no line
        peak = beam.get_xydata()[beam.get_ydata().argmax()]
        assert peak == pytest.approx([own[0], 20 * np.log10(tx)])
        solid = [m.get_xdata()[0] for m in marks if m.get_linestyle() == "-"]
        assert len(marks) == 3 and sorted(solid) == pytest.approx(sorted(own), abs=0.5)
    with pytest.raises(ValueError, match="channels"):
        plots.beams(run, channels[:1])
