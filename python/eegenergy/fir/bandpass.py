"""MNE's default band-pass filter, and the analytic form of any band-pass."""

import math

import numpy as np

from .._engine import checks
from .._engine.checks import Array
from .._engine.exact import Transform

# A Hamming window of this many samples, over the transition's width in cycles per sample, reaches
# the window's full attenuation of 53 dB.
_HAMMING_LENGTH = 3.3

MAX_REAL_TAPS = checks.MAX_TAPS // 2 - 3  # the analytic taps are twice as many, and a few more

Transition = float | tuple[float, float]


def transition_widths(
    fs: float, low: float, high: float, wanted: Transition | None = None
) -> tuple[float, float]:
    """The widths in Hz below and above a band: MNE's by default, as far as there is room."""
    if low <= 0 or high >= fs / 2:
        raise ValueError(
            f"a band must lie strictly between 0 Hz and the Nyquist frequency, {fs / 2:g} Hz, got "
            f"{low:g} to {high:g} Hz: a filter that passes either has no short Hilbert transform"
        )
    if wanted is None:
        widths = [max(low / 4, 2), max(high / 4, 2)]
    elif np.shape(wanted) in ((), (2,)):
        pair = np.broadcast_to(np.array(wanted, object), 2)
        widths = [checks.positive(width, "transition") for width in pair]
    else:
        raise ValueError(f"transition must be a width in Hz, or (below, above), got {wanted!r}")
    return min(widths[0], low), min(widths[1], fs / 2 - high)


def band_pass(fs: float, low: float, high: float, below: float, above: float) -> Array:
    """The taps of `mne.filter.create_filter` with these transitions: one low-pass minus another."""
    length = _HAMMING_LENGTH / min(below, above) * fs
    if length > MAX_REAL_TAPS:
        cause = "has so narrow a transition"
        if min(below, above) in (low, fs / 2 - high):
            cause = f"lies so near {'0 Hz' if below < above else 'the Nyquist frequency'}"
        raise ValueError(
            f"the band from {low:g} to {high:g} Hz {cause} that it needs {length:.3g} taps at "
            f"{fs:g} Hz, and the limit is {MAX_REAL_TAPS}; change that, or resample"
        )
    taps = np.zeros(_odd(math.ceil(length)))
    for sign, edges in ((1, (high, high + above)), (-1, (low - below, low))):
        # This is MNE's order of operations, which decides the rounding of a length that ends in .5.
        first, last = (edge / (fs / 2) for edge in edges)
        count = _odd(round(_HAMMING_LENGTH / ((last - first) / 2)))
        start = (taps.size - count) // 2
        taps[start : start + count] += sign * _low_pass((first + last) / 4, count)
    return taps


def _odd(count: int) -> int:
    return count + 1 if count % 2 == 0 else count


def _low_pass(cutoff: float, length: int) -> Array:
    """A windowed sinc with unit gain at 0 Hz. `cutoff` is in cycles per sample."""
    taps = np.sinc(2 * cutoff * (np.arange(length) - length // 2)) * np.hamming(length)
    return np.asarray(taps / taps.sum())


def analytic_taps(taps: Array, lowest: float) -> Array:
    """h + jH[h], cut to a few times the length of h, whose gain reaches half at `lowest` Hz.

    A plain cut would let drift through the imaginary part. So that part gets a smooth correction,
    largest at its ends, after which a constant, a ramp and a parabola all give 0.
    """
    # These lengths keep the error on EEG near 1e-3 or below. The lowest bands have the longest
    # tails, and the highest are the weakest beside the slow waves that a cut lets through.
    times = 4 if lowest <= 1.1 else 3 if lowest >= 13.5 else 2
    if times * taps.size + 4 > checks.MAX_TAPS:
        times = 2
    added = (times - 1) * taps.size // 2 + 1
    padded = np.pad(taps.astype(np.float64), added)
    analytic = np.empty(padded.size, np.complex128)
    Transform("hilbert", padded.size, wrap=False).apply(padded, analytic, workers=1)
    powers = np.vander(np.linspace(-1, 1, padded.size), 5, increasing=True)
    moments, shapes = powers[:, :3].T, powers[:, 2:]
    amounts = np.linalg.lstsq(moments @ shapes, moments @ analytic.imag, rcond=None)[0]
    analytic.imag -= shapes @ amounts
    return analytic
