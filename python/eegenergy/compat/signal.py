"""`scipy.signal`, with faster `hilbert`, `sosfiltfilt`, `filtfilt`, `welch` and `spectrogram`.

They take SciPy's arguments and give its results. A call that the core cannot take goes to SciPy,
and every other name is SciPy's own.
"""

from typing import Any

import scipy.signal

from . import _scipy, _spectra
from ._replacement import replacement

hilbert = replacement(scipy.signal.hilbert, _scipy.hilbert, __name__)
sosfiltfilt = replacement(scipy.signal.sosfiltfilt, _scipy.sosfiltfilt, __name__)
filtfilt = replacement(scipy.signal.filtfilt, _scipy.filtfilt, __name__)
welch = replacement(scipy.signal.welch, _spectra.welch, __name__)
spectrogram = replacement(scipy.signal.spectrogram, _spectra.spectrogram, __name__)

__all__ = list(scipy.signal.__all__)


def __getattr__(name: str) -> Any:
    if name.startswith("__"):  # with SciPy's __path__, this module would pass for a package
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(scipy.signal, name)


def __dir__() -> list[str]:
    return dir(scipy.signal)
