"""A recording whose channels are stored apart, each with its own start, pauses and end."""

import bisect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from ...._engine.checks import Array
from ...._engine.samples import Samples
from ...base.names import some_of
from ...base.source import CalibratedSource, Run, warn
from ...base.time.runs import without

Reader = Callable[[int, int], Array]  # a channel's stored numbers, from a start to a stop


@dataclass(frozen=True)
class Stretch:
    """Samples of one channel without a gap. The onset of `run` is on the file's clock."""

    read: Reader
    run: Run


@dataclass(frozen=True)
class _Placed:
    """Where a stretch lies among the samples that all channels of its rate share."""

    start: int
    stop: int
    stretch: Stretch


def record_runs(stamps: Array, counts: Array, fs: float, per_second: float) -> list[Run]:
    """The runs of records that hold `counts` samples from these time stamps on.

    Stamps jitter by a part of a sample, so only a step that is off by nearly a whole one is a gap.
    """
    (kept,) = np.nonzero(counts)
    if not kept.size:
        return []
    stamps, counts = stamps[kept].astype(np.int64), counts[kept].astype(np.int64)
    slips = np.diff(stamps) * (fs / per_second) - counts[:-1]
    firsts = np.append(0, np.flatnonzero(abs(slips) > 0.9) + 1)
    edges = np.append(0, np.cumsum(counts))[[*firsts, len(counts)]].tolist()
    return list(map(Run, edges, edges[1:], (stamps[firsts] / per_second).tolist()))


def record_reader(path: Path, offset: int, record: np.dtype[Any], counts: Array) -> Reader:
    """For a file of records from `offset` on, in each of which `counts` of the "samples" hold."""
    size = record["samples"].shape[0]
    if (counts > size).any():
        raise ValueError(f"{path.name} is damaged: a record claims over {size} samples")
    # Only the few records that are not full are listed, so that memory stays small.
    (short,) = np.nonzero(counts < size)
    lacking = np.cumsum(size - counts[short].astype(np.int64))
    return partial(_read_records, path, offset, record, (short + 1) * size - lacking, lacking)


def _read_records(
    path: Path,
    offset: int,
    record: np.dtype[Any],
    breaks: Array,
    lacking: Array,
    start: int,
    stop: int,
) -> Array:
    """From sample `breaks[k]` on, `lacking[k]` unused places of the records lie before a sample."""
    size = record["samples"].shape[0]
    shifts = np.append(0, lacking)
    low, high = np.searchsorted(breaks, [start, stop - 1], "right")
    first, last = start + int(shifts[low]), stop - 1 + int(shifts[high])
    count = last // size - first // size + 1
    records = np.fromfile(path, record, count, offset=offset + first // size * record.itemsize)
    if len(records) < count:
        raise ValueError(f"{path.name} became shorter while it was read")
    values: Array = records["samples"].reshape(-1)[first % size :]
    if low == high:
        return values[: stop - start]
    wanted = np.arange(start, stop)
    places: Array = wanted + shifts[np.searchsorted(breaks, wanted, "right")] - first
    return values[places]


class TrackSource(CalibratedSource):
    """Channels of one rate share their runs. Where one of them has no samples, it is NaN."""

    takes: tuple[str, ...] = ("variable",)
    sample_bytes = 4

    def _lay_out(self, tracks: Sequence[Sequence[Stretch]]) -> None:
        """Each channel's stretches are in order of time."""
        if not any(tracks):
            raise ValueError("the recording has no samples")
        self.first_time = min(own[0].run.onset for own in tracks if own)
        self._placed: list[list[_Placed]] = [[] for _ in tracks]
        self._runs: dict[int, list[Run]] = {}
        rates = [channel.fs or 0.0 for channel in self.channels]
        for fs in dict.fromkeys(rates):
            rows = [k for k, rate in enumerate(rates) if rate == fs]
            runs = self._place({k: tracks[k] for k in rows}, fs)
            self._runs |= dict.fromkeys(rows, runs)
            # Where only an auxiliary channel goes on, the signals have a gap.
            if wanted := [k for k in rows if not self.channels[k].auxiliary]:
                self._runs |= dict.fromkeys(wanted, self._recorded(wanted, runs, fs))
        # The signals at any one rate start at time 0 if they start within a sample of it.
        for k, runs in self._runs.items():
            late = runs[0].onset if runs and abs(runs[0].onset) * rates[k] < 1 - 1e-3 else 0.0
            self._runs[k] = [Run(run.start, run.stop, run.onset - late) for run in runs]

    def _place(self, tracks: dict[int, Sequence[Stretch]], fs: float) -> list[Run]:
        """Stretches that overlap in time make one run."""
        runs: list[Run] = []
        end = -np.inf
        in_order = sorted(
            ((stretch, k) for k, own in tracks.items() for stretch in own),
            key=lambda pair: pair[0].run.onset,
        )
        for stretch, k in in_order:
            onset, placed = stretch.run.onset - self.first_time, self._placed[k]
            if onset > end - 0.5 / fs:
                runs.append(Run(*(runs[-1].stop if runs else 0,) * 2, onset))
            run = runs[-1]
            # Channels are sampled in turn, so one that starts within a sample is not late.
            late = (onset - run.onset) * fs
            start = run.start + (0 if late < 1 - 1e-3 else round(late))
            start = max(start, placed[-1].stop) if placed else start
            placed.append(_Placed(start, start + stretch.run.samples, stretch))
            runs[-1] = Run(run.start, max(run.stop, placed[-1].stop), run.onset)
            end = max(end, onset + stretch.run.samples / fs)
        return runs

    def _recorded(self, rows: Sequence[int], runs: list[Run], fs: float) -> list[Run]:
        """The parts of the runs in which any of these channels has samples."""
        places = sorted((p.start, p.stop) for k in rows for p in self._placed[k])
        stops = {stop for _, stop in places}
        spans, reached = [], 0
        for start, stop in [*places, (runs[-1].stop if runs else 0,) * 2]:
            if start > reached:
                spans.append((reached, start))
            reached = max(reached, stop)
        runs = without(runs, spans, fs)
        # Sampling may stop between two channels. That last instant is not whole.
        runs = [run.first(max(run.samples - (run.stop - 1 in stops), 1)) for run in runs]
        total = sum(run.samples for run in runs)
        lacking = [k for k in rows if sum(p.stop - p.start for p in self._placed[k]) < total]
        if lacking:
            labels = some_of([self.channels[k].label for k in lacking])
            warn(f"{labels} were not recorded all the time; their samples are missing elsewhere")
        return runs

    def runs(self, index: int) -> list[Run]:
        return self._runs[index]

    def numbers(self, indices: Sequence[int], start: int, stop: int) -> Samples:
        out = np.full((len(indices), stop - start), np.nan, np.float32)
        for row, index in zip(out, indices, strict=True):
            placed = self._placed[index]
            first = bisect.bisect_right(placed, start, key=attrgetter("stop"))
            for each in placed[first : bisect.bisect_left(placed, stop, key=attrgetter("start"))]:
                low, high = max(start, each.start), min(stop, each.stop)
                shift = each.stretch.run.start - each.start
                row[low - start : high - start] = each.stretch.read(low + shift, high + shift)
        return Samples.of(out)

    def close(self) -> None:
        self._placed = []  # any files close with them
