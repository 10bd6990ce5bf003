"""From an EDF to energy and bursts: python tutorial_bursts.py eeg_burst_eg.edf"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import eegenergy as ee
from eegenergy import plot
from eegenergy.io import open_recording

# %% Read
with open_recording(sys.argv[1], montage="neonatal") as recording:
    x, fs, labels = recording.read(), recording.fs, recording.labels
print(f"{len(x)} pairs, {x.shape[1] / fs:.0f} s at {fs:g} Hz: {', '.join(labels[:3])}, ...")

# %% Compare the operators
band = (0.5, 20)
teager = ee.energy(x[0], fs, operator="teager", band=band)
edo = ee.energy(x[0], fs, operator="edo", band=band)
smooth = ee.energy(x[0], fs, operator="edo", band=band, smooth=1.5)
print(f"negative values: Teager {np.mean(teager < 0):.0%}, EDO {np.mean(edo < 0):.0%}")

# %% Draw them
shown = slice(round(15 * fs), round(30 * fs))
rows = {"F4-C4 (µV)": x[0], "Teager (µV²)": teager, "EDO (µV²)": edo, "EDO over 1.5 s": smooth}
figure, grid = plt.subplots(4, sharex=True, figsize=(9, 5.5), layout="constrained")
for axes, (name, values) in zip(grid, rows.items(), strict=True):
    axes.plot(np.arange(shown.start, shown.stop) / fs, values[shown], lw=0.7)
    axes.set_ylabel(name)
grid[-1].set_xlabel("time (s)")
figure.savefig("operators.png", dpi=90)

# %% Detect
bursts = ee.detect_bursts(x, fs, method="edo")
for measure, value in bursts.summary(median=True).items():
    print(f"{measure}: {value:.1f}")
plot.bursts(bursts, x, labels=labels).savefig("bursts.png", dpi=80)
