"""Figures draw the data that they are given, and users' text stays text."""

import io

import matplotlib.pyplot as plt
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import eegenergy as ee
from eegenergy import plot
from eegenergy.compat import edo, general_nleo
from eegenergy.io.trend import Trend
from support import assert_close, assert_same

X = np.random.default_rng(0).standard_normal((2, 4200))
NAMES = ["$\\nonsense$", "_hidden"]


@given(st.lists(st.integers(0, 4200), max_size=6))
def test_trend_is_the_same_for_any_blocks(cuts):
    x = X.copy()
    x[0, 4] = np.nan
    trend = Trend(2, 42, 100)
    for start, block in zip([0, *sorted(cuts)], np.split(x, sorted(cuts), axis=1), strict=True):
        trend(block, start / 100, 100)
    bins = x.reshape(2, -1, 3)
    assert_close(trend.mean, np.nanmean(bins, axis=2))
    assert_same(trend.low, np.nanmin(bins, axis=2))
    assert_same(trend.high, np.nanmax(bins, axis=2))


def test_decomposition_figures():
    modes, dynamic = ee.memd(X[:, :300]), ee.dynamic_memd_energy(X[:, :500], 100)
    figures = [
        plot.imfs(modes, 100, labels=NAMES),
        plot.dynamic_energy(dynamic, labels=NAMES),
        plot.compare_energy(dict.fromkeys(NAMES, dynamic)),
    ]
    for figure in figures:
        figure.savefig(io.BytesIO(), format="png")  # fails on a label that is taken for mathematics
    assert_same(figures[0].axes[3].lines[0].get_ydata(), modes.imfs[0, 1])
    assert_same(figures[1].axes[0].lines[1].get_ydata(), dynamic.energy[1])
    assert [text.get_text() for text in figures[2].axes[0].get_legend().get_texts()] == NAMES


def test_the_drop_in_plots_on_request():
    energy = edo.gen_edo(X[0], DBplot=True)
    assert_same(plt.gcf().axes[1].lines[0].get_ydata(), energy)
    general_nleo.test_compare_nleos(X[0])
    assert_same(plt.gcf().axes[1].lines[2].get_ydata(), general_nleo.specific_nleo(X[0], "palmu"))
    edo.test_edo_random()
    assert plt.gcf().axes[1].lines[0].get_ydata().min() == 0
    plt.close("all")


def test_energy_and_bursts_are_one_call():
    x = ee.synthetic.burst_recording(42, 100, 2).x
    found = ee.detect_bursts(x, 100)
    figures = [plot.energy(x, x * x, 100, labels=NAMES), plot.bursts(found, x), plot.bursts(found)]
    for figure in figures:
        figure.savefig(io.BytesIO(), format="png")
    assert_close(figures[0].axes[1].lines[0].get_ydata(), (x * x).reshape(2, -1, 3).mean((0, 2)))
    shares = figures[2].axes[0].images[0].get_array().mean(axis=1)
    assert_close(shares, found.summary()["burst_percentage"], 1e-9)


def colour_bars(figure):
    return [image.colorbar for axes in figure.axes for image in axes.images]


def test_every_channel_of_a_real_recording_fits_a_numbered_scale(data):
    with ee.io.open_recording(data / "newborn/eeg_burst_eg.edf", montage="double-banana") as opened:
        result = ee.io.recording_bands(opened, ["delta", "beta"], rate=1 / 30)
    figure = ee.plot.bands(result)
    assert [label.get_text() for label in figure.axes[0].get_yticklabels()] == result.channels
    for band, bar in enumerate(colour_bars(figure)):
        typical = np.median(result.values[:, band], axis=-1)
        assert bar.vmin < typical.min() < typical.max() < bar.vmax
        ticks = [float(label.get_text()) for label in bar.ax.get_yticklabels()]
        assert sum(bar.vmin <= tick <= bar.vmax for tick in ticks) == 3


def test_signed_values_and_values_beyond_the_scale(rng):
    (bar,) = colour_bars(ee.plot.bands(rng.standard_normal((3, 1, 500)), 10))
    assert bar.vmin == -bar.vmax
    values = np.ones((3, 1, 500))
    assert colour_bars(ee.plot.bands(values, 10))[0].extend == "neither"
    values[0] = 1000
    assert colour_bars(ee.plot.bands(values, 10))[0].extend == "max"


def test_marks_are_shaded(rng):
    x = rng.standard_normal(2560)
    figure = ee.plot.energy(x, ee.edo(x), 256, marks=[ee.io.Mark(2, 1.5, "$\\x$"), (7, 1)])
    shades = [path.get_extents() for c in figure.axes[1].collections for path in c.get_paths()]
    assert [(shade.x0, shade.x1) for shade in shades] == [(2, 3.5), (7, 8)]
    assert [text.get_text() for text in figure.axes[0].get_legend().get_texts()] == ["$\\x$"]
