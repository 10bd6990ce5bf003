"""Stretches of time in several channels, and their unions and differences."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._engine.checks import Array
from .._engine.stored import StoredResult

SLACK = 1e-9  # s; times that differ by less are one time, and differ only by rounding


@dataclass(frozen=True, eq=False, repr=False)
class Intervals(StoredResult):
    """Stretches of time in seconds, sorted by channel and then by onset."""

    onset: Array
    duration: Array
    channel: Array

    def __len__(self) -> int:
        return len(self.onset)

    @classmethod
    def sorted(cls, onset: Array, duration: Array, channel: Array, **more: Any) -> Self:
        order = np.lexsort((onset, channel))
        return cls(onset[order], duration[order], channel[order], **more)

    def merged(self, *others: Intervals) -> Intervals:
        """The union with other stretches, channel by channel."""
        parts = [(p.onset, p.onset + p.duration, p.channel) for p in (self, *others)]
        start, end, channel = map(np.concatenate, zip(*parts, strict=True))
        pieces = [(start[:0], start[:0], channel[:0])]
        for row in np.unique(channel):
            own = np.flatnonzero(channel == row)
            own = own[np.argsort(start[own], kind="stable")]
            reached = np.maximum.accumulate(end[own])
            opens = np.append(True, start[own][1:] > reached[:-1] + SLACK)
            onset = start[own][opens]
            closes = np.append(opens[1:], True)
            pieces.append((onset, reached[closes] - onset, channel[own][opens]))
        return Intervals(*map(np.concatenate, zip(*pieces, strict=True)))

    def without(self, other: Intervals) -> Intervals:
        """What is left of these stretches outside the others, which must not overlap each other."""
        if not len(other):
            return Intervals(self.onset, self.duration, self.channel)
        pieces = [(self.onset[:0], self.onset[:0], self.channel[:0])]
        for row in np.unique(self.channel):
            (start, end), (other_start, other_end) = self.of_channel(row), other.of_channel(row)
            edges = np.unique(np.concatenate([start, end, other_start, other_end]))
            middle = (edges[:-1] + edges[1:]) / 2
            inside = np.searchsorted(start, middle) > np.searchsorted(end, middle)
            outside = np.searchsorted(other_start, middle) == np.searchsorted(other_end, middle)
            keep = inside & outside & (np.diff(edges) > SLACK)
            pieces.append((edges[:-1][keep], np.diff(edges)[keep], np.full(keep.sum(), row)))
        return Intervals(*map(np.concatenate, zip(*pieces, strict=True)))

    def of_channel(self, channel: int) -> tuple[Array, Array]:
        """The starts and the ends of one channel's stretches."""
        first, last = np.searchsorted(self.channel, [channel, channel + 1])
        return self.onset[first:last], self.onset[first:last] + self.duration[first:last]

    @staticmethod
    def between(start: Array, stop: Array, channel: Array) -> Intervals:
        return Intervals.sorted(start.astype(float), (stop - start).astype(float), channel)

    @staticmethod
    def none() -> Intervals:
        return Intervals.between(*np.zeros((3, 0), int))

    @staticmethod
    def everywhere(start: Array, stop: Array, channels: int) -> Intervals:
        """The same stretches in each channel."""
        rows = np.repeat(np.arange(channels), len(start))
        return Intervals.between(np.tile(start, channels), np.tile(stop, channels), rows)

    def where(self, keep: Array) -> Intervals:
        return Intervals(self.onset[keep], self.duration[keep], self.channel[keep])

    def covered(self, channel: int, edges: Array) -> Array:
        """The time within each bin that one channel's stretches cover. They must not overlap."""
        start, end = self.of_channel(channel)
        if not start.size:
            return np.zeros(edges.size - 1)
        total = np.cumsum(np.append(0, end - start))
        times, levels = np.ravel([start, end], "F"), np.ravel([total[:-1], total[1:]], "F")
        return np.diff(np.interp(edges, times, levels))
