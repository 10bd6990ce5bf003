"""What the lines above a table say of its rate, units and names."""

import json
import re
from dataclasses import dataclass
from itertools import pairwise

from ..base.names import microvolts_per
from ..base.time.timebase import TIME_UNITS, unit_named
from .cells import is_comment, number, split

_NUMBER = r"(\d[\d.,]*\d(?:e[+-]?\d+)?|\d(?:e[+-]?\d+)?)"
_BETWEEN = r"[\s:=,;\"']*"
_VOLTS = r"\b((?:[mµμun]|milli|micro|nano)?(?:volts?|v))\b"

RATE = re.compile(
    r"(?:sampl\w*[ _-]*(?:rate|freq\w*)|samples[ _]?(?:per|/)[ _]?s\w*|\b(?:fs|sfreq|srate|rate))"
    rf"\b[\s\"']*(?:[(\[](k?hz)[)\]])?{_BETWEEN}(?:eeg_)?{_NUMBER}\s*(k?hz)?",
    re.I,
)
_PER_SECOND = re.compile(rf"{_NUMBER}\s*(k?)(?:hz|samples?\s*(?:/|per)\s*s\w*)", re.I)
_INTERVALS = [
    re.compile(
        r"(?:interval|sampl\w*[ _-]*period|\bdt|delta[ _]?t|time[ _]?step)"
        r"\s*(?:[(\[](?P<unit>\w+)[)\]])?"
        rf"{_BETWEEN}(?P<value>{_NUMBER})[ \t]*(?P<after>[^\W\d]*)",
        re.I,
    ),
    re.compile(rf"(?P<value>{_NUMBER})\s*(?P<unit>[^\W\d]+)\s*(?:/|per)\s*sample(?P<after>)", re.I),
]
_COMMON_UNIT = re.compile(rf"\bunits?\b{_BETWEEN}{_VOLTS}\W*$", re.I)
_STEPS_PER_UNIT = re.compile(rf"\bbins?/{_VOLTS}{_BETWEEN}{_NUMBER}", re.I)
# Settings with a cell for each channel, and the keys of JSON that lists the columns.
_NAMES = re.compile(r"(chan\w*|column|signal)?[ _]?(titles?|names?|labels?|s|)", re.I)
_UNITS = re.compile(r"units?([ _]?names?)?|ranges?", re.I)


@dataclass(frozen=True)
class Preamble:
    fs: float | None
    rate_line: str
    labels: list[str]  # empty if it names no columns
    units: list[str]
    gain: float  # from the stored numbers to that unit


def is_setting(line: str) -> bool:
    return bool(re.match(r"[#%/\s]*[^\W\d][\w ]*=", line)) or "sampling" in _tags(line)


def read_preamble(
    lines: list[str], delimiter: str | None, width: int, comments_name: bool = True
) -> Preamble:
    """`comments_name` says whether a comment may name the columns, as it may without a header."""
    fs, rate_line = next(((fs, line) for line in lines if (fs := _rate(line))), (None, ""))
    labels: list[str] = []
    units, gain = [""] * width, 1.0
    for line in lines:
        if comments_name or not is_comment(line):
            labels = _for_each_column(_listed_labels(line, delimiter), width) or labels
        units = _for_each_column(_listed_units(line, delimiter), width) or units
        if common := _COMMON_UNIT.search(line):
            units = [common[1]] * width
        if (steps := _STEPS_PER_UNIT.search(line)) and (count := _value(steps[2])):
            units, gain = [steps[1]] * width, 1 / count
    # A line for each channel's name, followed by one for its unit.
    pairs = [(a, b) for a, b in pairwise(map(str.strip, lines)) if microvolts_per(b)]
    if pairs and len(pairs) == width - 1 and not labels:
        clock = split(lines[-1], delimiter)[0]
        labels, units = [clock, *(a for a, _ in pairs)], ["", *(b for _, b in pairs)]
    return Preamble(fs, rate_line.strip()[:60], labels, units, gain)


def _for_each_column(cells: list[str], width: int) -> list[str]:
    """Empty if the cells do not fit. A list that is one short leaves out the clock."""
    return [""] * (width - len(cells)) + cells if cells and 0 <= width - len(cells) <= 1 else []


def _setting(line: str, delimiter: str | None, key: re.Pattern[str]) -> list[str]:
    """The cells of a line such as ``Units= uV, uV``, if it has this key."""
    found = re.match(r"[#%/\s]*([^\W\d][\w ]*?)\s*[=:]\s*(.*\S)", line)
    if not found or not key.fullmatch(found[1]) or "labels" in _tags(line):
        return []
    return [cell for cell in split(found[2], delimiter or None) if cell]


def _listed_labels(line: str, delimiter: str | None) -> list[str]:
    cells = _setting(line, delimiter, _NAMES)
    if cells and all(number(cell, False) is None for cell in cells):
        return cells
    return _tags(line).get("labels", "").split() or _json_columns(line) or []


def _listed_units(line: str, delimiter: str | None) -> list[str]:
    cells = _setting(line, delimiter, _UNITS)
    units = [(re.findall(_VOLTS, cell, re.I) or [""])[-1] for cell in cells]
    return units if any(units) else []


def _value(text: str, grouped: bool = False) -> float | None:
    return number(text.replace(",", ""), False) if grouped else number(text, "," in text)


def _tags(line: str) -> dict[str, str]:
    """A title of several key:value pairs, as Emotiv's programs write."""
    pairs = re.findall(r"(?:^|[,;])\s*([a-z ]+):([^,;]*)", line)
    return {key: value.strip() for key, value in pairs} if len(pairs) > 2 else {}


def _rate(line: str) -> float | None:
    if stated := _tags(line).get("sampling"):
        return _value(stated) or None
    if found := RATE.search(line):
        kilo = "k" in (found[1] or found[3] or "").lower()
        value = _value(found[2], not kilo and bool(re.fullmatch(r"\d{1,2},\d{3}", found[2])))
        if not re.search(r"(heart|pulse|baud|bit|frame|update)\W*$", line[: found.start()], re.I):
            return value * (1000 if kilo else 1) if value else None
    for pattern in _INTERVALS:
        if (found := pattern.search(line)) and (
            unit := unit_named(found["unit"] or found["after"])
        ):
            period = _value(found["value"])
            return float(f"{1 / (period * TIME_UNITS[unit]):.6g}") if period else None
    found = _PER_SECOND.fullmatch(line.strip("#%/ \t,;"))
    value = _value(found[1]) if found else None
    return value * (1000 if found[2] else 1) if found and value else None


def _json_columns(line: str) -> list[str] | None:
    found = re.search(r'"(?:columns?|column_names)"\s*:\s*(\[[^][]*\])', line, re.I)
    try:
        return [str(name) for name in json.loads(found[1])] if found else None
    except ValueError:
        return None
