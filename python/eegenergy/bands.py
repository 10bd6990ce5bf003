"""Frequency bands, by name or in Hz."""

from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType

import numpy as np

from ._engine import checks
from ._engine.notices import warn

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


def require_order(bands: object) -> None:
    if isinstance(bands, set | frozenset):
        raise TypeError("bands must be in an order, as in a list or a dict, got a set")


def choose_bands(
    bands: Iterable[Band] | None, fs: float, *, below_nyquist: bool = False
) -> dict[str, tuple[float, float]]:
    """Each band's name and edges. By default, the named bands that the rate allows.

    A FIR band-pass needs its band strictly `below_nyquist`.
    """
    require_order(bands)
    if isinstance(bands, str):
        bands = [bands]
    if bands is None:
        highest = np.nextafter(fs / 2, 0) if below_nyquist else fs / 2
        bands = [name for name, edges in BANDS.items() if edges[1] <= highest]
        if not bands:
            raise ValueError(f"no named band lies below {fs / 2:g} Hz; give a band's edges")
        if beyond := [name for name in BANDS if name not in bands]:
            warn(f"left out {', '.join(beyond)} (the Nyquist frequency is {fs / 2:g} Hz)")
    if isinstance(bands, Mapping):
        return {name: band_edges(band, fs) for name, band in bands.items()}
    chosen = {}
    for band in bands:
        low, high = band_edges(band, fs)
        chosen[band if isinstance(band, str) else f"{low:g}-{high:g} Hz"] = low, high
    return chosen
