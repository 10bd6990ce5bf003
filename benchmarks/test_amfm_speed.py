"""Amplitude and frequency. Both sides have one thread."""

from functools import partial

import numpy as np
import pytest

import eegenergy as ee
from eegenergy.reference import prefilter


def test_desa_over_numpy(compare, x):
    x = prefilter(x[:, :230_400], ee.design_prefilter(256, "alpha"), False)

    def psi(v):
        return v[:, 1:-1] ** 2 - v[:, :-2] * v[:, 2:]

    def peer():
        energy, of_steps = psi(x)[:, 1:-1], psi(np.diff(x))
        with np.errstate(all="ignore"):
            cosine = 1 - (of_steps[:, :-1] + of_steps[:, 1:]) / (4 * energy)
            return np.sqrt(energy / (1 - cosine**2)), np.arccos(cosine) * (256 / (2 * np.pi))

    ours = partial(ee.demodulate, x, 256, method="desa1", workers=1)
    assert np.nanmedian(abs(np.array(ours())[..., 2:-2] / peer() - 1)) < 1e-10
    compare(ours, peer, samples=x.size)


def test_hybrid_over_numba(compare, x):
    numba = pytest.importorskip("numba")
    x = x[:, :230_400].copy()
    sos = ee.design_prefilter(256, "alpha", kind="flat")

    @numba.njit(error_model="numpy")
    def loop(x, step, amplitude, frequency):
        for channel in range(x.shape[0]):
            row, c, power = x[channel], np.cos(2 * np.pi * 10 / 256), np.var(x[channel, :256])
            for n in range(1, row.size - 1):
                power += 2 * step * (row[n + 1] ** 2 - power)
                c += step * row[n] * ((row[n - 1] + row[n + 1]) / 2 - c * row[n]) / power
                energy = row[n] ** 2 - row[n - 1] * row[n + 1]
                amplitude[channel, n] = np.sqrt(energy / (1 - c * c))
                frequency[channel, n] = np.arccos(c) * (256 / (2 * np.pi))

    def peer():
        out = np.zeros((2, *x.shape))
        loop(np.ascontiguousarray(prefilter(x, sos, True)), 1 / (0.75 * 256), *out)
        return out

    ours = partial(ee.demodulate, x, 256, band="alpha", workers=1)
    assert np.nanmedian(abs(np.array(ours())[..., 9000:-9] / peer()[..., 9000:-9] - 1)) < 1e-9
    compare(ours, peer, samples=x.size)
