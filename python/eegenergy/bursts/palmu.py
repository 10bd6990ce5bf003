"""The energy that Palmu et al. (2010) hold against a threshold."""

import math

import numpy as np

from .. import _core
from .._engine.checks import Array
from .._engine.drive import average_down, samples_per_mean
from ..fir.design import design_hilbert
from ..pipeline import Pipeline

RATE = 16  # Hz, of that energy

_PUBLISHED_FS = 256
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


def stages(fs: float, method: str) -> tuple[_core.Recipe, int, float]:
    """The recipe; how often to repeat each sample for it; and a factor for its output."""
    # At low rates the operators' gain droops within the pass band, so samples are repeated to
    # come near the published rate. The low-pass removes the images.
    repeat = math.ceil(200 / fs)
    inner = fs * repeat
    sos = _published_filter(inner)
    fir = design_hilbert(inner) if method == "edo" else None
    recipe = Pipeline("edo" if fir else "agarwal_gotman", fir, sos, absolute=True).recipe()
    # Averaging down first gives the same 1.5 s means at a sixteenth of the work.
    average_down(recipe, samples_per_mean(inner, RATE))
    recipe.mean(round(_SMOOTH * RATE))
    recipe.subtract_baseline(_BASELINE * RATE)
    return recipe, repeat, (inner / _PUBLISHED_FS) ** 2
