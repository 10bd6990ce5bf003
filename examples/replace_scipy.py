"""Replace SciPy's Hilbert transform, or the authors' package, by changing one import."""

import numpy as np
import scipy.signal

import eegenergy as ee
from eegenergy import hilbert  # was: from scipy.signal import hilbert
from eegenergy.compat import edo  # was: from energy_operators import edo

x = ee.synthetic.burst_recording(60, fs=256, n_channels=8).x  # synthetic EEG, in µV

analytic = hilbert(x)
print(f"largest difference from SciPy: {np.abs(analytic - scipy.signal.hilbert(x)).max():.0e} µV")

# The authors' function takes one channel at a time, and ee.edo all of them at once.
one_by_one = np.array([edo.gen_edo(channel) for channel in x])
together = ee.edo(x)
print("equal away from the ends:", np.allclose(one_by_one[:, 2:-2], together[:, 2:-2]))
