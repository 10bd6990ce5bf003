"""EDF, EDF+, BDF and BDF+.

edfio parses the header. The records are read here, because edfio loads a BDF whole, keeps the
pages of an EDF mapped, and joins the runs of a discontinuous file.
"""

import math
import os
import re
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import edfio
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._engine import checks
from ..._engine.checks import Array
from ..._engine.samples import INT24, Samples
from ..base.source import CalibratedSource, Channel, Hints, Mark, Reason, Run, read_bytes, warn
from ..base.time.runs import marked_spans, status_joins, without

_MAGIC = (b"0       ", b"\xffBIOSEMI")

_ANNOTATIONS = re.compile(r"[EB]DF Annotations", re.IGNORECASE)
_RECORD_ONSET = re.compile(rb"([+-]\d+(?:\.\d*)?)[\x14\x15]")
_ANNOTATION = re.compile(rb"([+-]\d+(?:\.\d*)?)(?:\x15(\d+(?:\.\d*)?))?\x14([^\0]*)")
_MAY_CUT = re.compile(r"bad|edge|boundary|new segment", re.IGNORECASE)
_LARGE_RECORD = 1 << 23  # bytes; such a record is read in parts
_WORTH_SKIPPING = 1 << 15  # bytes; in smaller records, one signal is read along with the rest
_SCANNED_AT_ONCE = 1 << 21  # bytes
_MOST_ANNOTATION_BYTES = 1 << 16  # in a record

# The fields of the fixed header. Each signal adds as many bytes again.
_FIXED = 256
_START, _HEADER_BYTES, _RESERVED = slice(168, 184), slice(184, 192), slice(192, 236)
_RECORDS, _RECORD_DURATION, _SIGNALS = slice(236, 244), slice(244, 252), slice(252, 256)
# A signal's fields are stored one kind after another. These are the bytes of each signal before its
# physical range, before its digital range, and after both.
_BEFORE_PHYSICAL, _BEFORE_DIGITAL, _AFTER_RANGES = 104, 120, 136

_Number = TypeVar("_Number", int, float)


class EdfSource(CalibratedSource):
    takes = ("skip_bad",)

    def __init__(self, path: Path, file: BinaryIO, hints: Hints) -> None:
        self.files, self._hints = [path], hints
        self._runs: dict[int, list[Run]] = {}
        self._file = file
        size = os.fstat(file.fileno()).st_size
        header = _read_header(file, size)
        self._data_offset = len(header)
        self.start, self.start_in_whole_seconds = _start(header), True
        self._width = self.sample_bytes = 3 if header[0] == 0xFF else 2
        variant = re.match(rb"[EB]DF(\+[CD])", header[_RESERVED])
        self.format = ("BDF" if self._width == 3 else "EDF") + (
            variant[1].decode() if variant else ""
        )
        declared = _number(header[_RECORDS], "number of records", int)
        signals = _parse_signals(header)

        self._per_record = [count for _, count in signals]
        self._offsets = np.cumsum([0, *self._per_record]) * self._width
        self._record_size = int(self._offsets[-1])
        is_note = [bool(_ANNOTATIONS.fullmatch(signal.label.strip())) for signal, _ in signals]
        if all(is_note):
            raise ValueError("the file has no signals, only annotations")
        duration = _number(header[_RECORD_DURATION].replace(b",", b"."), "record duration", float)
        fastest = max(n for n, note in zip(self._per_record, is_note, strict=True) if not note)
        if not (math.isfinite(duration) and 0 < fastest <= duration * checks.MAX_FS):
            raise ValueError(
                f"the header gives no usable sampling rate: {fastest} samples in {duration:g} s"
            )
        self.gains, self.offsets = np.array([_calibration(signal) for signal, _ in signals]).T
        self.channels = []
        for (signal, count), note, gain in zip(signals, is_note, self.gains, strict=True):
            fault = None if count > 0 and gain != 0 else Reason.NO_RANGE
            reason = Reason.ANNOTATIONS if note else fault
            label = _text(signal.label).replace("DF ANNOTATIONS", "DF Annotations")
            unit = _text(signal.physical_dimension)
            self.channels.append(
                Channel(label, unit, None if note else count / duration, reason, reason is None)
            )

        self._records, self._duration = self._count_records(size, declared), duration
        self._record_runs = [(0, self._records, 0.0)]
        self._marks: list[Mark] = []
        if any(is_note):
            self._read_annotations(np.flatnonzero(is_note).tolist(), duration / fastest)
        elif self.format.endswith("+D"):
            raise ValueError(
                "the file is discontinuous, but has no annotations that give its times"
            )
        self._pauses = self._find_pauses() if self._width == 3 else []

    def _count_records(self, size: int, declared: int) -> int:
        records, rest = divmod(size - self._data_offset, self._record_size)
        if records == 0:
            raise ValueError(
                f"the file has no whole record: the header claims {self._record_size} bytes for "
                f"one, and {rest} follow it"
            )
        if declared == -1:
            warn(f"the recorder left the number of records open; reading the {records} whole ones")
        elif declared > records:
            warn(
                f"the file is truncated: reading {records} whole records of the {declared} claimed"
            )
        elif declared < records:
            warn(f"the header claims {declared} records; reading the {records} that the file has")
        elif rest:
            warn(f"ignoring {rest} bytes after the last whole record")
        return records

    def _bytes_of(self, index: int, most: int) -> Iterator[Array]:
        """One signal's part of each record, as (record, byte) for many records at a time."""
        size, skip = min(self._per_record[index] * self._width, most), int(self._offsets[index])
        step = max(_SCANNED_AT_ONCE // self._record_size, 1)
        for first in range(0, self._records, step):
            records = range(first, min(first + step, self._records))
            if self._record_size < _WORTH_SKIPPING:
                yield self._whole_records(records.start, records.stop)[:, skip : skip + size]
            else:
                places = (self._data_offset + k * self._record_size + skip for k in records)
                yield np.array([read_bytes(self._file, place, size) for place in places])

    def _read_annotations(self, signals: list[int], period: float) -> None:
        """Each record's first annotation is its onset. Others may mark joins and missing time."""
        stamps: list[bytes | None] = []
        for index in signals:
            for parts in self._bytes_of(index, _MOST_ANNOTATION_BYTES):
                if index == signals[0] and (not stamps or self.format.endswith("+D")):
                    stamps += _stamps_of(parts if self.format.endswith("+D") else parts[:1])
                self._marks += _marks_in(parts, is_first=index == signals[0])
        first = self.first_time = float(stamps[0] or 0)
        self._marks = [Mark(m.onset - first, m.duration, m.text) for m in self._marks]
        if self.start is not None and abs(first) < 1e9:
            self.start += timedelta(seconds=first)
            self.start_in_whole_seconds = first.is_integer()
        if self.format.endswith("+D"):
            if None in stamps:
                raise ValueError(
                    f"record {stamps.index(None)} of this discontinuous file has no time stamp"
                )
            self._record_runs = _find_runs([s for s in stamps if s], self._duration, period)

    def annotations(self) -> list[Mark]:
        return self._marks

    def _find_pauses(self) -> list[float]:
        """Where a BioSemi recorder resumed, in records."""
        for index, channel in enumerate(self.channels):
            if channel.label.lower() == "status" and (n := self._per_record[index]):
                joins = status_joins(self._status_words(index, n), n / self._duration)
                return [join / n for join in joins]
        return []

    def _status_words(self, index: int, n: int) -> Iterator[Array]:
        """Only each word's top byte, for many records at a time."""
        for parts in self._bytes_of(index, 3 * n):
            yield parts[:, 2::3].astype(np.int32).ravel() << 16

    def runs(self, index: int) -> list[Run]:
        n = self._per_record[index]
        if n not in self._runs:
            self._runs[n] = self._runs_at(index, n) if n else [Run(0, 0, 0.0)]
        return self._runs[n]

    def _runs_at(self, index: int, n: int) -> list[Run]:
        fs = n / self._duration
        runs = [Run(first * n, last * n, onset) for first, last, onset in self._record_runs]
        # Annotations are in real time, and spans in stored samples.
        times = [run.onset + k / fs for run in runs for k in (0, run.samples)]
        stored = [k / fs for run in runs for k in (run.start, run.stop)]
        cutting = [mark for mark in self._marks if _MAY_CUT.search(mark.text)]
        edges = np.interp([(m.onset, m.onset + m.duration) for m in cutting], times, stored)
        marks = (Mark(a, b - a, m.text) for m, (a, b) in zip(cutting, edges, strict=True))
        rows = [k for k, c in enumerate(self.channels) if c.readable and c.fs == fs] or [index]

        def read(start: int, stop: int) -> Array:
            stop = min(stop, self._records * n)
            return self.read(rows, min(start, stop - 1), stop)

        spans = marked_spans(marks, fs, self._hints.skip_bad, read)
        return without(runs, spans + [(round(at * n),) * 2 for at in self._pauses], fs)

    def interruptions(self) -> list[float]:
        """The seconds of stored signal before each gap or pause."""
        records = [first for first, _, _ in self._record_runs[1:]] + self._pauses
        return [record * self._duration for record in records]

    def duration(self) -> float:
        first, last, onset = self._record_runs[-1]
        return onset + (last - first) * self._duration

    def numbers(self, indices: Sequence[int], start: int, stop: int) -> Samples:
        n, dtype = self._per_record[indices[0]], INT24 if self._width == 3 else np.dtype("<i2")
        first, last = start // n, checks.ceil_div(stop, n)
        if self._record_size < _LARGE_RECORD:
            # A signal can start at any sample of a record, so each is a slot.
            slots = sliding_window_view(self._whole_records(first, last).view(dtype), n, axis=1)
            starts = self._offsets[list(indices)] // self._width
            return Samples.in_records(slots.swapaxes(0, 1), starts, start - first * n, stop - start)

        rows = np.empty((len(indices), stop - start), dtype)
        for record in range(first, last):
            a, b = max(start, record * n), min(stop, (record + 1) * n)
            place = self._data_offset + record * self._record_size + (a - record * n) * self._width
            for row, index in zip(rows, indices, strict=True):
                raw = read_bytes(self._file, place + self._offsets[index], (b - a) * self._width)
                row[a - start : b - start] = raw.view(dtype)
        return Samples.of(rows)

    def _whole_records(self, first: int, last: int) -> Array:
        """As (record, byte)."""
        size = self._record_size
        raw = read_bytes(self._file, self._data_offset + first * size, (last - first) * size)
        return raw.reshape(-1, size)

    def close(self) -> None:
        self._file.close()


def _find_runs(stamps: list[bytes], duration: float, period: float) -> list[tuple[int, int, float]]:
    """Each record is held against the one before it, so that drift cannot add up to a gap."""
    onsets = np.array([float(stamp) for stamp in stamps])
    digit = 10.0 ** -max(len(stamp.partition(b".")[2].rstrip(b"0")) for stamp in stamps)
    uneven = abs(duration / digit - round(duration / digit)) > 1e-6
    # Half a sample or the stamps' rounding, whichever is more, and a clock error of 0.01 %.
    allowed = max(period / 2, 1.01 * min(digit, 1e-2 if uneven else 1e-3)) + 1e-4 * duration
    late = np.diff(onsets) - duration
    if (early := np.flatnonzero(late < -allowed) + 1).size:
        raise ValueError(
            f"record {early[0]} starts at {onsets[early[0]]:g} s, before the last one ends"
        )
    edges = [0, *(np.flatnonzero(late > allowed) + 1).tolist(), len(stamps)]
    return [(first, last, float(onsets[first] - onsets[0])) for first, last in pairwise(edges)]


def _start(header: bytes) -> datetime | None:
    try:
        day, month, year, hour, minute, second = map(int, re.findall(rb"\d\d", header[_START]))
        year += 1900 if year >= 85 else 2000  # EDF's two digits start in 1985
        return datetime(year, month, day, hour, minute, second)
    except ValueError:
        return None


def _number(field: bytes, name: str, parse: Callable[[bytes], _Number]) -> _Number:
    try:
        return parse(field)
    except ValueError:
        raise ValueError(f"the header's {name} must be a number, got {field!r}") from None


def _read_header(file: BinaryIO, size: int) -> bytes:
    """Read the header, once its claimed size is known to fit the file."""
    fixed = file.read(_FIXED).replace(b"\0", b" ")
    if len(fixed) < _FIXED or not (
        fixed[:8] in _MAGIC or re.fullmatch(rb"[\d./: -]{8}", fixed[:8])
    ):
        raise ValueError(f"the file has no EDF or BDF header: it starts with {fixed[:8]!r}")
    if fixed[:8] not in _MAGIC:
        warn(f"the header's version is {fixed[:8].decode()!r}, not 0; reading the file as EDF")
    count = _number(fixed[_SIGNALS], "number of signals", int)
    if count < 1:
        raise ValueError(f"the file has no signals: the header claims {count}")
    length = _FIXED * (count + 1)
    claimed = _number(fixed[_HEADER_BYTES], "length", int)
    if claimed != length or length > size:
        raise ValueError(
            f"the header is damaged or cut short: {count} signals need {length} bytes, it claims "
            f"{claimed}, and the file has {size}"
        )
    return fixed + file.read(length - _FIXED).replace(b"\0", b" ")


def _parse_signals(header: bytes) -> list[tuple[Any, int]]:
    """Each of edfio's signals with its samples per record."""
    count = len(header) // _FIXED - 1
    bare = bytearray(header)
    # edfio is shown an EDF with no records, of 1 s.
    bare[:8], bare[_RECORDS], bare[_RECORD_DURATION] = _MAGIC[0], b"0".ljust(8), b"1".ljust(8)
    ranges = slice(_FIXED + _BEFORE_PHYSICAL * count, _FIXED + _AFTER_RANGES * count)
    bare[ranges] = bare[ranges].replace(b",", b".")
    for field in (slice(k, k + 8) for k in range(_FIXED + _BEFORE_DIGITAL * count, ranges.stop, 8)):
        if whole := re.fullmatch(rb" *([+-]?\d+)\.0* *", bare[field]):
            warn("the header's digital range has decimals; reading it as whole numbers")
            bare[field] = whole[1].ljust(8)
    # Under another name, annotation signals are listed with the rest and so keep their place.
    bare = bare.replace(b"DF Annotations", b"DF ANNOTATIONS")
    try:
        edf = edfio.read_edf(bytes(bare), header_encoding="latin-1")
        signals = [(signal, signal.samples_per_data_record) for signal in edf.signals]
        if min(n for _, n in signals) < 0:
            raise ValueError("a negative number of samples")
        return signals
    except (ValueError, ArithmeticError) as error:
        raise ValueError(f"the header's sample counts are damaged ({error})") from None


def _calibration(signal: Any) -> tuple[float, float]:
    """The gain and bias from digital to physical values. The gain may be negative; 0 is none."""
    try:
        if signal.digital_max <= signal.digital_min:
            return 0.0, 0.0
        gain = (signal.physical_max - signal.physical_min) / (
            signal.digital_max - signal.digital_min
        )
        bias = signal.physical_min - gain * signal.digital_min
    except (ValueError, ArithmeticError):
        return 0.0, 0.0
    return (gain, bias) if math.isfinite(gain + bias) else (0.0, 0.0)


def _text(latin1: str) -> str:
    """Headers should be ASCII. Those that are not are UTF-8 or, more often, Latin-1."""
    raw = latin1.encode("latin-1").replace(b"\x83\xcaV", b"uV")  # Shift JIS
    try:
        return raw.decode().strip()
    except UnicodeDecodeError:
        return raw.decode("latin-1").strip()


def _stamps_of(parts: Array) -> list[bytes | None]:
    """The onset that each record's annotations start with."""
    raw = parts.tobytes()
    starts = range(0, len(raw), parts.shape[1]) if raw else [0] * len(parts)
    matches = (_RECORD_ONSET.match(raw, start, start + parts.shape[1]) for start in starts)
    return [found[1] if found else None for found in matches]


def _marks_in(parts: Array, is_first: bool) -> Iterator[Mark]:
    """In the first annotation signal, most records have only a stamp: a number and two 0x14."""
    separators = np.count_nonzero(parts == 0x14, axis=1)
    paired = ((parts[:, :-1] == 0x14) & (parts[:, 1:] == 0x14)).any(axis=1)
    is_bare = (separators == 2) & paired if is_first else separators == 0
    for part in parts[~is_bare]:
        for onset, length, texts in _ANNOTATION.findall(part.tobytes()):
            for text in filter(None, texts.decode(errors="replace").split("\x14")):
                yield Mark(float(onset), float(length or 0), text)
