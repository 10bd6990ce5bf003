"""The complex filter of each band that a caller names, or gives as taps."""

import functools
import numbers
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._engine import checks
from .._engine.checks import Array
from .._engine.notices import warn
from ..bands import Band, band_edges, require_order
from .bandpass import MAX_REAL_TAPS, Transition, analytic_taps, band_pass, transition_widths

Bands = Band | Sequence[Band] | Mapping[str, Band]

MAX_BANDS = 1024

# The share of its peak gain that a real filter may have at 0 Hz or the Nyquist frequency. Hamming's
# window leaves 0.3 %.
_MOST_EDGE_GAIN = 0.02
_LONGEST_CACHED = 1 << 14  # real taps; the cache then holds at most 64 MiB


@dataclass(frozen=True, eq=False)
class BandFilter:
    """One band's complex taps, and what messages and axes need to know of it."""

    name: str
    taps: Array
    length: int  # of the filter as it was designed or given
    centre: float  # Hz
    width: float  # Hz, within which the gain is over half its peak

    @classmethod
    def given(cls, values: ArrayLike, fs: float, name: str) -> Self:
        taps = np.asarray(values)
        if taps.dtype.kind not in "fiuc":
            raise TypeError(f"{name} must hold numbers, got dtype {taps.dtype}")
        if taps.ndim != 1 or taps.size % 2 == 0:
            raise ValueError(
                f"{name} must be a vector of odd length, so that it has a centre, "
                f"got shape {taps.shape}"
            )
        is_real = taps.dtype.kind != "c"
        most = MAX_REAL_TAPS if is_real else checks.MAX_TAPS
        checks.integer(taps.size, f"the length of {name}", 1, most)
        if not np.isfinite(taps).all():
            raise ValueError(f"{name} must be finite, got {taps[~np.isfinite(taps)][0]}")
        analytic = np.array(taps, np.complex128)
        if is_real:
            gain = abs(np.fft.rfft(taps, 16 * 2 ** taps.size.bit_length()))
            lowest = np.argmax(gain >= gain.max() / 2) * fs / (2 * gain.size - 2)
            analytic = analytic_taps(taps, float(lowest))
        n_fft = 4 * 2 ** analytic.size.bit_length()  # fine enough to measure the band's width
        gain = abs(np.fft.fft(analytic, n_fft))
        if is_real and gain[[0, gain.size // 2]].max() > _MOST_EDGE_GAIN * gain.max() / 2:
            warn(
                f"{name} passes 0 Hz or the Nyquist frequency, where its Hilbert transform, cut to "
                "a few times its length, is poor; give a band-pass, or complex taps"
            )
        # The mean phase step from tap to tap is the frequency at the centre of the filter's power.
        cycles = np.angle(np.vdot(analytic[:-1], analytic[1:])) / (2 * np.pi)
        width = np.mean(gain > gain.max() / 2) * fs
        return cls(name, analytic, taps.size, round(float(cycles * fs), 9), float(width))


def _design(
    name: str, fs: float, low: float, high: float, below: float, above: float
) -> BandFilter:
    taps = band_pass(fs, low, high, below, above)
    width = high - low + (below + above) / 2
    analytic = analytic_taps(taps, low - below / 2)
    return BandFilter(name, analytic, taps.size, (low + high) / 2, width)


_cached_design = functools.lru_cache(maxsize=64)(_design)


def _band_filter(
    band: Band, fs: float, transition: Transition | None, name: str = ""
) -> BandFilter:
    if band is None:
        raise ValueError("a band must be (low, high) in Hz or a band's name, got None")
    low, high = band_edges(band, fs)
    widths = transition_widths(fs, low, high, transition)
    design = _cached_design if 3.3 * fs / min(widths) < _LONGEST_CACHED else _design
    name = name or (band if isinstance(band, str) else f"{low:g}-{high:g}")
    return design(name, fs, low, high, *widths)


def is_one(given: Any) -> bool:
    """Whether this is a single band or filter, and no sequence of them."""
    if isinstance(given, str) or not hasattr(given, "__len__"):
        return True
    if isinstance(given, Mapping) or len(given) == 0:
        return False
    first = next(iter(given))
    return first is None or isinstance(first, numbers.Number)


def band_filters(
    fs: float, bands: Any, filters: Any, transition: Transition | None
) -> Iterator[BandFilter]:
    """One for each of the bands, or else of the filters."""
    given = filters if bands is None else bands
    require_order(given)
    listed = [given] if is_one(given) else given
    checks.integer(len(listed), "the number of bands", 1, MAX_BANDS)
    for index, item in enumerate(listed):
        if bands is None:
            yield BandFilter.given(item, fs, f"filter {index}")
        elif isinstance(listed, Mapping):
            yield _band_filter(listed[item], fs, transition, str(item))
        else:
            yield _band_filter(item, fs, transition)
