"""The multi-feature detector of O'Toole et al. (2017) as stages of the core.

`reference.otoole_features` is the plain definition. Here long FIR filters stand for its DFTs. The
weights depend on three quirks, which are kept: the mean of the envelope-derivative operator trails
by half a second, the spectrum's straightness is taken over 1-6 Hz, and the bins of the relative
power lie one too low.
"""

import functools
import math
import numbers
from fractions import Fraction
from typing import Any

import numpy as np
import scipy

from .. import _core
from .._engine import checks
from .._engine.checks import Array
from ..fir.design import design_hilbert
from ..prefilter import settling
from .method import Method, Stages
from .otoole_model import BIAS, FEATURES, RATE, SHORTEST_BURST, SHORTEST_INTERVAL, UNSCORED

_FORGOTTEN = 1e-2  # of a backward pass's start; below the error of the FIR filters
_LOOKAHEAD = 4.0  # s, of those filters where they reach down to 0.5 Hz
_REACH = 10  # samples at 64 Hz, of the kernel that changes the rate
_RANK = 16  # as in the core
_MOST_PHASES = 256  # of that kernel; a sample between two takes the earlier
_HIGHEST_RATE = 1e5  # Hz, which bounds the kernel's length
_N_FFT = 2048  # of the published spectra, whose bins are then 1/32 Hz apart
_SHORT, _LONG = RATE, 2 * RATE  # samples in the windows of the features
_SCORE_OF_VOLTS = -15.0  # the mean lies above -10 in µV, and below -20 in mV
_SCORE_OF_FLAT = -100.0  # and that of a flat line's rounding lies below this


class OToole(Method):
    """The decision value, which has no unit, and is 0 or more in a burst."""

    name = "otoole"
    rate = RATE
    threshold = 0.0
    unit = ""
    min_duration = SHORTEST_BURST / RATE
    shortest_interval = SHORTEST_INTERVAL
    largest_offset = 100.0  # from here on it shows in the relative power

    def stages(self, fs: float) -> Stages:
        if not RATE <= fs <= _HIGHEST_RATE:
            raise ValueError(
                f"fs must be from {RATE} to {_HIGHEST_RATE:g} Hz for 'otoole', got {fs:g}"
            )
        recipe = _core.Recipe()
        if (step := Fraction(fs / RATE).limit_denominator(1 << 16)) != 1:
            recipe.resample(_resampling(step))
        recipe.decide(*_decision(), UNSCORED)
        return Stages(recipe)

    def looks_like_volts(self, mean_score: float, threshold: float) -> bool:
        return _SCORE_OF_FLAT < mean_score < _SCORE_OF_VOLTS

    def checked_threshold(self, threshold: float) -> float:
        size = abs(threshold) if isinstance(threshold, numbers.Real) else threshold
        checks.positive(size, "threshold", zero=True)
        return float(threshold)

    def is_quiet(self, score: Array, threshold: float) -> Array:
        return score < threshold


def _resampling(step: Fraction) -> _core.Resampling:
    """A sinc under a Kaiser window, for `step` inputs to an output."""
    width = float(step)
    reach, phases = math.ceil(_REACH * width), min(step.denominator, _MOST_PHASES)
    t = (np.arange(-reach, reach + 1) - np.arange(phases)[:, None] / phases) / width
    window = np.i0(5 * np.sqrt(np.maximum(1 - (t / _REACH) ** 2, 0))) * (abs(t) <= _REACH)
    bank = np.sinc(t) * window
    bank /= bank.sum(axis=1, keepdims=True)
    return _core.Resampling(
        step.numerator, step.denominator, reach, t.shape[1], bank.ravel().tolist()
    )


def _filtered(sos: Any) -> _core.Recipe:
    recipe = _core.Recipe()
    recipe.filter(sos.tolist())
    recipe.filter_backward(sos.tolist(), settling(sos, _FORGOTTEN), prompt=True)
    return recipe


def _band(low: float, high: float) -> _core.Recipe:
    butter: Any = functools.partial(scipy.signal.butter, 5, fs=RATE, output="sos")
    return _filtered(np.vstack([butter(high), butter(low, "highpass")]))


def _elliptic(high: float, fs: float) -> Any:
    high_pass = scipy.signal.butter(1, 0.5, "highpass", fs=fs, output="sos")
    return np.vstack([high_pass, scipy.signal.ellip(6, 3, 50, high, fs=fs, output="sos")])


def _analytic(low: float, high: float, combine: _core.Combine) -> _core.Recipe:
    recipe = _band(low, high)
    skirts = (0.6 * low, min(1.6 * high, 31.2))  # all that the band's filter lets through
    recipe.analytic(
        design_hilbert(RATE, latency=_LOOKAHEAD if low < 1 else 1, band=skirts)._spec, combine
    )
    return recipe


def _envelope(low: float, high: float) -> _core.Recipe:
    recipe = _analytic(low, high, _core.Combine.magnitude)
    recipe.windowed(_core.Summary.median, _SHORT, [])
    return recipe


def _higuchi() -> _core.Recipe:
    recipe, scales = _filtered(_elliptic(30, RATE)), np.log(np.arange(1, 7))
    scales -= scales.mean()
    recipe.windowed(_core.Summary.higuchi, _SHORT, (scales / (scales @ scales)).tolist())
    return recipe


def _energy() -> _core.Recipe:
    """The definition goes up to 256 Hz and back. Nothing there lies above 10 Hz, so this does not.

    The filter's poles and zeros move to the same frequencies at this rate. A short FIR filter then
    restores its gain, and that of the finer difference.
    """
    published = _elliptic(10, 4 * RATE)
    zeros, poles, _ = scipy.signal.sos2zpk(published)
    sos = scipy.signal.zpk2sos(zeros**4, poles**4, 1)  # type: ignore[arg-type]
    omega = np.linspace(0.02, np.pi - 0.02, 400)
    wanted = abs(scipy.signal.sosfreqz(published, omega / 4)[1]) ** 2 * np.sin(omega / 4)
    given = abs(scipy.signal.sosfreqz(sos, omega)[1]) ** 2 * np.sin(omega)
    cosines = np.cos(omega[:, None] * np.arange(4)) * [1, 2, 2, 2]
    taps = np.linalg.lstsq(given[:, None] * cosines, wanted, rcond=None)[0]
    recipe = _filtered(sos)
    recipe.resample(_core.Resampling(1, 1, 3, 7, [*taps[:0:-1], *taps]))
    recipe.edo(design_hilbert(RATE, latency=_LOOKAHEAD, band=(0.2, 12))._spec)
    # At 256 Hz the mean trails by 127.5 samples. Two taps interpolate that delay at this rate.
    recipe.mean(RATE)
    recipe.resample(_core.Resampling(1, 1, 0, 33, [0.375, 0.625, *[0.0] * 31]))
    return recipe


def _frequency() -> _core.Recipe:
    """In cycles per sample."""
    recipe = _analytic(15, 30, _core.Combine.quadrature)
    recipe.phase_step(15 / RATE, 30 / RATE)
    recipe.windowed(_core.Summary.median, _LONG, [])
    return recipe


def _straightness() -> _core.Recipe:
    bins, half = np.arange(32, 192), _LONG // 2  # 1-6 Hz
    scales = np.log(bins) - np.log(bins).mean()
    angles = 2 * np.pi / _N_FFT * bins * (np.arange(half)[:, None] - (half - 0.5))
    # The bins lie so close that a few combinations of the samples give them all.
    u, s, v = np.linalg.svd(
        np.array([np.cos(angles), np.sin(angles)]) * np.hamming(_LONG)[:half, None]
    )
    factors = (u * s[:, None])[..., :_RANK], v[:, :_RANK]
    # In the order that cpp/kernels/api.hpp gives for this table.
    grouped = (f.reshape(2, f.shape[1], -1, 8).transpose(2, 0, 1, 3) for f in factors)
    table = np.concatenate([scales / np.linalg.norm(scales), *map(np.ravel, grouped)])
    recipe = _band(0.5, 3)
    recipe.windowed(_core.Summary.straightness, _LONG, table.tolist())
    return recipe


def _power_ratio() -> _core.Recipe:
    """The power of 15-30 Hz over that of 0.5-30 Hz, each a weighted sum of the autocorrelation."""
    lags, bins = np.arange(_LONG), np.arange(960)
    cosines = np.cos(2 * np.pi / _N_FFT * bins[:, None] * lags) * np.where(lags > 0, 2, 1)
    high, whole = cosines[479:].sum(axis=0), cosines[15:].sum(axis=0)  # one bin low, as published
    table = np.concatenate([np.hamming(_LONG), high, whole])
    recipe = _core.Recipe()
    recipe.windowed(_core.Summary.power_ratio, _LONG, table.tolist())
    return recipe


@functools.cache
def _decision() -> tuple[list[tuple[_core.Recipe, float, bool]], float]:
    # Each feature's stages, whether it is their logarithm, and the factor and offset that give it.
    made = [
        (_envelope(0.5, 3), True, 1, 0),
        (_higuchi(), False, 1, 0),
        (_energy(), True, 1, 0),
        (_frequency(), False, -RATE / 15, 2),
        (_straightness(), False, 1, 0),
        (_envelope(15, 30), True, 1, 0),
        (_envelope(8, 15), True, 1, 0),
        (_power_ratio(), True, 1, 0),
    ]
    terms, bias = [], BIAS
    for (recipe, log, factor, offset), (weight, mean, deviation) in zip(
        made, FEATURES, strict=True
    ):
        terms.append((recipe, factor * weight / deviation, log))
        bias += (offset - mean) * weight / deviation
    return terms, bias
