"""The script of docs/tutorials/large.md. Give it the newborn EDF, and a number of hours."""

# %%
import sys

import dask.array as da
import numpy as np

import eegenergy as ee
from eegenergy.cli import main

with ee.io.open_recording(sys.argv[1], montage="neonatal") as recording:
    piece = (recording.read().T / 0.1).round().astype(np.int16)  # steps of 0.1 µV
with open("long.dat", "wb") as file:
    for _ in range(round(float(sys.argv[2]) * 3600 * 256 / len(piece))):
        file.write(piece.tobytes())

# %%
layout = "--dtype int16 --n-channels 8 --gain 0.1 --fs 256"
main(f"bands long.dat {layout} --band delta theta --rate 1 -o means.npy".split())

# %%
means = ee.io.load_result("means.npy")
delta = means.to_xarray().sel(channel="ch1", band="delta", time=slice(0, 600))
print(f"median delta envelope: {float(delta.median()):.1f} {means.unit}")
figure = ee.plot.bands(means.values[..., :600], means.fs, names=list(means.bands), unit=means.unit)
figure.savefig("large.png", dpi=70)

# %%
stored = np.memmap("long.dat", np.int16, "r").reshape(-1, 8)
x = 0.1 * da.from_array(stored, chunks=(1 << 18, -1), name=False)
lazy = ee.filter_hilbert(x, 256, "delta", rate=1, axis=0)
print(f"the same by Dask: {np.median(lazy[:601, 0].compute()):.1f} µV")
