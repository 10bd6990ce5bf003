"""Draws the gain of the named bands' filters, as measured on an impulse."""

import numpy as np
from matplotlib.figure import Figure

import eegenergy as ee

fs, samples = 256, 1 << 14
impulse = np.zeros(samples)
impulse[samples // 2] = 1
taps = ee.filter_hilbert(impulse, fs, output="analytic").real

figure = Figure(figsize=(9, 2.8), dpi=90, layout="constrained")
axes = figure.subplots()
for (name, edges), gain in zip(ee.BANDS.items(), abs(np.fft.rfft(taps)), strict=True):
    (line,) = axes.plot(np.fft.rfftfreq(samples, 1 / fs), gain)
    axes.axvspan(*edges, color=line.get_color(), alpha=0.12, lw=0)
    axes.text(sum(edges) / 2, 1.06, name, ha="center", color=line.get_color())
axes.set(xlim=(0, 62), ylim=(0, 1.18), xlabel="frequency (Hz)", ylabel="gain")
figure.savefig("responses.png")
