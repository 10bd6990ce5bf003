"""Columns of numbers from any container, and the evidence for what each one is."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..._engine import checks
from ..._engine.checks import Array
from .names import is_electrode, is_time, microvolts_per, not_eeg, some_of
from .source import GIVE_RATE, Channel, Column, Hints, Reason, Run, Source, warn
from .time.timebase import Timebase, read_timebase, runs_of, unit_named

MAX_COLUMNS = 4096

_VALUES = 1 << 17  # looked at together
_FEWEST = 16  # rows; the content of fewer says nothing
_HEAD = 4096  # rows in which a clock shows
_BY_CONTENT = (Reason.CONSTANT, Reason.FLAG, Reason.COUNTER)
_SAME_RATE = 1.02  # the ratio within which two clocks time the same samples
_SELDOM = 20  # a column that is filled, or changes, in under one row in so many is no signal
_FAR_SMALLER = 30  # times; the steps of EEG channels differ far less
_MOST_CHANNELS = 350  # of the largest caps, with their auxiliary channels


class Content:
    """Counts over each column, gathered from (row, column) blocks."""

    def __init__(self, width: int) -> None:
        self.rows = 0
        self.filled, self.changes, self.infinite = np.zeros((3, width), np.int64)
        self._last = np.full(width, np.nan)

    def add(self, block: Array) -> None:
        if not len(block):
            return
        self.rows += len(block)
        self.filled += len(block)
        if not np.isfinite(block).all():
            self.filled -= _count(np.isnan(block))
            self.infinite += _count(np.isinf(block))
        self.changes += _count((block[1:] > block[:-1]) | (block[1:] < block[:-1]))
        self.changes[abs(block[0] - self._last) > 0] += 1
        self._last = np.where(np.isnan(block[-1]), self._last, block[-1])


def _count(holds: Array) -> Array:
    """Sums down the columns. NumPy is slow over short rows, so many are first laid side by side."""
    width, whole = holds.shape[1], len(holds) // 64 * 64
    folded = (
        holds[:whole].view(np.uint8).reshape(64, whole // 64 * width).sum(axis=0, dtype=np.uint8)
    )
    return np.asarray(
        folded.reshape(-1, width).sum(axis=0, dtype=np.int64) + holds[whole:].sum(axis=0)
    )


class TableSource(Source):
    """A subclass loads the numbers, and `describe` finds the clocks and the signals among them."""

    takes: tuple[str, ...] = ("layout", "time_unit")

    @abstractmethod
    def read(self, indices: Sequence[int], start: int, stop: int) -> Array: ...

    def describe(
        self,
        columns: list[Column],
        length: int,
        stated: float | None,
        hints: Hints,
        joins: Sequence[int] = (),
        content: Content | None = None,
        runs: list[Run] | None = None,
    ) -> None:
        """`stated` is the file's own rate, and `joins` the rows at which it starts again.

        If the file states its `runs`, no column is taken for a clock.
        """
        if stated is not None:
            checks.positive(stated, "the sampling rate in the file", high=checks.MAX_FS)
        content = content or self._scan(len(columns), length)
        with np.errstate(all="ignore"):
            rows = min(length, _HEAD, _VALUES * 8 // len(columns))
            head = self.read(range(len(columns)), 0, rows)
            reasons = [c.reason or _reason(c, head[k], content, k) for k, c in enumerate(columns)]
        named = [r or not_eeg(c.label, c.unit) for r, c in zip(reasons, columns, strict=True)]
        if self.is_result:
            reasons = [Reason.TIME if k == 0 else None for k in range(len(columns))]
        elif all(named):  # nothing else is left, so these are what the file is about
            reasons = [None if r in _BY_CONTENT else r for r in reasons]
            if len(columns) == 1 and columns[0].kind == "number" and not is_time(columns[0].label):
                reasons = [None]

        if runs is None:
            clocks = self._read_clocks(columns, reasons, head, length, stated, hints)
            timings = self._timings(clocks, named, content, length, stated, hints, joins)
        else:
            timings = [(stated, runs)] * len(columns)
        self._runs = [own for _, own in timings]
        self.channels = [
            _channel(column, f"ch{k + 1}", fs, reasons[k])
            for k, (column, (fs, _)) in enumerate(zip(columns, timings, strict=True))
        ]
        self._warn_of_small_columns(columns, head)
        counts = zip(self.channels, content.infinite, strict=True)
        if found := [f"{count} in {c.label}" for c, count in counts if count and not c.auxiliary]:
            warn(f"some values are infinite ({some_of(found)}), and count as missing samples")

    def _read_clocks(
        self,
        columns: list[Column],
        reasons: list[Reason | None],
        head: Array,
        length: int,
        stated: float | None,
        hints: Hints,
    ) -> dict[int, Timebase]:
        """Those of the time columns that advance, by their index."""
        clocks = {}
        for k, column in enumerate(columns):
            if reasons[k] is not Reason.TIME or column.kind == "date":
                continue
            if reasons.count(Reason.TIME) > 1 and _is_part_of_a_second(column, head[k]):
                continue
            name = repr(column.label) if column.label else f"column {k + 1}"
            if base := read_timebase(partial(self._column, k), length, column, name, stated, hints):
                clocks[k] = base
        return clocks

    def _timings(
        self,
        clocks: dict[int, Timebase],
        reasons: list[Reason | None],
        content: Content,
        length: int,
        stated: float | None,
        hints: Hints,
        joins: Sequence[int],
    ) -> list[tuple[float | None, list[Run]]]:
        """Each column's rate and runs."""
        if not clocks:
            return [runs_of(self, None, length, stated, hints, joins)] * len(reasons)
        assigned = self._assign(clocks, reasons, stated)
        # Where the rates differ, the slower signals end in empty cells.
        rates_differ = len({round(np.log(c.fs), 1) for c in clocks.values()}) > 1
        of_clock = {}
        for k in dict.fromkeys(assigned):
            rows = int(content.filled[k]) if rates_differ else length
            of_clock[k] = runs_of(self, clocks[k], rows, stated, hints, joins)
        return [of_clock[k] for k in assigned]

    def _column(self, index: int, start: int, stop: int) -> Array:
        return np.asarray(self.read([index], start, stop)[0])

    def _scan(self, width: int, length: int) -> Content:
        content, step = Content(width), max(_VALUES // width, 1)
        for start in range(0, length, step):
            with np.errstate(all="ignore"):
                content.add(self.read(range(width), start, min(start + step, length)).T)
        return content

    def _assign(
        self, clocks: dict[int, Timebase], reasons: list[Reason | None], stated: float | None
    ) -> list[int]:
        """Each column's clock: the one before it, if the clocks disagree."""
        rates = [clock.fs for clock in clocks.values()]
        best = max(clocks, key=lambda k: (clocks[k].agrees(stated), clocks[k].is_precise, -k))
        if max(rates) < _SAME_RATE * min(rates):
            return [best] * len(reasons)
        first, signals = min(clocks), [k for k, reason in enumerate(reasons) if not reason]
        before = [max((c for c in clocks if c <= k), default=first) for k in range(len(reasons))]
        if {before[k] for k in signals} == set(clocks) and signals[0] > first:
            self.infer("each channel follows the time column before it", tell=True)
            return before
        if stated is None:
            found = " and ".join(f"{c.name} {c.fs:g} Hz" for c in clocks.values())
            problem = f"the time columns disagree ({found}); {GIVE_RATE}"
            clocks[best] = replace(clocks[best], problem=problem)
        return [best] * len(reasons)

    def _warn_of_small_columns(self, columns: list[Column], head: Array) -> None:
        kept = [k for k, c in enumerate(self.channels) if not c.auxiliary and not columns[k].label]
        if len(kept) < 2 or head.shape[1] < _FEWEST:
            return
        with np.errstate(all="ignore"):
            sizes = np.nan_to_num(abs(np.diff(head[kept]))).mean(axis=1)
        if (small := sizes < np.percentile(sizes, 75) / _FAR_SMALLER).any():
            names = np.array([self.channels[k].label for k in kept])
            warn(
                f"the columns have no names, and {some_of(list(names[small]))} vary far less "
                "than the rest, so they may not be EEG; all are kept. To choose, use "
                f"--channels {','.join(names[~small])} (channels=)"
            )

    def runs(self, index: int) -> list[Run]:
        return self._runs[index]


class MatrixSource(TableSource):
    """A table that is held in memory."""

    _rows: list[Array]

    def read(self, indices: Sequence[int], start: int, stop: int) -> Array:
        return np.array([self._rows[k][start:stop] for k in indices], np.float64)

    def close(self) -> None:
        self._rows = []


def _channel(column: Column, name: str, fs: float | None, reason: Reason | None) -> Channel:
    """`name` stands in for a label or an alias that the column lacks."""
    return Channel(
        label=column.label or name,
        unit=column.unit,
        fs=fs,
        auxiliary=reason,
        readable=column.kind == "number",
        fault=column.fault or (None if reason else column.ragged),
        alias=column.alias or name,
    )


def _reason(column: Column, head: Array, content: Content, k: int) -> Reason | None:
    """Why the content says that a column is no signal."""
    if column.kind != "number":
        return Reason.TEXT if column.kind == "text" else Reason.TIME
    filled, changes = content.filled[k], content.changes[k]
    if not filled:
        return Reason.EMPTY
    if is_time(column.label):
        return Reason.TIME
    if content.rows >= _FEWEST and not changes and filled > content.rows / 2:
        return Reason.CONSTANT
    if is_electrode(column.label) or microvolts_per(column.unit) or column.fault:
        return None
    values = head[np.isfinite(head)]
    steps = np.diff(values)
    is_unnamed_first = k == 0 and not column.label  # most likely a clock or a counter
    if len(steps) >= (3 if is_unnamed_first else _FEWEST):
        if np.mean(steps == 1) > 0.7 or ((values == np.round(values)).all() and _cycles(values)):
            return Reason.COUNTER
        if not not_eeg(column.label, column.unit) and _advances(values):
            return Reason.TIME
    if content.rows < _FEWEST:
        return None
    if changes < filled / _SELDOM and len(np.unique(values)) < max(len(values) / _SELDOM, 3):
        return Reason.FLAG
    if filled < content.rows / _SELDOM:
        return Reason.MOSTLY_EMPTY
    zeros, ones = np.count_nonzero(values == 0), np.count_nonzero(values == 1)
    return Reason.FLAG if zeros and ones and zeros + ones == len(values) else None


def _is_part_of_a_second(column: Column, head: Array) -> bool:
    """Milliseconds that start again each second, as Emotiv stores beside whole seconds."""
    in_ms = unit_named(column.label) == "ms"
    return bool(in_ms and head.max() < 1000 and np.diff(head).min(initial=0) < -500)


def _cycles(values: Array) -> bool:
    """Whether whole numbers only ever step up by one amount, or start again."""
    steps = np.diff(values)
    rises = steps[steps > 0]
    falls = np.count_nonzero(steps < 0)
    return bool(0 < falls < len(rises) / 3 and np.mean(rises == np.median(rises)) > 0.95)


def _advances(values: Array) -> bool:
    """Whether values climb at a steady pace, as a clock's do through jitter and pauses."""
    lag = max(len(values) // 8, 1)
    climbs = values[lag:] - values[:-lag]
    low, middle, high = np.percentile(climbs, [20, 50, 70])
    if not (0.5 * middle < low and high < 1.5 * middle):
        return False
    # A drifting electrode climbs too, but never so evenly. Stamps from 1970 need no such proof.
    steps = np.diff(values)
    even = np.percentile(abs(climbs / middle - 1), 60) < 0.02
    return bool(values[len(values) // 2] > 1e9 or (even and np.mean(steps < 0) < 0.35))


def channels_in_rows(matrix: Array, hint: str | None) -> tuple[bool, str]:
    """Whether each row of a matrix without names is a channel, and the evidence."""
    if hint not in (None, "rows", "columns"):
        raise ValueError(f"layout must be 'rows' or 'columns' for a matrix, got {hint!r}")
    if hint is not None:
        return hint == "rows", "as given"
    rows, columns = matrix.shape
    shape = f"{rows} rows and {columns} columns"
    if columns <= max(rows, _FEWEST):
        return False, shape
    if columns > MAX_COLUMNS or rows == 1 or (columns >= 4 * rows and columns > _MOST_CHANNELS):
        return True, shape
    # EEG is smoother in time than across channels.
    with np.errstate(all="ignore"):
        down, along = (np.nanmedian(abs(np.diff(matrix, axis=axis))) for axis in (0, 1))
    if max(down, along) > 2 * min(down, along):
        return bool(along < down), f"{shape}, smoother that way"
    raise ValueError(
        f"the table has {shape}, and either could be the channels; "
        "say which with --layout rows or --layout columns (layout=)"
    )
