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
from .wiener import Tap, best_taps, fit, grid_size, on_grid, sample_spectrum

METHODS: tuple[HilbertDesign, ...] = ("eeg", "window", "remez")

_EEG_KNEE = 1.0  # Hz; the EEG's power is taken to fall as 1/f² above it
_OUT_OF_BAND = 1e-5  # enough weight to keep the gain outside a band from growing
_FITTED_MEMORY = 2.0  # s
_SHORT_LATENCY = 0.5  # s; below it, a filter reaches further back than ahead
_LONGEST_USEFUL = 5.0  # s of latency, for broadband EEG
_NEAR = 8  # lags; a fitted filter has a weight of its own for each up to here
_FURTHER = 24  # places to each side on a rung, from which a fit may take more taps
_MOST_TAPS = 45  # that it grows to
# Of the sample's power, what is added to it with the generic spectrum, and at each mains frequency.
_GENERIC_SHARE, _HUM_SHARE = 0.004, 0.05
_MAINS, _HUM_WIDTH = (50, 60), 0.3  # Hz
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
        one. The memory is then 2 s by default. Flat channels and missing samples are ignored,
        and the filter also bears mains hum that the samples lack.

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
        return fit_spectrum(sample_spectrum(like, fs, derivative=True), fs, latency, memory)
    if method == "eeg":
        if memory is not None:
            past = checks.samples(memory, fs, "memory", checks.MAX_TAPS // 2)
            if past < 1:
                raise ValueError(f"memory must be at least 1 sample ({1 / fs:g} s), got {memory} s")
        elif latency < _SHORT_LATENCY:
            past = max(checks.samples(1.0, fs, "memory", checks.MAX_TAPS // 2), lookahead)
        else:
            past = lookahead
        if memory == latency:
            past = lookahead
        return _fit_ladder(fs, lookahead, _odd_floor(past), edges, latency < _SHORT_LATENCY)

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


def _newest_end(lookahead: int, second: int) -> list[tuple[int, int]]:
    """More taps ahead, as (rung, lag), whose triangles end at the newest sample.

    A filter predicts the future from there, and the ladder alone is coarse at that end. `second` is
    the distance between its two plain taps. Those among the near lags are left out.
    """
    rungs = range(1, _ladder_lags(lookahead)[-1][0] + 1)
    taps = [(0, lookahead), (0, lookahead - second), *((j, lookahead - reach(j)) for j in rungs)]
    return [(level, lag) for level, lag in taps if lag > _NEAR]


def _fit_ladder(
    fs: float, lookahead: int, past: int, edges: tuple[float, float] | None, is_short: bool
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
    ahead = _ladder_lags(lookahead)
    if is_short and ahead[-1][1] + reach(ahead[-1][0]) < lookahead:  # the last tap did not fit
        ahead = list(dict.fromkeys(ahead + _newest_end(lookahead, 2)))
    taps = ahead if antisymmetric else _ladder_lags(past) + [(j, -lag) for j, lag in ahead]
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


def _fitted_reach(fs: float, latency: float, memory: float | None) -> tuple[int, int, int]:
    """The look-ahead, the samples of the past, and the size of the grid for the fit."""
    lookahead = round(latency * fs) - 1
    seconds = _FITTED_MEMORY if memory is None else memory
    past = max(checks.samples(seconds, fs, "memory", checks.MAX_TAPS // 2), 1)
    return lookahead, past, grid_size(max(8 * fs, 4 * (lookahead + past)))


def fit_spectrum(
    power: Array, fs: float, latency: float, memory: float | None = None
) -> HilbertFilter:
    """Every near lag, even ones too, the ladder's rungs beyond, and a fine newest end."""
    lookahead, past, size = _fitted_reach(fs, latency, memory)
    ahead = _ladder_lags(lookahead) + _newest_end(lookahead, 1)
    taps = [Tap(0, lag) for lag in range(-min(lookahead, _NEAR), min(past, _NEAR) + 1)]
    taps += [Tap(level, lag) for level, lag in _ladder_lags(past)]
    taps = list(dict.fromkeys(taps + [Tap(level, -lag) for level, lag in ahead]))
    spectrum = _with_margin(on_grid(power, size), fs, lookahead)
    most = max(_MOST_TAPS, len(taps) + 3)
    further = _further_taps(lookahead, past, max(taps).level)
    taps = best_taps(spectrum + 1e-6, _ideal(size), taps, further, most)
    # Near 0 Hz and the Nyquist frequency, only this floor holds the gain down.
    for floor in (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1):
        fitted = fit(spectrum + floor, _ideal(size), taps)
        rungs = [{k: w.real for k, w in rung.items()} for rung in fitted]
        fir = HilbertFilter(rungs, lookahead, lookahead + past + 1, fs, "fitted")
        if abs(np.fft.rfft(fir.taps, size)).max() <= _MOST_GAIN:
            break
    return fir


def _with_margin(own: Array, fs: float, lookahead: int) -> Array:
    """A fit must not trust its sample where that has no power. Hum, above all, comes and goes."""
    hertz = abs(np.fft.fftfreq(own.size, 1 / fs))

    generic = _weight(hertz, fs, None)
    spectrum = own / own.mean() + _GENERIC_SHARE * generic / generic.mean()
    # With next to no look-ahead, guarding the harmonics too would cost 10 % on the EEG itself.
    for multiple in (1, 2) if lookahead > 2 else (1,):
        for centre in (multiple * mains for mains in _MAINS if multiple * mains < 0.48 * fs):
            line = np.exp(-0.5 * ((hertz - centre) / _HUM_WIDTH) ** 2)
            spectrum += _HUM_SHARE / multiple**3 * line / line.mean()
    return np.asarray(spectrum)


def _further_taps(lookahead: int, past: int, top: int) -> list[Tap]:
    """The places on each rung that are worth trying: around lag 0, and at the newest end."""
    taps = []
    for level in range(top + 1):
        step, first, last = 2**level, reach(level) - lookahead, past - reach(level)
        around = range(1 - _FURTHER * step, _FURTHER * step, step)
        lags = [*around, *range(first, first + _FURTHER * step, step)]
        taps += [Tap(level, lag) for lag in lags if first <= lag <= last]
    return taps


def wiener_bound(
    power: Array, fs: float, latency: float, memory: float | None = None
) -> HilbertFilter:
    """The best filter for this spectrum, of any with that latency and memory."""
    lookahead, past, size = _fitted_reach(fs, latency, memory)
    spectrum, lags = on_grid(power, size) + 1e-6, np.arange(-lookahead, past + 1)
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
