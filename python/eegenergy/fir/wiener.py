"""Filters fitted to a spectrum: the Wiener–Hopf equations over the rungs of a ladder."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._engine import checks
from .._engine.checks import Array
from .hilbert import smoothing_gain

SHORTEST_SAMPLE = 10.0  # s

_WINDOW = 8.0  # s, of Welch's method
_WORTH_A_TAP = 0.003  # the share of the squared error that a further tap must remove
_DISTINCT = 1e-6  # the share of a tap's power that the others must leave, or rounding decides


class Tap(NamedTuple):
    """One weight to fit. A `paired` one also stands at the next lag."""

    level: int
    lag: int
    paired: bool = False


def sample_spectrum(like: ArrayLike, fs: float, *, derivative: bool) -> Array:
    """The mean Welch spectrum, with each channel scaled to a mean of 1.

    The rows are frequencies in cycles per sample, and powers. Flat channels, and windows with a
    missing sample, are skipped.
    """
    x = checks.real_array(like, "like")
    length = max(round(_WINDOW * fs), 16)
    if x.shape[-1] < max(SHORTEST_SAMPLE * fs, length + 2):
        raise ValueError(
            f"like must be at least {SHORTEST_SAMPLE:g} s long, got {x.shape[-1] / fs:g} s"
        )
    taper, spectra = np.hanning(length + 1)[:-1], []
    for row in x.reshape(-1, x.shape[-1]).astype(np.float64, copy=False):
        with np.errstate(invalid="ignore"):
            values = row[2:] - row[:-2] if derivative else row
        windows = np.lib.stride_tricks.sliding_window_view(values, length)[:: length // 2]
        windows = windows[:: 1 + len(windows) // 256]  # half an hour is plenty
        windows = windows[np.isfinite(windows).all(axis=1)]
        if (windows := windows[np.ptp(windows, axis=1) > 0]).size:
            if not derivative:  # which has no offset; taking a mean from it adds power at 0 Hz
                windows = windows - windows.mean(axis=1, keepdims=True)
            windows = windows / abs(windows).max()
            power = (abs(np.fft.rfft(windows * taper)) ** 2).mean(axis=0)
            spectra.append(power / power.mean())
    if not spectra:
        raise ValueError(
            f"like must have {_WINDOW:g} s in some channel that are finite and not flat"
        )
    return np.array([np.fft.rfftfreq(length), np.mean(spectra, axis=0)])


def on_grid(spectrum: Array, size: int) -> Array:
    """A `sample_spectrum` at the frequencies of an FFT."""
    return np.asarray(np.interp(abs(np.fft.fftfreq(size)), *spectrum))


def _normal_equations(spectrum: Array, wanted: Array, taps: Sequence[Tap]) -> tuple[Array, Array]:
    omega = 2 * np.pi * np.fft.fftfreq(spectrum.size)
    lags = np.array([tap.lag for tap in taps])
    shapes = {}
    for level, paired in {(tap.level, tap.paired) for tap in taps}:
        gain = smoothing_gain(omega, level) / 4**level
        own = np.flatnonzero([(tap.level, tap.paired) == (level, paired) for tap in taps])
        shapes[level, paired] = own, gain * (1 + np.exp(-1j * omega)) / 2 if paired else gain
    system, target = np.empty((len(taps),) * 2), np.empty(len(taps), complex)
    for rows, shape in shapes.values():
        weighted = spectrum * shape.conj()
        target[rows] = np.fft.ifft(weighted * wanted)[lags[rows]]
        for columns, other in shapes.values():
            products = np.fft.ifft(weighted * other).real
            system[np.ix_(rows, columns)] = products[lags[rows, None] - lags[columns]]
    system[np.diag_indices_from(system)] *= 1 + 1e-11  # the shapes overlap, and may nearly coincide
    return system, target


def best_taps(
    spectrum: Array, wanted: Array, taps: Sequence[Tap], candidates: Sequence[Tap], most: int
) -> list[Tap]:
    """Add the candidate that lowers the error most, while one is worth it, up to `most` taps."""
    offered = list(dict.fromkeys([*taps, *candidates]))
    system, target = _normal_equations(spectrum, wanted, offered)
    chosen, total = list(range(len(taps))), np.mean(spectrum * abs(wanted) ** 2)
    while len(chosen) < most:
        # Each candidate is split into what the chosen taps can already do, and the rest.
        known = np.linalg.solve(
            system[np.ix_(chosen, chosen)], np.c_[target[chosen], system[chosen]]
        )
        unexplained = abs(target - system[:, chosen] @ known[:, 0]) ** 2
        rest = system.diagonal() - np.einsum("ck,kc->c", system[:, chosen], known[:, 1:].real)
        gains = unexplained / np.where(rest > _DISTINCT * system.diagonal(), rest, np.inf)
        if gains.max() < _WORTH_A_TAP * (total - np.vdot(target[chosen], known[:, 0]).real):
            break
        chosen.append(int(gains.argmax()))
    return [offered[k] for k in chosen]


def fit(
    spectrum: Array, wanted: Array, taps: Sequence[Tap], *, rejects_drift: bool = False
) -> list[dict[int, complex]]:
    """The rungs that minimise Σ spectrum |H − wanted|² over an FFT's grid.

    If it `rejects_drift`, the filter gives 0 for a constant and for a ramp.
    """
    system, target = _normal_equations(spectrum, wanted, taps)
    centres = np.array([tap.lag + tap.paired / 2 for tap in taps])
    moments = np.array([np.ones(len(taps)), centres / abs(centres).max()])
    solved = np.linalg.solve(system, np.vstack([target, moments]).T)
    weights, cheapest = solved[:, 0], solved[:, 1:]
    if rejects_drift:
        weights = weights - cheapest @ np.linalg.solve(moments @ cheapest, moments @ weights)
    rungs: list[dict[int, complex]] = [{} for _ in range(max(taps).level + 1)]
    for (level, lag, paired), weight in zip(taps, weights.tolist(), strict=True):
        places = [lag, lag + 1] if paired else [lag]
        for place in places:
            rungs[level][place] = rungs[level].get(place, 0) + weight / 4**level / len(places)
    return rungs


def grid_size(samples: float) -> int:
    """The next power of two."""
    return 1 << int(samples - 1).bit_length()
