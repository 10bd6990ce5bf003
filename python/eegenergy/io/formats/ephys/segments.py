"""A recording in segments, each of which holds the same channels side by side."""

import bisect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...._engine.checks import Array
from ...._engine.samples import Samples
from ...base.source import CalibratedSource, Run, read_bytes
from ...base.time.runs import on_one_clock


@dataclass(frozen=True)
class Segment:
    read: Callable[[int, int], Array]  # the (time, channel) numbers from a start to a stop
    runs: Sequence[Run]  # they count the segment's own samples, with onsets on the file's clock


def int16_frames(path: Path, count: int, start: int, stop: int) -> Array:
    """From a flat binary file of `count` channels."""
    with path.open("rb") as file:
        raw = read_bytes(file, 2 * count * start, 2 * count * (stop - start))
    return raw.view("<i2").reshape(-1, count)


def files_in(folder: Path, given: Path) -> list[Path]:
    return [given, *sorted(path for path in folder.rglob("*") if path.is_file() and path != given)]


class SegmentedSource(CalibratedSource):
    takes = ("variable",)
    sample_bytes = 2

    def _lay_out(self, sessions: Sequence[Sequence[Segment]], fs: float) -> None:
        """The segments of a session share a clock. The pause between sessions counts as 0 s."""
        self._segments: list[Segment] = []
        self._runs: list[Run] = []
        self._edges, elapsed = [0], 0.0
        for session in sessions:
            if not (runs := self._append(session, fs)):
                continue
            if not self._runs:
                self.first_time = runs[0].onset
            self._runs += (replace(r, onset=r.onset + elapsed) for r in on_one_clock(runs, fs))
            elapsed = self._runs[-1].onset + self._runs[-1].samples / fs
        if not self._runs:
            raise ValueError("the recording has no samples")

    def _append(self, segments: Sequence[Segment], fs: float) -> list[Run]:
        """A segment that starts at the end of the one before it goes on with that one's run."""
        runs: list[Run] = []
        end = -np.inf
        for segment in (segment for segment in segments if segment.runs):
            edge = self._edges[-1]
            self._segments.append(segment)
            self._edges.append(edge + segment.runs[-1].stop)
            for own in segment.runs:
                if own.start == 0 and abs(own.onset - end) < 0.5 / fs:
                    runs[-1] = replace(runs[-1], stop=edge + own.stop)
                else:
                    runs.append(Run(edge + own.start, edge + own.stop, own.onset))
                end = own.onset + own.samples / fs
        return runs

    def runs(self, index: int) -> list[Run]:
        return self._runs

    def numbers(self, indices: Sequence[int], start: int, stop: int) -> Samples:
        parts = []
        while start < stop:
            k = bisect.bisect_right(self._edges, start) - 1
            first, end = self._edges[k], min(stop, self._edges[k + 1])
            parts.append(self._segments[k].read(start - first, end - first))
            start = end
        return Samples.of((parts[0] if len(parts) == 1 else np.vstack(parts)).T, indices)

    def close(self) -> None:
        self._segments = []  # any files close with them
