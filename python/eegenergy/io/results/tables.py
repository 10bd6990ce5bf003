"""Rows of text for CSV and TSV files."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import BinaryIO

DELIMITERS = {".csv": ",", ".tsv": "\t"}


def as_text(cell: str) -> str:
    """Keep a spreadsheet from taking a label for a formula."""
    return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def format_rows(rows: Iterable[Sequence[str]], delimiter: str) -> bytes:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return text.getvalue().encode(errors="replace")


def write_rows(file: BinaryIO, rows: Iterable[Sequence[str]], delimiter: str) -> None:
    file.write(format_rows(rows, delimiter))


def require_last_line(path: Path) -> None:
    """A table that lacks its last line end may lack the last digits too."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 1, 0))
        if file.read() != b"\n":
            raise ValueError(f"{path} is cut short: its last line does not end")
