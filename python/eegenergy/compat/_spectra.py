"""The calls of SciPy's `welch` and `spectrogram` that the core can take."""

import inspect
import math
import operator
from typing import Any

import numpy as np
import scipy.signal

from .. import _core
from .._engine import checks
from .._engine.checks import Array
from .._engine.spectra import Spectra, median_bias
from ._replacement import as_the_user, hand_back, trial_signal, tried_on
from ._scipy import moved, plain_array, threads_for, time_last

_SUMS = 32  # at least, over all channels, so that the lanes of a few threads are full
_SHORT_SIGNAL = 8  # samples; SciPy tests such signals on bins that hold only rounding
_SLOW_TO_PLAN = 1024  # samples; planning such windows takes longer than SciPy does for a few
_LONG_WINDOW = 1 << 14  # samples; from here on, the buffers for idle lanes are worth sparing

# SciPy renamed these windows in version 1.17.
_HANN, _TUKEY = (
    inspect.signature(function).parameters["window"].default
    for function in (scipy.signal.welch, scipy.signal.spectrogram)
)


def _spectra(
    x: Array,
    fs: Any,
    window: Any,
    nperseg: Any,
    noverlap: Any,
    nfft: Any,
    detrend: Any,
    onesided: Any,
    scaling: Any,
    usual_overlap: int,
) -> tuple[Spectra, int]:
    """The plan, and the number of windows. By default they overlap by 1 / `usual_overlap`."""
    if not onesided:
        hand_back("a two-sided spectrum")
    if not (detrend is False or (isinstance(detrend, str) and detrend == "constant")):
        hand_back("another detrending")
    is_named = isinstance(window, str | tuple)
    length = int(nperseg) if nperseg is not None else 256 if is_named else len(window)
    if not 1 < length <= x.shape[-1]:
        hand_back("a window that is longer than the signal, or of one sample")
    if x.shape[-1] <= _SHORT_SIGNAL:
        hand_back("a signal of a few samples")
    taper = (
        as_the_user(scipy.signal.get_window, window, length) if is_named else plain_array(window)
    )
    size = length if nfft is None else int(nfft)
    hop = length - (length // usual_overlap if noverlap is None else int(noverlap))
    if taper.shape != (length,) or size < length or not 0 < hop <= length or not 0 < fs < math.inf:
        raise ValueError("the windows do not fit each other")
    if taper.dtype != np.float64 or not (np.isfinite(taper).all() and taper.sum()):
        hand_back("an unusual window")
    if not _core.Periodogram.supports(size):
        hand_back("a length with a large prime factor")
    count = (x.shape[-1] - length) // hop + 1
    if size > _LONG_WINDOW and count * x.size // x.shape[-1] < _SUMS // 2:
        hand_back("a few very long windows")
    scale = {"density": 1 / (fs * (taper @ taper)), "spectrum": 1 / taper.sum() ** 2}.get(scaling)
    if scale is None:
        raise ValueError("unknown scaling")
    return Spectra(taper, size, hop, range(size // 2 + 1), scale, bool(detrend)), count


def _summed(spectra: Spectra, x: Array, count: int, together: int) -> Array:
    """The sum of every `together` windows."""
    firsts = np.arange(0, count, together)
    counts = np.minimum(count - firsts, together)
    sums = spectra.summed(x, firsts * spectra.hop, counts, threads_for(x))
    # Where a sample is NaN or Inf, so is every bin. Which of the two depends on the transform.
    if not np.isfinite(sums[..., 0]).all() and np.isinf(x).any():
        hand_back("Inf")
    return sums


def _real_type(x: Array) -> np.dtype[Any]:
    return np.finfo(np.result_type(x, np.complex64)).dtype


@tried_on(
    lambda: [
        ((trial_signal(2, 90), 9.0), {"nperseg": 15, "average": a}) for a in ("mean", "median")
    ]
)
def welch(
    x: Any,
    fs: Any = 1.0,
    window: Any = _HANN,
    nperseg: Any = None,
    noverlap: Any = None,
    nfft: Any = None,
    detrend: Any = "constant",
    return_onesided: Any = True,
    scaling: Any = "density",
    axis: Any = -1,
    average: Any = "mean",
) -> tuple[Array, Array]:
    signal = time_last(x, axis)
    options = nperseg, noverlap, nfft, detrend, return_onesided, scaling
    spectra, count = _spectra(signal, fs, window, *options, 2)
    if checks.choice(average, "average", ("mean", "median")) == "median":
        each = _summed(spectra, signal, count, 1)
        power = np.median(each, axis=-2, overwrite_input=True) / median_bias(count)
    else:
        parts = checks.ceil_div(_SUMS * signal.shape[-1], signal.size)
        power = _summed(spectra, signal, count, checks.ceil_div(count, parts)).sum(axis=-2) / count
    hertz = np.fft.rfftfreq(spectra.size, 1 / fs)
    return hertz, moved(power.astype(_real_type(signal), copy=False), -1, axis)


@tried_on(lambda: [((trial_signal(2, 90), 9.0), {"nperseg": 16})])
def spectrogram(
    x: Any,
    fs: Any = 1.0,
    window: Any = _TUKEY,
    nperseg: Any = None,
    noverlap: Any = None,
    nfft: Any = None,
    detrend: Any = "constant",
    return_onesided: Any = True,
    scaling: Any = "density",
    axis: Any = -1,
    mode: Any = "psd",
) -> tuple[Array, Array, Array]:
    if mode != "psd":
        hand_back(f"mode={mode!r}")
    if not hasattr(x, "shape"):
        raise TypeError("SciPy needs an array")
    signal = time_last(x, axis)
    options = nperseg, noverlap, nfft, detrend, return_onesided, scaling
    spectra, count = _spectra(signal, fs, window, *options, 8)
    if spectra.size >= _SLOW_TO_PLAN and count * signal.size // signal.shape[-1] < _SUMS // 2:
        hand_back("a few long windows")
    power = _summed(spectra, signal, count, 1).astype(_real_type(signal), copy=False)
    times = (len(spectra.taper) / 2 + spectra.hop * np.arange(count)) / float(fs)
    # The frequencies take the place of time, and the windows come last.
    place = operator.index(axis) % signal.ndim
    return np.fft.rfftfreq(spectra.size, 1 / fs), times, np.moveaxis(power, -1, place)
