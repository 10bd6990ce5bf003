"""Dates, times of day and offsets from UTC in a table's cells.

The core reads the usual forms by the same rules; see cpp/text/dates.cpp.
"""

import math
import re
from collections.abc import Sequence
from datetime import date, timedelta, timezone

DATE = re.compile(r"(\d{1,4})([-/.])(\d{1,2}|[a-z]{3})\2(\d{1,4})(?!\d)", re.I | re.ASCII)
TIME = re.compile(
    r"(?<![\d:])(\d{1,2}):(\d\d)(?::(\d\d))?([.,]\d+)?\s*([ap]m)?"
    r"\s*(?:(z|utc|gmt)?(?:([+-])(\d\d):?(\d\d)?)?)",
    re.I | re.ASCII,
)
# The order of a date's fields. With EITHER, the day and the month cannot be told apart. Their sum
# then counts the days, which is right until the month ends: for over two weeks.
NO_DATE, YEAR_FIRST, DAY_FIRST, MONTH_FIRST, EITHER = "cYDME"

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_DAY = 86400


def date_order(cells: Sequence[str]) -> str:
    """How a column writes its dates."""
    found = [match for cell in cells if (match := DATE.match(cell))]
    if len(found) <= len(cells) / 2:
        return NO_DATE
    first, mark, second, _ = found[0].groups()
    if len(first) == 4:
        return YEAR_FIRST
    if mark == "." or second.isalpha() or any(int(match[1]) > 12 for match in found):
        return DAY_FIRST
    is_day = (match[3].isdigit() and int(match[3]) > 12 for match in found)
    return MONTH_FIRST if any(is_day) else EITHER


def _days(cell: str, order: str) -> float:
    """Since 1970."""
    if not (found := DATE.match(cell)):
        return math.nan
    try:
        first, last = int(found[1]), int(found[4])
        middle = _MONTHS.index(found[3].lower()) + 1 if found[3].isalpha() else int(found[3])
        if order == EITHER:
            return first + middle
        year, month, day = {
            YEAR_FIRST: (first, middle, last),
            DAY_FIRST: (last, middle, first),
            MONTH_FIRST: (last, first, middle),
        }[order]
        if year < 100:  # as POSIX reads two digits
            year += 2000 if year < 69 else 1900
        return (date(year, month, day) - date(1970, 1, 1)).days
    except ValueError:
        return math.nan


def zone_of(cell: str) -> timezone | None:
    """The offset from UTC that follows a time of day."""
    found = TIME.search(cell)
    if not found or not (found[6] or found[7]):
        return None
    minutes = (int(found[8] or 0) * 60 + int(found[9] or 0)) % (24 * 60)
    return timezone(timedelta(minutes=-minutes if found[7] == "-" else minutes))


def seconds_of(cell: str, order: str) -> float:
    """Since 1970, or without a date since midnight, in UTC if the cell has an offset. Or NaN."""
    midnight = 0 if order == NO_DATE else _days(cell, order) * _DAY
    if not (found := TIME.search(cell)):
        return math.nan if order == NO_DATE else midnight
    first, second, third, fraction, half = found.groups()[:5]
    seconds = int(first) * 60 + int(second)
    if third is not None or not fraction:  # 12:34.5 is minutes and seconds
        seconds = seconds * 60 + int(third or 0)
    if half:
        seconds = seconds % (_DAY // 2) + (_DAY // 2 if half.lower() == "pm" else 0)
    offset = zone.utcoffset(None).total_seconds() if (zone := zone_of(cell)) else 0
    return midnight + seconds - offset + float((fraction or "0").replace(",", "."))
