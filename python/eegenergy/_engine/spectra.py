"""Sums of the power spectra of windows: by the core, or for lengths that it lacks, by NumPy."""

from dataclasses import dataclass

import numpy as np

from .. import _core
from .checks import Array
from .samples import Block, for_core

_VALUES_AT_ONCE = 1 << 16  # in NumPy's transform


@dataclass(frozen=True, eq=False)
class Spectra:
    """One-sided spectra of tapered windows that are padded with zeros to `size`."""

    taper: Array
    size: int
    hop: int
    bins: range
    scale: float  # on the squared size of a bin, before that is doubled for its mirror image
    removes_mean: bool = True

    def summed(self, x: Block, starts: Array, counts: Array, workers: int) -> Array:
        """For each start, the sum over so many windows, as (..., sum, bin) in float64."""
        bins = np.arange(self.bins.start, self.bins.stop)
        scales = np.where((bins == 0) | (2 * bins == self.size), self.scale, 2 * self.scale)
        out = np.empty((*x.shape[:-1], len(starts), len(bins)))
        if _core.Periodogram.supports(self.size):
            settings = self.size, self.hop, self.bins.start, scales, self.removes_mean
            _core.Periodogram(self.taper, *settings).sum(for_core(x), starts, counts, out, workers)
        elif out.size:
            self._by_numpy(np.asarray(x), starts, counts, out)
            out *= scales
        return out

    def _by_numpy(self, x: Array, starts: Array, counts: Array, out: Array) -> None:
        step = max(_VALUES_AT_ONCE // (self.size * int(counts.max())), 1)
        for channel in np.ndindex(x.shape[:-1]):
            windows = np.lib.stride_tricks.sliding_window_view(x[channel], len(self.taper))
            for first in range(0, len(starts), step):
                own = slice(first, first + step)
                edges = np.cumsum(counts[own]) - counts[own]
                places = np.repeat(starts[own] - self.hop * edges, counts[own])
                some = windows[places + self.hop * np.arange(len(places))].astype(float, copy=False)
                with np.errstate(invalid="ignore", over="ignore"):
                    if self.removes_mean:
                        some -= some[:, :1].copy()
                        some -= some.mean(axis=1, keepdims=True)
                    some *= self.taper
                    values = np.fft.rfft(some, self.size)[:, self.bins.start : self.bins.stop]
                    out[*channel, own] = np.add.reduceat(values.real**2 + values.imag**2, edges)


def median_bias(count: int) -> float:
    """The expected median of so many exponential values whose mean is 1, as SciPy takes it."""
    terms = np.arange(1, count + count % 2)
    return float(np.sum((-1.0) ** (terms + 1) / terms))
