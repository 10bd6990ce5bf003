"""The definitions in plain NumPy and SciPy, on the last axis, in float64.

They are slow and check nothing. The tests compare the core with them, and the benchmarks time
the core against them.
"""

from typing import Literal

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ._engine.checks import Array
from .fir.hilbert import HilbertFilter


def nleo(x: ArrayLike, l: int, p: int, q: int, s: int) -> Array:
    """x[n−l] x[n−p] − x[n−q] x[n−s], and 0 where a lag leaves the recording."""
    x = np.asarray(x, np.float64)
    n = np.arange(max(l, p, q, s, 0), x.shape[-1] + min(l, p, q, s, 0))
    out = np.zeros(x.shape)
    out[..., n] = x[..., n - l] * x[..., n - p] - x[..., n - q] * x[..., n - s]
    return out


def teager(x: ArrayLike) -> Array:
    """x[n]² − x[n+1] x[n−1]."""
    return nleo(x, 0, 0, 1, -1)


def agarwal_gotman(x: ArrayLike) -> Array:
    """x[n−1] x[n−2] − x[n] x[n−3]."""
    return nleo(x, 1, 2, 0, 3)


def _pad(x: Array, before: int, after: int, mode: Literal["edge", "symmetric"]) -> Array:
    return np.pad(x, [(0, 0)] * (x.ndim - 1) + [(before, after)], mode=mode)


def hilbert(x: ArrayLike, fir: HilbertFilter | None = None) -> Array:
    """x + jH[x]: by the DFT, or by convolution with the first and last values held."""
    x = np.asarray(x, np.float64)
    if fir is None:
        return np.asarray(scipy.signal.hilbert(x))
    held = _pad(x, fir.taps.size - 1 - fir.delay, fir.delay, "edge")
    return np.asarray(x + 1j * np.apply_along_axis(np.convolve, -1, held, fir.taps, "valid"))


def unwrapped_transform(x: ArrayLike) -> Array:
    """H[x] with zeros outside the recording: convolution with 2 / (πn) at odd n."""
    x = np.asarray(x, np.float64)
    lags = np.arange(1 - x.shape[-1], x.shape[-1]).reshape(*(1,) * (x.ndim - 1), -1)
    kernel = lags % 2 * 2 / (np.pi * np.where(lags, lags, 1))
    whole = scipy.signal.fftconvolve(x, kernel, axes=-1)
    return np.asarray(whole[..., x.shape[-1] - 1 : 2 * x.shape[-1] - 1])


def envelope(x: ArrayLike, fir: HilbertFilter | None = None) -> Array:
    """|x + jH[x]|."""
    return np.asarray(abs(hilbert(x, fir)))


def edo(x: ArrayLike, fir: HilbertFilter | None = None) -> Array:
    """The squared magnitude of the central difference of the analytic signal."""
    x = np.asarray(x, np.float64)
    z = hilbert(x, fir)
    out = np.zeros(x.shape)
    out[..., 1:-1] = abs(z[..., 2:] - z[..., :-2]) ** 2 / 4
    return out


def fft_recipe(x: ArrayLike) -> Array:
    """The envelope-derivative operator as people write it with SciPy: the speed baseline."""
    return np.asarray(abs(scipy.signal.hilbert(np.gradient(np.asarray(x), axis=-1))) ** 2)


def prefilter(x: ArrayLike, sos: Array, zero_phase: bool) -> Array:
    """Second-order sections, each pass started in the steady state of its first sample."""
    x = np.asarray(x, np.float64)
    if zero_phase:
        return np.asarray(scipy.signal.sosfiltfilt(sos, x, padtype=None))
    rest = scipy.signal.sosfilt_zi(sos).reshape(len(sos), *(1,) * (x.ndim - 1), 2)
    return np.asarray(scipy.signal.sosfilt(sos, x, zi=rest * x[..., :1])[0])


def moving_average(x: ArrayLike, length: int) -> Array:
    """The centred mean, with the recording mirrored at its ends."""
    mirrored = _pad(np.asarray(x, np.float64), length // 2, (length - 1) // 2, "symmetric")
    return np.apply_along_axis(np.convolve, -1, mirrored, np.ones(length), "valid") / length
