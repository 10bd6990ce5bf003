"""The lines and cells of a text table: comments, numbers, and what kind a cell is."""

import csv
import math
import re

from .dates import DATE, TIME

_COMMENT = ("#", "%", "//")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|[A-Z/0]+!)")
_RULE = re.compile(r"[,;|]*[-=]+(?:[\s,;|]+[-=]+)+\s*|[-=]{3,}\s*")  # a line drawn under a header
_MISSING = frozenset(["", "na", "n/a", "nan", "-nan", "null", "none", "#n/a", "-", "--"])
_NUMBER = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf(?:inity)?)", re.I | re.ASCII)
# A lone comma before three digits could be a decimal mark, and so is never taken for a group.
_GROUPED = re.compile(r"(?![^,]*,\d+$)[+-]?\d{1,3}(?:[,'’ \xa0\u202f]\d{3})+(?:\.\d*)?", re.ASCII)
_SWAP_MARKS = str.maketrans(",.", ".,")


def is_comment(line: str) -> bool:
    text = line.lstrip()
    if _RULE.fullmatch(text):
        return True
    return text.startswith(_COMMENT) and not _SPREADSHEET_ERROR.match(text)


def without_comment(line: str) -> str:
    """A row without the comment that follows it."""
    if '"' in line:
        return line
    return re.sub(r"(?<=[\d\s,;|])\s*(#(?![A-Z/0]+[!?]|N/A)|//|(?<=\s)%).*", "", line)


def split(line: str, delimiter: str | None) -> list[str]:
    """The trimmed cells of a line. A delimiter of None is any run of spaces."""
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        text = line.strip(" \n")
        cells = next(csv.reader([text], delimiter=delimiter or " ", skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"a line is not valid CSV: {error}") from None
    return [cell.strip() for cell in cells]


def is_plain_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def number(cell: str, decimal_comma: bool) -> float | None:
    """The cell's value: NaN if it is missing, None if it is something else."""
    if cell.lower() in _MISSING:
        return math.nan
    cell = cell.replace("−", "-")
    if decimal_comma:
        cell = cell.translate(_SWAP_MARKS)
    if _NUMBER.fullmatch(cell):
        return float(cell)
    return float(re.sub(r"[^\d.+-]", "", cell)) if _GROUPED.fullmatch(cell) else None


def cell_kind(cell: str) -> str:
    if cell.lower() in _MISSING:
        return "missing"
    if number(cell, False) is not None or number(cell, True) is not None:
        return "number"
    if TIME.search(cell):
        return "clock"
    return "date" if DATE.match(cell) else "text"
