"""The sampling rate and the gaps that a column of time stamps implies."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..._engine.checks import Array
from ..source import Run

_DAY = 86400.0
_SECONDS_PER = {
    "s": 1.0,
    "sec": 1.0,
    "seconds": 1.0,
    "ms": 1e-3,
    "msec": 1e-3,
    "us": 1e-6,
    "ns": 1e-9,
}


@dataclass(frozen=True)
class Timing:
    fs: float
    runs: list[Run]


def seconds_per_unit(name: str, first_stamp: float) -> float:
    """From the column's name if it says; otherwise seconds, unless stamps count from 1970."""
    for word in re.findall(r"[a-z]+", name.lower().replace("µ", "u").replace("μ", "u")):
        if word in _SECONDS_PER:
            return _SECONDS_PER[word]
    return next((unit for unit in (1e-9, 1e-6, 1e-3) if first_stamp * unit > 1e8), 1.0)


def read_timing(blocks: Iterable[Array], wraps_daily: bool) -> Timing | None:
    """The timing of stamps in seconds, or None if they do not advance.

    The rate is the slope of a line through each run. Devices round their stamps and send samples
    in packets, so single steps say little.
    """
    starts, onsets = [0], [0.0]
    sums = [np.zeros(5)]  # for each run: n, Σi, Σt, Σi², Σit, counted from its start
    count, elapsed, last, limit = 0, 0.0, None, None
    for stamps in blocks:
        known = np.flatnonzero(np.isfinite(stamps))
        if 1 < known.size < stamps.size:  # a few stamps are missing; the line runs through them
            usual = np.median(np.diff(stamps[known]) / np.diff(known))
            line = usual * np.arange(stamps.size)
            stamps = line + np.interp(np.arange(stamps.size), known, (stamps - line)[known])
        steps = np.diff(stamps, prepend=stamps[0] if last is None else last)
        if wraps_daily:
            steps = (steps + _DAY / 24) % _DAY - _DAY / 24
        if not np.isfinite(steps).all():
            return None
        limit = limit or _gap_limit(steps[1:])
        if limit is None or steps.min() < -limit:
            return None
        times = elapsed + np.cumsum(steps)
        cuts = np.flatnonzero(steps > limit).tolist()
        for part, (a, b) in enumerate(zip([0, *cuts], [*cuts, len(steps)], strict=True)):
            if part:
                starts.append(count + a)
                onsets.append(float(times[a]))
                sums.append(np.zeros(5))
            i, t = np.arange(a, b) + float(count - starts[-1]), times[a:b] - onsets[-1]
            sums[-1] += np.array([b - a, i.sum(), t.sum(), i @ i, i @ t])
        count, elapsed, last = count + len(steps), times[-1], stamps[-1]

    n, i, t, ii, it = np.transpose(sums)
    spread, together = np.sum(ii - i * i / n), np.sum(it - i * t / n)
    if not together > 0:
        return None
    fs = float(spread / together)
    # A device's clock and the computer's differ a little, and the nominal rate is what is meant.
    fs = float(round(fs)) if abs(fs - round(fs)) < 1e-3 * fs else float(f"{fs:.6g}")
    return Timing(fs, list(map(Run, starts, [*starts[1:], count], onsets)))


def _gap_limit(steps: Array) -> float | None:
    """The longest step that is no gap: under two samples on an exact clock, else a second or so."""
    forward = steps[steps > 0]
    if not forward.size:
        return None
    usual = float(np.median(steps))
    if np.percentile(abs(steps - usual), 99) < 0.3 * usual:
        return 1.75 * usual
    return max(1.0, 1.75 * float(np.median(forward)))
