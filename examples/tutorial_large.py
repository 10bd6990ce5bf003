"""The script of docs/tutorials/large.md. Give it a folder of EDF files."""

# %%
import sys
from pathlib import Path

import numpy as np
import xarray as xr
from synthetic_trials import write_trials

import eegenergy as ee

Path("means").mkdir(exist_ok=True)
for path in sorted(Path(sys.argv[1]).glob("*.edf")):
    with ee.io.open_recording(path, channels="Fz,Oz", reference="average", tmax=60) as night:
        out = f"means/{path.stem}_bands.npy"
        ee.io.recording_bands(night, ["theta", "alpha"], rate=1 / 30, out=out, resume=True)

# %%
nights = {name: result.to_xarray() for name, result in ee.io.load_results("means").items()}
means = xr.concat([night.mean("time") for night in nights.values()], "recording")
print(means.assign_coords(recording=list(nights)).to_series().unstack().astype(float).round(1))

# %%
write_trials("trials.nwb")
with ee.io.open_recording("trials.nwb", reference="average", notch=60) as recording:
    gamma = ee.io.recording_bands(recording, {"high gamma": (70, 150)}, rate=100, out="gamma.npy")
    onsets = [mark.onset for mark in recording.annotations if mark.text == "trial"]
print(f"{len(onsets)} trials, the first {onsets[0]:g} s after {gamma.start}")
print(f"on the file's own clock that is {gamma.first_time + onsets[0]:g} s")

# %%
lags = xr.DataArray(np.arange(-50, 100) / 100, dims="lag")
times = xr.DataArray(onsets, dims="trial") + lags
trials = gamma.to_xarray().sel(time=times, method="nearest", tolerance=0.01).assign_coords(lag=lags)
baseline = trials.sel(lag=slice(None, -0.1))
z = ((trials - baseline.mean(["trial", "lag"])) / baseline.std(["trial", "lag"])).mean("trial")
print(z.sel(lag=slice(0.25, 0.55)).mean("lag").values.ravel().round(1))

# %%
z.to_netcdf("z.nc")
figure = ee.plot.bands(z.sel(lag=slice(0, None)), 100, names=["high gamma"], unit="z")
figure.savefig("large.png", dpi=70)
