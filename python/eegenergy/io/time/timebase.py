"""A table's time column as a rate and runs: its unit, and how it agrees with what else is known."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..._engine import checks
from ..source import Hints, Run, Source, warn
from .clock import Fit, is_usual, read_timing
from .runs import end_to_end, without

if TYPE_CHECKING:
    from ..table import Column

TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}

_SPELLINGS = {
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|millis|millisec\w*",
    "us": r"[uµμ]s|[uµμ]secs?|micros|microsec\w*",
    "ns": r"ns|nsecs?|nanos|nanosec\w*",
    "min": r"mins?|minutes?",
    "h": r"h|hrs?|hours?",
}
_DAY = 86400.0
_LOWEST_RATE = 2.0  # Hz; below it, the rows are more likely summaries than samples
_ASK_UNIT = "say which with --time-unit (time_unit=), or"


@dataclass(frozen=True)
class Timebase:
    name: str
    fit: Fit
    seconds: float  # in one unit of the stamps
    fine: bool  # there are enough distinct stamps to doubt a stated rate by
    note: str | None = None  # of a unit that was guessed
    doubt: str | None = None  # why the rate cannot be trusted

    @property
    def fs(self) -> float:
        """A device's clock and the computer's differ a little, and the nominal rate is meant."""
        fs = 1 / (self.fit.period * self.seconds)
        return float(round(fs)) if abs(fs - round(fs)) < 1e-3 * fs else float(f"{fs:.6g}")

    def agrees(self, fs: float | None) -> bool:
        return fs is not None and abs(self.fs / fs - 1) < 0.03


def unit_named(text: str) -> str | None:
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())
    return next(
        (u for w in words for u, spelt in _SPELLINGS.items() if re.fullmatch(spelt, w)), None
    )


def read_timebase(
    source: Source, index: int, column: "Column", length: int, stated: float | None, hints: Hints
) -> Timebase | None:
    """None if the column does not advance."""
    is_clock = column.kind == "clock"
    timing = read_timing(lambda a, b: source.read([index], a, b)[0], length, _DAY * is_clock)
    if timing is None:
        return None
    nominal = stated or hints.fs
    unit = "s" if is_clock else hints.time_unit or unit_named(f"{column.unit} {column.label}")
    note = doubt = None
    if unit is None:
        unit, note, doubt = _guess_unit(timing.strict, nominal)
    fit = timing.choose(TIME_UNITS[unit], stated)
    name = repr(column.label) if column.label else f"column {index + 1}"
    if unit_is_count := doubt == "count":
        doubt = "its steps of 1 may be milliseconds or sample numbers; " + _ASK_UNIT
    seconds = 1 / nominal if unit_is_count and nominal else TIME_UNITS[unit]
    if not 1e-9 < fit.period * seconds < 1e9:
        return None
    doubt = None if nominal or doubt is None else f"{name} has no unit, and {doubt}"
    return Timebase(
        name, fit, seconds, timing.ticks >= 20, note and f"{name} has no unit; {note}", doubt
    )


def _guess_unit(fit: Fit, nominal: float | None) -> tuple[str, str | None, str | None]:
    """The unit of bare stamps, a note for the user, and any reason to doubt it."""
    rates = {unit: 1 / (fit.period * seconds) for unit, seconds in TIME_UNITS.items()}
    for unit in ("ns", "us", "ms", "s"):
        if 6e8 < fit.cuts[0].time * TIME_UNITS[unit] < 4e9:  # they count from 1970
            return unit, None, None
    if nominal:
        for unit, rate in rates.items():
            if abs(rate / nominal - 1) < 0.1:
                return unit, None, None
    if abs(fit.period - 1) < 1e-6:
        return "s", None, "count"
    plain = rates["s"]
    if is_usual(plain):
        return "s", None, None
    if plain > 1000 and is_usual(rates["min"]):
        found = f"gives {plain:g} Hz as seconds but {rates['min']:g} Hz as minutes"
        return "s", None, f"{found}; {_ASK_UNIT}"
    if plain >= 21:
        return "s", None, None
    for unit in ("ms", "us", "ns"):
        if is_usual(rates[unit]) or (plain < _LOWEST_RATE and 21 <= rates[unit] < 21_000):
            found = f"reading it in {unit}, which gives {rates[unit]:.6g} Hz"
            return unit, f"{found}; if that is wrong, use --time-unit (time_unit=)", None
    return "s", f"reading it in seconds, which gives only {plain:g} Hz; see --time-unit", None


def runs_of(
    source: Source,
    base: Timebase | None,
    length: int,
    stated: float | None,
    hints: Hints,
    joins: Sequence[int],
) -> tuple[float | None, list[Run]]:
    """The rate, if it is known, and the runs."""
    if base is None:
        return stated, end_to_end(np.diff([0, *joins, length]), stated or hints.fs)
    fs: float | None = stated or base.fs
    source.infer(f"{base.name} is a clock at {base.fs:g} Hz")
    doubt = base.doubt
    if stated is None and base.fs < _LOWEST_RATE:
        doubt = doubt or f"{base.name} gives only {base.fs:g} rows a second"
    elif stated is not None and base.fine and not base.agrees(stated):
        doubt = f"the file states {stated:g} Hz, but {base.name} gives {base.fs:g} Hz"
    if doubt or base.fs > checks.MAX_FS:
        fs, source.no_rate = None, doubt or source.no_rate
        if hints.fs and not base.agrees(hints.fs):
            warn(
                f"using the given rate of {hints.fs:g} Hz, though {base.name} gives {base.fs:g} Hz"
            )
    elif base.note and not hints.fs:
        source.infer(base.note, tell=True)

    cuts = [cut for cut in base.fit.cuts if cut.start < length]
    rate = fs or hints.fs or base.fs
    scale = base.seconds * (1 if fs or base.agrees(rate) else base.fs / rate)
    runs: list[Run] = []
    origin = cuts[0].time * scale
    for cut, stop in zip(cuts, [*(cut.start for cut in cuts[1:]), length], strict=True):
        if cut.step < 0 and runs:  # the clock starts again, so the break has no known length
            origin = cut.time * scale - runs[-1].onset - runs[-1].samples / rate
        runs.append(Run(cut.start, stop, float(cut.time * scale - origin)))
    steps = [cut.step * base.seconds for cut in cuts]
    if lost := [round(step * base.fs) for step in steps if 0 < step < 1]:
        share = sum(lost) / (length + sum(lost))
        source.infer(
            f"by {base.name}, {sum(lost)} samples ({100 * share:.2g} %) were lost in {len(lost)} "
            "places; each loss ends a run",
            tell=True,
        )
    starts = np.array([run.start for run in runs])
    apart = [(row, row) for row in joins if abs(starts - row).min() > 2]
    return fs, without(runs, apart, rate)
