"""A recording of any length, reduced to what a picture can show."""

import math
from collections.abc import Callable
from typing import Self

import numpy as np

from .._engine.checks import Array
from .results.read_series import LabelledSeries

BINS = 1400  # about the width of a figure in pixels


class Trend:
    """The lowest, highest and mean value of each channel in equal bins of time.

    Call it with each (channel, time) block, that block's onset in seconds, and its rate. NaN is
    ignored, and a bin with no samples is NaN.
    """

    def __init__(self, channels: int, duration: float, fs: float, start: float = 0.0) -> None:
        self.start, self.duration = start, duration
        self._width = math.ceil(duration * fs / BINS) / fs
        bins = max(math.ceil(duration / self._width - 1e-9), 1)
        self.edges = start + np.arange(bins + 1) * self._width
        self.low = np.full((channels, bins), np.nan)
        self.high = self.low.copy()
        self._sum = np.zeros(self.low.shape)
        self._count = np.zeros(self.low.shape)

    @classmethod
    def of_series(
        cls, series: LabelledSeries, rows: Callable[[Array], Array] | None = None
    ) -> Self:
        """Of a result of any length. `rows` turns each block of it into those that are drawn."""
        last = series.runs[-1]
        start = series.description.get("preparation", {}).get("tmin", 0.0)
        trend = None
        for block, onset in series._in_blocks():
            values = (block if rows is None else rows(block)).reshape(-1, block.shape[-1])
            if trend is None:
                seconds = last.onset + last.samples / series.fs - start
                trend = cls(len(values), seconds, series.fs, start)
            trend(values, onset, series.fs)
        assert trend is not None
        return trend

    def __call__(self, block: Array, onset: float, fs: float) -> None:
        if not block.size:
            return
        first = np.ceil((self.edges[:-1] - onset) * fs - 1e-6).clip(0, block.shape[1]).astype(int)
        counts = np.diff(first, append=block.shape[1])
        bins = np.flatnonzero(counts)
        sums, present = np.add.reduceat(block, first[bins], axis=1), counts[bins]
        if not np.isfinite(sums).all():
            finite = np.isfinite(block)
            block = np.where(finite, block, np.nan)
            sums = np.add.reduceat(np.where(finite, block, 0), first[bins], axis=1)
            present = np.add.reduceat(finite, first[bins], axis=1, dtype=int)
        self._sum[:, bins] += sums
        self._count[:, bins] += present
        self.low[:, bins] = np.fmin(self.low[:, bins], np.fmin.reduceat(block, first[bins], 1))
        self.high[:, bins] = np.fmax(self.high[:, bins], np.fmax.reduceat(block, first[bins], 1))

    @property
    def times(self) -> Array:
        return np.asarray((self.edges[:-1] + self.edges[1:]) / 2)

    @property
    def mean(self) -> Array:
        return np.where(self._count > 0, self._sum / np.maximum(self._count, 1), np.nan)
