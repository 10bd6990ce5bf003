"""Frequency bands, by name or in Hz."""

from collections.abc import Sequence
from types import MappingProxyType

import numpy as np

from ._engine import checks

Band = str | Sequence[float | None]

BANDS = MappingProxyType(
    {
        "delta": (0.5, 4.0),
        "theta": (4.0, 8.0),
        "alpha": (8.0, 13.0),
        "beta": (13.0, 30.0),
        "gamma": (30.0, 45.0),
    }
)


def band_edges(band: Band | None, fs: float) -> tuple[float, float]:
    """Return (low, high) in Hz. An open edge, given as None, becomes 0 or the Nyquist frequency."""
    nyquist = fs / 2
    if band is None:
        return 0.0, nyquist
    edges = BANDS[checks.choice(band, "band", BANDS)] if isinstance(band, str) else band
    if not isinstance(edges, Sequence | np.ndarray) or len(edges) != 2:
        raise ValueError(f"band must be (low, high) in Hz or a band's name, got {band!r}")
    low = 0.0 if edges[0] is None else checks.positive(edges[0], "band's low edge", zero=True)
    high = nyquist if edges[1] is None else checks.positive(edges[1], "band's high edge")
    if max(low, high) > nyquist:
        raise ValueError(
            f"band must lie below the Nyquist frequency, {nyquist:g} Hz at fs = {fs:g} Hz, "
            f"got {max(low, high):g} Hz in {band!r}"
        )
    if low >= high:
        raise ValueError(f"band must have its low edge below its high edge, got {band!r}")
    return low, high
