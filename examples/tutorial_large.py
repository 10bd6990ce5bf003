"""A recording larger than memory: python tutorial_large.py eeg_burst_eg.edf HOURS"""

import sys
import tracemalloc

import dask.array as da
import h5py
import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
import zarr

import eegenergy as ee
from eegenergy.io import open_recording

# %% Make a long file
with open_recording(sys.argv[1], montage="neonatal") as recording:
    piece, fs = recording.read().T.astype(np.float32), recording.fs
repeats = round(float(sys.argv[2]) * 3600 * fs / len(piece))
with h5py.File("long.h5", "w") as file:
    stored = file.create_dataset("eeg", (repeats * len(piece), 8), np.float32)  # time first
    for k in range(repeats):
        stored[k * len(piece) : (k + 1) * len(piece)] = piece

# %% Through Dask into Zarr
tracemalloc.start()
file = h5py.File("long.h5")
x = da.from_array(file["eeg"], chunks=(1 << 18, -1))
envelopes = ee.filter_hilbert(x, fs, ["delta", "theta"], decim=32, axis=0)
envelopes.rechunk({1: 1 << 13}).to_zarr("envelopes.zarr")
print(f"from {x.shape}, {x.nbytes / 1e6:.0f} MB, to {envelopes.shape}")
print(f"at most {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB of arrays at a time")
tracemalloc.stop()

# %% With xarray
eeg = xr.DataArray(x, dims=("time", "channel"))
energy = xr.apply_ufunc(
    ee.edo,
    eeg,
    input_core_dims=[["time"]],
    output_core_dims=[["time"]],
    kwargs={"fir": ee.design_hilbert(fs)},
    dask="allowed",
)
print("still lazy:", energy.chunks is not None)
print(f"mean EDO of the first pair: {float(energy[0].mean()):.2f} µV²")

# %% Draw ten minutes of the result
part = zarr.open_array("envelopes.zarr", mode="r")[:, :4800, 0]
figure, axes = plt.subplots(figsize=(9, 3), layout="constrained")
axes.plot(np.arange(part.shape[1]) * 32 / fs / 60, part.T, lw=0.7, label=["delta", "theta"])
axes.set(xlabel="time (min)", ylabel="envelope of F4-C4 (µV)")
figure.legend(loc="outside upper center", ncols=2)
figure.savefig("large.png", dpi=90)
