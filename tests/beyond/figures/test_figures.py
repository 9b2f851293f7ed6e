import numpy as np

from mimobc import plots
from mimobc.baselines import Compared


def test_long_labels_push_no_text_out_of_the_comparison():
    line = Compared(7.0, 8.0, np.ones(4), linear_db=7.5, streams=(2, 1, 2, 1))
    figure = plots.equal_rate_figure({"block diagonalisation on the mean": line})
    figure.draw_without_rendering()
    (axes,) = figure.axes
    assert "2+1+2+1 streams" in axes.get_yticklabels()[0].get_text()
    drawn = axes.get_tightbbox()
    assert drawn.x0 >= 0 and drawn.x1 <= figure.bbox.x1


def test_a_sweeps_figure_draws_every_method_and_its_name_as_plain_text():
    names = ["$x^", "$x^$", "_mine", "paper", None, *"abcdef"]
    rows = [{"method": n, "rates": 1, "power_db": i} for i, n in enumerate(names)]
    figure = plots.sweep_figure({"rate": ("rates", rows)})
    figure.draw_without_rendering()
    shown = [text.get_text() for text in figure.legends[0].get_texts()]
    drawn = [line.get_ydata()[0] for line in figure.axes[0].lines]
    names[3:5] = "Algorithm 1", "direct"
    assert dict(zip(shown, drawn, strict=True)) == {n: i for i, n in enumerate(names)}
    looks = {(line.get_color(), line.get_marker()) for line in figure.axes[0].lines}
    assert len(looks) == len(names)


def test_any_quantity_with_its_spread_and_nan_as_infeasible():
    values = [1, 2, 3, 4, 10, np.nan, np.nan, None]
    rows = [{"method": "mine", "snr": 0, "rate": value} for value in values]
    options = {"quantity": "rate", "label": "rate", "spread": True}
    top, strip = plots.sweep_figure({"SNR": ("snr", rows)}, **options).axes
    assert top.get_ylabel() == "rate" and top.lines[0].get_ydata() == [4]
    assert set(top.collections[0].get_paths()[0].vertices[:, 1]) == {2, 4}
    assert strip.lines[0].get_ydata() == [37.5]
    (saved,) = plots.plotted_means(rows, "snr", quantity="rate", spread=True)
    band = {"band_low": 2, "band_high": 4, "infeasible_share": 0.375}
    assert saved == {"method": "mine", "snr": 0, "mean_rate": 4} | band
