"""The exact path: the circular Hilbert transform by FFT, a few channels at a time."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import scipy

from .. import _core
from . import checks
from .checks import Array
from .drive import as_planes

WAY_OUT = "pass fir=design_hilbert(fs), which keeps it local, or repair the sample"

_BATCH = 1 << 16  # samples handled at once, if channels are shorter than that
_SLAB = 1 << 14  # complex values that fit the cache with their twiddle factors
_CHANNELS_AT_ONCE = 4


class Transform:
    """H[x] at one length. The rows it takes are `size` long, and zero beyond that length.

    A length with a large prime factor is slow, so there the same transform runs as a linear
    convolution with the cotangent kernel. A long FFT is folded into a matrix (Bailey's four-step
    method), which lets SciPy vectorise across rows and keeps each row in the cache.
    """

    def __init__(self, length: int, dtype: np.dtype[Any]) -> None:
        direct = _is_smooth(length)
        self.size = length if direct else scipy.fft.next_fast_len(2 * length - 1, real=True)
        self._columns = 1 if self.size < _BATCH else _middle_factor(self.size)
        self._rows = self.size // self._columns
        self._step = max(_SLAB // self._columns, 8)
        self._complex = np.result_type(dtype, np.complex64)
        if self._columns > 1:
            self._fine = self._twiddle(np.arange(self._step)[:, None])

        # Bin k sits at (k % rows, k // rows). DC and Nyquist need no zero: times ±j they give
        # an imaginary signal, which the inverse real transform drops.
        shape = (self._rows // 2 + 1, self._columns)
        if direct:
            positive = np.arange(self._columns) < self._columns / 2
            self._gain = np.broadcast_to(np.where(positive, -1j, 1j).astype(self._complex), shape)
        else:
            kernel = _cotangent_kernel(length, self.size).reshape(self._rows, self._columns)
            spectrum = scipy.fft.rfft(kernel, axis=0)
            if self._columns > 1:
                for row in range(0, shape[0], self._step):
                    slab = spectrum[row : row + self._step]
                    slab[:] = scipy.fft.fft(slab * self._slab_twiddle(row, len(slab)))
            self._gain = spectrum.astype(self._complex, copy=False)

    def __call__(self, rows: Array, workers: int) -> Array:
        if self._columns == 1:
            spectrum = scipy.fft.rfft(rows)
            spectrum *= self._gain[:, 0]
            return np.asarray(scipy.fft.irfft(spectrum, self.size, overwrite_x=True))
        matrix = rows.reshape(self._rows, self._columns)
        spectrum = scipy.fft.rfft(matrix, axis=0, workers=workers)
        for row in range(0, len(spectrum), self._step):
            slab = spectrum[row : row + self._step]
            twiddle = self._slab_twiddle(row, len(slab))
            slab *= twiddle
            bins = scipy.fft.fft(slab, overwrite_x=True, workers=workers)
            bins *= self._gain[row : row + self._step]
            bins = scipy.fft.ifft(bins, overwrite_x=True, workers=workers)
            np.multiply(bins, np.conjugate(twiddle, out=twiddle), out=slab)
        result = scipy.fft.irfft(spectrum, self._rows, axis=0, overwrite_x=True, workers=workers)
        return np.asarray(result).reshape(1, self.size)

    def _twiddle(self, row: Array | int) -> Array:
        angle = row * np.arange(self._columns) * (-2 * np.pi / self.size)
        return np.asarray(np.exp(1j * angle), self._complex)

    def _slab_twiddle(self, row: int, count: int) -> Array:
        return np.asarray(self._fine[:count] * self._twiddle(row))


def _is_smooth(n: int) -> bool:
    for factor in range(2, 62):
        while n % factor == 0:
            n //= factor
    return n == 1


def _middle_factor(n: int) -> int:
    """A factor near √n, if possible one whose rows do not all fall in the same cache sets."""
    factors = [k for k in range(math.isqrt(n), 1, -1) if n % k == 0]
    return next((k for k in factors[:3] if k % 128), factors[0])


def _cotangent_kernel(n: int, size: int) -> Array:
    """The impulse response of the n-point transform at lags −(n−1) to n−1, wrapped at `size`."""
    lags = np.arange(1, (n + 1) // 2)
    if n % 2:
        half = np.tan(np.pi * lags / (2 * n))
        half[::2] = -1 / half[::2]
        half /= -n
    else:
        half = (lags % 2) * 2 / (n * np.tan(np.pi * lags / n))
    kernel = np.zeros(size)
    kernel[lags] = half
    kernel[n - lags] = -half
    kernel[size - n + 1 :] = kernel[1:n]
    return kernel


def apply(x: Array, out: Array, combine: _core.Combine, differentiate: bool, workers: int) -> None:
    """Fill `out` from `x`. Time is the last axis of both, and they may overlap."""
    if x.size == 0:
        return
    if np.may_share_memory(x, out):
        x = x.copy(order="K")
    length = x.shape[-1]
    channels = x.size // length
    dtype = checks.result_dtype(x.dtype)
    transform = Transform(length, dtype)
    batch = max(_BATCH // transform.size, 1)
    starts = range(0, channels, batch)
    threads = min(workers, len(starts), _CHANNELS_AT_ONCE)
    planes = as_planes(out)

    def work(first: int) -> None:
        rows = np.empty((min(batch, channels - first), transform.size), dtype)
        rows[:, length:] = 0
        if bad := _core.dft_prepare(x, first, differentiate, rows):
            index = np.unravel_index(bad[0] * length + bad[1], x.shape)
            raise checks.non_finite_error(x, tuple(map(int, index)), WAY_OUT)
        quadrature = transform(rows, workers // threads)
        _core.dft_finish(rows, quadrature, combine, differentiate, planes, first)

    if threads == 1:
        for first in starts:
            work(first)
        return
    with ThreadPoolExecutor(threads) as pool:
        # On an error or Ctrl-C, map cancels what has not started.
        list(pool.map(work, starts))
