"""What every file format provides."""

from __future__ import annotations

import os
import tempfile
import threading
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from enum import StrEnum
from pathlib import Path
from typing import BinaryIO, cast

import numpy as np

from ..._engine import notices
from ..._engine.checks import Array
from ..._engine.memory import reused
from ..._engine.samples import Samples
from ..._engine.stored import StoredResult

GIVE_RATE = "give the rate with --fs (fs=)"
THROUGH_A_LIBRARY = "in Python, open_recording also takes an MNE Raw or a SpikeInterface recording"

_POSITION = threading.Lock()


class RecordingWarning(UserWarning):
    """Something about a file that its user should know."""


def warn(message: str) -> None:
    notices.warn(message, RecordingWarning)


class Reason(StrEnum):
    """Why a channel is left out by default. Its value is what the user reads."""

    # By what the file, or the user, says of it
    ANNOTATIONS = "annotations"
    BAD = "marked bad"
    OTHER_TYPE = "of another type"
    OTHER_STREAM = "an auxiliary input, or of another stream"
    NO_RANGE = "no samples, or no valid range in the header"
    EXCLUDED = "excluded"
    # By its name or unit
    TRIGGER = "trigger or status"
    MARKER = "marker"
    CLASS_LABEL = "class label"
    COUNTER = "counter"
    TIME = "time"
    QUALITY = "quality"
    MOTION = "accelerometer"
    UNUSED = "unused"
    BAND_POWER = "band power"
    OXIMETRY = "oximetry"
    DC_INPUT = "DC input"
    PLACEHOLDER = "placeholder"
    OTHER_UNIT = "no voltage"
    # By its content
    TEXT = "text"
    EMPTY = "empty"
    MOSTLY_EMPTY = "mostly empty"
    CONSTANT = "constant"
    FLAG = "held or flag"


@dataclass(frozen=True)
class Channel(StoredResult):
    """A channel as the file describes it."""

    label: str
    unit: str
    fs: float | None
    auxiliary: Reason | None = None
    readable: bool = True
    fault: str | None = None  # what is wrong with its samples
    alias: str | None = None  # another name that finds it
    is_signal: bool = False  # by its stated type, whatever its name suggests
    kind: str = ""  # its stated type in small letters, such as "eeg", "seeg" or "ecg"


@dataclass
class Column:
    """What a table or a matrix says of one of its columns."""

    label: str = ""
    unit: str = ""
    kind: str = "number"  # or "clock", "date" or "text"
    alias: str = ""
    fault: str | None = None
    reason: Reason | None = None  # that the file itself gives
    ragged: str | None = None  # a fault only if the column turns out to be a signal
    dated: bool = False  # a clock that goes on at midnight
    knows_date: bool = False  # and counts from 1970
    zone: tzinfo | None = None  # of its first stamp, if the stamps say


@dataclass(frozen=True)
class Hints:
    """What the user said of a file. Each overrides a guess."""

    fs: float | None = None
    layout: str | None = None
    time_unit: str | None = None
    variable: str | None = None
    skip_bad: bool = False
    dtype: str | None = None  # these three describe a flat binary file
    n_channels: int | None = None
    gain: float | None = None

    def require_matrix_layout(self) -> None:
        """For a format that cannot hold epochs."""
        if self.layout not in (None, "rows", "columns"):
            raise ValueError(f"layout must be 'rows' or 'columns' here, got {self.layout!r}")


@dataclass(frozen=True)
class Run(StoredResult):
    """Samples without a gap: `start` and `stop` count stored samples, `onset` is in seconds."""

    start: int
    stop: int
    onset: float

    @property
    def samples(self) -> int:
        return self.stop - self.start

    def first(self, samples: int) -> Run:
        """The start of this run."""
        return Run(self.start, min(self.start + samples, self.stop), self.onset)


@dataclass(frozen=True)
class Mark(StoredResult):
    """An annotation: its `onset` in seconds from the first sample, `duration` and `text`."""

    onset: float
    duration: float
    text: str


class Source(ABC):
    """An open file. It reads any stretch in bounded memory. Threads and forks may share it."""

    format: str
    channels: list[Channel]
    files: list[Path]  # everything that belongs to the recording
    start: datetime | None = None  # of the first sample
    first_time = 0.0  # seconds; where the first sample lies on the file's own clock
    sample_bytes = 8  # of each value that `samples` holds
    start_in_whole_seconds = False  # the format rounds it
    counts_on = False  # the clock of `first_time` goes on through consecutive files
    holds_resources = True  # an open file, or the samples in memory
    no_rate = f"the file does not state its sampling rate; {GIVE_RATE}"  # if a channel has none
    takes: tuple[str, ...] = ()  # the hints that mean something to this format, besides `fs`
    is_object = False  # of another library, so it may differ from its files
    is_result = False  # eegenergy wrote it, and so every channel counts
    inferred: tuple[str, ...] = ()

    def infer(self, text: str, *, tell: bool = False) -> None:
        """Record a guess and its evidence, for `info`. `tell` warns of it too."""
        self.inferred = (*self.inferred, text)
        if tell:
            warn(text)

    def are_equal(self, indices: Sequence[int]) -> bool:
        """Whether these channels hold the same samples."""
        if len(indices) < 2:
            return True
        if len({(self.channels[k].fs, self.channels[k].unit) for k in indices}) > 1:
            return False
        length, step = max((run.stop for run in self.runs(indices[0])), default=0), 1 << 16
        blocks = (self.read(indices, k, min(k + step, length)) for k in range(0, length, step))
        return all(np.array_equal(block[1:], block[:-1], equal_nan=True) for block in blocks)

    def annotations(self) -> list[Mark]:
        """All of the file's annotations, at their true times."""
        return []

    def duration(self) -> float:
        """Seconds to the end, at the file's own rate, if that is later than the last run's end."""
        return 0.0

    @abstractmethod
    def runs(self, index: int) -> list[Run]:
        """The runs of this channel, and of those at its rate."""

    @abstractmethod
    def read(self, indices: Sequence[int], start: int, stop: int) -> Array:
        """A new float64 (channel, time) array, in the file's units, of channels at one rate."""

    def samples(self, indices: Sequence[int], start: int, stop: int) -> Samples:
        """The same values, in the form that the core reads fastest."""
        return Samples.of(self.read(indices, start, stop))

    @abstractmethod
    def close(self) -> None:
        """Release the file."""


class CalibratedSource(Source):
    """A file whose stored numbers give a channel's values as gain × number + offset."""

    gains: Array
    offsets: Array

    @abstractmethod
    def numbers(self, indices: Sequence[int], start: int, stop: int) -> Samples:
        """The stored numbers of these channels."""

    def samples(self, indices: Sequence[int], start: int, stop: int) -> Samples:
        rows = list(indices)
        return self.numbers(rows, start, stop).calibrated(self.gains[rows], self.offsets[rows])

    def read(self, indices: Sequence[int], start: int, stop: int) -> Array:
        return np.asarray(self.samples(indices, start, stop))


def scratch_file() -> BinaryIO:
    """A temporary file, which is gone once the caller closes it."""
    return cast(BinaryIO, tempfile.TemporaryFile())


def read_bytes(file: BinaryIO, offset: int, size: int) -> Array:
    """Read into memory of our own. Mapped pages would count as the process's until it ends.

    Threads and forked processes share a file's position, so that is not relied on. What was written
    to the file must have been flushed.
    """
    raw, done = reused((size,), np.uint8), 0
    while done < size:
        if preadv := getattr(os, "preadv", None):
            count = preadv(file.fileno(), [raw[done:].data], offset + done)
        else:  # Windows, which has no fork either
            with _POSITION:
                file.seek(offset + done)
                count = file.readinto(raw[done:].data)  # type: ignore[attr-defined]
        if not count:
            raise ValueError("the file became shorter while it was read")
        done += count
    return raw
