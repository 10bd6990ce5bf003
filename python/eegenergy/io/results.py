"""The formats of results: arrays, tables, events, and the JSON that describes them."""

import csv
import io
import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._engine.checks import Array
from .._version import __version__
from ..bursts.events import Bursts
from .source import Run

FORMAT = 1

_EVENTS_AT_ONCE = 2048
_DELIMITERS = {".csv": ",", ".tsv": "\t"}


def sidecar(path: Path) -> Path:
    """OUT.json for OUT.npy. A table keeps its suffix, so that it cannot take an array's JSON."""
    return path.with_suffix(".json" if path.suffix.lower() == ".npy" else path.suffix + ".json")


def check_suffix(path: Path, allowed: Sequence[str] = (".npy", ".csv", ".tsv")) -> None:
    if path.suffix.lower() not in allowed:
        raise ValueError(f"the output must end in {' or '.join(allowed)}, got {path.name!r}")


def as_text(cell: str) -> str:
    """Keep a spreadsheet from taking a label for a formula."""
    return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def _write_rows(file: BinaryIO, rows: Iterable[Sequence[str]], delimiter: str) -> None:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    file.write(text.getvalue().encode(errors="replace"))


def write_description(file: BinaryIO, about: dict[str, Any]) -> None:
    whole = {"format": FORMAT, "version": __version__} | about
    file.write(json.dumps(whole, indent=2, default=asdict).encode() + b"\n")


class SeriesWriter:
    """Writes (..., time) blocks in order: to a float32 .npy, or to a table with a time column."""

    def __init__(
        self,
        file: BinaryIO,
        suffix: str,
        shape: tuple[int, ...],
        columns: Sequence[str],
        runs: Sequence[Run],
    ) -> None:
        self._file = file
        self._delimiter = _DELIMITERS.get(suffix.lower())
        self._length = runs[-1].stop
        self._written = 0
        if self._delimiter:
            _write_rows(file, [["time", *map(as_text, columns)]], self._delimiter)
        else:
            header = {"descr": "<f4", "fortran_order": False, "shape": (*shape, self._length)}
            np.lib.format.write_array_header_1_0(file, header)
            self._offset = file.tell()

    def write(self, block: Array, onset: float, fs: float) -> None:
        """Append samples, the first of which lies at `onset` seconds."""
        n = block.shape[-1]
        rows = block.reshape(math.prod(block.shape[:-1]), n)
        if self._delimiter:
            table = np.column_stack([onset + np.arange(n) / fs, rows.T])
            np.savetxt(self._file, table, ["%.12g"] + ["%.9g"] * len(rows), self._delimiter)
        else:
            for index, row in enumerate(rows):
                self._file.seek(self._offset + 4 * (index * self._length + self._written))
                self._file.write(np.ascontiguousarray(row, "<f4").data)
        self._written += n

    def finish(self) -> None:
        if self._written != self._length:
            raise RuntimeError(f"wrote {self._written} samples of {self._length}")


def write_events(
    file: BinaryIO, bursts: Bursts, labels: Sequence[str], header: bool, source: str | None = None
) -> None:
    """Write BIDS-style events in order of onset. `source` adds a column for the file's name."""
    extra = [] if source is None else [as_text(source)]
    if header:
        _write_rows(
            file, [["onset", "duration", "trial_type", "channel"] + ["file"] * len(extra)], "\t"
        )
    names = [as_text(label) for label in labels]
    order = np.argsort(bursts.onset, kind="stable")
    for start in range(0, order.size, _EVENTS_AT_ONCE):
        part = order[start : start + _EVENTS_AT_ONCE]
        fields = (
            values[part].tolist() for values in (bursts.onset, bursts.duration, bursts.channel)
        )
        rows = (
            [f"{onset:.4f}", f"{duration:.4f}", "burst", names[channel], *extra]
            for onset, duration, channel in zip(*fields, strict=True)
        )
        _write_rows(file, rows, "\t")
