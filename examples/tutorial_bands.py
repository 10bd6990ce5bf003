"""Bands, envelope and phase beside MNE: python tutorial_bands.py S003R02.edf"""

import sys
import timeit

import matplotlib.pyplot as plt
import mne
import numpy as np

import eegenergy as ee
import eegenergy.mne

mne.set_log_level("error")

# %% Both ways
raw = mne.io.read_raw(sys.argv[1], preload=True).crop(0, 60)
bands = ["theta", "alpha", "beta"]


def with_mne():
    analytic = [raw.copy().filter(*ee.BANDS[band]).apply_hilbert() for band in bands]
    return np.stack([each.get_data() for each in analytic], axis=1)


def with_eegenergy():
    return ee.filter_hilbert(raw.get_data(), raw.info["sfreq"], bands, output="analytic")


theirs, ours = with_mne(), with_eegenergy()
print("channels, bands, samples:", ours.shape)

# %% Compare
inner = np.s_[..., 640:-640]  # without 4 s at each end
envelope_error = np.linalg.norm((abs(ours) - abs(theirs))[inner]) / np.linalg.norm(theirs[inner])
print("the same filtered signal:", np.allclose(ours.real, theirs.real, rtol=0, atol=1e-15))
print(f"envelopes differ by {envelope_error:.2%}")
print(f"phases differ by {np.median(abs(np.angle(ours / theirs, deg=True)[inner])):.2f}°")

# %% Draw
oz, shown = raw.ch_names.index("Oz.."), slice(0, 640)
figure, (top, bottom) = plt.subplots(2, sharex=True, figsize=(9, 4.5), layout="constrained")
top.plot(raw.times[shown], 1e6 * ours[oz, 1, shown].real, color="0.7", lw=0.7, label="alpha at Oz")
for z, style, name in ((ours, "-", "eegenergy"), (theirs, "--", "MNE")):
    top.plot(raw.times[shown], 1e6 * abs(z[oz, 1, shown]), style, label=name)
    bottom.plot(raw.times[shown], np.angle(z[oz, 1, shown]), style, lw=0.8)
top.set_ylabel("envelope (µV)")
bottom.set(xlabel="time (s)", ylabel="phase (rad)")
figure.legend(loc="outside upper center", ncols=3)
figure.savefig("bands.png", dpi=90)

# %% Time them
for way in (with_mne, with_eegenergy):
    print(f"{way.__name__}: {1e3 * min(timeit.repeat(way, number=1, repeat=3)):.0f} ms")

# %% As one of MNE's objects
power = ee.mne.filter_hilbert(raw, bands, output="power", decim=8)
alpha = power.get_data()[:, 1].mean(axis=1)
print(f"{type(power).__name__}; alpha is strongest at {power.ch_names[alpha.argmax()].strip('.')}")
