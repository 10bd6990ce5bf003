"""Detected bursts and artefacts, and their summaries."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._engine import checks
from .._engine.checks import Array
from .._engine.extras import require
from .._engine.stored import StoredResult, short_repr
from .intervals import SLACK
from .intervals import Intervals as Intervals

MEASURES = ("n_bursts", "burst_percentage", "bursts_per_minute", "ibi_median", "ibi_p95", "ibi_max")
FLAT_ELECTRODE = "flat electrode"
REASONS = ("impedance check", "high amplitude", "flat", "jump", FLAT_ELECTRODE)

_MOST_EPOCHS = 1 << 20


def _table(events: Intervals, labels: Sequence[str]) -> Any:
    channel = np.array(labels, object)[events.channel] if labels else events.channel
    columns = {"onset": events.onset, "duration": events.duration, "channel": channel}
    return require("pandas", "tables").DataFrame(columns)


class Summary(StoredResult, dict[str, Array]):
    """The measures of `Bursts.summary`, by name."""

    def __init__(self, measures: dict[str, Array], channels: Sequence[str | int] = ()) -> None:
        super().__init__(measures)
        self._channels = channels

    def to_frame(self) -> Any:
        """A pandas table with a row for each channel, or for each channel and epoch."""
        columns = {name: np.ravel(values) for name, values in self.items()}
        channel = np.repeat(self._channels, np.size(self["n_bursts"]) // len(self._channels))
        return require("pandas", "tables").DataFrame({"channel": channel} | columns)

    def __repr__(self) -> str:
        few = {name: np.round(v, 3).tolist() if np.size(v) < 5 else v for name, v in self.items()}
        return short_repr(self, **few)


@dataclass(frozen=True, eq=False, repr=False)
class Artefacts(Intervals):
    """The artefacts of a recording, with their collars. Those of different reasons may overlap.

    Attributes
    ----------
    onset, duration : ndarray
        In seconds from the first sample.
    channel : ndarray
        The row in which each was found.
    reason : ndarray of str
        ``"impedance check"``, ``"high amplitude"``, ``"flat"`` or ``"jump"``; for pairs that are
        formed from a file's electrodes, also ``"flat electrode"``.
    seconds : float
        The length of the recording, or of the range that was read.
    labels : tuple of str
        For a file, the name of each row. Empty for an array.
    """

    reason: Array
    seconds: float
    labels: tuple[str, ...] = ()

    @classmethod
    def _of_reasons(cls, parts: Sequence[Intervals], seconds: float) -> Artefacts:
        """From the stretches of each of `REASONS`."""
        columns = zip(*((p.onset, p.duration, p.channel) for p in parts), strict=True)
        onset, duration, channel = map(np.concatenate, columns)
        reason = np.repeat(REASONS, list(map(len, parts)))[np.lexsort((onset, channel))]
        return cls.sorted(onset, duration, channel, reason=reason, seconds=seconds)

    def to_frame(self) -> Any:
        """A pandas table of ``onset``, ``duration``, ``channel`` and ``reason``."""
        return _table(self, self.labels).assign(reason=self.reason)

    def __repr__(self) -> str:
        return (
            f"<Artefacts: {len(self)} in {self.seconds:g} s, {self.share()['total']:.3g} % of it>"
        )

    def anywhere(self, reason: str | None = None) -> Intervals:
        """The time that is marked in any channel, for one reason or for all, as channel 0."""
        own = self.where(self.reason == reason) if reason else self
        return Intervals(own.onset, own.duration, np.zeros_like(own.channel)).merged()

    def share(self) -> dict[str, float]:
        """The percentage of the time that each reason marks in any channel, and ``"total"``."""
        times = {
            reason or "total": self.anywhere(reason).duration.sum() for reason in (*REASONS, None)
        }
        return {reason: float(100 * time / (self.seconds or 1)) for reason, time in times.items()}


@dataclass(frozen=True, eq=False, repr=False)
class Bursts(Intervals):
    """The bursts of a recording.

    Attributes
    ----------
    onset, duration : ndarray
        In seconds from the first sample.
    channel : ndarray
        Row numbers.
    missing : Intervals
        The time that was not analysed: missing samples, gaps, joins, stuck leads and artefacts.
    shape : tuple
        The shape of the recording: (channels, samples) or (samples,).
    fs : float
    artefacts : Artefacts or None
        The artefacts that were left out, if `artefacts` was set.
    flags : tuple of tuple of str
        For a file, each channel's faults, such as ``"heartbeat"``. Empty for an array.
    labels : tuple of str
        For a file, the name of each row. Empty for an array.
    tmin : float
        Where the analysed range starts, in seconds. The time before it is missing too.
    """

    missing: Intervals
    shape: tuple[int, ...]
    fs: float
    artefacts: Artefacts | None = None
    flags: tuple[tuple[str, ...], ...] = ()
    labels: tuple[str, ...] = ()
    tmin: float = 0.0

    def to_frame(self) -> Any:
        """A pandas table of ``onset``, ``duration`` and ``channel``, by name if it has one."""
        return _table(self, self.labels)

    def __repr__(self) -> str:
        seconds = self.shape[-1] / self.fs - self.tmin
        return f"<Bursts: {len(self)} in {self.n_channels} channels of {seconds:g} s>"

    @property
    def n_channels(self) -> int:
        """The number of rows."""
        return self.shape[0] if len(self.shape) == 2 else 1

    def mask(self) -> Array:
        """A boolean array of the recording's shape that is True during bursts."""
        mask = np.zeros((self.n_channels, self.shape[-1]), bool)
        edges = np.ceil(np.array([self.onset, self.onset + self.duration]) * self.fs - 1e-6)
        for channel, start, stop in zip(self.channel, *edges.astype(np.int64), strict=True):
            mask[channel, start:stop] = True
        return mask.reshape(self.shape)

    def combine(self, min_channels: int) -> Bursts:
        """The bursts in which at least `min_channels` channels agree, as one channel.

        Parameters
        ----------
        min_channels : int
            From 1 to the number of channels.

        Returns
        -------
        Bursts
            Time is missing where the channels that are missing could have changed the result.

        Examples
        --------
        >>> import eegenergy as ee
        >>> len(ee.detect_bursts(ee.synthetic.burst_recording(60).x, 256).combine(4))
        5
        """
        needed = checks.integer(min_channels, "min_channels", 1, self.n_channels)
        ends = [end for p in (self, self.missing) for end in (p.onset, p.onset + p.duration)]
        edges = np.unique(np.concatenate(ends).round(9))
        middle = (edges[:-1] + edges[1:]) / 2
        begun, ended, gaps_begun, gaps_ended = (
            np.searchsorted(np.sort(times), middle) for times in ends
        )
        agree, unknown = begun - ended, gaps_begun - gaps_ended  # counts of channels
        joins = np.unique(self.missing.onset[self.missing.duration <= SLACK])
        cuts = Intervals.everywhere(joins, joins, 1)

        def stretches(holds: Array) -> Intervals:
            return Intervals.everywhere(edges[:-1][holds], edges[1:][holds], 1).merged()

        found = stretches(agree >= needed).without(cuts)
        missing = stretches((agree < needed) & (agree + unknown >= needed)).merged(cuts)
        return Bursts(
            found.onset,
            found.duration,
            found.channel,
            missing,
            self.shape[-1:],
            self.fs,
            self.artefacts,
            labels=("combined",) if self.labels else (),
            tmin=self.tmin,
        )

    def summary(self, epoch: float | None = None, *, median: bool = False) -> Summary:
        """The usual measures of each channel.

        Missing time does not count, nor does an interval that holds some or crosses a join.

        Parameters
        ----------
        epoch : float, optional
            Summarise each stretch of this many seconds. A burst or an interval belongs to the epoch
            in which it starts.
        median : bool
            Give the median over channels in place of each channel.

        Returns
        -------
        dict of str to ndarray, with a ``to_frame()`` method
            ``n_bursts``, ``burst_percentage``, ``bursts_per_minute``, and ``ibi_median``,
            ``ibi_p95`` and ``ibi_max`` for the inter-burst intervals in seconds. What is undefined
            is NaN. Each has shape (channels,), or (channels, epochs) with `epoch`, which also adds
            ``epoch_start``, ``analysed`` and ``left_out`` in seconds. The median drops the first
            axis.

        Examples
        --------
        >>> import eegenergy as ee
        >>> bursts = ee.detect_bursts(ee.synthetic.burst_recording(60).x, 256)
        >>> bursts.summary(epoch=40, median=True)["analysed"]
        array([40., 20.])
        """
        end = self.shape[-1] / self.fs
        edges = np.array([self.tmin, end])
        if epoch is not None:
            count = max(math.ceil((end - self.tmin) / checks.positive(epoch, "epoch") - 1e-9), 1)
            checks.integer(count, "the number of epochs", 1, _MOST_EPOCHS)
            edges = np.append(self.tmin + np.arange(count) * float(epoch), end)
        rows = [self._measures(channel, edges) for channel in range(self.n_channels)]
        keys = MEASURES if epoch is None else rows[0]
        found = {key: np.array([row[key] for row in rows]) for key in keys}
        if epoch is None:
            found = {key: values[:, 0] for key, values in found.items()}
        if not median:
            return Summary(found, list(self.labels or range(self.n_channels)))
        return Summary(median_of_channels(found), ["median"])

    def _measures(self, channel: int, edges: Array) -> dict[str, Array]:
        start, end = self.of_channel(channel)
        gap_start, gap_end = self.missing.of_channel(channel)
        left_out = self.missing.covered(channel, edges)
        analysed = np.maximum(np.diff(edges) - left_out, 0)
        seen = np.where(analysed * self.fs > 0.5, analysed, np.nan)  # NaN without any sample
        counts = np.diff(np.searchsorted(start, edges))
        # A join is missing time of no length, and may lie at either end of an interval.
        gaps_begun = np.searchsorted(gap_start, start[1:] + SLACK)
        broken = gaps_begun > np.searchsorted(gap_end, end[:-1] - SLACK)
        lengths, begins = (start[1:] - end[:-1])[~broken], end[:-1][~broken]
        groups = np.split(lengths, np.searchsorted(begins, edges[1:-1]))
        intervals = [
            np.percentile(g, [50, 95, 100]) if g.size else np.full(3, np.nan) for g in groups
        ]
        values = counts, 100 * self.covered(channel, edges) / seen, 60 * counts / seen
        times = {"epoch_start": edges[:-1], "analysed": analysed, "left_out": left_out}
        return times | dict(zip(MEASURES, (*values, *np.array(intervals).T), strict=True))


def median_of_channels(measures: dict[str, Array]) -> dict[str, Array]:
    """Over the channels in which each is defined, or NaN."""
    medians = {}
    for key, values in measures.items():
        ordered, known = np.sort(values, axis=0), np.count_nonzero(~np.isnan(values), axis=0)
        middle = np.take_along_axis(ordered, np.array([(known - 1) // 2, known // 2]), axis=0)
        medians[key] = middle.mean(axis=0)
    return medians


def gaps_between(onsets: Array, ends: Array, seconds: float, fs: float, channels: int) -> Intervals:
    """The time outside these runs."""
    before, after = np.append(0, ends), np.append(onsets, seconds)
    is_gap = (after - before) * fs > 0.5
    is_gap[1:-1] = True  # between two runs, even a join of no length is one
    return Intervals.everywhere(before[is_gap], np.maximum(after, before)[is_gap], channels)


def join_runs(runs: Sequence[tuple[float, Bursts]], tmin: float, tmax: float) -> Bursts:
    """Put the bursts of runs with these onsets on one clock. Gaps and joins are missing."""
    channels, fs = runs[0][1].n_channels, runs[0][1].fs
    onsets = np.array([onset for onset, _ in runs])
    ends = onsets + [run.shape[-1] / fs for _, run in runs]
    seconds = max(float(ends[-1]), tmax)
    gaps = gaps_between(onsets, ends, seconds, fs, channels)

    def shifted(parts: Sequence[Intervals]) -> tuple[Array, Array, Array]:
        fields = [
            (p.onset + at, p.duration, p.channel) for p, at in zip(parts, onsets, strict=True)
        ]
        onset, lasting, channel = map(np.concatenate, zip(*fields, strict=True))
        return onset, lasting, channel

    artefacts = None
    if marked := [run.artefacts for _, run in runs if run.artefacts is not None]:
        onset, lasting, channel = shifted(marked)
        reason = np.concatenate([part.reason for part in marked])[np.lexsort((onset, channel))]
        artefacts = Artefacts.sorted(onset, lasting, channel, reason=reason, seconds=seconds - tmin)
    return Bursts.sorted(
        *shifted([run for _, run in runs]),
        missing=gaps.merged(Intervals(*shifted([run.missing for _, run in runs]))),
        shape=(channels, round(seconds * fs)),
        fs=fs,
        artefacts=artefacts,
        tmin=tmin,
    )
