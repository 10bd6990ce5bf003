"""Filter–Hilbert: the envelope, phase and energy of many bands, in one pass."""

import functools
import itertools
import numbers
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._engine import checks
from ._engine.checks import Array
from ._engine.computation import Blocks, Computation
from ._engine.convolution import convolve
from ._engine.notices import warn
from .bands import BANDS, Band, band_edges
from .fir.bandpass import MAX_REAL_TAPS, analytic_taps, band_pass

Bands = Band | Sequence[Band] | Mapping[str, Band]

OUTPUTS = {
    "envelope": _core.BandOutput.envelope,
    "power": _core.BandOutput.power,
    "phase": _core.BandOutput.phase,
    "analytic": _core.BandOutput.analytic,
    "edo": _core.BandOutput.power,  # of the central difference
}
PADS = ("reflect", "zeros")
MAX_BANDS = 1024
MAX_TOTAL_TAPS = 1 << 23  # over all bands; their spectra then take up to 1 GB

_MAX_DECIM = 1 << 40
_CENTRAL_DIFFERENCE = (0.5, 0, -0.5)
# The share of its peak gain that a real filter may have at 0 Hz or the Nyquist frequency. Hamming's
# window leaves 0.3 %.
_MOST_EDGE_GAIN = 0.02
_VALUES_AT_ONCE = 1 << 21  # of output, when a recording comes in blocks


@dataclass(frozen=True, eq=False)
class BandFilter:
    """One band's complex taps, and what messages and axes need to know of it."""

    name: str
    taps: Array
    length: int  # of the filter as it was designed or given
    centre: float  # Hz
    width: float  # Hz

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
        analytic = analytic_taps(taps) if is_real else np.array(taps, np.complex128)
        n_fft = 4 * 2 ** analytic.size.bit_length()  # fine enough to measure the band's width
        gain = abs(np.fft.fft(analytic, n_fft))
        if is_real and gain[[0, gain.size // 2]].max() > _MOST_EDGE_GAIN * gain.max() / 2:
            warn(
                f"{name} passes 0 Hz or the Nyquist frequency, where its Hilbert transform, cut to "
                "twice its length, is poor; give a band-pass, or complex taps"
            )
        # The mean phase step from tap to tap is the frequency at the centre of the filter's power.
        cycles = np.angle(np.vdot(analytic[:-1], analytic[1:])) / (2 * np.pi)
        width = np.mean(gain > gain.max() / 2) * fs
        return cls(name, analytic, taps.size, round(float(cycles * fs), 9), float(width))


@functools.lru_cache(maxsize=64)
def _designed(name: str, fs: float, low: float, high: float) -> BandFilter:
    taps = band_pass(fs, low, high)
    return BandFilter(name, analytic_taps(taps), taps.size, (low + high) / 2, high - low)


def _band_filter(band: Band, fs: float, name: str | None = None) -> BandFilter:
    if band is None:
        raise ValueError("a band must be (low, high) in Hz or a band's name, got None")
    low, high = band_edges(band, fs)
    return _designed(
        name or (band if isinstance(band, str) else f"{low:g}-{high:g}"), fs, low, high
    )


def _is_one(given: Any) -> bool:
    """Whether this is a single band or filter, and no sequence of them."""
    if isinstance(given, str) or not hasattr(given, "__len__"):
        return True
    if isinstance(given, Mapping) or len(given) == 0:
        return False
    first = next(iter(given))
    return first is None or isinstance(first, numbers.Number)


def _chosen(fs: float, bands: Any, filters: Any) -> Iterator[BandFilter]:
    given = filters if bands is None else bands
    listed = [given] if _is_one(given) else given
    checks.integer(len(listed), "the number of bands", 1, MAX_BANDS)
    for index, item in enumerate(listed):
        if bands is None:
            yield BandFilter.given(item, fs, f"filter {index}")
        elif isinstance(listed, Mapping):
            yield _band_filter(listed[item], fs, str(item))
        else:
            yield _band_filter(item, fs)


@dataclass(frozen=True, eq=False)
class FilterBank(Computation):
    """What a caller of `filter_hilbert` asked for, checked. Arrays, Dask and files all use one."""

    filters: tuple[BandFilter, ...]
    has_band_axis: bool
    output: str
    pad: str

    @classmethod
    def checked(
        cls,
        fs: float,
        bands: Bands | None,
        filters: Sequence[ArrayLike] | ArrayLike | None,
        output: str,
        decim: int,
        pad: str,
    ) -> Self:
        fs = checks.rate(fs)
        checks.choice(output, "output", OUTPUTS)
        checks.choice(pad, "pad", PADS)
        decim = checks.integer(decim, "decim", 1, _MAX_DECIM)
        if bands is not None and filters is not None:
            raise ValueError("bands and filters each choose the filters; give one of them")
        if bands is None and filters is None:
            bands = BANDS
        chosen, total = [], 0
        for band in _chosen(fs, bands, filters):
            chosen.append(band)
            if (total := total + band.taps.size) > MAX_TOTAL_TAPS:
                raise ValueError(
                    f"the bands must have at most {MAX_TOTAL_TAPS} complex taps in all, and the "
                    f"first {len(chosen)} have {total}; ask for fewer bands at a time"
                )
        widest = max(chosen, key=lambda band: band.width)
        if decim > 1 and fs / decim < widest.width:
            warn(
                f"decim={decim} leaves {fs / decim:.3g} Hz, too low a rate for the envelope of "
                f"{widest.name}, which is {widest.width:.3g} Hz wide: its faster changes are "
                f"aliased; use decim={max(int(fs / widest.width), 1)} or less"
            )
        has_band_axis = not _is_one(filters if bands is None else bands)
        return cls(tuple(chosen), has_band_axis, output, pad, decim=decim)

    @functools.cached_property
    def taps(self) -> list[Array]:
        if self.output == "edo":
            return [np.convolve(band.taps, _CENTRAL_DIFFERENCE) for band in self.filters]
        return [band.taps for band in self.filters]

    @property
    def reach(self) -> int:
        return max(taps.size for taps in self.taps) // 2

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.filters),) if self.has_band_axis else ()

    def dtype(self, given: np.dtype[Any]) -> np.dtype[Any]:
        real = checks.result_dtype(given)
        return np.result_type(real, np.complex64) if self.output == "analytic" else real

    def warn_if_short(self, samples: int, what: str = "the signal") -> None:
        longest = max(self.filters, key=lambda band: band.length)
        if 0 < samples < longest.length:
            warn(
                f"{what} has {samples} samples, and the filter for {longest.name} has "
                f"{longest.length}, so the padding shapes all of that band's result"
            )

    def fill(self, x: Array, out: Array, workers: int, fresh: bool, first: int = 0) -> None:
        bands = list(np.moveaxis(out, -2, 0)) if self.has_band_axis else [out]
        options = {"first": first, "decim": self.decim, "padding": x.shape[-1] - 1}
        convolve(x, self.taps, bands, OUTPUTS[self.output], workers, pad=self.pad, **options)

    def of_part(
        self, x: Array, first: int, samples: int, workers: int, dtype: np.dtype[Any] | None = None
    ) -> Array:
        shape = *x.shape[:-1], *self.shape, self.outputs(samples)
        out = np.empty(shape, dtype or self.dtype(x.dtype))
        if out.size:
            self.fill(x, out, workers, True, first)
        return out

    def over(
        self, source: Blocks, dtype: np.dtype[Any], workers: int, first: int = 0
    ) -> Iterator[Array]:
        reach, held = self.reach, []
        for block in itertools.chain(source.read(), [None]):
            if block is not None:
                held.append(block)
            count = sum(part.shape[1] for part in held)
            ready = count if block is None else count - reach
            # Each call spends a filter's length on context, so it should have several to work on.
            if not count or (block is not None and count < 6 * reach):
                continue
            x = np.hstack(held)
            outputs = max(_VALUES_AT_ONCE // (len(x) * len(self.filters)), self.outputs(4 * reach))
            while first < ready:
                samples = min(outputs * self.decim, ready - first)
                yield self.of_part(x, first, samples, workers, dtype)
                first += self.outputs(samples) * self.decim
            dropped = max(ready - reach - 1, 0)
            held, first = [x[:, dropped:]], first - dropped


def filter_hilbert(
    x: ArrayLike,
    fs: float,
    bands: Bands | None = None,
    *,
    filters: Sequence[ArrayLike] | ArrayLike | None = None,
    output: str = "envelope",
    decim: int = 1,
    pad: str = "reflect",
    axis: int = -1,
    out: Array | None = None,
    workers: int | None = None,
) -> Array:
    """Filter to each band, take the analytic signal, and return its size or its angle.

    The filters and the padding are MNE's defaults, so the real part of the analytic signal is what
    `mne.filter.filter_data` returns. NaN spoils only the outputs whose filter reaches it.

    Parameters
    ----------
    x : array_like
        Real samples, with any shape and strides. A Dask array gives a lazy result.
    fs : float
        Sampling rate in Hz.
    bands : str, (low, high), or a sequence or dict of those, optional
        Names from `BANDS`, or pass-band edges in Hz. By default delta to gamma.
    filters : sequence of array_like, optional
        In place of `bands`: centred taps, of odd length. Real ones are made analytic. Complex
        ones, such as Morlet wavelets, are used as they are.
    output : {"envelope", "power", "phase", "analytic", "edo"}
        ``"power"`` is the envelope squared, and ``"edo"`` the band's envelope-derivative operator.
    decim : int
        Compute only every `decim`-th sample: the full result's ``[..., ::decim]``.
    pad : {"reflect", "zeros"}
        What lies beyond the ends: the signal's odd reflection, or zeros.
    axis : int
        The time axis.
    out : ndarray, optional
        Where to put the result. It may overlap `x`.
    workers : int, optional
        The most threads to use. By default, the cores this process may use.

    Returns
    -------
    ndarray
        The shape of `x` with time decimated. A sequence of bands or filters adds a band axis just
        before time. It is in the unit of `x`, in that squared (``"power"``, ``"edo"``), or in
        radians from −π to π. float32 gives float32, computed in float64.

    Examples
    --------
    >>> tone = 20 * np.cos(2 * np.pi * 10 * np.arange(2560) / 256)
    >>> envelopes = filter_hilbert(tone, 256, ["alpha", (20, 30)], decim=8)
    >>> envelopes.shape, envelopes[:, 160].round()
    ((2, 320), array([20.,  0.]))

    References
    ----------
    Gramfort et al. (2013). MEG and EEG data analysis with MNE-Python. Front Neurosci 7, 267.
    """
    return FilterBank.checked(fs, bands, filters, output, decim, pad).apply(x, axis, out, workers)
