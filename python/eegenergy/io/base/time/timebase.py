"""A table's time column as a rate and runs: its unit, and how it agrees with what else is known."""

import contextlib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

from ...._engine import checks
from ...._engine.checks import Array
from ..source import GIVE_RATE, Column, Hints, Run, Source, warn
from .clock import AGREES, BLOCK, CLOCK_ERROR, DAY, Fit, read_timing, spaced_rate
from .model import is_usual
from .runs import end_to_end, without

TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}

_SPELLINGS = {
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|millis|millisec\w*",
    "us": r"[uµμ]s|[uµμ]secs?|micros|microsec\w*",
    "ns": r"ns|nsecs?|nanos|nanosec\w*",
    "min": r"mins?|minutes?",
    "h": r"h|hrs?|hours?",
}
_HOUR = 3600.0
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SINCE_1970 = (6e8, 4e9)  # seconds; stamps between 1989 and 2096 are taken to count from 1970
_LOWEST_RATE = 2.0  # Hz; below it, the rows are summaries and no samples
# Hz. The ends are a factor of 1000 apart, so that only one of s, ms, µs and ns can fit.
_EEG_RATES = (21, 21_000)
_SLOWEST_PACKET = 1100  # Hz; a program stamps the samples of one packet faster than this
_FEWEST_PACKETS = 20  # that a clock needs before it can contradict a stated rate
_ASK_UNIT = f"say which with --time-unit (time_unit=), or {GIVE_RATE}"


@dataclass(frozen=True)
class Timebase:
    name: str
    fit: Fit
    fs: float
    seconds: float  # in one unit of the stamps
    is_precise: bool  # there are enough distinct stamps to contradict a stated rate
    start: datetime | None
    note: str | None = None  # of a unit that was guessed
    problem: str | None = None  # why the rate cannot be trusted, and what to do

    def agrees(self, fs: float | None) -> bool:
        return fs is not None and abs(self.fs / fs - 1) < AGREES


def unit_named(text: str) -> str | None:
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())
    return next(
        (u for w in words for u, spelt in _SPELLINGS.items() if re.fullmatch(spelt, w)), None
    )


def read_timebase(
    read: Callable[[int, int], Array],
    length: int,
    column: Column,
    name: str,
    stated: float | None,
    hints: Hints,
) -> Timebase | None:
    """None if the column does not advance."""
    nominal, is_clock = stated or hints.fs, column.kind == "clock"
    given = "s" if is_clock else hints.time_unit or unit_named(f"{column.unit} {column.label}")
    unit, note, problem = given, None, None
    if unit is None:  # a first reading, with pauses in it, is good enough for a factor of 1000
        rough = read_timing(read, min(length, BLOCK), None) or read_timing(read, length, None)
        if rough is None:
            return None
        unit = _guess_unit(rough.strict, nominal)[0]
    unwrap = None
    if is_clock:
        unwrap = _past_a_stale_date if column.dated else _past_midnight
    if (timing := read_timing(read, length, TIME_UNITS[unit], unwrap, nominal)) is None:
        return None
    if given is None:
        unit, note, problem = _guess_unit(timing.strict, nominal)
    seconds = TIME_UNITS[unit]
    fit = timing.choose(seconds, stated)
    if problem and nominal and abs(fit.period - 1) < 1e-6:  # the stamps number the samples
        seconds = 1 / nominal
    if not 1e-9 < fit.period * seconds < 1e9:
        return None
    fs = timing.rate(fit, seconds)
    if nominal:
        problem = None
    elif problem:
        problem = f"{name} has no unit, and {problem}"
    elif within := _rate_within_groups(read(0, min(length, BLOCK)), seconds, fs):
        problem = (
            f"{name} comes in groups, which may be packets at {fs:.5g} Hz, or runs at "
            f"{within:.5g} Hz with pauses between; {GIVE_RATE}"
        )
    return Timebase(
        name,
        fit,
        fs,
        seconds,
        timing.packets >= _FEWEST_PACKETS,
        _start(fit.cuts[0].time * seconds, column),
        None if note is None else f"{name} has no unit; {note}",
        problem,
    )


def _rate_within_groups(stamps: Array, seconds: float, fs: float) -> float | None:
    """The rate within what were taken for packets, if that could as well be the true one."""
    steps = np.diff(stamps[np.isfinite(stamps)])
    rate = spaced_rate(steps, seconds) if steps.size else None
    if rate is None or is_usual(fs, CLOCK_ERROR):
        return None
    return rate if 1.5 * fs < rate < _SLOWEST_PACKET else None


def _past_midnight(steps: Array) -> Array:
    """Without a date, a step back of over an hour is a step into the next day."""
    return np.asarray((steps + _HOUR) % DAY - _HOUR)


def _past_a_stale_date(steps: Array) -> Array:
    """Some programs write their starting date in every row."""
    return np.where((steps >= -DAY) & (steps < _HOUR - DAY), steps + DAY, steps)


def _start(seconds: float, column: Column) -> datetime | None:
    """In the stamps' own time zone. Numbers count from 1970 in UTC."""
    is_clock = column.kind == "clock"
    has_date = column.knows_date if is_clock else _SINCE_1970[0] < seconds < _SINCE_1970[1]
    if has_date:
        with contextlib.suppress(OverflowError, ValueError):
            start = _EPOCH + timedelta(seconds=round(seconds, 5))
            if is_clock:
                return start.astimezone(column.zone) if column.zone else start.replace(tzinfo=None)
            return start
    return None


def _guess_unit(fit: Fit, nominal: float | None) -> tuple[str, str | None, str | None]:
    """The unit of bare stamps, a note for the user, and any reason not to trust it."""
    rates = {unit: 1 / (fit.period * seconds) for unit, seconds in TIME_UNITS.items()}
    for unit in ("ns", "us", "ms", "s"):
        if _SINCE_1970[0] < fit.cuts[0].time * TIME_UNITS[unit] < _SINCE_1970[1]:
            return unit, None, None
    for unit, rate in rates.items():
        if nominal and abs(rate / nominal - 1) < 0.1:
            return unit, None, None
    if abs(fit.period - 1) < 1e-6:
        return "s", None, f"its steps of 1 may be milliseconds or sample numbers; {_ASK_UNIT}"
    plain, (lowest, highest) = rates["s"], _EEG_RATES
    if not is_usual(plain) and plain > 1000 and is_usual(rates["min"]):
        found = f"gives {plain:g} Hz as seconds but {rates['min']:g} Hz as minutes"
        return "s", None, f"{found}; {_ASK_UNIT}"
    if plain >= lowest:
        return "s", None, None
    for unit in ("ms", "us", "ns"):
        if is_usual(rates[unit]) or (plain < _LOWEST_RATE and lowest <= rates[unit] < highest):
            found = f"reading it in {unit}, which gives {rates[unit]:.6g} Hz"
            return unit, f"{found}; if that is wrong, use --time-unit (time_unit=)", None
    return "s", f"reading it in seconds, which gives only {plain:g} Hz; see --time-unit", None


def _problem_with(base: Timebase, stated: float | None) -> str | None:
    if stated is not None and base.is_precise and not base.agrees(stated):
        return f"the file states {stated:g} Hz, but {base.name} gives {base.fs:g} Hz; {GIVE_RATE}"
    if stated is None and base.problem is None and base.fs < _LOWEST_RATE:
        return (
            f"{base.name} gives a row every {1 / base.fs:.3g} s, so this is a log of values, not a "
            "waveform; export the raw EEG"
        )
    if base.fs > checks.MAX_FS:
        return f"{base.name} gives {base.fs:g} Hz; {_ASK_UNIT}"
    return base.problem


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
    source.infer(f"{base.name} is a clock at {base.fs:.10g} Hz")
    source.start = source.start or base.start
    if problem := _problem_with(base, stated):
        fs, source.no_rate = None, problem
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
    source.first_time = source.first_time or float(origin)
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
    apart = [(row, row) for row in joins if abs(starts - row).min() > 2]  # or it is the same cut
    return fs, without(runs, apart, rate)
