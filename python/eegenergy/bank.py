"""Filter–Hilbert: the envelope, phase and energy of many bands, in one pass."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._engine import checks
from ._engine.checks import Array
from ._engine.computation import Blocks, Local
from ._engine.convolution import convolve
from ._engine.drive import mean_edges
from ._engine.memory import reused
from ._engine.notices import ignored, warn
from ._engine.samples import Block
from .bands import choose_bands
from .fir.band_filters import MAX_BANDS as MAX_BANDS
from .fir.band_filters import BandFilter, band_filters, is_one
from .fir.band_filters import Bands as Bands
from .fir.bandpass import Transition

Output = Literal["envelope", "power", "phase", "analytic", "edo"]
Pad = Literal["reflect", "edge", "zeros"]

OUTPUTS = {
    "envelope": _core.BandOutput.envelope,
    "power": _core.BandOutput.power,
    "phase": _core.BandOutput.phase,
    "analytic": _core.BandOutput.analytic,
    "edo": _core.BandOutput.power,  # of the central difference
}
PADS = ("reflect", "edge", "zeros")
# Over all bands, whose spectra then take up to 1 GB. A band counts as twice its real taps.
MAX_TOTAL_TAPS = 1 << 23

_MAX_DECIM = 1 << 40
_CENTRAL_DIFFERENCE = (0.5, 0, -0.5)
# When a recording comes in blocks: the output values of one call, and the bytes of its input.
_VALUES_AT_ONCE = 1 << 21
_BYTES_AT_ONCE = 24 << 20


@dataclass(frozen=True, eq=False)
class FilterBank(Local):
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
        transition: Transition | None = None,
        rate: float | None = None,
    ) -> Self:
        fs = checks.rate(fs)
        checks.choice(output, "output", OUTPUTS)
        checks.choice(pad, "pad", PADS)
        decim = checks.integer(decim, "decim", 1, _MAX_DECIM)
        if bands is not None and filters is not None:
            raise ValueError("bands and filters each choose the filters; give one of them")
        if rate is not None and decim > 1:
            raise ValueError("decim and rate each lower the rate; give one of them")
        if rate is not None and output in ("phase", "analytic"):
            raise ValueError(
                f"rate needs the envelope, the power or the EDO, got output {output!r}, whose mean "
                "has no meaning; use decim"
            )
        if filters is not None and transition is not None:
            ignored("transition", "on filters that are given as taps")
        if bands is None and filters is None:
            bands = choose_bands(None, fs, below_nyquist=True)
        chosen, total = [], 0
        for band in band_filters(fs, bands, filters, transition):
            chosen.append(band)
            if (total := total + min(band.taps.size, 2 * band.length + 1)) > MAX_TOTAL_TAPS:
                raise ValueError(
                    f"the bands must have at most {MAX_TOTAL_TAPS} complex taps in all, and the "
                    f"first {len(chosen)} have {total}; ask for fewer bands at a time"
                )
        widest = max(chosen, key=lambda band: band.width)
        if decim > 1 and fs / decim < widest.width:
            warn(
                f"decim={decim} leaves {fs / decim:.3g} Hz, too low a rate for the envelope of "
                f"{widest.name}, whose filter passes a width of {widest.width:.3g} Hz: its faster "
                f"changes are aliased; use decim={max(int(fs / widest.width), 1)} or less, or "
                "average with rate"
            )
        has_band_axis = not is_one(filters if bands is None else bands)
        return cls(tuple(chosen), has_band_axis, output, pad, decim=decim).averaged_to(rate, fs)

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

    def _convolve(
        self, x: Block, out: Array, workers: int, result: np.dtype[Any], **options: Any
    ) -> None:
        bands = list(np.moveaxis(out, -2, 0)) if self.has_band_axis else [out]
        options |= {"pad": self.pad, "decim": self.decim, "single": result.char in "fF"}
        # MNE pads with one sample fewer than the signal has, and then with zeros. Where its filter
        # does not reach those zeros, the padding goes on, or the longer analytic taps would.
        last = x.shape[-1] - 1
        paddings = [last if last < band.length // 2 else self.reach for band in self.filters]
        for padding in set(paddings):
            own = [k for k, each in enumerate(paddings) if each == padding]
            taps, outs = [self.taps[k] for k in own], [bands[k] for k in own]
            convolve(x, taps, outs, OUTPUTS[self.output], workers, padding=padding, **options)

    def _sums(
        self, x: Block, edges: Array, workers: int, result: np.dtype[Any], **options: Any
    ) -> Array:
        sums = np.empty((*x.shape[:-1], *self.shape, len(edges) - 1))
        self._convolve(x, sums, workers, result, edges=edges.tolist(), **options)
        return sums

    def fill(self, x: Array, out: Array, workers: int, fresh: bool) -> None:
        if self.per_mean == 1:
            self._convolve(x, out, workers, out.dtype)
        else:
            edges = mean_edges(self.per_mean, 0, x.shape[-1])
            np.divide(self._sums(x, edges, workers, out.dtype), np.diff(edges), out=out)

    def of_part(self, x: Array, first: int, samples: int, workers: int) -> Array:
        out = np.empty((*x.shape[:-1], *self.shape, self.outputs(samples)), self.dtype(x.dtype))
        if out.size:
            self._convolve(x, out, workers, out.dtype, first=first)
        return out

    def over(
        self, source: Blocks, dtype: np.dtype[Any], workers: int, first: int = 0
    ) -> Iterator[Array]:
        open_sum: Array = np.zeros(())  # of an interval that goes on in the next stretch
        done = open_count = 0
        for x, start, samples in self._in_context(source, first):
            if self.per_mean == 1:
                out = reused((len(x), *self.shape, self.outputs(samples)), dtype)
                self._convolve(x, out, workers, dtype, first=start)
                yield out
                continue
            edges = mean_edges(self.per_mean, done, done + samples)
            sums, counts = self._sums(x, edges, workers, dtype, first=start), np.diff(edges)
            sums[..., 0] += open_sum
            counts[0] += open_count
            done += samples
            goes_on = done < source.samples and self.outputs(done + 1) == self.outputs(done)
            open_sum, open_count = (sums[..., -1], counts[-1]) if goes_on else (np.zeros(()), 0)
            yield (sums / counts)[..., : -1 if goes_on else None].astype(dtype)

    def _in_context(self, source: Blocks, first: int) -> Iterator[tuple[Block, int, int]]:
        """Stretches from `first` on: a block with their context, and their start and length."""
        reach, total = self.reach, source.samples
        outputs = _VALUES_AT_ONCE // (source.channels * len(self.filters))
        fitting = _BYTES_AT_ONCE // (source.channels * source.sample_bytes)
        # Each stretch spends a filter's length on context, so it should be several times as long.
        longest = max(min(int(outputs * self.step), fitting), 4 * reach, 1)
        # Equal stretches, since a short last one would spend most of its time on context.
        count = checks.ceil_div(max(total - first, 1), longest)
        size = self.decim * checks.ceil_div(max(total - first, 1), count * self.decim)
        starts = range(first, total, size)
        spans = [(max(start - reach - 1, 0), min(start + size + reach, total)) for start in starts]
        for start, span, block in zip(starts, spans, source.spans(spans), strict=True):
            yield block, start - span[0], min(size, total - start)


def filter_hilbert(
    x: ArrayLike,
    fs: float,
    bands: Bands | None = None,
    *,
    filters: Sequence[ArrayLike] | ArrayLike | None = None,
    output: Output = "envelope",
    decim: int = 1,
    pad: Pad = "reflect",
    transition: Transition | None = None,
    rate: float | None = None,
    axis: int = -1,
    out: Array | None = None,
    workers: int | None = None,
) -> Array:
    """Filter to each band, and return the envelope or the phase of its analytic signal.

    The filters and the padding are MNE's defaults, so the real part of the analytic signal is what
    `mne.filter.filter_data` returns. An offset or a drift does not get through. NaN spoils only the
    outputs whose filter reaches it.

    Parameters
    ----------
    x : array_like
        Real samples, with any shape and strides. A Dask array gives a lazy result.
    fs : float
        Sampling rate in Hz.
    bands : str, (low, high), or a sequence or dict of those, optional
        Names from `BANDS`, or pass-band edges in Hz. By default, delta (0.5–4), theta (4–8),
        alpha (8–13), beta (13–30) and gamma (30–45), as far as the rate allows.
    filters : sequence of array_like, optional
        In place of `bands`: centred taps, of odd length. Real ones are made analytic. Complex
        ones, such as Morlet wavelets, are used as they are.
    output : {"envelope", "power", "phase", "analytic", "edo"}
        ``"power"`` is the envelope squared: A² for a tone of amplitude A, whose power in `energy`
        averages A²/2. ``"edo"`` is the band's envelope-derivative operator.
    decim : int
        Compute only every `decim`-th sample: the full result's ``[..., ::decim]``.
    pad : {"reflect", "edge", "zeros"}
        How the ends are padded: with the odd reflection as in `Raw.filter`, with the first and
        last value as in `Epochs.filter`, or with zeros as for Morlet wavelets.
    transition : float or (below, above), optional
        The width in Hz over which the gain falls from 1 to 0 outside each edge. By default, a
        quarter of the edge's frequency and at least 2 Hz. It narrows to fit above 0 Hz and below
        the Nyquist frequency.
    rate : float, optional
        In place of `decim`: return the mean of each interval of 1 / `rate` seconds, without holding
        the full result. ``1 / 30`` gives 30 s epochs. The last interval may be shorter.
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
        radians from −π to π. float32 gives float32.

    Raises
    ------
    ValueError
        If a band does not lie strictly between 0 Hz and the Nyquist frequency.

    See Also
    --------
    energy : One band through a Butterworth filter, which can also run live.
    eegenergy.mne.filter_hilbert : The same for MNE's objects.
    eegenergy.plot.bands : Draws the result.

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
    bank = FilterBank.checked(fs, bands, filters, output, decim, pad, transition, rate)
    return bank.apply(x, axis, out, workers)
