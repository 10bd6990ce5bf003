"""Loads a table that has a row for each sample.

The core parses the plain rows. The few others come here: comments, events, repeated headers, rows
that are too short or too long, and cells that are not numbers.
"""

import itertools
import re
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import BinaryIO

import numpy as np

from ... import _core
from ..._engine.checks import Array
from ..._engine.threads import thread_count
from ..base.names import is_time, not_eeg
from ..base.source import Column, Reason, warn
from ..base.tabular import Content
from .cells import cell_kind, is_comment, number, split, without_comment
from .dates import EITHER, NO_DATE, seconds_of, zone_of
from .decoding import Text
from .layout import detect_layout

Parsed = tuple[Array, list[tuple[int, int, int]]]

_HEAD_LINES = 2000
_TAIL = 1000  # bytes at the end of each piece, in which its last line is looked for


class ColumnLoader:
    """Writes the rows to `spool` as doubles."""

    def __init__(self, text: Text, spool: BinaryIO) -> None:
        self._text = text
        pieces = text.whole_lines()
        head = b"".join(itertools.islice(pieces, 2))
        raw_lines = [
            found[0]
            for found in itertools.islice(re.finditer(rb"[^\r\n]*(\r\n?|\n|$)", head), _HEAD_LINES)
        ]
        lines = [text.decode(line).rstrip("\r\n") for line in raw_lines]
        self.layout = layout = detect_layout(lines)
        self.columns = list(map(Column, layout.labels, layout.units, layout.kinds, layout.header))
        self._date_column, self._undated = self._describe_clocks()
        self.content = Content(len(self.columns))
        self.joins: list[int] = []  # rows that follow a repeated header
        self.events = 0
        self._untimed: list[str] = []  # the time cells of rows whose time is text
        self._header_words = {_opening(line) for line in lines[: layout.first_row]} - {""}
        # Whether each column may hold samples, as far as its name and kind say.
        self.is_signal = [c.kind == "number" and not not_eeg(c.label, c.unit) for c in self.columns]
        if len(self.columns) > 1 and not self.columns[0].label and layout.preamble.labels:
            self.is_signal[0] = False
        self._clocks = [
            k
            for k, c in enumerate(self.columns)
            if c.kind == "clock"
            or (c.kind == "number" and not_eeg(c.label, "") in (Reason.TIME, Reason.COUNTER))
            or (c.kind == "number" and k == 0 and not c.label and any(layout.labels))
        ]
        self._empty_rows = self._empty_before_data = 0
        self._short: tuple[str, list[Column]] | None = None  # allowed in the last row alone
        self._long, self._first_long = 0, ""
        self._line = layout.first_row + 1
        skipped = sum(map(len, raw_lines[: layout.first_row]))
        self._some_lines = lines[layout.first_row :]
        for raw, parsed in self._parsed(itertools.chain([head[skipped:]], pieces)):
            if len(tail := raw[-_TAIL:].splitlines()) > 1:  # so the last of them is whole
                self._some_lines.append(text.decode(tail[-1]))
            values = self._with_odd_lines(raw, *parsed)
            if layout.preamble.gain != 1:
                values[:, self.is_signal] *= layout.preamble.gain
            for clock in self._undated:
                values[:, clock] += values[:, self._date_column]
            with np.errstate(invalid="ignore"):
                self.content.add(values)
            if self.content.infinite.any():
                values[np.isinf(values)] = np.nan
            spool.write(values.data)
        spool.flush()
        self._report()

    def some_cells(self, k: int) -> set[str]:
        """What a column holds in the first lines, and at the end of each piece."""
        rows = (split(line, self.layout.delimiter) for line in self._some_lines)
        whole = (row for row in rows if len(row) == len(self.columns))
        return {row[k] for row in whole} - {"", self.columns[k].label}

    def _describe_clocks(self) -> tuple[int, list[int]]:
        """The one column of dates, if there is one, and the clocks that it completes."""
        orders = self.layout.date_orders
        dates = [k for k, c in enumerate(self.columns) if c.kind == "date" and orders[k] != NO_DATE]
        undated = []
        for k, (column, cell) in enumerate(
            zip(self.columns, self.layout.first_cells, strict=False)
        ):
            order = orders[k]
            if column.kind == "clock" and order == NO_DATE and len(dates) == 1:
                order = orders[dates[0]]
                undated.append(k)
            column.dated, column.knows_date = order != NO_DATE, order not in (NO_DATE, EITHER)
            column.zone = zone_of(cell)
        return dates[0] if undated else 0, undated

    def _parsed(self, pieces: Iterable[bytes]) -> Iterator[tuple[bytes, Parsed]]:
        """The next pieces are parsed while this one is stored."""
        layout = self.layout
        mark = "," if layout.decimal_comma else "."
        if mark == layout.delimiter:
            # Only quotes tell the two apart. A mark that never occurs leaves such rows to Python.
            mark = "\x01"
        kinds = [
            {"number": "n", "text": "t"}.get(kind, order)
            for kind, order in zip(layout.kinds, layout.date_orders, strict=True)
        ]
        dialect = layout.delimiter or " ", mark, "".join(kinds)
        pending: deque[tuple[bytes, Future[Parsed]]] = deque()
        threads = min(thread_count(None), 4)
        with ThreadPoolExecutor(threads) as parser:
            for raw in itertools.chain(pieces, [b""] * threads):
                pending.append((raw, parser.submit(_core.parse_rows, raw, *dialect)))
                if len(pending) > threads:
                    earlier, future = pending.popleft()
                    yield earlier, future.result()

    def _with_odd_lines(self, raw: bytes, values: Array, odd: list[tuple[int, int, int]]) -> Array:
        """The samples of one piece, with its odd lines filled in or taken out."""
        dropped: list[int] = []
        last = -1
        for index, begin, end in odd:
            if index > last + 1:
                self._more_data()
            rows = self.content.rows + index - len(dropped)
            row = self._odd_row(self._text.decode(raw[begin:end]), self._line + index, rows)
            if row is None:
                dropped.append(index)
            else:
                values[index] = row
            last = index
        if len(values) > last + 1:
            self._more_data()
        self._line += len(values)
        return np.delete(values, dropped, axis=0) if dropped else values

    def _more_data(self) -> None:
        """A sample has come, so the empty or short rows before it were not the file's end."""
        self._empty_before_data = self._empty_rows
        if self._short:
            message, lacking = self._short
            for column in lacking:
                column.ragged = column.ragged or message
            self._short = None

    def _odd_row(self, line: str, line_number: int, row: int) -> list[float] | None:
        """The values of a line, or None if it is no sample."""
        width = len(self.columns)
        if is_comment(line):
            return None
        if _opening(line) in self._header_words:
            if row and row not in self.joins[-1:]:
                self.joins.append(row)
            return None
        cells = split(without_comment(line), self.layout.delimiter)
        if not any(cells) and not (width == 1 and '"' in line):
            self._empty_rows += 1
            return None
        if self._is_event(cells):
            self.events += 1
            return None
        if words := [cells[k] for k in self._clocks if k < len(cells) and _is_word(cells[k])]:
            self._untimed.append(words[0])
            return None
        self._more_data()
        shape = f"line {line_number} has {len(cells)} cells, not {width}"
        if extra := [cell for cell in cells[width:] if cell_kind(cell) == "number"]:
            # Without names, only a code after decimals shows that the others are in their places.
            is_code = extra[0].isdigit() and not cells[width - 1].lstrip("+-").isdigit()
            if len(extra) > 1 or not (any(self.layout.labels) or is_code):
                raise ValueError(shape)
            self._long, self._first_long = self._long + 1, self._first_long or shape
        if lacking := [self.columns[k] for k in range(len(cells), width) if self.is_signal[k]]:
            self._short = shape, lacking
        cells += [""] * width
        return [self._value(cells[k], k, line_number) for k in range(width)]

    def _is_event(self, cells: list[str]) -> bool:
        """A row with something to say, and no samples."""
        width = len(self.columns)
        signal = [*self.is_signal, *[False] * len(cells)]
        kinds = [cell_kind(cell) for cell in cells]
        has_bare_clock = width > 1 and not self.columns[0].label and "text" in kinds
        first = 1 if has_bare_clock else 0
        samples = [kind for k, kind in enumerate(kinds) if signal[k] and k >= first]
        if "number" in samples or not any(self.is_signal):
            return False
        if "text" in samples:
            return len(cells) < width or (width > 2 and len(samples) > samples.count("text") == 1)
        if any(cell for k, cell in enumerate(cells) if signal[k] and k >= first):
            return False  # samples that are marked as missing
        codes = [
            number(cells[k], self.layout.decimal_comma)
            for k, kind in enumerate(kinds[:width])
            if kind == "number" and self.is_marker(k)
        ]
        return "text" in kinds or any(code not in (None, 0) for code in codes)

    def is_marker(self, k: int) -> bool:
        return not_eeg(self.columns[k].label, "") in (Reason.MARKER, Reason.TRIGGER)

    def _value(self, cell: str, k: int, line_number: int) -> float:
        column = self.columns[k]
        if column.kind == "text":
            return np.nan
        if column.kind != "number":
            seconds = seconds_of(cell, self.layout.date_orders[k])
            if column.kind == "date" or not np.isnan(seconds):
                return seconds
        value = number(cell, self.layout.decimal_comma)
        if value is not None and (column.kind == "number" or np.isnan(value)):
            return value
        if not self.is_marker(k) and not is_time(column.label):
            message = f"line {line_number}, column {k + 1}: {cell[:40]!r} is not a {column.kind}"
            if column.kind == cell_kind(cell):
                message += " with the decimal mark of the first rows"
            column.fault = column.fault or message
        return np.nan

    def _report(self) -> None:
        self.length = self.content.rows
        if self._short:
            message, lacking = self._short
            index = {id(column): k for k, column in enumerate(self.columns)}
            if any(self.content.filled[index[id(c)]] > self.length / 2 for c in lacking):
                warn(f"the file is truncated: leaving out its last row ({message})")
                self.length -= 1
        if not self.length:
            raise ValueError("the file has no rows of numbers")
        self.joins = [row for row in self.joins if row < self.length]
        if self._empty_before_data:
            warn(
                f"skipped {self._empty_before_data} empty rows among the data; "
                "to mark a missing sample, write NaN"
            )
        if self._untimed:
            warn(
                f"rows whose time is text are not samples: left out {len(self._untimed)}, such as "
                f"{self._untimed[0][:40]!r}"
            )
        if self._long:
            warn(f"left out a last cell that has no name in {self._long} rows ({self._first_long})")


def _opening(line: str) -> str:
    """What tells a line of the header when it comes again: its first word, if that is no number."""
    found = re.match(r"[\s\",;|]*([^\W\d][^,;|\t=:]*)", line)
    return found[1].strip() if found and cell_kind(found[1].strip()) == "text" else ""


def _is_word(cell: str) -> bool:
    return cell_kind(cell) == "text" and not any(map(str.isdigit, cell))
