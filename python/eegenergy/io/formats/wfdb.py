"""WFDB records, PhysioNet's own format, through the wfdb package.

Each segment is read as a record of its own, since the package gives all of them the units of the
first.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..._engine.checks import Array, ceil_div
from ..._engine.extras import require
from ..base.names import microvolts_per
from ..base.source import Channel, Hints, Run, Source
from ..base.time.runs import without

_ABSENT = "~"  # the name of a segment in which nothing was recorded
_ASSUMED_GAIN = 200  # by the package, for a signal whose gain is 0 or absent


def _call(function: Any, header: Path, *arguments: Any, **options: Any) -> Any:
    try:
        return function(str(header.absolute().with_suffix("")), *arguments, **options)
    except (OSError, MemoryError):
        raise
    except Exception as error:
        raise ValueError(f"the wfdb package cannot read this WFDB record: {error}") from error


def _lines(header: Path) -> list[list[str]]:
    raw = header.read_bytes()
    try:
        text = raw.decode()
    except UnicodeDecodeError:
        text = raw.decode("latin-1")
    return [line.split() for line in text.splitlines() if line.strip()[:1] not in ("", "#")]


def has_segments(header: Path) -> bool:
    lines = _lines(header)
    return bool(lines) and "/" in lines[0][0]


def _unit(fields: list[str]) -> str:
    """That of a signal's line, or none if it is not calibrated. The package would drop a µ."""
    gain, _, unit = (fields[2] if len(fields) > 2 else "").partition("/")
    return "" if re.fullmatch(r"[0.]*(\(.*)?", gain) else unit or "mV"


class _Segment:
    def __init__(self, wfdb: Any, path: Path, header: Any, start: int, frames: int | None) -> None:
        self._wfdb, self.path, self.header, self.start = wfdb, path, header, start
        self.units = [_unit(fields) for fields in _lines(path)[1 : 1 + header.n_sig]]
        # A record that states no length, or stores differences (format 8), cannot be read in parts.
        self._whole = None
        if frames != 0 and (header.sig_len is None or "8" in header.fmt):
            self._whole = self._frames(0, None)
        self.frames: int = self._whole.sig_len if frames is None and self._whole else frames or 0

    def _frames(self, first: int, last: int | None) -> Any:
        return _call(self._wfdb.rdrecord, self.path, first, last, smooth_frames=False)

    def read(self, rows: Sequence[int], per_frame: int, start: int, stop: int) -> list[Array]:
        first = 0 if self._whole else start // per_frame
        signals = (self._whole or self._frames(first, ceil_div(stop, per_frame))).e_p_signal
        return [signals[row][start - first * per_frame : stop - first * per_frame] for row in rows]


@dataclass(frozen=True)
class _Place:
    """Where a segment has a channel, and the factor to that channel's unit."""

    row: int
    factor: float


class WfdbSource(Source):
    format = "WFDB"

    def __init__(self, path: Path, file: BinaryIO, hints: Hints) -> None:
        file.close()
        wfdb = require("wfdb", "formats")
        header = _call(wfdb.rdheader, path)
        if not header.n_sig or header.sig_len == 0:
            raise ValueError("the WFDB record has no samples")
        self.start, self._fs = header.base_datetime, float(header.fs)
        self.start_in_whole_seconds = self.start is not None and not self.start.microsecond
        self._gaps: list[tuple[int, int]] = []
        segments = self._list_segments(wfdb, path, header)
        self._segments = [segment for segment in segments if segment.frames]
        if not self._segments:
            raise ValueError("the WFDB record has no samples")
        self.files = list(dict.fromkeys([path, *(segment.path for segment in segments)]))
        for segment in self._segments:
            self.files += [path.parent / name for name in dict.fromkeys(segment.header.file_name)]
        layout = segments[0].header  # which lists all signals, even if it has no samples
        self._per_frame = layout.samps_per_frame
        self._places: list[dict[int, _Place]] = []  # for each channel, by segment
        self.channels = [self._channel(layout, index) for index in range(layout.n_sig)]
        self._segments[0].read([0], self._segments[0].header.samps_per_frame[0], 0, 1)

    def _list_segments(self, wfdb: Any, path: Path, header: Any) -> list[_Segment]:
        if not hasattr(header, "seg_name"):
            only = _Segment(wfdb, path, header, 0, header.sig_len)
            self._length = only.frames
            return [only]
        segments, self._length = [], 0
        for name, frames in zip(header.seg_name, header.seg_len, strict=True):
            if name == _ABSENT:
                self._gaps.append((self._length, self._length + frames))
            else:
                own = path.with_name(f"{name}.hea")
                about = _call(wfdb.rdheader, own)
                if about.fs != header.fs or hasattr(about, "seg_name"):
                    raise ValueError(f"segment {name} must be a plain record at {header.fs:g} Hz")
                segments.append(_Segment(wfdb, own, about, self._length, frames))
            self._length += frames
        return segments

    def _channel(self, layout: Any, index: int) -> Channel:
        label, places, unit, fault = layout.sig_name[index], {}, None, None
        for number, segment in enumerate(self._segments):
            names = segment.header.sig_name
            if names != layout.sig_name and label not in names:
                continue
            row = index if names == layout.sig_name else names.index(label)
            own = segment.units[row]
            unit = own if unit is None else unit
            sizes = microvolts_per(own), microvolts_per(unit)
            factor = sizes[0] / sizes[1] if sizes[0] and sizes[1] else 1 if own else _ASSUMED_GAIN
            if own != unit and not all(sizes):
                kinds = " and ".join(repr(kind) if kind else "a gain of 0" for kind in (unit, own))
                fault = f"the segments give {label} units that cannot be converted: {kinds}"
            if segment.header.samps_per_frame[row] != self._per_frame[index]:
                fault = f"the segments give {label} different numbers of samples per frame"
            places[number] = _Place(row, factor)
        self._places.append(places)
        return Channel(label or "", unit or "", self._fs * self._per_frame[index], fault=fault)

    def runs(self, index: int) -> list[Run]:
        count = self._per_frame[index]
        gaps = [(first * count, last * count) for first, last in self._gaps if last > first]
        return without([Run(0, self._length * count, 0.0)], gaps, self._fs * count)

    def duration(self) -> float:
        return self._length / self._fs

    def read(self, indices: Sequence[int], start: int, stop: int) -> Array:
        """A channel that a segment lacks is NaN there."""
        count, out = self._per_frame[indices[0]], np.full((len(indices), stop - start), np.nan)
        for number, segment in enumerate(self._segments):
            origin = segment.start * count
            first, last = max(start, origin), min(stop, origin + segment.frames * count)
            if first >= last:
                continue
            places = {k: self._places[i].get(number) for k, i in enumerate(indices)}
            present = {k: place for k, place in places.items() if place}
            rows = [place.row for place in present.values()]
            signals = segment.read(rows, count, first - origin, last - origin)
            for (k, place), signal in zip(present.items(), signals, strict=True):
                out[k, first - start : last - start] = signal * place.factor
        return out

    def close(self) -> None:
        self._segments = []
