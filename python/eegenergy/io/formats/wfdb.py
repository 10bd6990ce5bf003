"""WFDB records, PhysioNet's own format, through the wfdb package."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..._engine.checks import Array, ceil_div
from ..._engine.extras import require
from ..source import Channel, Hints, Run, Source


class WfdbSource(Source):
    format = "WFDB"

    def __init__(self, path: Path, file: BinaryIO, hints: Hints) -> None:
        file.close()
        self._wfdb, self._name = require("wfdb", "formats"), str(path.absolute().with_suffix(""))
        header = self._call(self._wfdb.rdheader)
        if not header.n_sig or header.sig_len == 0:
            raise ValueError("the WFDB record has no samples")
        # A record that states no length, or stores differences (format 8), cannot be read in parts.
        is_whole = header.sig_len is None or "8" in getattr(header, "fmt", ())
        self._whole = self._frames(0, None) if is_whole else None
        first = self._whole or self._frames(0, 1)
        self._length, self._per_frame = header.sig_len or first.sig_len, first.samps_per_frame
        self.start = header.base_datetime
        self.files = [path, *(path.parent / name for name in getattr(header, "file_name", ()))]
        self.channels = [
            Channel(label or "", unit or "", float(header.fs * count))
            for label, unit, count in zip(first.sig_name, first.units, self._per_frame, strict=True)
        ]

    def _call(self, function: Any, *arguments: Any, **options: Any) -> Any:
        try:
            return function(self._name, *arguments, **options)
        except (OSError, MemoryError):
            raise
        except Exception as error:
            raise ValueError(f"the wfdb package cannot read this WFDB record: {error}") from error

    def _frames(self, first: int, last: int | None) -> Any:
        return self._call(self._wfdb.rdrecord, first, last, smooth_frames=False)

    def runs(self, index: int) -> list[Run]:
        return [Run(0, self._length * self._per_frame[index], 0.0)]

    def read(self, indices: Sequence[int], start: int, stop: int) -> Array:
        count = self._per_frame[indices[0]]
        first = 0 if self._whole else start // count
        signals = (self._whole or self._frames(first, ceil_div(stop, count))).e_p_signal
        part = slice(start - first * count, stop - first * count)
        return np.array([signals[index][part] for index in indices], np.float64)

    def close(self) -> None:
        self._whole = None
