"""Detected bursts, and their summaries."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._engine.checks import Array
from .._engine.stored import StoredResult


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
            unbroken = np.diff(np.searchsorted(lost, start)) == 0
            if (intervals := (start[1:] - end[:-1])[unbroken]).size:
                values[2:, channel] = np.percentile(intervals, [50, 95, 100])
        counts = np.bincount(self.channel, minlength=self.n_channels)
        return {"n_bursts": counts} | dict(zip(keys, values, strict=True))


def join_runs(runs: Sequence[tuple[float, Bursts]]) -> Bursts:
    """Put the bursts of runs with these onsets on one clock. Time between runs is missing."""
    if len(runs) == 1 and runs[0][0] == 0:
        return runs[0][1]
    channels, fs = np.arange(runs[0][1].n_channels), runs[0][1].fs
    found, lost, end = [], [], 0.0
    for onset, run in runs:
        found.append((run.onset + onset, run.duration, run.channel))
        lost.append((run.missing.onset + onset, run.missing.duration, run.missing.channel))
        if onset > end:
            lost.append(
                (np.full(channels.size, end), np.full(channels.size, onset - end), channels)
            )
        end = onset + run.shape[-1] / fs
    return Bursts.sorted(
        *map(np.concatenate, zip(*found, strict=True)),
        missing=Intervals.sorted(*map(np.concatenate, zip(*lost, strict=True))),
        shape=(channels.size, round(end * fs)),
        fs=fs,
    )
