"""The exact EDO as an expert would write it on an FFT library, with time on the last axis.

Plans and buffers are made beforehand, all arithmetic is in place, and short channels go in batches
that fit the cache. The threads take channels, or share the FFT if there is only one. The strongest
on epochs packs two channels into one complex FFTW transform, and does the rest in Numba.
"""

import timeit
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import ducc0
import numba
import numpy as np
import pyfftw
import scipy.fft


def with_fftw(d, threads):
    bins = pyfftw.empty_aligned((len(d), d.shape[1] // 2 + 1), np.result_type(d, np.complex64))
    h = pyfftw.empty_aligned(d.shape, d.dtype)
    options = {"flags": ["FFTW_MEASURE"], "planning_timelimit": 20, "threads": threads}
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


def batch_of(x, samples=32_768):
    batch = 1 << max((samples // x.shape[1]).bit_length() - 1, 0)
    assert len(x) % batch == 0
    return batch


def edo(library, x, out, threads=2):
    """A call that fills `out`."""
    batch = batch_of(x)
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


@numba.njit(nogil=True, fastmath=True)
def pack_derivatives(rows, z):
    last = rows.shape[1] - 1
    for k in range(len(z)):
        a, b, to = rows[2 * k], rows[2 * k + 1], z[k]
        to[0], to[1] = (a[1] - a[last]) / 2, (b[1] - b[last]) / 2
        for n in range(last - 1):
            to[2 * n + 2], to[2 * n + 3] = (a[n + 2] - a[n]) / 2, (b[n + 2] - b[n]) / 2
        to[2 * last], to[2 * last + 1] = (a[0] - a[last - 1]) / 2, (b[0] - b[last - 1]) / 2


@numba.njit(nogil=True, fastmath=True)
def rotate(bins, gain):
    for row in bins:
        for k in range(len(gain)):
            row[2 * k], row[2 * k + 1] = gain[k] * row[2 * k + 1], -gain[k] * row[2 * k]


@numba.njit(nogil=True, fastmath=True)
def add_squares(d, h, out):
    for k in range(len(d)):
        a, b, p, q = out[2 * k], out[2 * k + 1], d[k], h[k]
        for n in range(len(a)):
            a[n] = p[2 * n] * p[2 * n] + q[2 * n] * q[2 * n]
            b[n] = p[2 * n + 1] * p[2 * n + 1] + q[2 * n + 1] * q[2 * n + 1]
        a[0] = a[-1] = b[0] = b[-1] = 0


def packed_edo(x, out, threads=2):
    """A call that fills `out`, for an even number of channels."""
    n, batch = x.shape[1], max(batch_of(x), 2)
    gain = (np.sign(np.fft.fftfreq(n)) / n).astype(x.dtype)
    if n % 2 == 0:
        gain[n // 2] = 0

    def worker():
        kind = np.result_type(x, np.complex64)
        d, bins, h = (pyfftw.empty_aligned((batch // 2, n), kind) for _ in range(3))
        options = {"flags": ["FFTW_MEASURE"], "planning_timelimit": 20}
        forward = pyfftw.FFTW(d, bins, **options).execute
        backward = pyfftw.FFTW(bins, h, direction="FFTW_BACKWARD", **options).execute
        d, bins, h = (z.view(x.dtype) for z in (d, bins, h))

        def work(thread):
            for first in range(thread * batch, len(x), threads * batch):
                pack_derivatives(x[first : first + batch], d)
                forward()
                rotate(bins, gain)
                backward()
                add_squares(d, h, out[first : first + batch])

        return work

    workers, pool = [worker() for _ in range(threads)], ThreadPoolExecutor(threads)
    return lambda: list(pool.map(lambda thread: workers[thread](thread), range(threads)))


PEERS = {name: partial(edo, library) for name, library in LIBRARIES.items()}
PEERS["packed FFTW with Numba"] = packed_edo


def quickest(calls):
    """The key of the call that takes least time."""
    return min(calls, key=lambda key: min(timeit.repeat(calls[key], number=1, repeat=3)))


def fastest(x, out, threads=2):
    """The name of the peer that is fastest on `x`, and its call."""
    calls = {name: peer(x, out, threads) for name, peer in PEERS.items()}
    name = quickest(calls)
    return name, calls[name]
