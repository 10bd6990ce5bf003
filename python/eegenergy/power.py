"""Band power by Welch's method."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import islice, pairwise
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from ._engine import checks, lazy
from ._engine.checks import Array
from ._engine.computation import Blocks, Computation
from ._engine.drive import Span, collect, mean_edges
from ._engine.memory import available_bytes
from ._engine.notices import warn
from ._engine.samples import Block
from ._engine.spectra import Spectra, median_bias
from .bands import band_edges, choose_bands, require_order
from .fir.band_filters import MAX_BANDS, Bands, is_one

Average = Literal["mean", "median"]

AVERAGES = ("mean", "median")

_WHOLE = Fraction(1 << 40)  # samples; longer than any signal
_WINDOWS_IN_A_PART = 16  # which one lane sums. It is fixed, so the blocks change no bit
_VALUES_AT_ONCE = 1 << 22
_LONGEST_USEFUL = 120.0  # s, of a window
_ON_A_BIN = 1e-9  # of a bin's width; an edge this near a bin is that bin's frequency


@dataclass(frozen=True)
class _Intervals:
    """Consecutive intervals, cut into parts of a few windows. The parts are read in batches."""

    count: int
    interval: Array  # of each part, rising
    starts: Array
    windows: Array  # in each part. With 0, one window is read only to see whether it is finite
    batches: list[tuple[Span, slice]]  # the samples that some parts need, and which parts


@dataclass(frozen=True, eq=False)
class BandPower(Computation):
    """What a caller of `band_power` asked for, checked. Arrays, Dask and files all use one."""

    spectra: Spectra
    bands: tuple[slice, ...]  # among the bins that are computed
    is_median: bool
    relative: bool

    @classmethod
    def checked(
        cls,
        fs: float,
        bands: Sequence[tuple[float, float]],
        rate: float | None,
        window: float,
        average: str,
        relative: bool,
    ) -> Self:
        checks.integer(len(bands), "the number of bands", 1, MAX_BANDS)
        if (size := checks.samples(window, fs, "window")) < 2:
            raise ValueError(f"window must be at least 2 samples ({2 / fs:g} s), got {window} s")
        checks.warn_if_milliseconds(window, "window", _LONGEST_USEFUL)
        edges = [[math.ceil(hertz * size / fs - _ON_A_BIN) for hertz in band] for band in bands]
        for (low, high), (first, past) in zip(bands, edges, strict=True):
            if first == past:
                raise ValueError(
                    f"the band {low:g}-{high:g} Hz holds no bin, as those lie {fs / size:.3g} Hz "
                    f"apart; widen it, or use a window of at least {1 / (high - low):.3g} s"
                )
        bins = range(min(first for first, _ in edges), max(past for _, past in edges))
        taper = 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(size) / size)
        spectra = Spectra(taper, size, size - size // 2, bins, 1 / float(size * (taper @ taper)))
        own = tuple(slice(first - bins.start, past - bins.start) for first, past in edges)
        is_median = checks.choice(average, "average", AVERAGES) == "median"
        power = cls(spectra, own, is_median, bool(relative), per_mean=_WHOLE).averaged_to(rate, fs)
        if math.ceil(power.per_mean) < size:
            warn(
                f"an interval of {power.per_mean / fs:g} s is shorter than the window of "
                f"{window:g} s, so every value is NaN; lower the rate, or shorten the window"
            )
        return power

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.bands),)

    def dtype(self, given: np.dtype[Any]) -> np.dtype[Any]:
        return checks.result_dtype(given)

    def outputs(self, samples: int) -> int:
        return 1 if self.per_mean == _WHOLE else super().outputs(samples)

    def fill(self, x: Array, out: Array, workers: int, fresh: bool) -> None:
        def read(spans: Sequence[Span]) -> Iterator[Array]:
            return (x[..., start:stop] for start, stop in spans)

        out[...] = np.nan  # for a signal of no samples
        source = Blocks(lambda: [x], math.prod(x.shape[:-1]), x.shape[-1], read)
        collect((y for y in self.over(source, out.dtype, workers) if y.size), out)

    def over(
        self, source: Blocks, dtype: np.dtype[Any], workers: int, first: int = 0
    ) -> Iterator[Array]:
        samples = max(_VALUES_AT_ONCE // source.channels, 4 * self.spectra.size)
        groups = self._groups(source.samples, samples, source.channels)
        blocks = iter(source.spans([span for group in groups for span, _ in group.batches]))
        for group in groups:
            own = zip(group.batches, islice(blocks, len(group.batches)), strict=True)
            parts = [self._of_batch(group, batch, workers, block) for batch, block in own]
            yield self._of_intervals(group, dtype, parts)

    def _of_lazy(self, x: Any, workers: int) -> Any:
        lazy.require_known_chunks(x)
        samples, rows = max(*x.chunks[-1], 4 * self.spectra.size), math.prod(x.chunksize[:-1])
        groups, dtype = self._groups(x.shape[-1], samples, rows), self.dtype(x.dtype)
        work = [
            (
                [
                    (each[0], partial(self._of_batch, group, each, workers))
                    for each in group.batches
                ],
                partial(self._of_intervals, group, dtype),
                group.count,
            )
            for group in groups
        ]
        return lazy.over_spans(x, work, self.shape, dtype)

    def _groups(self, total: int, samples: int, rows: int) -> list[_Intervals]:
        """All intervals, in groups and batches of about so many samples."""
        edges = mean_edges(self.per_mean, 0, total)
        if not total:
            edges = np.zeros(1 + self.outputs(0), np.int64)
        windows = min(float(self.per_mean), total) / self.spectra.hop
        needed = 16 * rows * len(self.spectra.bins) * windows
        if self.is_median and needed > _VALUES_AT_ONCE * 16 and needed > available_bytes():
            raise ValueError(
                f"the median holds all spectra of an interval, which would take {needed / 1e9:.3g} "
                "GB; give a rate, or use fewer channels or the mean"
            )
        step = max(samples // math.ceil(self.per_mean), 1)
        starts = range(0, max(len(edges) - 1, 1), step)
        return [self._cut(edges[k : k + step + 1], samples) for k in starts]

    def _cut(self, edges: Array, samples: int) -> _Intervals:
        size, hop = self.spectra.size, self.spectra.hop
        in_a_part = 1 if self.is_median else _WINDOWS_IN_A_PART
        whole = np.maximum((np.diff(edges) - size) // hop + 1, 0)
        has_rest = (whole > 0) & ((np.diff(edges) - size) % hop > 0)  # which no window covers
        parts = -(whole // -in_a_part) + has_rest
        interval = np.repeat(np.arange(len(parts)), parts)
        before = in_a_part * (np.arange(len(interval)) - (np.cumsum(parts) - parts)[interval])
        windows = np.clip(whole[interval] - before, 0, in_a_part)
        starts = np.where(windows > 0, edges[interval] + before * hop, edges[interval + 1] - size)
        stops = starts + np.maximum(windows - 1, 0) * hop + size
        cuts = np.flatnonzero(np.diff((starts - edges[0]) // samples, prepend=-1, append=-1))
        batches = [((int(starts[a]), int(stops[b - 1])), slice(a, b)) for a, b in pairwise(cuts)]
        # Without any window, one empty block still tells the shape of the result.
        nothing = [((int(edges[0]),) * 2, slice(0, 0))]
        return _Intervals(len(parts), interval, starts, windows, batches or nothing)

    def _of_batch(
        self, group: _Intervals, batch: tuple[Span, slice], workers: int, x: Block
    ) -> Array:
        """As (..., part, value): each part's spectrum for a median, or else its band sums."""
        (first, _), own = batch
        # Lanes wait for the longest part beside them, so parts of one length go together.
        order = np.argsort(-group.windows[own], kind="stable")
        starts, windows = group.starts[own][order] - first, group.windows[own][order]
        values = self.spectra.summed(x, starts, np.maximum(windows, 1), workers)
        values = values if self.is_median else self._band_sums(values)
        return values.take(np.argsort(order), axis=-2)

    def _band_sums(self, spectra: Array) -> Array:
        """Of each band, and last of all bins from the lowest edge to the highest."""
        return np.stack([spectra[..., band].sum(-1) for band in (*self.bands, slice(None))], -1)

    def _of_intervals(self, group: _Intervals, dtype: np.dtype[Any], batches: list[Array]) -> Array:
        values = np.concatenate(batches, axis=-2)
        sums = np.full((*values.shape[:-2], group.count, len(self.bands) + 1), np.nan)
        present, firsts = np.unique(group.interval, return_index=True)
        with np.errstate(invalid="ignore"):
            if self.is_median:
                for interval, own in zip(present, np.split(values, firsts[1:], -2), strict=False):
                    count = np.count_nonzero(group.windows[group.interval == interval])
                    middle = np.median(own[..., :count, :], axis=-2) / median_bias(int(count))
                    sums[..., interval, :] = self._band_sums(middle + 0 * own.max(axis=-2))
            elif present.size:
                values *= (group.windows > 0)[:, None]  # which leaves NaN as it is
                counts = np.add.reduceat(group.windows, firsts)[:, None]
                sums[..., present, :] = np.add.reduceat(values, firsts, axis=-2) / counts
            sums[~np.isfinite(sums[..., -1])] = np.nan
            power = sums[..., :-1] / sums[..., -1:] if self.relative else sums[..., :-1]
        return np.asarray(power.swapaxes(-1, -2), dtype)


def band_power(
    x: ArrayLike,
    fs: float,
    bands: Bands | None = None,
    *,
    rate: float | None = None,
    window: float = 4.0,
    average: Average = "mean",
    relative: bool = False,
    axis: int = -1,
    workers: int | None = None,
) -> Array:
    """The power in each band by Welch's method, as papers report it.

    It is the bin width times the sum of the bins of `scipy.signal.welch` with low ≤ f < high, for
    Hann windows that overlap by half, each without its mean. So adjacent bands add up, and a tone
    of amplitude A gives A²/2.

    Parameters
    ----------
    x : array_like
        Real samples, with any shape and strides. A Dask array gives a lazy result.
    fs : float
        Sampling rate in Hz.
    bands : str, (low, high), or a sequence or dict of those, optional
        Names from `BANDS`, or edges in Hz. By default delta to gamma, as far as the rate allows.
    rate : float, optional
        Give a value for each interval of 1 / `rate` seconds; ``1 / 30`` for 30 s epochs. Only whole
        windows inside an interval count. By default, the whole signal is one interval.
    window : float
        The length of a window in seconds. The bins lie 1 / `window` Hz apart.
    average : {"mean", "median"}
        Over the windows, for each bin. The median is corrected for its bias, as in SciPy.
    relative : bool
        Divide by the power from the lowest edge of the bands to the highest.
    axis : int
        The time axis.
    workers : int, optional
        The most threads to use. By default, the cores this process may use.

    Returns
    -------
    ndarray
        In place of time, an axis of bands, and with `rate` one of intervals behind it. It is in the
        unit of `x` squared. An interval with a missing sample, or shorter than a window, is NaN.

    Raises
    ------
    ValueError
        If a band holds no bin, or lies above the Nyquist frequency.

    See Also
    --------
    eegenergy.io.recording_band_power : For a file, in constant memory.
    filter_hilbert : The envelope of each band, sample by sample.

    Examples
    --------
    >>> tone = 10 * np.cos(2 * np.pi * 10 * np.arange(256 * 60) / 256)
    >>> band_power(tone, 256, ["theta", "alpha"], rate=1 / 30).round(6)
    array([[ 0.,  0.],
           [50., 50.]])

    References
    ----------
    Welch (1967). The use of fast Fourier transform for the estimation of power spectra. IEEE Trans
    Audio Electroacoust 15, 70–73.
    """
    fs = checks.rate(fs)
    require_order(bands)
    listed: Any = choose_bands(None, fs) if bands is None else [bands] if is_one(bands) else bands
    edges = [band_edges(b, fs) for b in (listed.values() if hasattr(listed, "values") else listed)]
    power = BandPower.checked(fs, edges, rate, window, average, relative).apply(
        x, axis, None, workers
    )
    return power if rate is not None else power.squeeze(axis % (power.ndim - 1) + 1)
