"""The exact EDO as an expert would write it on an FFT library, with time on the last axis.

Plans and buffers are made beforehand, all arithmetic is in place, and short channels go in batches
that fit the cache. The threads take channels, or share the FFT if there is only one.
"""

import time
from concurrent.futures import ThreadPoolExecutor

import ducc0
import numpy as np
import pyfftw
import scipy.fft


def with_fftw(d, threads):
    bins = pyfftw.empty_aligned((len(d), d.shape[1] // 2 + 1), np.result_type(d, np.complex64))
    h = pyfftw.empty_aligned(d.shape, d.dtype)
    options = {"flags": ["FFTW_MEASURE"], "planning_timelimit": 60, "threads": threads}
    forward = pyfftw.FFTW(d, bins, **options)
    backward = pyfftw.FFTW(bins, h, direction="FFTW_BACKWARD", **options)

    def transform():
        forward.execute()
        np.multiply(bins, -1j / d.shape[1], out=bins)
        bins[:, 0] = 0
        backward.execute()
        return h

    return transform


def with_scipy(d, threads):
    def transform():
        bins = scipy.fft.rfft(d, workers=threads)
        bins *= -1j
        return scipy.fft.irfft(bins, d.shape[1], overwrite_x=True, workers=threads)

    return transform


def with_ducc(d, threads):
    bins = np.empty((len(d), d.shape[1] // 2 + 1), np.result_type(d, np.complex64))
    h = np.empty_like(d)

    def transform():
        ducc0.fft.r2c(d, (1,), out=bins, nthreads=threads)
        np.multiply(bins, -1j / d.shape[1], out=bins)
        return ducc0.fft.c2r(
            bins, (1,), d.shape[1], False, out=h, nthreads=threads, allow_overwriting_input=True
        )

    return transform


LIBRARIES = {"FFTW": with_fftw, "SciPy": with_scipy, "ducc0": with_ducc}


def edo(library, x, out, threads=2):
    """A call that fills `out`."""
    batch = 1 << max((32_768 // x.shape[1]).bit_length() - 1, 0)
    assert len(x) % batch == 0
    apart = min(threads, len(x))
    buffers = [pyfftw.empty_aligned((batch, x.shape[1]), x.dtype) for _ in range(apart)]
    transforms = [library(d, threads // apart) for d in buffers]
    pool = ThreadPoolExecutor(apart)

    def work(thread):
        d = buffers[thread]
        for first in range(thread * batch, len(x), apart * batch):
            rows, result = x[first : first + batch], out[first : first + batch]
            np.subtract(rows.ravel()[2:], rows.ravel()[:-2], out=d.ravel()[1:-1])
            d[:, 0], d[:, -1] = rows[:, 1] - rows[:, -1], rows[:, 0] - rows[:, -2]
            d *= 0.5
            h = transforms[thread]()
            np.add(np.square(d, out=d), np.square(h, out=h), out=result)
            result[:, 0] = result[:, -1] = 0

    return lambda: list(pool.map(work, range(apart)))


def fastest(x, out, threads=2):
    """The name of the library that is fastest on `x`, and its call."""
    calls = {name: edo(library, x, out, threads) for name, library in LIBRARIES.items()}

    def seconds(name):
        start = time.perf_counter()
        calls[name]()
        return time.perf_counter() - start

    name = min(calls, key=lambda name: min(map(seconds, [name] * 3)))
    return name, calls[name]
