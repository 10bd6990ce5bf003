"""Consecutive files as one recording."""

import bisect
import os
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np

from .._engine.checks import Array
from .._engine.notices import silenced
from .._engine.samples import Samples
from .base.names import some_of
from .base.source import Channel, Mark, Reason, Run, Source

_MOST_OPEN = 32  # files; many systems allow a process only 256
_NO_DATE = date(1985, 1, 1)  # as EDF writes it
_DAY = timedelta(days=1)
_NO_START = datetime.min


class _Part:
    """What is known of one file while it is closed."""

    def __init__(self, path: Path, source: Source, fs: float | None) -> None:
        self.path, self.name, self.files = path.absolute(), source.files[0].name, source.files
        if source.start is None and not source.counts_on:
            raise ValueError(f"cannot join {self.name}, which does not say when it starts")
        self.start: datetime = source.start or _NO_START
        self.counts_on = source.counts_on
        self.marks, self.first_time = source.annotations(), source.first_time
        self.start_in_whole_seconds = source.start_in_whole_seconds
        self.rows = [k for k, channel in enumerate(source.channels) if channel.readable]
        self.channels = [source.channels[k] for k in self.rows]
        self.runs = [source.runs(k) for k in self.rows]
        if (rate := self.channels[0].fs or fs) is None:
            raise ValueError(source.no_rate)
        ends = (run.onset + run.samples / rate for run in self.runs[0])
        self.seconds = max([source.duration(), *ends])


class JoinedSource(Source):
    """The files in the order of their start times. Only a few are open at a time."""

    def __init__(
        self, paths: Sequence[Path], opener: Callable[[Path], Source], fs: float | None
    ) -> None:
        self._opener, self._fs = opener, fs
        self._open: dict[_Part, Source] = {}  # the one that was used last comes last
        self._locks: dict[int, threading.Lock] = {}  # by process: a fork may inherit one locked
        try:
            parts = list(map(self._describe, paths))
            self._is_counted = _share_a_counter(parts)
            by_counter = sorted(parts, key=lambda part: part.first_time)
            self._parts = by_counter if self._is_counted else _in_order(parts)
            self.channels = self._common_channels()
            self._onsets = self._checked_onsets()
        except BaseException:
            self.close()
            raise
        first = self._parts[0]
        self.start = None if first.start is _NO_START else first.start
        self.first_time = first.first_time
        self.files = [file for part in self._parts for file in part.files]
        self._known_edges: dict[int, list[int]] = {}
        self.infer(f"joined {some_of([part.name for part in self._parts])}")

    def _describe(self, path: Path) -> _Part:
        source = self._opener(path)
        try:
            part = _Part(path, source, self._fs)
        except BaseException:
            source.close()
            raise
        if not self._open:
            self.format, self.no_rate = source.format, source.no_rate
            self.sample_bytes = source.sample_bytes
            self.takes, self.inferred = source.takes, source.inferred
        self._keep_open(part, source)
        return part

    def _keep_open(self, part: _Part, source: Source) -> None:
        self._open[part] = source
        holding = [each for each, opened in self._open.items() if opened.holds_resources]
        if len(holding) > _MOST_OPEN:
            self._open.pop(holding[0]).close()

    def _source(self, part: _Part) -> Source:
        if (source := self._open.pop(part, None)) is None:
            with silenced():  # its warnings were given when it was first opened
                source = self._opener(part.path)
            if source.runs(part.rows[0]) != part.runs[0]:
                source.close()
                raise ValueError(f"{part.name} changed while it was read")
        self._keep_open(part, source)
        return source

    def _common_channels(self) -> list[Channel]:
        described = [
            [f"{c.label} ({c.unit or 'no unit'}, {c.fs or 0:.5g} Hz)" for c in part.channels]
            for part in self._parts
        ]
        for part, own in zip(self._parts, described, strict=True):
            if own != described[0]:
                differing = ", ".join(sorted(set(own) ^ set(described[0]))[:6]) or "their order"
                raise ValueError(
                    f"cannot join {self._parts[0].name} and {part.name}, whose channels "
                    f"differ in {differing}"
                )
        channels = []
        for copies in zip(*(part.channels for part in self._parts), strict=True):
            reasons = [channel.auxiliary for channel in copies]
            reason = reasons[0] if all(reasons) else None
            if Reason.BAD in reasons:  # in any one file
                reason = Reason.BAD
            fault = next((channel.fault for channel in copies if channel.fault), None)
            channels.append(replace(copies[0], auxiliary=reason, fault=fault))
        return channels

    def _rate(self, index: int) -> float:
        if (fs := self.channels[index].fs or self._fs) is None:
            raise ValueError(self.no_rate)
        return fs

    def _checked_onsets(self) -> list[float]:
        """A file goes on from the last if it starts at that one's end, as nearly as it can say."""
        first = self._parts[0]
        are_rounded = not self._is_counted and all(p.start_in_whole_seconds for p in self._parts)
        onsets, allowed = [0.0], 1 - 1e-6 if are_rounded else 0.5 / self._rate(0)
        for before, part in pairwise(self._parts):
            end = onsets[-1] + before.seconds
            if self._is_counted:
                gap = part.first_time - before.first_time - before.seconds
            else:
                gap = (part.start - first.start).total_seconds() - end
            if abs(gap) < allowed:
                gap = 0.0
            if gap < 0:
                undated = ", or they lack their date" if part.start.date() == _NO_DATE else ""
                raise ValueError(
                    f"cannot join {before.name} and {part.name}, which overlap by "
                    f"{-gap:g} s{undated}"
                )
            onsets.append(end + gap)
        return onsets

    def _edges(self, index: int) -> list[int]:
        """Where each file's samples of this channel start, and where the last ones end."""
        if index not in self._known_edges:
            lengths = (part.runs[index][-1].stop if part.runs[index] else 0 for part in self._parts)
            self._known_edges[index] = [0, *accumulate(lengths)]
        return self._known_edges[index]

    def runs(self, index: int) -> list[Run]:
        fs, runs = self._rate(index), list[Run]()
        for part, edge, onset in zip(self._parts, self._edges(index), self._onsets, strict=False):
            for own in part.runs[index]:
                run = Run(edge + own.start, edge + own.stop, onset + own.onset)
                if (
                    own.start == 0
                    and runs
                    and abs(run.onset - runs[-1].onset - runs[-1].samples / fs) < 0.5 / fs
                ):
                    run = replace(runs.pop(), stop=run.stop)
                runs.append(run)
        return runs

    def duration(self) -> float:
        return self._onsets[-1] + self._parts[-1].seconds

    def annotations(self) -> list[Mark]:
        placed = zip(self._parts, self._onsets, strict=True)
        return [replace(m, onset=m.onset + onset) for part, onset in placed for m in part.marks]

    def samples(self, indices: Sequence[int], start: int, stop: int) -> Samples:
        edges, pieces = self._edges(indices[0]), []
        while start < stop:
            k = bisect.bisect_right(edges, start) - 1
            part, end = self._parts[k], min(stop, edges[k + 1])
            rows = [part.rows[index] for index in indices]
            with self._locks.setdefault(os.getpid(), threading.Lock()):
                pieces.append(self._source(part).samples(rows, start - edges[k], end - edges[k]))
            start = end
        return pieces[0] if len(pieces) == 1 else Samples.of(np.hstack(pieces))

    def read(self, indices: Sequence[int], start: int, stop: int) -> Array:
        return np.asarray(self.samples(indices, start, stop))

    def close(self) -> None:
        while self._open:
            self._open.popitem()[1].close()


def _share_a_counter(parts: list[_Part]) -> bool:
    """Whether their own clock places the files. Folders with their own starts may not share it."""
    if not all(part.counts_on for part in parts):
        return False
    undated = any(part.start is _NO_START for part in parts)
    return undated or len({part.path.parent for part in parts}) == 1


def _in_order(parts: list[_Part]) -> list[_Part]:
    if undated := [part.name for part in parts if part.start is _NO_START]:
        raise ValueError(f"cannot join {undated[0]}, which does not say when it starts")
    if len({part.start.tzinfo is None for part in parts}) > 1:
        raise ValueError("cannot join files of which only some give their time zone")
    parts = sorted(parts, key=lambda part: part.start)
    if parts[0].start.date() != _NO_DATE:
        return parts
    if parts[-1].start.year != _NO_DATE.year:
        raise ValueError(f"cannot join {parts[0].name}, which has no date, to files that have one")
    return _across_midnight(parts) if parts[-1].start.date() == _NO_DATE else parts


def _across_midnight(parts: list[_Part]) -> list[_Part]:
    """Files with a time of day and no date begin after the longest pause around the clock."""
    following = [*(part.start for part in parts[1:]), parts[0].start + _DAY]
    pauses = [
        (later - part.start).total_seconds() - part.seconds
        for part, later in zip(parts, following, strict=True)
    ]
    if pauses[-1] >= max(pauses) or min(pauses) <= -1:
        return parts
    first = pauses.index(max(pauses)) + 1
    if sorted(pauses)[-2] >= 1:
        raise ValueError(
            f"cannot join {parts[first - 1].name} and {parts[first].name}, which have no date: "
            "they may lie on either side of midnight, so their order is unknown"
        )
    for part in parts[:first]:
        part.start += _DAY
    return parts[first:] + parts[:first]
