"""Consecutive files as one recording."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from .._engine.checks import Array
from .source import Channel, Reason, Run, Source


class JoinedSource(Source):
    """The files in the order of their start times. It closes them."""

    def __init__(self, parts: list[Source], fs: float | None) -> None:
        names = {id(part): part.files[0].name for part in parts}
        if untimed := [names[id(part)] for part in parts if part.start is None]:
            raise ValueError(f"cannot join {untimed[0]}, which does not say when it starts")
        if len({part.start.tzinfo is None for part in parts if part.start}) > 1:
            raise ValueError("cannot join files of which only some give their time zone")
        offsets = [(p.start - parts[0].start).total_seconds() for p in parts]  # type: ignore[operator]
        order = np.argsort(offsets, kind="stable")
        self._parts, self._fs = [parts[k] for k in order], fs
        first = self._parts[0]
        self.format, self.start, self.no_rate = first.format, first.start, first.no_rate
        self.takes, self.inferred = first.takes, first.inferred
        self.files = [file for part in self._parts for file in part.files]
        self._rows = [[k for k, c in enumerate(p.channels) if c.readable] for p in self._parts]
        self.channels = self._common_channels()
        self._known_edges: dict[int, list[int]] = {}
        self._onsets = self._checked_onsets([offsets[k] - min(offsets) for k in order])
        self.infer(f"joined {', '.join(names[id(part)] for part in self._parts)}")

    def _common_channels(self) -> list[Channel]:
        listed = [[p.channels[k] for k in r] for p, r in zip(self._parts, self._rows, strict=True)]
        described = [
            [f"{c.label} ({c.unit or 'no unit'}, {c.fs or 0:.5g} Hz)" for c in own]
            for own in listed
        ]
        for part, own in zip(self._parts, described, strict=True):
            if own != described[0]:
                differing = ", ".join(sorted(set(own) ^ set(described[0]))[:6]) or "their order"
                raise ValueError(
                    f"cannot join {self.files[0].name} and {part.files[0].name}, whose channels "
                    f"differ in {differing}"
                )
        channels = []
        for copies in zip(*listed, strict=True):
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

    def _checked_onsets(self, stated: list[float]) -> list[float]:
        """A file goes on from the last if it starts at that one's end, as nearly as it can say."""
        onsets, fs = [0.0], self._rate(0)
        for k, (before, part) in enumerate(zip(self._parts, self._parts[1:], strict=False)):
            last = before.runs(self._rows[k][0])[-1]
            end = onsets[-1] + max(last.onset + last.samples / fs, before.duration())
            gap = stated[k + 1] - end
            in_whole_seconds = stated[k + 1] % 1 == 0 and not math.isclose(
                end, round(end), abs_tol=1e-6
            )
            if abs(gap) < (1 if in_whole_seconds else 0.5 / fs):
                gap = 0.0
            if gap < 0:
                raise ValueError(
                    f"cannot join {before.files[0].name} and {part.files[0].name}, which "
                    f"overlap by {-gap:g} s"
                )
            onsets.append(end + gap)
        return onsets

    def _edges(self, index: int) -> list[int]:
        """Where each file's samples of this channel start, and where the last ones end."""
        if index not in self._known_edges:
            files = zip(self._parts, self._rows, strict=True)
            lengths = (part.runs(rows[index])[-1].stop for part, rows in files)
            self._known_edges[index] = [0, *accumulate(lengths)]
        return self._known_edges[index]

    def runs(self, index: int) -> list[Run]:
        fs, runs = self._rate(index), list[Run]()
        places = zip(self._parts, self._rows, self._edges(index), self._onsets, strict=False)
        for part, rows, edge, onset in places:
            for own in part.runs(rows[index]):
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
        return float(self._onsets[-1] + self._parts[-1].duration())

    def read(self, indices: Sequence[int], start: int, stop: int) -> Array:
        edges = self._edges(indices[0])
        return np.hstack(
            [
                part.read([rows[k] for k in indices], max(start, a) - a, min(stop, b) - a)
                for part, rows, a, b in zip(self._parts, self._rows, edges, edges[1:], strict=False)
                if a < stop and start < b
            ]
        )

    def close(self) -> None:
        for part in self._parts:
            part.close()
