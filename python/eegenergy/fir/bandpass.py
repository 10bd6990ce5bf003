"""MNE's default band-pass filter, and the analytic form of any band-pass."""

import math

import numpy as np

from .._engine import checks
from .._engine.checks import Array
from .._engine.exact import Transform

# A Hamming window of this many samples, over the transition's width in cycles a sample, reaches the
# window's full attenuation of 53 dB.
_HAMMING_LENGTH = 3.3

MAX_REAL_TAPS = checks.MAX_TAPS // 2 - 3  # the analytic taps are twice as many, and a few more


def band_pass(fs: float, low: float, high: float) -> Array:
    """The taps of ``mne.filter.create_filter(None, fs, low, high)``: one low-pass minus another."""
    if low <= 0 or high >= fs / 2:
        raise ValueError(
            f"a band must lie strictly between 0 Hz and the Nyquist frequency, {fs / 2:g} Hz, got "
            f"{low:g} to {high:g} Hz: a filter that passes either has no short Hilbert transform"
        )
    below = min(max(low / 4, 2), low)
    above = min(max(high / 4, 2), fs / 2 - high)
    length = _HAMMING_LENGTH / min(below, above) * fs
    if length > MAX_REAL_TAPS:
        edge = "0 Hz" if below < above else "the Nyquist frequency"
        raise ValueError(
            f"the band from {low:g} to {high:g} Hz lies so near {edge} that it needs {length:.3g} "
            f"taps at {fs:g} Hz, and the limit is {MAX_REAL_TAPS}; move that edge, or resample"
        )
    taps = np.zeros(_odd(math.ceil(length)))
    for sign, cutoff, transition in ((1, high + above / 2, above), (-1, low - below / 2, below)):
        part = _low_pass(cutoff / fs, _odd(round(_HAMMING_LENGTH / transition * fs)))
        start = (taps.size - part.size) // 2
        taps[start : start + part.size] += sign * part
    return taps


def _odd(count: int) -> int:
    return count + 1 if count % 2 == 0 else count


def _low_pass(cutoff: float, length: int) -> Array:
    """A windowed sinc with unit gain at 0 Hz. `cutoff` is in cycles a sample."""
    taps = np.sinc(2 * cutoff * (np.arange(length) - length // 2)) * np.hamming(length)
    return np.asarray(taps / taps.sum())


def analytic_taps(taps: Array) -> Array:
    """h + jH[h], cut to twice the length of h. Beyond that, H of a band-pass has died away."""
    padded = np.pad(taps.astype(np.float64), taps.size // 2 + 1)
    analytic = np.empty(padded.size, np.complex128)
    Transform("hilbert", padded.size, wrap=False).apply(padded, analytic, workers=1)
    return analytic
