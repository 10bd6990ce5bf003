"""Loads a table that has a row for each channel. Its lines may be of any length."""

import itertools
import re
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from ... import _core
from ..._engine.checks import Array
from ..base.names import is_time
from ..base.source import Column
from ..base.tabular import MAX_COLUMNS
from .cells import cell_kind, is_comment, number, split
from .decoding import Text
from .layout import detect_delimiter, has_decimal_comma
from .preamble import read_preamble

_SHOWN = 4000  # characters of a line by which it is judged


class RowLoader:
    """Writes one channel after another to `spool` as doubles."""

    def __init__(self, text: Text, spool: BinaryIO) -> None:
        self._text = text
        starts = self._starts()
        content = [line for line in starts if line.strip(",;|\t ") and not is_comment(line)]
        if not content:
            raise ValueError("the file has no rows of numbers")
        self.delimiter = detect_delimiter(
            [_whole_cells(line) for line in content[len(content) // 2 :]]
        )
        cells = {line: split(_whole_cells(line), self.delimiter) for line in content}
        self.decimal_comma = has_decimal_comma(
            [c for c in cells[content[-1]] if cell_kind(c) == "number"]
        )
        self._is_data = [line in cells and _is_numbers(cells[line]) for line in starts]
        if not any(self._is_data):
            raise ValueError("the file has no rows of numbers")
        first = self._is_data.index(True)
        if self._is_data.count(True) > 1 and _counts(cells[starts[first]]):
            self._is_data[first] = False
        rows = [cells[line] for line, is_data in zip(starts, self._is_data, strict=True) if is_data]
        counted = len(rows) > 2 and [row[0] for row in rows] in _sequences(len(rows))
        self._labelled = counted or any(cell_kind(row[0]) == "text" for row in rows)
        self.preamble = read_preamble(starts[:first], self.delimiter, len(rows))
        self.columns = [
            Column(row[0] if self._labelled and not counted else "", unit)
            for row, unit in zip(rows, self.preamble.units, strict=True)
        ]
        self.length = self._load(spool)
        spool.flush()

    def _fragments(self) -> Iterator[tuple[int, bytes]]:
        """Parts of lines, each with its line's index."""
        line, after_return = 0, False
        for piece in self._text.pieces():
            if after_return and piece.startswith(b"\n"):
                piece = piece[1:]
            after_return = piece.endswith(b"\r")
            for part in piece.splitlines(keepends=True):
                yield line, part
                if part.endswith((b"\n", b"\r")):
                    line += 1

    def _starts(self) -> list[str]:
        starts: list[bytes] = []
        for line, part in self._fragments():
            if line == len(starts):
                starts.append(b"")
            starts[line] += part[: _SHOWN - len(starts[line])]
            if line > MAX_COLUMNS + 100:
                raise ValueError(f"a table may have at most {MAX_COLUMNS} rows of channels")
        return [self._text.decode(start).rstrip("\r\n") for start in starts]

    def _load(self, spool: BinaryIO) -> int:
        lengths = {line: 0 for line, is_data in enumerate(self._is_data) if is_data}
        columns = dict(zip(lengths, self.columns, strict=True))
        marks = (self.delimiter or " \t").encode()
        to_lines = bytes.maketrans(marks, b"\n" * len(marks))
        rest, opened = b"", set()
        for line, part in itertools.chain(self._fragments(), [(len(self._is_data) - 1, b"\n")]):
            if line not in lengths:
                continue
            cells, ended = rest + part.rstrip(b"\r\n"), part.endswith((b"\n", b"\r"))
            if line not in opened and (ended or len(cells) > _SHOWN):
                opened.add(line)
                if self._labelled:
                    cells = re.sub(
                        rb'^ *("[^"]*"|[^' + re.escape(marks) + rb"]*).", b"", cells, count=1
                    )
            cells = cells.translate(to_lines)
            end = len(cells)
            if not ended:  # the last cell may go on, and the label may be yet to cut off
                end = cells.rfind(b"\n") + 1 if line in opened else 0
            cells, rest = cells[:end], cells[end:].replace(b"\n", marks[:1])
            if len(rest) > 2 * _SHOWN:
                raise ValueError(f"line {line + 1} has a cell that is too long to be a number")
            values = self._values(cells, columns[line], line, lengths[line])
            spool.write(values.data)
            lengths[line] += len(values)
        first, length = next(iter(lengths.items()))
        for line, own in lengths.items():
            if own != length:
                raise ValueError(
                    f"line {line + 1} has {own} samples, and line {first + 1} {length}"
                )
        return length

    def _values(self, cells: bytes, column: Column, line: int, before: int) -> Array:
        if self.delimiter is None:
            cells = re.sub(rb"\n\n+", b"\n", cells).lstrip(b"\n")
        values, odd = _core.parse_rows(cells, "\x01", "," if self.decimal_comma else ".", "n")
        for index, begin, end in odd:
            cell = self._text.decode(cells[begin:end]).strip(' "')
            value = number(cell, self.decimal_comma)
            values[index] = np.nan if value is None else value
            if value is None and not column.fault:
                place = f"line {line + 1}, sample {before + index + 1}"
                column.fault = f"{place}: {cell[:40]!r} is not a number"
        values[np.isinf(values)] = np.nan
        return values


def _whole_cells(start: str) -> str:
    """Without the last cell of a line that was cut off."""
    if len(start) < _SHOWN // 2:
        return start
    return re.sub(r"[\s,;|]+[^\s,;|]*$", "", start[: _SHOWN // 2])


def _is_numbers(cells: list[str]) -> bool:
    kinds = [cell_kind(cell) for cell in cells]
    return (
        len(cells) > 2
        and kinds.count("text") <= max(len(cells) // 4, 1)
        and kinds.count("missing") < len(cells)
    )


def _sequences(count: int) -> list[list[str]]:
    return [[str(k + base) for k in range(count)] for base in (0, 1)]


def _counts(cells: list[str]) -> bool:
    """Whether a line only numbers the samples."""
    numbers = cells[1:] if cell_kind(cells[0]) != "number" else cells
    return numbers in _sequences(len(numbers)) and not is_time(cells[0])
