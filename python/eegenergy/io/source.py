"""What every file format provides."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from .._engine import notices
from .._engine.checks import Array
from .._engine.stored import StoredResult


class RecordingWarning(UserWarning):
    """Something about a file that its user should know."""


def warn(message: str) -> None:
    notices.warn(message, RecordingWarning)


@dataclass(frozen=True)
class Channel(StoredResult):
    """A channel as the file describes it."""

    label: str
    unit: str
    fs: float | None
    auxiliary: str | None = None  # why it is left out by default
    readable: bool = True


@dataclass(frozen=True)
class Run(StoredResult):
    """Samples without a gap: `start` and `stop` count stored samples, `onset` is in seconds."""

    start: int
    stop: int
    onset: float

    @property
    def samples(self) -> int:
        return self.stop - self.start

    def first(self, samples: int) -> "Run":
        """The start of this run."""
        return Run(self.start, min(self.start + samples, self.stop), self.onset)


class Source(ABC):
    """An open file. It reads any stretch in bounded memory, from one thread at a time."""

    format: str
    channels: list[Channel]
    files: list[Path]  # everything that belongs to the recording

    @abstractmethod
    def runs(self, index: int) -> list[Run]:
        """The runs of this channel, and of those at its rate."""

    @abstractmethod
    def read(self, indices: Sequence[int], start: int, stop: int) -> Array:
        """A new float64 (channel, time) array, in the file's units, of channels at one rate."""

    @abstractmethod
    def close(self) -> None:
        """Release the file."""


def read_bytes(file: BinaryIO, offset: int, size: int) -> Array:
    """Read into memory of our own. Mapped pages would count as the process's until it ends."""
    raw = np.empty(size, np.uint8)
    file.seek(offset)
    if file.readinto(raw.data) != size:  # type: ignore[attr-defined]
        raise ValueError("the file became shorter while it was read")
    return raw
