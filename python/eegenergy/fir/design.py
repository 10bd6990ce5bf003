"""Designs of FIR Hilbert filters."""

from __future__ import annotations

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .._engine import checks
from .._engine.checks import Array
from .._engine.options import HilbertDesign
from ..bands import Band, band_edges
from .hilbert import HilbertFilter, reach, smoothing_gain
from .wiener import Tap, fit, grid_size, sample_spectrum

METHODS: tuple[HilbertDesign, ...] = ("eeg", "window", "remez")

_EEG_KNEE = 1.0  # Hz; the EEG's power is taken to fall as 1/f² above it
_OUT_OF_BAND = 1e-5  # enough weight to keep the gain outside a band from growing
_FITTED_MEMORY = 2.0  # s
_LONGEST_USEFUL = 5.0  # s of latency, for broadband EEG
_NEAR = 8  # lags; a fitted filter has a weight of its own for each up to here
_MOST_GAIN = 8.0  # of a fitted filter at any frequency, or it would amplify what the sample lacked
_LONGEST_REMEZ = 511  # look-ahead; beyond it the exchange is slow and may not converge


def design_hilbert(
    fs: float,
    *,
    latency: float = 0.5,
    memory: float | None = None,
    method: HilbertDesign = "eeg",
    band: Band | None = None,
    like: ArrayLike | None = None,
) -> HilbertFilter:
    """Design an FFT-free Hilbert filter.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    latency : float
        The longest the envelope-derivative operator may wait, in seconds:
        ``fir.delay + 1 <= round(latency * fs)``. At least two samples.
    memory : float, optional
        How far back the filter reaches, in seconds. By default 1 s when the latency is under
        0.5 s, and otherwise equal to the look-ahead, which makes the filter antisymmetric.
        Only for ``method="eeg"``.
    method : {"eeg", "window", "remez"}
        ``"eeg"`` is a least-squares fit for the derivative of broadband EEG, whose cost grows
        with the logarithm of its length. The Hamming-window and equiripple designs are the usual
        antisymmetric ones, for comparison.
    band : (low, high) or str, optional
        Fit this band, in Hz, in place of the EEG's spectrum. Use it for one rhythm, and for a
        plain envelope. Not for ``method="window"``.
    like : array_like, shape (..., time), optional
        Fit the spectrum of these samples, at least 10 s of similar EEG, in place of the generic
        one. The memory is then 2 s by default. Flat channels and missing samples are ignored.

    Returns
    -------
    HilbertFilter
        For the `fir` argument of the operators and streams.

    See Also
    --------
    tradeoff : Measures the error of each latency on your signal.
    design_rhythm : For the envelope or phase of one band.

    Examples
    --------
    >>> design_hilbert(256)
    <HilbertFilter eeg: 255 taps, delay 127, 12 multiplies>
    """
    fs = checks.rate(fs)
    checks.choice(method, "method", METHODS)
    edges = None if band is None else band_edges(band, fs)
    budget = checks.samples(latency, fs, "latency", checks.MAX_TAPS // 2)
    if budget < 2:
        raise ValueError(
            f"latency must be at least 2 samples ({2 / fs:g} s at {fs:g} Hz), got {latency} s"
        )
    lookahead = _odd_floor(budget - 1)
    # A filter gains little beyond a few cycles of its lowest frequency.
    useful = max(_LONGEST_USEFUL, 4 / edges[0] if edges and edges[0] else 0)
    checks.warn_if_milliseconds(latency, "latency", useful)
    if memory is not None and memory != latency:
        checks.samples(memory, fs, "memory", checks.MAX_TAPS // 2)
        checks.warn_if_milliseconds(memory, "memory", 4 * useful)

    if like is not None:
        if method != "eeg" or band is not None:
            raise ValueError(
                f"like takes the place of method and band, got {method!r} and {band!r}"
            )
        past = checks.samples(
            _FITTED_MEMORY if memory is None else memory, fs, "memory", checks.MAX_TAPS // 2
        )
        return _fit_sample(like, fs, budget - 1, max(past, 1))
    if method == "eeg":
        if memory is not None:
            past = checks.samples(memory, fs, "memory", checks.MAX_TAPS // 2)
            if past < 1:
                raise ValueError(f"memory must be at least 1 sample ({1 / fs:g} s), got {memory} s")
        elif latency < 0.5:
            past = max(checks.samples(1.0, fs, "memory", checks.MAX_TAPS // 2), lookahead)
        else:
            past = lookahead
        if memory == latency:
            past = lookahead
        return _fit_ladder(fs, lookahead, _odd_floor(past), edges)

    if memory is not None:
        raise ValueError(f"memory must be None for the antisymmetric {method!r}, got {memory}")
    if method == "window":
        if band is not None:
            raise ValueError(f"band must be None for method 'window', got {band!r}")
        taper = np.hamming(2 * lookahead + 1)[lookahead + 1 :: 2]
    else:
        taper = _remez_taper(lookahead, None if edges is None else _folded(edges, fs)[0])
    lags = np.arange(1, lookahead + 1, 2)
    weights = taper * 2 / (np.pi * lags)
    rung = dict(zip([*lags, *-lags], [*weights, *-weights], strict=True))
    return HilbertFilter([rung], lookahead, 2 * lookahead + 1, fs, method)


def _odd_floor(n: int) -> int:
    """The ideal transformer is zero at even lags, so only odd ones are used."""
    return n if n % 2 == 1 else n - 1


def _folded(edges: tuple[float, float], fs: float) -> tuple[float, float]:
    """A band in cycles per sample, mirrored below fs/4 as odd lags mirror the response."""
    low, high = edges[0] / fs, edges[1] / fs
    return min(low, 0.5 - high), min(high, 0.5 - low, 0.25)


def _ladder_lags(limit: int) -> list[tuple[int, int]]:
    """The (rung, lag) of each tap on one side of a filter that reaches `limit` samples."""
    taps = [(0, lag) for lag in (1, 3, 5, 7) if lag <= limit]
    for level in range(1, limit.bit_length()):
        for nominal in (4 * 2**level + 1, 6 * 2**level + 1):
            lag = min(nominal, limit - reach(level))
            if lag > taps[-1][1]:
                taps.append((level, lag))
            if lag < nominal:
                return taps
    return taps


def _fit_ladder(
    fs: float, lookahead: int, past: int, edges: tuple[float, float] | None
) -> HilbertFilter:
    """Minimise ∫ W(f) |H(f) + j|² df over the ladder's weights."""
    # The error ripples on the scale of 1/length near 0 Hz, and more slowly further up.
    knee = min(32 / (lookahead + past), 0.125)
    parts = [np.linspace(0, knee, 512), np.geomspace(knee, 0.25, 1536)]
    if edges is not None:
        parts.append(np.linspace(*_folded(edges, fs), 256))
    grid = np.unique(np.concatenate(parts))
    omega = 2 * np.pi * grid
    weight = _weight(grid * fs, fs, edges) + _weight((0.5 - grid) * fs, fs, edges)
    root = np.sqrt(weight * np.gradient(grid))

    antisymmetric = lookahead == past
    taps = _ladder_lags(past)
    if not antisymmetric:
        taps += [(level, -lag) for level, lag in _ladder_lags(lookahead)]
    gains = [smoothing_gain(omega, level) / 4**level for level in range(max(taps)[0] + 1)]
    basis = np.stack([gains[level] * np.exp(-1j * omega * lag) for level, lag in taps], axis=1)
    basis *= root[:, None]
    if antisymmetric:
        system, target = 2 * basis.imag, -root
    else:
        system, target = (
            np.vstack([basis.imag, basis.real]),
            np.concatenate([-root, np.zeros_like(root)]),
        )
    solution = np.linalg.lstsq(system, target, rcond=None)[0]

    rungs: list[dict[int, float]] = [{} for _ in gains]
    for (level, lag), value in zip(taps, solution, strict=True):
        rungs[level][lag] = value / 4**level
        if antisymmetric:
            rungs[level][-lag] = -rungs[level][lag]
    return HilbertFilter(rungs, lookahead, lookahead + past + 1, fs, "eeg")


def _fit_sample(like: ArrayLike, fs: float, lookahead: int, past: int) -> HilbertFilter:
    """Every near lag, even ones too, and the ladder's rungs beyond."""
    taps = [Tap(0, lag) for lag in range(-min(lookahead, _NEAR), min(past, _NEAR) + 1)]
    for side, limit in ((1, past), (-1, lookahead)):
        taps += [Tap(level, side * lag) for level, lag in _ladder_lags(limit) if level]
    size = grid_size(max(8 * fs, 4 * (lookahead + past)))
    spectrum, wanted = sample_spectrum(like, fs, size, derivative=True), _ideal(size)
    # Where the sample has no power, only this floor holds the gain down.
    for floor in (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1):
        rungs = [
            {k: w.real for k, w in rung.items()} for rung in fit(spectrum + floor, wanted, taps)
        ]
        fir = HilbertFilter(rungs, lookahead, lookahead + past + 1, fs, "fitted")
        if abs(np.fft.rfft(fir.taps, size)).max() <= _MOST_GAIN:
            break
    return fir


def wiener_bound(like: ArrayLike, fs: float, latency: float) -> HilbertFilter:
    """The best filter for this spectrum, of any with that latency and the same memory."""
    lookahead, past = round(latency * fs) - 1, round(_FITTED_MEMORY * fs)
    size = grid_size(max(8 * fs, 4 * (lookahead + past)))
    spectrum = sample_spectrum(like, fs, size, derivative=True) + 1e-6
    lags = np.arange(-lookahead, past + 1)
    products, target = np.fft.ifft(spectrum).real, np.fft.ifft(spectrum * _ideal(size)).real
    taps = scipy.linalg.solve_toeplitz(products[: lags.size], target[lags])
    return HilbertFilter.from_taps(taps, lookahead, fs=fs)


def _ideal(size: int) -> Array:
    """The Hilbert transform's response on an FFT's grid."""
    response = -1j * np.sign(np.fft.fftfreq(size))
    response[size // 2] = 0  # the Nyquist frequency
    return np.asarray(response)


def _weight(hertz: Array, fs: float, edges: tuple[float, float] | None) -> Array:
    if edges is None:  # the spectrum of the EEG's central difference
        return np.asarray(np.sin(2 * np.pi * hertz / fs) ** 2 / (1 + (hertz / _EEG_KNEE) ** 2))
    return np.where((hertz >= edges[0]) & (hertz <= edges[1]), 1.0, _OUT_OF_BAND)


def _remez_taper(lookahead: int, low: float | None) -> Array:
    """The equiripple filter's taps over the ideal ones, at the positive odd lags.

    `low` is the pass band's edge in cycles per sample. The taper depends almost only on the
    product of length and edge, so a long filter stretches that of a shorter one.
    """
    # The default edge gives a ripple near 1 %. The bounds keep the ripple between 50 % and what
    # the exchange can resolve.
    cycles = 0.6 if low is None else float(np.clip(low * (lookahead + 1), 0.1, 1.5))
    length = min(lookahead, _LONGEST_REMEZ) + 1
    edge = min(cycles / length, 0.2)
    if length == 2:
        return np.array([np.pi / 2 / (1 + np.sin(2 * np.pi * edge))])
    # Without its zero taps the filter is an even-length transformer at half the rate.
    taps = scipy.signal.remez(length, [2 * edge, 0.5], [1], type="hilbert", fs=1, grid_density=32)
    lags = np.arange(1, length, 2)
    taper = abs(taps[length // 2 :]) * np.pi * lags / 2
    if length == lookahead + 1:
        return np.asarray(taper)
    # The last tap stands out of the smooth taper, and keeps its excess when stretched.
    wanted = np.arange(1, lookahead + 1, 2) / (lookahead + 1)
    curve = scipy.interpolate.CubicSpline(lags[:-1] / length, taper[:-1])
    stretched = curve(wanted)
    stretched[-1] += (taper[-1] - curve(lags[-1] / length)) * (lookahead + 1) / length
    return np.asarray(stretched)
