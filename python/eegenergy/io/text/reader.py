"""CSV and other text tables. The text is parsed once, into a temporary file of doubles."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..._engine.checks import Array
from ..base.names import is_electrode, is_time
from ..base.source import Column, Hints, read_bytes, scratch_file
from ..base.tabular import MAX_COLUMNS, TableSource, channels_in_rows
from ..results.description import own_description
from .cells import cell_kind, is_plain_number
from .columns import ColumnLoader
from .decoding import Text
from .rows import RowLoader

_CHANNEL = re.compile(r"(chan(nel)?|ch|electrode|sensor|lead|variable)[ _.]?(name|label|id)?", re.I)
_FEWEST_TIMES = 8  # in a row; fewer samples could rise evenly by chance
_DOUBLE = 8  # bytes
_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", None: "spaces"}


class TextSource(TableSource):
    format = "text"

    def __init__(self, path: Path, file: BinaryIO, hints: Hints) -> None:
        hints.require_matrix_layout()
        self.files = [path]
        self._spool = scratch_file()
        try:
            with file:
                self._load(Text(file), hints, own_description(path))
        except BaseException:
            self._spool.close()
            raise

    def _load(self, text: Text, hints: Hints, about: dict[str, object] | None) -> None:
        self.is_result = (
            about is not None and isinstance(about.get("fs"), int | float) and "unit" in about
        )
        layout = "columns" if self.is_result else hints.layout
        evidence = None  # that each row is a channel
        if layout == "rows":
            evidence = "as given"
        elif layout is None:
            evidence = _plainly_rows(text)
        self._in_rows = False
        if evidence is None:
            table = ColumnLoader(text, self._spool)
            self._width, self._length = len(table.columns), table.length
            if layout is None:
                self._refuse_long_format(table)
                evidence = self._rows_after_all(table)
        if evidence is None:
            preamble, delimiter = table.layout.preamble, table.layout.delimiter
            columns, joins, content = table.columns, table.joins, table.content
            comma = table.layout.decimal_comma
            if table.events:
                self.infer(f"{table.events} rows hold only an event, and are skipped")
        else:
            self._spool.seek(0)
            rows = RowLoader(text, self._spool)
            self._in_rows, self._length = True, rows.length
            preamble, delimiter, comma = rows.preamble, rows.delimiter, rows.decimal_comma
            columns, joins, content = rows.columns, [], None
            advice = "" if layout else "; if that is wrong, use --layout columns (layout=)"
            self.infer(f"each row is a channel ({evidence}){advice}", tell=not layout)
        self.infer(
            f"{text.encoding} text, with {_DELIMITERS[delimiter]} between cells and decimal "
            + ("commas" if comma else "points")
        )
        if preamble.fs:
            self.infer(f"the rate is {preamble.fs:g} Hz, by {preamble.rate_line!r}")
        stated = float(str(about["fs"])) if about and self.is_result else preamble.fs
        self.name_columns(columns)
        self.describe(columns, self._length, stated, hints, joins, content)

    def name_columns(self, columns: list[Column]) -> None:
        """For a format that describes its columns elsewhere."""

    def _refuse_long_format(self, table: ColumnLoader) -> None:
        """One value to a line, beside its channel's name or number, would pass for one channel."""
        for k, column in enumerate(table.columns):
            is_named, others = bool(_CHANNEL.fullmatch(column.label)), table.is_signal.count(True)
            if column.kind == "text":
                names = table.some_cells(k)
                are_electrodes = others == 1 and all(map(is_electrode, names))
                is_long = len(names) > 1 and (
                    is_named or (are_electrodes and not table.is_marker(k))
                )
            else:
                is_long = is_named and others > 1 and self._numbers_channels(k, table)
            if is_long:
                raise ValueError(
                    f"the table is in long format, with one value per line and its channel in "
                    f"column {k + 1}; pivot it to a column for each channel, as pandas' pivot does"
                )

    def _numbers_channels(self, k: int, table: ColumnLoader) -> bool:
        values = np.unique(self.read([k], 0, min(self._length, 4 * MAX_COLUMNS)))
        counts = values[0] in (0, 1) and (np.diff(values) == 1).all()
        return bool(counts and table.content.changes[k])

    def _rows_after_all(self, table: ColumnLoader) -> str | None:
        """Evidence that a table which could be read by columns has its channels in rows."""
        if self._length >= self._width:
            return None
        if sum(cell_kind(c.label) == "text" for c in table.columns) > self._width / 2:
            return None
        numbers = [k for k, column in enumerate(table.columns) if column.kind == "number"]
        in_rows, evidence = channels_in_rows(self.read(numbers, 0, self._length).T, None)
        return evidence if in_rows else None

    def read(self, indices: Sequence[int], start: int, stop: int) -> Array:
        if self._in_rows:
            places = (_DOUBLE * (k * self._length + start) for k in indices)
            return np.array(
                [read_bytes(self._spool, at, _DOUBLE * (stop - start)).view("f8") for at in places]
            )
        out, size = np.empty((len(indices), stop - start)), _DOUBLE * self._width
        step = max((1 << 19) // size, 16)  # rows that fit the cache
        for first in range(start, stop, step):
            count = min(step, stop - first)
            rows = read_bytes(self._spool, first * size, count * size).view("f8").reshape(count, -1)
            out[:, first - start : first - start + count] = rows.T[list(indices)]
        return out

    def close(self) -> None:
        self._spool.close()


def _plainly_rows(text: Text) -> str | None:
    """Evidence from the start of the file that each row is a channel."""
    lines = next(text.pieces(), b"").splitlines()[:200]
    long = [line for line in lines if len(line) > 2 * MAX_COLUMNS]
    if (
        long
        and len(re.findall(rb"[^\s,;|]+(?:,\d+(?=[\s;|]))?", long[-1][: 1 << 17])) > MAX_COLUMNS
    ):
        return f"a line has over {MAX_COLUMNS} cells"
    starts = [
        re.split(r"[\t,;|]| +(?=[-\d])", text.decode(line[:400]).replace('"', "")) for line in lines
    ]
    # Under a row of times, and not in a table whose every row happens to rise.
    rising = [_rises_evenly(row[:-1]) for row in starts if len(row) > _FEWEST_TIMES][:2]
    if rising == [True, False]:
        return "the first line is a row of times"
    names = [
        row[0]
        for row in starts
        if len(row) > _FEWEST_TIMES and cell_kind(row[5].strip()) == "number"
    ]
    words = (name for name in names if not is_plain_number(name))
    if len(set(names)) == len(names) and sum(map(is_electrode, words)) >= max(len(names) / 2, 1):
        return "the lines start with the names of electrodes"
    return None


def _rises_evenly(cells: list[str]) -> bool:
    """Whether numbers, after any name, look like times. 1, 2, 3 only number the columns."""
    if not all(is_plain_number(cell.strip()) for cell in cells[1:]):
        return False
    with np.errstate(all="ignore"):
        steps = np.diff([float(cell) for cell in cells[1:]])
        are_even = steps.min() > 0 and steps.max() < 1.5 * steps.min()
    return bool(are_even and (is_time(cells[0]) or not (steps == 1).all()))
