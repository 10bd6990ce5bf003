"""CSV and other text tables, with one row for each sample.

The text is parsed once, into a temporary file of doubles, from which blocks are then read.
"""

import io
import itertools
import re
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..._engine import checks
from ..._engine.checks import Array
from ..channels import is_time
from ..source import Channel, Run, Source, read_bytes, warn
from .cells import clock_seconds, is_comment, number, split
from .clock import read_timing, seconds_per_unit
from .layout import detect_encoding, detect_layout

_CHARACTERS = 1 << 21  # parsed at a time, and the most in one line
_LOWEST_RATE = 2.0  # Hz; stamps that imply less are more likely milliseconds or sample numbers


class TextSource(Source):
    format = "text"

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.files = [path]
        encoding = detect_encoding(file.read(1 << 16))
        file.seek(0)
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115 (closed in close)
        try:
            with io.TextIOWrapper(file, encoding, errors="replace") as text:
                batches = _batches(text)
                head = next(batches, [])
                self._layout = detect_layout(head[:2000])
                self._width = len(self._layout.kinds)
                self._load(itertools.chain([head[self._layout.first_row :]], batches))
            self._describe()
        except BaseException:
            self._spool.close()
            raise

    def _load(self, batches: Iterator[list[str]]) -> None:
        self._rows = self._empty_rows = self._empty_at_end = 0
        self._cut_short: str | None = None
        self._filled = np.zeros(self._width, bool)
        line_number = self._layout.first_row + 1
        for lines in batches:
            values = self._parse_clean(lines)
            if values is None:
                values = self._parse_any(lines, line_number)
            self._spool.write(values.tobytes())
            self._filled |= ~np.isnan(values).all(axis=0)
            self._rows += len(values)
            line_number += len(lines)
        if not self._rows:
            raise ValueError("the file has no rows of numbers")
        if self._cut_short:
            warn(f"the file is truncated: leaving out its last row ({self._cut_short})")
        if self._empty_rows > self._empty_at_end:
            warn(
                f"skipped {self._empty_rows - self._empty_at_end} empty rows among the data; "
                "to mark a missing sample, write NaN"
            )

    def _parse_clean(self, lines: list[str]) -> Array | None:
        """NumPy's parser, for lines that hold nothing but numbers."""
        layout = self._layout
        if set(layout.kinds) != {"number"} or self._cut_short or not lines or not lines[0].strip():
            return None
        if layout.decimal_comma:
            if layout.delimiter == "," or any("." in line for line in lines):
                return None
            lines = [line.replace(",", ".") for line in lines]
        try:
            values = np.loadtxt(lines, delimiter=layout.delimiter, comments=None, ndmin=2)
        except ValueError:
            return None
        if values.shape != (len(lines), self._width):
            return None
        self._empty_at_end = 0
        return values

    def _parse_any(self, lines: list[str], first_number: int) -> Array:
        rows = []
        for line_number, line in enumerate(lines, first_number):
            if is_comment(line):
                continue
            cells = split(line, self._layout.delimiter)
            if not any(cells) and not (self._width == 1 and '"' in line):
                self._empty_rows += 1
                self._empty_at_end += 1
                continue
            if self._cut_short:
                raise ValueError(self._cut_short)
            self._empty_at_end = 0
            if len(cells) != self._width and (
                len(cells) < self._width or any(cells[self._width :])
            ):
                self._cut_short = f"line {line_number} has {len(cells)} cells, not {self._width}"
                if len(cells) > self._width:
                    raise ValueError(self._cut_short)
                continue  # allowed in the last row alone
            rows.append([self._value(cells[k], k, line_number) for k in range(self._width)])
        return np.array(rows, np.float64).reshape(-1, self._width)

    def _value(self, cell: str, column: int, line_number: int) -> float:
        kind = self._layout.kinds[column]
        if kind == "text" or (kind == "date" and re.search(r"\d", cell)):
            return np.nan
        if kind == "clock" and not np.isnan(seconds := clock_seconds(cell)):
            return seconds
        value = number(cell, self._layout.decimal_comma)
        if value is not None and (kind == "number" or np.isnan(value)):
            return value
        if re.search("mark|event|annot|comment|note|trig", self._layout.labels[column], re.I):
            return np.nan
        raise ValueError(f"line {line_number}, column {column + 1}: {cell[:40]!r} is not a {kind}")

    def _describe(self) -> None:
        layout = self._layout
        head = self.read(range(self._width), 0, min(self._rows, 256))
        fs, self._runs = self._timing(head)
        self.channels = []
        for k, (label, kind) in enumerate(zip(layout.labels, layout.kinds, strict=True)):
            reason = {"number": None, "text": "text"}.get(kind, "time")
            if kind == "number" and not self._filled[k]:
                reason = "empty"
            elif k == 0 and not label and self._width > 1 and _counts_up(head[0]):
                reason = "time or counter"
            channel = Channel(label or f"ch{k + 1}", layout.units[k], fs, reason, kind == "number")
            self.channels.append(channel)

    def _timing(self, head: Array) -> tuple[float | None, list[Run]]:
        layout = self._layout
        if layout.fs is not None:
            checks.positive(layout.fs, "the sampling rate in the file", high=checks.MAX_FS)
        for k, (label, kind) in enumerate(zip(layout.labels, layout.kinds, strict=True)):
            if kind != "clock" and not (kind == "number" and is_time(label)):
                continue
            unit = (
                1
                if kind == "clock"
                else seconds_per_unit(f"{layout.units[k]} {label}", np.fmax.reduce(head[k]))
            )
            step = max(_CHARACTERS // self._width // 2, 2)
            stamps = (
                self.read([k], start, min(start + step, self._rows))[0] * unit
                for start in range(0, self._rows, step)
            )
            with np.errstate(all="ignore"):
                timing = read_timing(stamps, kind == "clock")
            if timing and _LOWEST_RATE <= timing.fs <= checks.MAX_FS:
                return layout.fs or timing.fs, timing.runs
        return layout.fs, [Run(0, self._rows, 0.0)]

    def runs(self, index: int) -> list[Run]:
        return self._runs

    def read(self, indices: Sequence[int], start: int, stop: int) -> Array:
        size = 8 * self._width
        raw = read_bytes(self._spool, start * size, (stop - start) * size)
        return np.ascontiguousarray(raw.view(np.float64).reshape(-1, self._width).T[list(indices)])

    def close(self) -> None:
        self._spool.close()


def _batches(text: io.TextIOWrapper) -> Iterator[list[str]]:
    while block := text.read(_CHARACTERS):
        rest = text.readline(_CHARACTERS)
        if len(rest) == _CHARACTERS:
            raise ValueError("a line is too long; the table must have one row for each sample")
        lines = (block + rest).replace("\x1a", "").replace("\ufeff", "").rstrip("\0").split("\n")
        yield lines if lines[-1] else lines[:-1]


def _counts_up(values: Array) -> bool:
    with np.errstate(all="ignore"):
        steps = np.diff(values)
        return bool(steps.size > 2 and steps.min() > 0 and steps.max() < 1.5 * steps.min())
