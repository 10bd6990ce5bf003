"""Detected bursts, and their summaries."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._engine.checks import Array
from .._engine.stored import StoredResult

_SLACK = 1e-9  # s


@dataclass(frozen=True, eq=False)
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

    def merged(self, *others: "Intervals") -> "Intervals":
        """The union with other stretches, channel by channel."""
        parts = [(p.onset, p.onset + p.duration, p.channel) for p in (self, *others)]
        start, end, channel = map(np.concatenate, zip(*parts, strict=True))
        pieces = [(start[:0], start[:0], channel[:0])]
        for row in np.unique(channel):
            own = np.flatnonzero(channel == row)
            own = own[np.argsort(start[own], kind="stable")]
            reached = np.maximum.accumulate(end[own])
            opens = np.append(True, start[own][1:] > reached[:-1] + _SLACK)
            onset = start[own][opens]
            pieces.append((onset, reached[np.roll(opens, -1)] - onset, channel[own][opens]))
        return Intervals(*map(np.concatenate, zip(*pieces, strict=True)))

    def without(self, other: "Intervals") -> "Intervals":
        """What is left of these stretches outside the others, which must not overlap each other."""
        if not len(other):
            return Intervals(self.onset, self.duration, self.channel)
        pieces = [(self.onset[:0], self.onset[:0], self.channel[:0])]
        for row in np.unique(self.channel):
            (start, end), (lost, found) = self.of_channel(row), other.of_channel(row)
            edges = np.unique(np.concatenate([start, end, lost, found]))
            middle = (edges[:-1] + edges[1:]) / 2
            inside = np.searchsorted(start, middle) > np.searchsorted(end, middle)
            outside = np.searchsorted(lost, middle) == np.searchsorted(found, middle)
            keep = inside & outside & (np.diff(edges) > _SLACK)
            pieces.append((edges[:-1][keep], np.diff(edges)[keep], np.full(keep.sum(), row)))
        return Intervals(*map(np.concatenate, zip(*pieces, strict=True)))

    def of_channel(self, channel: int) -> tuple[Array, Array]:
        """The starts and the ends of one channel's stretches."""
        first, last = np.searchsorted(self.channel, [channel, channel + 1])
        return self.onset[first:last], self.onset[first:last] + self.duration[first:last]


@dataclass(frozen=True, eq=False)
class Bursts(Intervals):
    """The bursts of a recording.

    Attributes
    ----------
    onset, duration : ndarray
        In seconds from the first sample.
    channel : ndarray
        Row numbers.
    missing : Intervals
        Where the detector could not see, because of missing samples or gaps.
    shape : tuple
        The recording's: (channels, samples) or (samples,).
    fs : float
    """

    missing: Intervals
    shape: tuple[int, ...]
    fs: float

    @property
    def n_channels(self) -> int:
        return self.shape[0] if len(self.shape) == 2 else 1

    def mask(self) -> Array:
        """A boolean array of the recording's shape that is True during bursts."""
        mask = np.zeros((self.n_channels, self.shape[-1]), bool)
        edges = np.ceil(np.array([self.onset, self.onset + self.duration]) * self.fs - 1e-6)
        for channel, start, stop in zip(self.channel, *edges.astype(int), strict=True):
            mask[channel, start:stop] = True
        return mask.reshape(self.shape)

    def summary(self) -> dict[str, Array]:
        """Arrays with one value for each channel.

        The keys are ``n_bursts``, ``burst_percentage``, ``bursts_per_minute``, and ``ibi_median``,
        ``ibi_p95`` and ``ibi_max`` for the inter-burst intervals in seconds. Missing time does not
        count, nor does an interval that holds some. What is undefined is NaN.
        """
        keys = ("burst_percentage", "bursts_per_minute", "ibi_median", "ibi_p95", "ibi_max")
        values = np.full((len(keys), self.n_channels), np.nan)
        for channel in range(self.n_channels):
            start, end = self.of_channel(channel)
            lost, found = self.missing.of_channel(channel)
            seen = self.shape[-1] / self.fs - np.sum(found - lost)
            if seen * self.fs > 0.5:
                values[:2, channel] = 100 * np.sum(end - start) / seen, 60 * start.size / seen
            # A join is missing time of no length, and may lie at either end of an interval.
            unbroken = np.searchsorted(lost, start[1:] + _SLACK) == np.searchsorted(
                found, end[:-1] - _SLACK
            )
            if (intervals := (start[1:] - end[:-1])[unbroken]).size:
                values[2:, channel] = np.percentile(intervals, [50, 95, 100])
        counts = np.bincount(self.channel, minlength=self.n_channels)
        return {"n_bursts": counts} | dict(zip(keys, values, strict=True))


def join_runs(runs: Sequence[tuple[float, Bursts]], duration: float = 0.0) -> Bursts:
    """Put the bursts of runs with these onsets on one clock. Gaps and joins are missing."""
    channels, fs = np.arange(runs[0][1].n_channels), runs[0][1].fs
    found, lost, end = [], [], 0.0

    def gap(until: float) -> None:
        lost.append(
            (np.full(channels.size, end), np.full(channels.size, max(until - end, 0)), channels)
        )

    for index, (onset, run) in enumerate(runs):
        if index or onset > 0:
            gap(onset)
        found.append((run.onset + onset, run.duration, run.channel))
        lost.append((run.missing.onset + onset, run.missing.duration, run.missing.channel))
        end = onset + run.shape[-1] / fs
    if (duration - end) * fs > 0.5:
        gap(duration)
    return Bursts.sorted(
        *map(np.concatenate, zip(*found, strict=True)),
        missing=Intervals.sorted(*map(np.concatenate, zip(*lost, strict=True))),
        shape=(channels.size, round(max(end, duration) * fs)),
        fs=fs,
    )
