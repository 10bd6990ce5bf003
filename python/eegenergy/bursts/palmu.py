"""The energy that Palmu et al. (2010) compare with a threshold."""

import math

import numpy as np

from .._engine.checks import Array
from .._engine.drive import average_down, samples_per_mean
from ..fir.design import design_hilbert
from ..pipeline import Pipeline
from .method import Method, Stages

RATE = 16  # Hz, of that energy

_PUBLISHED_FS = 256
_LOWEST_INNER_FS = 200
_ENERGY_OF_VOLTS = 1e-4  # the mean energy of EEG in µV is above 0.01
_ENERGY_OF_FLAT = 1e-19  # and that of a flat line's rounding is below this
_SMOOTH = 1.5  # s
_BASELINE = 60  # s
# The zeros and poles of the analog elliptic prototype: order 6, 1 dB ripple, 80 dB stop band.
_ELLIPTIC = (
    (6.35563991623413, -0.25035052782079104 + 0.29410135439034385j),
    (2.4220577852021257, -0.16040353521432865 + 0.7639573588016897j),
    (1.8430210453644853, -0.05155269587391506 + 0.9954357494402694j),
)


def _published_filter(fs: float) -> Array:
    """An elliptic low-pass at 10 Hz and a first-order Butterworth high-pass at 0.5 Hz.

    This is the bilinear transform of a fixed prototype. Importing scipy.signal to do it would
    take more than half as long as a whole day's recording does.
    """
    k = 1 / math.tan(math.pi * 10 / fs)
    rows = []
    for zero, pole in _ELLIPTIC:
        s2, s1, s0 = k * k * np.array([1, -2, 1]), k * np.array([1, 0, -1]), np.array([1, 2, 1])
        b, a = s2 + zero**2 * s0, s2 - 2 * pole.real * s1 + abs(pole) ** 2 * s0
        rows.append(np.concatenate([b * (abs(pole) / zero) ** 2, a]) / a[0])
    rows[0][:3] *= 10 ** (-1 / 20)  # an even order starts at the bottom of its ripple
    k = 1 / math.tan(math.pi * 0.5 / fs)
    return np.array([*rows, np.array([k, -k, 0, k + 1, 1 - k, 0]) / (k + 1)])


class Palmu(Method):
    """The absolute Agarwal–Gotman operator, smoothed, minus its baseline."""

    name = "palmu"
    rate = RATE
    threshold = 1.5  # per sample at 256 Hz

    def stages(self, fs: float) -> Stages:
        # At low rates the operators' gain droops within the pass band, so samples are repeated to
        # come near the published rate. The low-pass removes the images.
        repeat = math.ceil(_LOWEST_INNER_FS / fs)
        inner = fs * repeat
        recipe = self._energy(inner).recipe()
        # Averaging down first gives the same 1.5 s means at a sixteenth of the work.
        average_down(recipe, samples_per_mean(inner, RATE))
        recipe.mean(round(_SMOOTH * RATE))
        recipe.subtract_baseline(_BASELINE * RATE)
        return Stages(recipe, repeat, (inner / _PUBLISHED_FS) ** 2)

    def _energy(self, fs: float) -> Pipeline:
        return Pipeline("agarwal_gotman", None, _published_filter(fs), absolute=True)

    def looks_like_volts(self, mean_score: float, threshold: float) -> bool:
        return _ENERGY_OF_FLAT < mean_score < _ENERGY_OF_VOLTS < threshold


class PalmuOnEdo(Palmu):
    """The same on the envelope-derivative operator, which gives a slow wave half the energy."""

    name = "edo"
    threshold = 0.75
    largest_drift = None  # the derivative removes what the high-pass leaves of it

    def _energy(self, fs: float) -> Pipeline:
        return Pipeline("edo", design_hilbert(fs), _published_filter(fs), absolute=True)
