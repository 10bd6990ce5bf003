"""A rhythm that comes and goes, under plain EMD and under ICEEMDAN. The signal is synthetic."""

import matplotlib.pyplot as plt
import numpy as np

import eegenergy as ee

n = np.arange(1000)
brief = np.where((n >= 500) & (n < 750), np.sin(2 * np.pi * 0.255 * (n - 500)), 0)
steady = np.sin(2 * np.pi * 0.065 * n)
x = brief + steady

figure, grid = plt.subplots(3, 2, sharex=True, sharey=True, figsize=(10, 4), layout="constrained")
for column, name, modes in ((0, "emd", ee.emd(x)), (1, "iceemdan", ee.iceemdan(x, seed=0))):
    errors = np.linalg.norm(modes.imfs[:2] - [brief, steady], axis=1)
    print(name, (errors / np.linalg.norm([brief, steady], axis=1)).round(2))
    grid[0, column].set_title(name)
    grid[-1, column].set_xlabel("sample")
    for axes, values in zip(grid[:, column], [x, *modes.imfs[:2]], strict=True):
        axes.plot(n[300:900], values[300:900], lw=0.7)
for axes, name in zip(grid[:, 0], ["signal", "IMF 1", "IMF 2"], strict=True):
    axes.set_ylabel(name)
figure.savefig("ensemble.png", dpi=90)
