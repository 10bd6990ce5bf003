"""A recording of SpikeInterface, which is recognised by its methods and never imported."""

import bisect
import os
import threading
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from ..._engine.checks import Array
from ..._engine.samples import Samples
from ..base.names import MICROVOLT
from ..base.source import CalibratedSource, Channel, Hints, Reason, Run
from ..base.time.runs import on_one_clock
from ..base.time.stamps import runs_of_stamps

# Properties that say which channels are bad, with the words of `detect_bad_channels` among them.
_STATUS = ("bad", "channel_labels", "quality", "status")
_BAD = ("true", "1", "bad", "dead", "noise", "out")


def is_spikeinterface(source: object) -> bool:
    return hasattr(source, "get_traces") and hasattr(source, "get_num_segments")


class SpikeInterfaceSource(CalibratedSource):
    format = "SpikeInterface"

    def __init__(self, recording: Any, hints: Hints) -> None:
        self._recording, self._ids, self.files = recording, recording.get_channel_ids(), []
        self._locks: dict[int, threading.Lock] = {}  # by process: a fork may inherit one locked
        self.sample_bytes = recording.get_dtype().itemsize
        fs, count = float(recording.get_sampling_frequency()), len(self._ids)
        gains, offsets = (recording.get_property(f"{name}_to_uV") for name in ("gain", "offset"))
        self.gains = np.ones(count) if gains is None else np.asarray(gains, float)
        self.offsets = np.zeros(count) if offsets is None else np.asarray(offsets, float)
        is_bad = np.zeros(count, bool)
        for values in (v for v in map(recording.get_property, _STATUS) if v is not None):
            is_bad |= [str(value).lower() in _BAD for value in values]
        lengths = (int(recording.get_num_samples(k)) for k in range(recording.get_num_segments()))
        self._edges = [0, *accumulate(lengths)]
        segments = [self._read_times(k, fs, hints) for k in range(len(self._edges) - 1)]
        if not (timed := [run for _, runs in segments for run in runs]):
            raise ValueError("the recording has no samples")
        trusted = fs if all(rate for rate, _ in segments) else None
        self.first_time, self._runs = timed[0].onset, on_one_clock(timed, trusted or hints.fs or fs)
        unit = "" if gains is None else MICROVOLT
        self.channels = [
            Channel(str(name), unit, trusted, Reason.BAD if bad else None)
            for name, bad in zip(self._ids, is_bad, strict=True)
        ]

    def _read_times(self, segment: int, fs: float, hints: Hints) -> tuple[float | None, list[Run]]:
        """The rate, unless a vector of times contradicts it, and the runs on that clock."""
        start, stop = self._edges[segment : segment + 2]
        if start == stop:
            return fs, []
        clock = self._recording.get_time_info(segment)
        if (stamps := clock["time_vector"]) is None:
            return fs, [Run(start, stop, float(clock["t_start"] or 0))]
        rate, runs = runs_of_stamps(self, stamps, stop - start, fs, hints.fs)
        first = float(stamps[0])
        return rate, [Run(start + run.start, start + run.stop, first + run.onset) for run in runs]

    def runs(self, index: int) -> list[Run]:
        return self._runs

    def numbers(self, indices: Sequence[int], start: int, stop: int) -> Samples:
        pieces: list[Array] = []
        while start < stop:
            segment = bisect.bisect_right(self._edges, start) - 1
            first, end = self._edges[segment], min(stop, self._edges[segment + 1])
            with self._locks.setdefault(os.getpid(), threading.Lock()):
                pieces.append(
                    self._recording.get_traces(
                        segment_index=segment,
                        start_frame=start - first,
                        end_frame=end - first,
                        channel_ids=self._ids[list(indices)],
                    )
                )
            start = end
        return Samples.of((pieces[0] if len(pieces) == 1 else np.vstack(pieces)).T)

    def close(self) -> None:
        """The recording is its owner's."""
