"""Band power on one thread, beside SciPy's `welch` and beside FFTW with Numba. Synthetic EEG."""

from functools import partial

import numba
import numpy as np
import pyfftw
import pytest
import scipy.signal

import eegenergy as ee
import peak_memory
from test_many_channels import frames

FS, WINDOWS = 256, [256, 1000, 1024, 4096]
_AT_ONCE = 1 << 15  # samples in one call of FFTW, so that they stay in the cache


@numba.njit(fastmath=True)
def taper(row, first, count, hann, out):
    size = len(hann)
    for k in range(count):
        window = row[(first + k) * (size // 2) :][:size]
        mean = window.sum() / size
        for n in range(size):
            out[k, n] = (window[n] - mean) * hann[n]


@numba.njit(fastmath=True)
def add_squares(bins, count, total):
    for k in range(count):
        for n in range(len(total)):
            total[n] += bins[k, n].real ** 2 + bins[k, n].imag ** 2


def by_bands(density, size):
    hertz = np.arange(density.shape[-1]) * FS / size
    inside = [(hertz >= low) & (hertz < high) for low, high in ee.BANDS.values()]
    return density @ np.transpose(inside) * FS / size


def with_scipy(x, size):
    return lambda: by_bands(scipy.signal.welch(x, FS, nperseg=size)[1], size)


def with_fftw(x, size):
    """It squares only the bins up to the highest band, as we do."""
    hann, batch = scipy.signal.get_window("hann", size), _AT_ONCE // size
    tapered = pyfftw.empty_aligned((batch, size))
    bins = pyfftw.empty_aligned((batch, size // 2 + 1), complex)
    plan, windows = pyfftw.FFTW(tapered, bins), (x.shape[1] - size) // (size // 2) + 1
    needed = int(max(high for _, high in ee.BANDS.values()) * size / FS) + 1

    def job():
        totals = np.zeros((len(x), needed))
        for row, total in zip(x, totals, strict=True):
            for first in range(0, windows, batch):
                taper(row, first, count := min(batch, windows - first), hann, tapered)
                plan.execute()
                add_squares(bins, count, total)
        return by_bands(2 * totals / (windows * FS * (hann @ hann)), size)

    return job


@pytest.mark.parametrize("make_peer", [with_scipy, with_fftw])
@pytest.mark.parametrize("size", WINDOWS)
def test_band_power(compare, x, size, make_peer):
    x = x[:8].copy()
    ours, peer = partial(ee.band_power, x, FS, window=size / FS, workers=1), make_peer(x, size)
    np.testing.assert_allclose(ours().reshape(8, -1), peer(), 1e-9)
    compare(ours, peer, rounds=15, peer_rounds=5 if make_peer is with_scipy else 15, samples=x.size)


def test_a_night_beside_bands(report, tmp_path):
    """Eight hours of 64 channels, on two threads."""
    with (path := tmp_path / "night.dat").open("wb") as file:
        file.writelines([frames(256 * 600, 64).data] * 48)
    words = "--dtype int16 --n-channels 64 --gain 0.1 --fs 256 --rate 1/30 --overwrite".split()
    words += ["-o", tmp_path / "out.npy"]
    runs = [[peak_memory.command(c, path, *words) for c in ("power", "bands")] for _ in range(3)]
    (ours, peak), (bands, _) = np.median(runs, axis=0)
    report(f"{ours:.2f} against {bands:.2f} s: {ours / bands:.2f} times the time; {peak:.0f} MB")
    path.unlink()
