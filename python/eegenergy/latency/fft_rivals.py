"""The FFT-based ways to a low-latency envelope-derivative operator, for comparison."""

import numpy as np
import scipy

from .._engine.checks import Array
from ..fir.hilbert import HilbertFilter


def _derivative(x: Array) -> Array:
    held = np.pad(x, [(0, 0), (1, 1)], mode="edge")
    return np.asarray((held[:, 2:] - held[:, :-2]) / 2)


def oaconvolve_edo(x: Array, fir: HilbertFilter) -> Array:
    """The operator on (channel, time) by overlap-add FFT convolution with the filter's taps."""
    d = _derivative(x)
    h = scipy.signal.oaconvolve(d, fir.taps[None], axes=1)[:, fir.delay : fir.delay + x.shape[1]]
    return np.asarray(d * d + h * h)


def sliding_fft_filter(length: int, delay: int, fs: float) -> HilbertFilter:
    """The taps that a sliding DFT of at least `length` samples amounts to."""
    impulse = np.zeros(scipy.fft.next_fast_len(length, real=True))
    impulse[delay] = 1
    return HilbertFilter.from_taps(scipy.signal.hilbert(impulse).imag, delay, fs=fs)


def sliding_fft_edo(x: Array, fir: HilbertFilter) -> Array:
    """The operator on (channel, time) by one DFT for each sample, over the filter's span."""
    d = _derivative(x)
    size, past = fir.taps.size, fir.taps.size - 1 - fir.delay
    padded = np.pad(d, [(0, 0), (past, fir.delay)])
    windows = np.lib.stride_tricks.sliding_window_view(padded, size, axis=1)
    h = scipy.fft.irfft(-1j * scipy.fft.rfft(windows), size)[..., past]
    return np.asarray(d * d + h * h)
