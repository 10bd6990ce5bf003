"""EDF, EDF+, BDF and BDF+.

edfio parses the header. The records are read here, because edfio loads a BDF whole, keeps the
pages of an EDF mapped, and joins the runs of a discontinuous file.
"""

import math
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import edfio
import numpy as np

from ... import _core
from ..._engine import checks
from ..._engine.checks import Array
from ..source import Channel, Run, Source, read_bytes, warn

MAGIC = (b"0       ", b"\xffBIOSEMI")

_ANNOTATIONS = re.compile(r"[EB]DF Annotations", re.IGNORECASE)
_RECORD_ONSET = re.compile(rb"([+-]\d+(?:\.\d*)?)[\x14\x15]")
_LARGE_RECORD = 1 << 23  # bytes; such a record is read in parts

_Number = TypeVar("_Number", int, float)


class EdfSource(Source):
    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.files = [path]
        self._file = file
        size = os.fstat(file.fileno()).st_size
        header = _read_header(file, size)
        self._data_offset = len(header)
        self._width = 3 if header[0] == 0xFF else 2
        variant = re.match(rb"[EB]DF(\+[CD])", header[192:236])
        self.format = ("BDF" if self._width == 3 else "EDF") + (
            variant[1].decode() if variant else ""
        )
        declared = _number(header[236:244], "number of records", int)
        signals = _parse_signals(header)

        self._per_record = [count for _, count in signals]
        self._offsets = np.cumsum([0, *self._per_record]) * self._width
        self._record_size = int(self._offsets[-1])
        is_note = [bool(_ANNOTATIONS.fullmatch(signal.label.strip())) for signal, _ in signals]
        if all(is_note):
            raise ValueError("the file has no signals, only annotations")
        duration = _number(header[244:252].replace(b",", b"."), "record duration", float)
        fastest = max(n for n, note in zip(self._per_record, is_note, strict=True) if not note)
        if not (math.isfinite(duration) and 0 < fastest <= duration * checks.MAX_FS):
            raise ValueError(
                f"the header gives no usable sampling rate: {fastest} samples in {duration:g} s"
            )
        self._calibration = [_calibration(signal) for signal, _ in signals]
        self.channels = []
        for (signal, count), note, scale in zip(signals, is_note, self._calibration, strict=True):
            fault = None if count and scale[0] else "no samples, or no valid range in the header"
            reason = "annotations" if note else fault
            label = _text(signal.label).replace("DF ANNOTATIONS", "DF Annotations")
            unit = _text(signal.physical_dimension)
            self.channels.append(
                Channel(label, unit, None if note else count / duration, reason, reason is None)
            )

        records = self._count_records(size, declared)
        self._record_runs = [(0, records, 0.0)]
        if self.format.endswith("+D"):
            if not any(is_note):
                raise ValueError("the file is discontinuous, but has no annotations to time it by")
            tolerance = max(duration / fastest / 2, 1e-4)
            self._record_runs = self._find_runs(is_note.index(True), records, duration, tolerance)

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

    def _find_runs(
        self, annotations: int, records: int, duration: float, tolerance: float
    ) -> list[tuple[int, int, float]]:
        """Each record's first annotation is its onset."""
        size = min(self._per_record[annotations] * self._width, 1024)
        offset = self._data_offset + int(self._offsets[annotations])
        starts: list[int] = []
        onsets: list[float] = []
        for record in range(records):
            raw = os.pread(self._file.fileno(), size, offset + record * self._record_size)
            if not (found := _RECORD_ONSET.match(raw)):
                raise ValueError(f"record {record} of this discontinuous file has no time stamp")
            onset = float(found[1])
            late = onset - onsets[-1] - (record - starts[-1]) * duration if starts else math.inf
            # The header has room for six decimals of the duration, and that error adds up.
            allowed = tolerance + 1e-6 * (record - starts[-1] if starts else 0)
            if late < -allowed:
                raise ValueError(f"record {record} starts at {onset:g} s, before the last one ends")
            if late > allowed:
                starts.append(record)
                onsets.append(onset)
        relative = [onset - onsets[0] for onset in onsets]
        return list(zip(starts, [*starts[1:], records], relative, strict=True))

    def runs(self, index: int) -> list[Run]:
        n = self._per_record[index]
        return [Run(first * n, last * n, onset) for first, last, onset in self._record_runs]

    def read(self, indices: Sequence[int], start: int, stop: int) -> Array:
        n = self._per_record[indices[0]]
        first, last = start // n, -(-stop // n)
        signals = [(int(self._offsets[i]), *self._calibration[i]) for i in indices]
        if self._record_size < _LARGE_RECORD:
            samples = self._decode(first, last - first, 0, self._record_size, n, signals)
            return samples[:, start - first * n : stop - first * n]

        out = np.empty((len(indices), stop - start))
        for record in range(first, last):
            a, b = max(start, record * n), min(stop, (record + 1) * n)
            for row, (offset, gain, bias) in zip(out, signals, strict=True):
                skip, size = offset + (a - record * n) * self._width, (b - a) * self._width
                part = self._decode(record, 1, skip, size, b - a, [(0, gain, bias)])
                row[a - start : b - start] = part[0]
        return out

    def _decode(
        self,
        record: int,
        count: int,
        skip: int,
        size: int,
        samples: int,
        signals: Sequence[tuple[int, float, float]],
    ) -> Array:
        offset = self._data_offset + record * self._record_size + skip
        raw = read_bytes(self._file, offset, count * size).reshape(count, size)
        return _core.decode_records(raw, self._width, samples, signals)

    def close(self) -> None:
        self._file.close()


def _number(field: bytes, name: str, parse: Callable[[bytes], _Number]) -> _Number:
    try:
        return parse(field)
    except ValueError:
        raise ValueError(f"the header's {name} must be a number, got {field!r}") from None


def _read_header(file: BinaryIO, size: int) -> bytes:
    """Read the header, once its claimed size is known to fit the file."""
    fixed = file.read(256).replace(b"\0", b" ")
    if len(fixed) < 256 or fixed[:8] not in MAGIC:
        raise ValueError(f"the file has no EDF or BDF header: it starts with {fixed[:8]!r}")
    count = _number(fixed[252:256], "number of signals", int)
    if count < 1:
        raise ValueError(f"the file has no signals: the header claims {count}")
    length = 256 * (count + 1)
    claimed = _number(fixed[184:192], "length", int)
    if claimed != length or length > size:
        raise ValueError(
            f"the header is damaged or cut short: {count} signals need {length} bytes, it claims "
            f"{claimed}, and the file has {size}"
        )
    return fixed + file.read(length - 256).replace(b"\0", b" ")


def _parse_signals(header: bytes) -> list[tuple[Any, int]]:
    """Each of edfio's signals with its samples per record."""
    count = len(header) // 256 - 1
    bare = bytearray(header)
    bare[:8], bare[236:252] = MAGIC[0], b"0       1       "  # an EDF with no records, of 1 s
    ranges = slice(256 + 104 * count, 256 + 136 * count)
    bare[ranges] = bare[ranges].replace(b",", b".")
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
