"""Complex FIR filters from raw EEG to one rhythm's analytic signal."""

from __future__ import annotations

import math
import numbers
import os
from pathlib import Path
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .. import _core
from .._engine import checks
from .._engine.checks import Array
from .._engine.stored import check_format
from ..bands import Band, band_edges
from .hilbert import HilbertFilter, reach
from .wiener import Tap, fit, grid_size, on_grid, sample_spectrum

_FORMAT = 1
_LONGEST_DELAY = 10.0  # s, either way
_MOST_WEIGHTS = 4096
_MAINS = (50, 60, 100, 120)  # Hz
_HUM_WIDTH, _HUM_POWER = 0.1, 1e5  # Hz, and times the band's power density
_AUTOREGRESSION = 0.2  # s; the order of the model that smooths a sample's spectrum


class RhythmFilter:
    """A complex FIR: z[n] = Σₖ taps[k] x[n + max(delay, 0) − k], for one band's analytic signal z.

    Make one with `design_rhythm`. Filters are immutable, and can be compared and pickled.
    """

    def __init__(
        self, real: HilbertFilter, imaginary: HilbertFilter, band: tuple[float, float], delay: int
    ) -> None:
        if (
            not real.delay == imaginary.delay == max(delay, 0)
            or real.taps.size != imaginary.taps.size
        ):
            raise ValueError("the filter's two parts must have one length and delay")
        self._real, self._imaginary, self._band, self._delay = real, imaginary, band, delay
        self._taps = real.taps + 1j * imaginary.taps
        self._taps.flags.writeable = False

    @property
    def taps(self) -> Array:
        """The complex impulse response, read-only."""
        return self._taps

    @property
    def delay(self) -> int:
        """The whole delay in samples. If negative, output n predicts the rhythm at n − delay."""
        return self._delay

    @property
    def band(self) -> tuple[float, float]:
        """The edges in Hz."""
        return self._band

    @property
    def fs(self) -> float | None:
        """The sampling rate the filter was made for."""
        return self._real.fs

    @property
    def multiplies(self) -> int:
        """Real multiplications by a weight for each output sample."""
        return self._real.multiplies + self._imaginary.multiplies

    @property
    def gain(self) -> float:
        """The envelope that a tone of amplitude 1 in the middle of the band gives."""
        return float(abs(self.response(sum(self._band) / 2))) / 2

    def response(self, freqs: ArrayLike) -> Array:
        """The response at `freqs` in Hz, without the delay. The ideal is 2 within the band."""
        ahead = np.exp(2j * np.pi * np.asarray(freqs) * min(self._delay, 0) / (self.fs or 1))
        return np.asarray(
            (self._real.response(freqs) + 1j * self._imaginary.response(freqs)) * ahead
        )

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the filter as ``.json`` or ``.csv``, which `eegenergy.io.load_result` opens.

        Parameters
        ----------
        path : path-like
            A ``.csv`` file gets its JSON description beside it.
        overwrite : bool
            Replace an earlier file.
        """
        from ..io.results.filters import save_filter

        save_filter(self, Path(path), overwrite)

    def _add_analytic(self, recipe: _core.Recipe, combine: _core.Combine) -> None:
        recipe.analytic(self._imaginary._spec, combine, self._real._spec)

    def __getstate__(self) -> dict[str, Any]:
        parts = {"real": self._real, "imaginary": self._imaginary}
        return {"format": _FORMAT, "band": self._band, "delay": self._delay} | parts

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state, "filter", _FORMAT)
        RhythmFilter.__init__(self, *(state[key] for key in ("real", "imaginary", "band", "delay")))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RhythmFilter) and self.__getstate__() == other.__getstate__()

    def __hash__(self) -> int:
        return hash((self._delay, self._taps.tobytes()))

    def __repr__(self) -> str:
        low, high = self._band
        return (
            f"<RhythmFilter {low:g}-{high:g} Hz: {self._taps.size} taps, delay {self._delay}, "
            f"{self.multiplies} multiplies>"
        )


def design_rhythm(
    fs: float,
    band: Band,
    *,
    delay: float = 0.0,
    like: ArrayLike | None = None,
    unit_gain: bool = False,
) -> RhythmFilter:
    """Design one filter from raw EEG to a rhythm's envelope and phase, with no hidden delay.

    It comes as near as a FIR can to a zero-phase Butterworth filter of order 4 followed by the
    exact analytic signal. An offset, a steady drift and mains hum outside the band are rejected.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    band : (low, high) or str
        Edges in Hz, or a band's name.
    delay : float
        How long a stream waits, in seconds. If negative, the filter predicts that far ahead.
    like : array_like, shape (..., time), optional
        At least 10 s of similar EEG, whose spectrum replaces the generic one.
    unit_gain : bool
        Scale the filter so that a tone in the middle of the band keeps its amplitude. Otherwise it
        shrinks by the filter's `gain`, as suits a least-squares fit.

    Returns
    -------
    RhythmFilter
        For the `fir` argument of `hilbert`, `envelope` and `Stream`.

    Examples
    --------
    >>> from eegenergy import envelope
    >>> x = 500 + 20 * np.cos(2 * np.pi * 10 * np.arange(1024) / 256)
    >>> round(float(envelope(x, fir=design_rhythm(256, "alpha", delay=0.5))[512]))
    20

    References
    ----------
    Smetanin, Belinskaya, Lebedev and Ossadtchi (2020). Digital filters for low-latency
    quantification of brain rhythms in real time. J Neural Eng 17, 046022.
    """
    fs = checks.rate(fs)
    low, high = band_edges(band, fs)
    if low == 0 or high == fs / 2:
        raise ValueError(f"band must have both edges between 0 and {fs / 2:g} Hz, got {band!r}")
    checks.positive(
        abs(delay) if isinstance(delay, numbers.Real) else delay,
        "the size of delay",
        zero=True,
        high=_LONGEST_DELAY,
    )
    checks.warn_if_milliseconds(abs(delay), "delay", max(2, 8 / low, 8 / (high - low)))
    lag = round(delay * fs)
    # A second, two cycles of the low edge, or four of the band's width, whichever is longest.
    length = math.ceil(max(1, 2 / low, 4 / (high - low)) * fs) + max(lag, 0)
    checks.integer(length, "the number of taps for this band", 1, checks.MAX_TAPS // 4)
    taps = _lags(length, fs / max(12 * high, 48))  # at least 12 per cycle, and 48 per second
    checks.integer(len(taps), "the number of weights for this band", 1, _MOST_WEIGHTS)

    size = grid_size(max(32 * fs, 4 * length))
    hertz = np.fft.fftfreq(size, 1 / fs)
    spectrum = 1 / np.hypot(1, hertz) if like is None else _autoregression(like, fs, size)
    wanted = np.where(hertz > 0, 2 * band_power(hertz, fs, low, high), 0)
    density = spectrum[(hertz >= low) & (hertz <= high)].mean()
    for mains in (abs((f + fs / 2) % fs - fs / 2) for f in _MAINS):  # as the rate folds them
        if mains > 1 and not low - 1 < mains < high + 1:
            hum = _HUM_POWER * density * np.exp(-0.5 * ((abs(hertz) - mains) / _HUM_WIDTH) ** 2)
            wanted *= spectrum / (spectrum + hum)
            spectrum = spectrum + hum
    late = wanted * np.exp(-2j * np.pi * hertz / fs * lag)
    rungs = fit(spectrum + 1e-6 * density, late, taps, rejects_drift=True)
    ahead = max(lag, 0)

    def scaled(factor: complex) -> RhythmFilter:
        real, imaginary = (
            HilbertFilter(
                [{k - ahead: part(factor * w) for k, w in rung.items()} for rung in rungs],
                ahead,
                length,
                fs,
                "taps",
            )
            for part in (np.real, np.imag)
        )
        return RhythmFilter(real, imaginary, (low, high), lag)

    fitted, factor = scaled(1), 1 + 0j
    if like is None:
        # The generic spectrum favours the band's low side, but a rhythm is expected at its middle.
        factor = complex(np.exp(-1j * np.angle(fitted.response((low + high) / 2))))
    return scaled(factor / fitted.gain if unit_gain else factor)


def band_power(hertz: Array, fs: float, low: float, high: float) -> Array:
    """|B|² of the digital Butterworth band-pass of order 4."""
    t, first, last = (np.tan(np.pi * abs(np.asarray(f)) / fs) for f in (hertz, low, high))
    with np.errstate(all="ignore"):
        return np.asarray(1 / (1 + ((t * t - first * last) / (t * (last - first))) ** 8))


def _lags(length: int, spacing: float) -> list[Tap]:
    """Where the rate is far above the band, all but the newest taps are smooth, and so sparse."""
    top = int(math.log2(max(spacing, 2))) - 1
    if top < 1:
        return [Tap(0, lag) for lag in range(length)]
    taps = [Tap(0, lag) for lag in range(4)]
    for level in range(1, top + 1):
        centres = range(reach(level), length - reach(level) - 1, 2 << level)
        taps += [Tap(level, lag, True) for lag in (centres if level == top else centres[:2])]
    return taps


def _autoregression(like: ArrayLike, fs: float, size: int) -> Array:
    """A smooth spectrum, since the details of a short sample will not last."""
    products = np.fft.ifft(on_grid(sample_spectrum(like, fs, derivative=False), size)).real
    products[0] *= 1 + 1e-9
    order = max(round(_AUTOREGRESSION * fs), 2)
    weights = scipy.linalg.solve_toeplitz(products[:order], products[1 : order + 1])
    return np.asarray(1 / abs(np.fft.fft(np.append(1, -weights), size)) ** 2)
