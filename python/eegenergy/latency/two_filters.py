"""The usual way to a live rhythm: a causal band filter, and then a Hilbert filter."""

from collections.abc import Iterator, Sequence

import numpy as np
import scipy

from .._engine.checks import Array
from ..fir import design_hilbert
from ..operators import hilbert

_ORDERS, _WIDTHS = (1, 2, 3, 4), (1, 1.5, 2.5)
_LOOK_AHEAD = 2  # samples; within a band that is enough


def _band_filtered(
    x: Array, fs: float, band: tuple[float, float], delays: Sequence[int]
) -> Iterator[tuple[Array, int]]:
    """The output of each candidate, and its group delay in samples."""
    centre, half = sum(band) / 2, (band[1] - band[0]) / 2
    for width in _WIDTHS:
        low, high = centre - width * half, centre + width * half
        edges = max(low, band[0] / width), min(high, (band[1] + fs / 2) / 2)
        for order in _ORDERS:
            sos = scipy.signal.butter(order, edges, "bandpass", fs=fs, output="sos")
            near = scipy.signal.sosfreqz(sos, np.array([centre, centre + 1e-3]), fs=fs)[1]
            lag = np.angle(near[0] / near[1]) / (2e-3 * np.pi) * fs
            yield scipy.signal.sosfilt(sos, x), round(lag)
    for lag in {delay - _LOOK_AHEAD for delay in delays if delay > _LOOK_AHEAD + 1}:
        for window in ("boxcar", "hamming"):
            taps = scipy.signal.firwin(2 * lag + 1, band, window=window, pass_zero=False, fs=fs)
            yield scipy.signal.oaconvolve(x, taps[None] - taps.mean(), axes=1)[:, : x.shape[1]], lag


def tuned_two_filters(
    x: Array, fs: float, band: tuple[float, float], delays: Sequence[int], truth: Array, used: slice
) -> dict[int, Array]:
    """For each delay in samples, the analytic signal of the design that is best on `used` samples.

    The designs are Butterworth filters of several orders and widths, and linear-phase FIRs. Each
    may wait for less than the delay allows, and has its constant phase error taken out.
    """
    wanted = truth[:, used] / np.linalg.norm(truth[:, used], axis=1, keepdims=True).clip(1e-300)
    x = x - x[:, :1]
    fir = design_hilbert(fs, latency=_LOOK_AHEAD / fs, band=band)
    best: dict[int, tuple[float, Array, int, complex]] = {}
    for filtered, lag in _band_filtered(x, fs, band, delays):
        analytic = hilbert(filtered, fir=fir)
        for delay in delays:
            shift = min(delay - fir.delay, lag)
            found = np.roll(analytic, -shift, axis=1)[:, used]
            sizes = np.linalg.norm(found, axis=1).clip(1e-300)
            match = np.mean((wanted * found.conj()).sum(axis=1) / sizes)
            if delay not in best or abs(match) > best[delay][0]:
                best[delay] = abs(match), analytic, shift, np.exp(1j * np.angle(match))
    return {d: turn * np.roll(z, -shift, axis=1) for d, (_, z, shift, turn) in best.items()}
