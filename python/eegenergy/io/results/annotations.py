"""EDF+ files of annotations alone. edfio would put them all in one record, which readers refuse."""

import math
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import BinaryIO

_PER_RECORD = 500  # annotations; a record then stays near the 61,440 bytes that EDF recommends
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()


def write_edf_annotations(
    file: BinaryIO,
    notes: Iterable[tuple[float, float, str]],
    start: datetime | None,
) -> None:
    """`notes` are onsets, durations and texts. Records that hold no signal last 0 s."""
    fraction = start.microsecond / 1e6 if start else 0.0
    lists = [
        b"+%b\x15%b\x14%b\x14\0"
        % (_decimal(round(at, 4) + fraction), _decimal(round(lasting, 4)), text.encode())
        for at, lasting, text in notes
    ]
    groups = [lists[k : k + _PER_RECORD] for k in range(0, max(len(lists), 1), _PER_RECORD)]
    records = [b"".join([b"+%b\x14\x14\0" % _decimal(fraction), *group]) for group in groups]
    samples = math.ceil(max(map(len, records)) / 2)
    date, long_date = "01.01.85", "X"  # as EDF+ writes a date that is not known
    if start is not None and 1985 <= start.year <= 2084:
        date = f"{start:%d.%m.%y}"
        long_date = f"{start.day:02}-{_MONTHS[start.month - 1]}-{start.year}"
    time = f"{start:%H.%M.%S}" if start else "00.00.00"
    general = [0, "X X X X", f"Startdate {long_date} X X X", date, time, 512, "EDF+C"]
    file.write(_fields([*general, len(records), 0, 1], [8, 80, 80, 8, 8, 8, 44, 8, 8, 4]))
    signal = ["EDF Annotations", "", "", -32768, 32767, -32768, 32767, "", samples, ""]
    file.write(_fields(signal, [16, 80, 8, 8, 8, 8, 8, 80, 8, 32]))
    file.writelines(record.ljust(2 * samples, b"\0") for record in records)


def _decimal(value: float) -> bytes:
    return (b"%.6f" % value).rstrip(b"0").rstrip(b".")


def _fields(values: Sequence[object], widths: Sequence[int]) -> bytes:
    return "".join(str(v).ljust(width) for v, width in zip(values, widths, strict=True)).encode()
