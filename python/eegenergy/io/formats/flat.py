"""Flat binary files, which hold samples and nothing else."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..._engine import checks
from ..._engine.checks import Array
from ..._engine.samples import Samples
from ..base.names import MICROVOLT
from ..base.source import CalibratedSource, Channel, Hints, Run, read_bytes

ADVICE = "give its --dtype, --n-channels, --gain and --fs (dtype=, n_channels=, gain=, fs=)"


def _sample_type(name: Any) -> np.dtype[Any]:
    try:
        dtype: np.dtype[Any] = np.dtype(name)
        if dtype.kind in "iu" or dtype.char in "fd":
            return dtype
    except TypeError:
        pass
    raise ValueError(f"dtype must be a real type such as int16, >i2 or float32, got {name!r}")


class MatrixFile(CalibratedSource):
    """A file that holds one matrix of numbers, from `_offset` on."""

    _file: BinaryIO
    _dtype: np.dtype[Any]
    _length: int
    _time_first: bool
    _offset = 0

    def numbers(self, indices: Sequence[int], start: int, stop: int) -> Samples:
        samples, count = stop - start, len(self.channels)
        if self._time_first:
            frames = self._values(start * count, samples * count).reshape(samples, count)
            return Samples.of(frames.T, indices)
        rows = [self._values(k * self._length + start, samples) for k in indices]
        return Samples.of(np.array(rows))

    def _values(self, first: int, count: int) -> Array:
        size = self._dtype.itemsize
        return read_bytes(self._file, self._offset + first * size, count * size).view(self._dtype)

    def close(self) -> None:
        self._file.close()


class FlatSource(MatrixFile):
    format = "flat binary"
    takes = ("layout", "dtype", "n_channels", "gain")

    def __init__(self, path: Path, file: BinaryIO, hints: Hints) -> None:
        hints.require_matrix_layout()
        if hints.dtype is None or hints.n_channels is None:
            raise ValueError(f"to read a flat binary file, {ADVICE}")
        self.files, self._file, self._dtype = [path], file, _sample_type(hints.dtype)
        count = checks.integer(hints.n_channels, "n_channels", 1, checks.MAX_CHANNELS)
        size = os.fstat(file.fileno()).st_size
        self._length, rest = divmod(size, count * self._dtype.itemsize)
        if rest or not size:
            raise ValueError(
                f"the file's {size} bytes do not divide into samples of {count} channels of "
                f"{self._dtype.name}; check --n-channels and --dtype, or it is cut short"
            )
        self.sample_bytes = self._dtype.itemsize
        self._time_first = hints.layout != "rows"
        gain = 1.0 if hints.gain is None else checks.positive(hints.gain, "gain")
        self.gains, self.offsets = np.full(count, gain), np.zeros(count)
        unit = "" if hints.gain is None else MICROVOLT
        self.channels = [Channel(f"ch{k + 1}", unit, None) for k in range(count)]

    def runs(self, index: int) -> list[Run]:
        return [Run(0, self._length, 0.0)]
