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
