"""Works out how a text table was saved: encoding, delimiter, decimal mark, header and rate."""

import re
from dataclasses import dataclass

from ..base.names import is_electrode, is_time
from ..base.source import warn
from ..base.tabular import MAX_COLUMNS
from .cells import cell_kind, is_comment, is_plain_number, number, split, without_comment
from .dates import NO_DATE, date_order
from .preamble import RATE, Preamble, is_setting, read_preamble

_SAMPLE = 1 << 12  # characters to judge by
_OPENING = 20  # rows
_NO_NUMBERS = "the file has no rows of numbers"
_UNIT = r"(?:[mµμun] ?)?(?:v|s|sec)|\w*volts?"
_LABEL_WITH_UNIT = re.compile(rf"(.+?)\s*[(\[（]\s*({_UNIT})\s*[)\]）]", re.I)


@dataclass(frozen=True)
class Layout:
    first_row: int  # the index of the first line of data
    delimiter: str | None
    decimal_comma: bool
    labels: list[str]  # empty where the file has none
    header: list[str]  # the line above the data, which a preamble may overrule
    units: list[str]
    kinds: list[str]  # "number", "clock", "date" or "text"
    date_orders: list[str]
    first_cells: list[str]
    preamble: Preamble


def detect_layout(lines: list[str]) -> Layout:
    """Read the layout from the first lines of a file."""
    content = [i for i, line in enumerate(lines) if line.strip(",;|\t \n") and not is_comment(line)]
    if not content:
        raise ValueError(_NO_NUMBERS)
    delimiter, rows = _typical_rows([lines[i] for i in content])
    columns = [list(column) for column in zip(*rows, strict=True)]
    kinds = list(map(_column_kind, columns))
    cells = [cell for row in rows for cell in _numeric(row, kinds)]
    first = next((i for i in content if _is_data(lines[i], delimiter, kinds)), None)
    if first is None or all(cell_kind(cell) != "number" for cell in cells):
        raise ValueError(_NO_NUMBERS)
    if len(kinds) > 1 and _numbers_the_columns(split(lines[first], delimiter), cells):
        first += 1

    ends_in_delimiter = len(kinds) > 1 and not any(columns[-1])
    preamble, labels, header, units = _names(
        lines[:first], delimiter, len(kinds), ends_in_delimiter
    )
    opening = [split(without_comment(line), delimiter) for line in lines[first:][:_OPENING]]
    # The first rows set the mark, so that an error names the line at which it changes.
    marked = [c for row in opening for c in _numeric(row, kinds) if re.search(r"\d[.,]\d", c)]
    decimal_comma = has_decimal_comma(marked or cells)
    row, following = (split(line, delimiter) for line in [*lines[first:], "", ""][:2])
    if _is_no_sample(row, following, labels, decimal_comma):
        first, row = first + 1, following
    orders = [
        date_order(column) if kind in ("clock", "date") else NO_DATE
        for column, kind in zip(columns, kinds, strict=True)
    ]
    return Layout(
        first, delimiter, decimal_comma, labels, header, units, kinds, orders, row, preamble
    )


def _typical_rows(lines: list[str]) -> tuple[str | None, list[list[str]]]:
    """The delimiter, and the cells of some later lines that have the usual number of them."""
    sample = lines[len(lines) // 2 :][-200:]
    sample = [without_comment(line) for line in sample[: max(_SAMPLE // len(sample[0]), 5)]]
    delimiter = detect_delimiter(sample)
    if delimiter == "," and _is_one_column_with_commas(sample, lines[0]):
        delimiter = ";"
    rows = [split(line, delimiter) for line in sample]
    widths = [len(row) for row in rows]
    width = max(set(widths), key=lambda w: (widths.count(w), w))  # the commonest, then the widest
    if width > MAX_COLUMNS:
        raise ValueError(f"a table may have at most {MAX_COLUMNS} columns, got {width}")
    return delimiter, [row for row in rows if len(row) == width]


def _numeric(row: list[str], kinds: list[str]) -> list[str]:
    return [cell for cell, kind in zip(row, kinds, strict=False) if kind == "number"]


def _is_data(line: str, delimiter: str | None, kinds: list[str]) -> bool:
    cells = split(without_comment(line), delimiter)
    found = list(map(cell_kind, _numeric(cells, kinds)))
    worded = cell_kind(cells[0]) == "text" and not re.search(r"^#|\d", cells[0])
    if (worded and kinds[0] != "text") or RATE.search(line):  # such as "gain,24"
        return False
    all_missing = set(found) == {"missing"} and len(cells) == len(kinds)
    return all_missing or found.count("number") > found.count("text")


def _names(
    lines: list[str], delimiter: str | None, width: int, ends_in_delimiter: bool
) -> tuple[Preamble, list[str], list[str], list[str]]:
    """From the lines above the data: the preamble, the labels, the header's own, and the units."""
    plain = [line for line in lines if not is_comment(line)]
    has_header = bool(plain) and _header_cells(plain[-1], delimiter, width) is not None
    named = width - 1 if ends_in_delimiter else width
    preamble = read_preamble(lines, delimiter, named, comments_name=not has_header)
    header, units = _header(lines, delimiter, width, warns=not preamble.labels)
    labels = [*preamble.labels, ""][:width] if preamble.labels else header
    units = [own or common for own, common in zip(units, [*preamble.units, ""], strict=False)]
    return preamble, labels, header, units


def _is_no_sample(row: list[str], following: list[str], labels: list[str], comma: bool) -> bool:
    """Whether a first row only counts each column's samples, or is zeros before a running clock."""
    values = [number(cell, comma) for cell in row]
    if all(value == 0 for value in values):
        return any((number(cell, comma) or 0) > 1e9 for cell in following)
    counts = {cell for cell in row[1:] if cell}
    timeless = row[0] == "" and is_time(labels[0])
    return (
        timeless
        and len(counts) == 1
        and counts.pop().isdigit()
        and not any(map(str.isdigit, following[1:]))
    )


def detect_delimiter(sample: list[str]) -> str | None:
    for mark in ";\t|":
        if sum(mark in line.strip(" \n") for line in sample) > len(sample) / 2:
            return mark

    def numbers(mark: str | None) -> int:
        return sum(cell_kind(cell) == "number" for line in sample for cell in split(line, mark))

    if not any("," in line for line in sample):
        return None
    # "1,5 2,5" has decimal commas; "1, 2" and "1,2020-01-01 10:00" do not.
    spaced = all(
        re.fullmatch(r"\s*[^\s,]+(,\d[^\s,]*)?(\s+[^\s,]+(,\d[^\s,]*)?)+\s*", line)
        for line in sample
    )
    return None if spaced and numbers(None) >= numbers(",") else ","


def _is_one_column_with_commas(sample: list[str], first_line: str) -> bool:
    """Whether lines such as "12,5" are one number each, and not two integers."""
    if not all(re.fullmatch(r"\s*[+-]?\d+(,\d+([eE][+-]?\d+)?)?\s*", line) for line in sample):
        return False
    if any(re.search(r",0\d|e", line, re.I) or "," not in line for line in sample):
        return True
    if cell_kind(first_line.strip()) == "text":
        return "," not in first_line
    if any("-0," in line for line in sample):
        return True
    raise ValueError(
        f"{sample[0].strip()!r} could be one number with a decimal comma or two integers; "
        "add a header line that names the columns"
    )


def _column_kind(cells: list[str]) -> str:
    kinds = [kind for kind in map(cell_kind, cells) if kind != "missing"]
    return max(("number", "clock", "date", "text"), key=kinds.count)


def has_decimal_comma(cells: list[str]) -> bool:
    """Cells that only one convention can read decide. "1,234" alone counts as a decimal comma."""
    if all(map(is_plain_number, cells)):
        return False
    point = sum(number(cell, True) is None for cell in cells)
    comma = sum(number(cell, False) is None for cell in cells)
    if point or comma:
        return comma > point
    return any("," in cell for cell in cells) and not any("." in cell for cell in cells)


def _numbers_the_columns(row: list[str], cells: list[str]) -> bool:
    """Whether a row is the header 0, 1, 2, ... or 1, 2, 3, ... above fractional data."""
    names = row[1:] if row[0] == "" else row
    counting = any(names == [str(k + base) for k in range(len(names))] for base in (0, 1))
    return counting and sum(bool(re.search("[.,]", cell)) for cell in cells) > len(cells) / 2


def _header_cells(line: str, delimiter: str | None, width: int) -> list[str] | None:
    """The cells of a line, if it could name the columns."""
    if RATE.search(line) or is_setting(line):
        return None
    text = (line.lstrip("#%/ ") if is_comment(line) else line).strip(" ")
    if width == 1:
        cells = [text.strip().strip('"')]
    elif delimiter is None:
        cells = split(re.sub(r"\s+(?=[(\[])", "", text), None)  # "Cz (uV)" is one cell
        if len(cells) != width:
            cells = re.split(r"\s{2,}", text.strip())
    else:
        cells = split(text, delimiter)
        if len(cells) > width:  # a delimiter inside brackets may be part of a name
            cells = split(
                re.sub(r"\[[^][]*\]|\([^()]*\)", lambda m: m[0].replace(delimiter, " "), text),
                delimiter,
            )
        if not is_comment(line) and len(cells) == width - 1:  # the rows end in a delimiter
            cells.append("")
        # The header may name a last column that only some rows have.
        if not any(cells[width:]) or (
            len(cells) == width + 1 and not is_comment(line) and not _names_a_signal(cells[-1])
        ):
            cells = cells[:width]
    if len(cells) != width or width - cells.count("") < max(1, width // 2):
        return None
    # Without a delimiter, a comment of the right number of words may be only a sentence.
    labels = all(re.fullmatch(r"\S*([A-Z\d]|time)\S*", cell) for cell in cells)
    return None if is_comment(line) and delimiter is None and not labels else cells


def _names_a_signal(label: str) -> bool:
    return is_electrode(label) or bool(re.search(r"\d", label))


def _header(
    lines: list[str], delimiter: str | None, width: int, warns: bool
) -> tuple[list[str], list[str]]:
    """Labels and units from the last lines that have a cell for each column."""
    nearest_first = lines[::-1]
    nearest_first.sort(key=is_comment)  # and comments last
    rows = [cells for line in nearest_first if (cells := _header_cells(line, delimiter, width))]
    if not rows:
        if warns and lines and not (is_comment(lines[-1]) or is_setting(lines[-1])):
            filled = [cell for cell in split(lines[-1], delimiter) if cell]
            if len(filled) > max(width / 2, 2):
                warn(f"the line above the data does not have {width} cells, so it names no columns")
        return [""] * width, [""] * width
    units = [cell.strip("()[]") for cell in rows[0]]
    bracketed = all(cell[0] in "([" for cell in rows[0] if cell)
    if len(rows) > 1 and (bracketed or any(re.fullmatch(_UNIT, unit, re.I) for unit in units)):
        return rows[1], units
    parts = [_LABEL_WITH_UNIT.fullmatch(cell) for cell in rows[0]]
    labels = [part[1] if part else cell for part, cell in zip(parts, rows[0], strict=True)]
    return labels, [part[2] if part else "" for part in parts]
