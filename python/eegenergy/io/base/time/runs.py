"""One model of interrupted time for every reader: runs, joins and spans that were not recorded."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...._engine.checks import Array
from ..source import Mark, Run, warn

# What MNE's own filter leaves out or does not cross.
_SKIPPED = re.compile(r"edge|bad_acq_skip", re.IGNORECASE)
# How MNE, EEGLAB and BrainVision mark a join. A duration here is of samples that are not stored.
_JOIN = re.compile(r"(bad )?boundary|new segment/?", re.IGNORECASE)
MOST_SLIP = 16  # samples by which a stored join may lie off
_STANDS_OUT = 3  # times any other step near it; only such a step moves a join
_STAMPS_AT_ONCE = 1 << 20

Span = tuple[int, int]  # stored samples that do not count; an empty span is a join


def marked_spans(
    marks: Iterable[Mark], fs: float, skip_bad: bool, read: Callable[[int, int], Array]
) -> list[Span]:
    """The spans that annotations take out. `read` gives samples, to settle where a join lies."""
    spans, joins = [], set()
    for mark in marks:
        is_join, is_bad = _JOIN.fullmatch(mark.text), mark.text.lower().startswith("bad")
        if not (is_join or _SKIPPED.match(mark.text) or (skip_bad and is_bad)):
            continue
        start = _sample(mark.onset, fs)
        stop = start if is_join else _sample(mark.onset + mark.duration, fs)
        if stop <= start:
            joins.add(start)
            continue
        # Files keep times in float32. The span is widened by what that may have rounded away.
        margin = int(_rounding(mark.onset + mark.duration, fs) * 2)
        spans.append((start - margin, stop + margin))
    for count, join in enumerate(sorted(joins), 1):
        # Resampling rounds the length of each piece.
        slip = min(math.ceil(_rounding(join / fs, fs) + (count + 1) / 2), MOST_SLIP)
        cut = _at_the_step(join, slip, read)
        spans.append((cut, cut))
    return spans


def _sample(seconds: float, fs: float) -> int:
    """EEGLAB puts a boundary half a sample before the one that follows it."""
    return math.floor(seconds * fs + 0.51)


def _rounding(seconds: float, fs: float) -> float:
    return float(np.spacing(np.float32(abs(seconds)))) * fs


def _at_the_step(join: int, slip: int, read: Callable[[int, int], Array]) -> int:
    """Move a join to a step near it, if that step is far larger than those around it."""
    first = max(join - slip - MOST_SLIP, 0)
    steps = np.nan_to_num(abs(np.diff(read(first, join + slip + MOST_SLIP))))
    own = join - first - 1
    if not 0 <= own < steps.shape[1] or not len(steps):
        return join
    # Each channel counts by its own scale.
    scale = np.median(steps, axis=1, keepdims=True) + 1e-6 * steps.max(axis=1, keepdims=True)
    size = (steps / np.where(scale > 0, scale, 1)).mean(axis=0)
    low = max(own - slip, 0)
    best = low + int(np.argmax(size[low : own + slip + 1]))
    stands_out = size[best] > _STANDS_OUT * np.delete(size, best).max(initial=0)
    return first + best + 1 if stands_out else join


def without(runs: Iterable[Run], spans: Iterable[Span], fs: float) -> list[Run]:
    """Cut the runs at the spans, and leave those out."""
    pending, kept = sorted(spans, reverse=True), []
    reached = 0  # the end of the spans so far
    for run in runs:
        start = max(run.start, reached)
        while start < run.stop:
            stop = resume = run.stop
            if pending and pending[-1][0] < run.stop:
                stop, resume = pending.pop()
            if stop > start:
                kept.append(Run(start, stop, run.onset + (start - run.start) / fs))
            reached = start = max(start, resume)
    return kept


def end_to_end(lengths: Iterable[int], fs: float | None) -> list[Run]:
    """Pieces that are joined, with nothing known of the time between them."""
    edges = [0, *np.cumsum(list(lengths), dtype=np.int64).tolist()]
    return [Run(a, b, a / (fs or 1)) for a, b in pairwise(edges) if b > a]


def at_onsets(lengths: list[int], onsets: Array | None, fs: float) -> list[Run]:
    """Epochs at their true times from the first one's start, unless they overlap."""
    runs = end_to_end(lengths, fs)
    if onsets is None:
        return runs
    if (np.diff(onsets) * fs < np.subtract(lengths[:-1], 0.5)).any():
        warn("the epochs overlap or are out of order, so they are laid end to end")
        return runs
    return [replace(run, onset=float(at - onsets[0])) for run, at in zip(runs, onsets, strict=True)]


def in_order(runs: Iterable[Run], fs: float) -> list[Run]:
    """A clock that drifts against the samples must not let a run start inside the last."""
    ordered, end = [], 0.0
    for run in runs:
        ordered.append(run if run.onset >= end else replace(run, onset=end))
        end = ordered[-1].onset + run.samples / fs
    return ordered


def split_at_jumps(
    stamps: Any, start: int, fs: float, per_second: float = 1.0, slip: float = 0.5
) -> list[Run]:
    """The runs of samples whose stamps are exact. The first is sample `start`.

    A run ends where a step is off by `slip` samples. Onsets are seconds on the stamps' clock.
    """
    cuts = [0]
    for first in range(0, len(stamps), _STAMPS_AT_ONCE):
        some = np.asarray(stamps[first : first + _STAMPS_AT_ONCE + 1])
        steps = np.diff(some.astype(np.int64) if some.dtype.kind in "iu" else some)
        cuts += (first + 1 + np.flatnonzero(~(abs(steps * (fs / per_second) - 1) < slip))).tolist()
    return [
        Run(start + a, start + b, float(stamps[a]) / per_second)
        for a, b in pairwise([*cuts, len(stamps)])
    ]


def on_one_clock(runs: Iterable[Run], fs: float) -> list[Run]:
    """Count from the first run's onset. Where the clock goes back, the pause counts as 0 s."""
    placed: list[Run] = []
    origin, end = 0.0, 0.0
    for run in runs:
        if not placed or run.onset - origin < end - 0.5 / fs:
            origin = run.onset - end
        placed.append(replace(run, onset=run.onset - origin))
        end = placed[-1].onset + run.samples / fs
    return placed


def warn_of_gaps(runs: Sequence[Run], tmin: float, tmax: float, fs: float) -> None:
    ends = [tmin, *(run.onset + run.samples / fs for run in runs)]
    gaps = list(zip(ends, [*(run.onset for run in runs), tmax], strict=True))
    # A range that is cut between two samples starts less than one period before the first.
    outer = [gap for gap in (gaps[0], gaps[-1]) if gap[1] - gap[0] > 0.9999 / fs]
    if not (found := sorted(gaps[1:-1] + outer)):
        return
    end, resumed = found[0]
    where = f"from {end:g} s to {resumed:g} s" if resumed - end > 0.5 / fs else f"at {end:g} s"
    times = ", at their true times"
    if any(later - earlier < 0.5 / fs for earlier, later in gaps[1:-1]):
        times = ", and where the length of a pause is not known, it counts as 0 s"
    warn(
        f"the recording has gaps, the first {where}; "
        f"its {len(runs)} runs are processed separately{times}"
    )


def status_joins(words: Iterable[Array], fs: float) -> list[int]:
    """Where bit 16 of a BioSemi Status channel rises: the recorder was paused, and has resumed."""
    joins: list[int] = []
    seen, last = 0, 1
    for block in words:
        bit = block.astype(np.int32) >> 16 & 1
        joins += (seen + np.flatnonzero(np.diff(bit, prepend=last) > 0)).tolist()
        seen, last = seen + len(bit), bit[-1]
        if len(joins) > seen / fs + 1:  # nobody pauses every second; this is some other signal
            return []
    return joins
