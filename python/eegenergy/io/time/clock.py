"""The sampling rate, losses and gaps that a column of time stamps implies.

Stamps are rounded, jittered, sent in packets and now and then plain wrong, so single steps say
little. But against a line, all of that passes, and a loss or a pause stays. Jitter goes both ways
and losses only one, so the largest fall shows how large a rise must be to count. Those lasting
steps cut the runs, and the rate is the slope that the pieces between them share.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import scipy

from ..._engine.checks import Array

_BLOCK = 1 << 17  # stamps at a time
_MARGIN = 1 << 12  # and as many on either side
# Ticks in a median. The first finds pauses and lost packets, and the last single lost samples.
_WIDTHS = (5, 25, 101)
_HORIZON = 64  # ticks for which a step must last
_SMALL = 8  # samples; a shorter step may be the computer's clock being corrected
_USUAL = np.array([100, 125, 128, 160, 200, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200])
_USUAL = np.append(_USUAL, [2000, 2048, 2400, 2500, 4000, 4096, 4800, 5000, 8000, 8192, 10_000])
_USUAL = np.append(_USUAL, [16_000, 16_384, 20_000, 25_000])


def is_usual(fs: float, within: float = 1e-3) -> bool:
    """Whether EEG amplifiers commonly run at this rate."""
    return bool((abs(fs / _USUAL - 1) < within).any())


@dataclass(frozen=True)
class Cut:
    """Where a run starts. Times are in the stamps' own unit."""

    start: int
    time: float
    step: float  # by how much the clock jumped there; negative if it was set back


@dataclass
class Fit:
    """A slope, and the cuts between the pieces that share it."""

    cuts: list[Cut] = field(default_factory=list)
    spread: float = 0.0
    together: float = 0.0

    @property
    def period(self) -> float:
        return self.together / self.spread if self.spread else 0.0


@dataclass(frozen=True)
class Timing:
    """Two readings of a clock: with every lasting step as a loss, and with only the long ones."""

    strict: Fit
    lenient: Fit
    ticks: int

    def choose(self, seconds: float, nominal: float | None) -> Fit:
        """Short steps are losses, unless it takes them to keep the clock at the nominal rate."""
        strict, lenient = (1 / (fit.period * seconds) for fit in (self.strict, self.lenient))
        if nominal:
            return self.lenient if abs(lenient - nominal) < abs(strict - nominal) else self.strict
        for fit, rate in ((self.strict, strict), (self.lenient, lenient)):
            if is_usual(rate, 3e-3):
                return fit
        whole = abs(lenient - round(lenient)) < 3e-4 * lenient
        return (
            self.lenient if whole and abs(strict - round(strict)) > 5e-4 * strict else self.strict
        )


def read_timing(read: Callable[[int, int], Array], length: int, day: float = 0) -> Timing | None:
    """The timing of `length` stamps, or None if they do not advance. A `day` wraps them."""
    strict, lenient, count = Fit(), Fit(), 0
    anchor = None  # the number of a stamp that the next block shares, and its time
    for start in range(0, length, _BLOCK):
        first, stop = max(start - _MARGIN, 0), min(start + _BLOCK, length)
        stamps = read(first, min(stop + _MARGIN, length))
        known = np.flatnonzero(np.isfinite(stamps))
        if known.size < 2:
            continue
        times = stamps[known]
        if day:
            steps = (np.diff(times) + day / 24) % day - day / 24
            times = times[0] + np.concatenate([[0], np.cumsum(steps)])
            if anchor is not None:
                times += day * np.round(
                    (anchor[1] - np.interp(anchor[0], known + first, times)) / day
                )
            anchor = stop, np.interp(stop, known + first, times)
        with np.errstate(all="ignore"):
            count += _add_block(known + first, times, range(start, stop), strict, lenient)
    advances = all(0 < fit.period < np.inf and fit.cuts for fit in (strict, lenient))
    return Timing(strict, lenient, count) if advances else None


def _ticks(rows: Array, times: Array) -> tuple[Array, Array, Array]:
    """Stamps that came together count once: each group's first row, middle row and mean time."""
    steps = np.diff(times)
    # The mean step, without the pauses and stray stamps that would swamp it.
    lag = min(max(len(times) // 8, 1), 2048)
    mean = np.median((times[lag:] - times[:-lag])[:: 1 + len(times) // 1000]) / lag
    heads = np.flatnonzero(np.concatenate([[True], abs(steps) > abs(mean) / 2]))
    if len(heads) == len(rows):
        return rows, rows.astype(float), times
    sizes = np.diff(heads, append=len(rows))
    sums = np.add.reduceat(times - np.repeat(times[heads], sizes), heads)
    return rows[heads], np.add.reduceat(rows, heads) / sizes, times[heads] + sums / sizes


def _add_block(rows: Array, times: Array, own: range, strict: Fit, lenient: Fit) -> int:
    period = (times[-1] - times[0]) / (rows[-1] - rows[0])
    if period > 0 and np.ptp(times - rows * period) < period / 2:  # a steady clock
        x = rows - rows.mean()
        period = float(np.sum(x * (times - times[0])) / np.sum(x * x))
        for fit in (strict, lenient):
            fit.cuts = fit.cuts or [Cut(0, times[0] - rows[0] * period, 0.0)]
            fit.spread += len(rows) ** 3 / 12
            fit.together += len(rows) ** 3 / 12 * period
        return len(rows)
    heads, places, times = _ticks(rows, times)
    if len(heads) > 3 and np.median(np.diff(heads)) > 3:  # the outer groups may be cut short
        places[0] = heads[1] - (places[2] - heads[2]) - 1
        places[-1] = heads[-1] + places[-2] - heads[-2]
    if len(heads) < 2:
        return 0
    lag = min(4, len(heads) - 1)
    period = float(np.median((times[lag:] - times[:-lag]) / (places[lag:] - places[:-lag])))
    if not 0 < period < np.inf:
        return 0
    origin, times = times[0], times - times[0]
    cuts = np.empty(0, int)
    smallest = max(0.6, float(np.median(np.diff(heads))) / 2)  # a packet is lost whole
    for attempt in range(4):
        late = times / period - places
        before, cuts = cuts, _lasting_steps(late, smallest)
        spread, together = _slope(places, times, period, cuts)
        if not together > 0:
            return 0
        period = together / spread
        if attempt and np.array_equal(before, cuts):
            break
    late = times / period - places
    edges = [0, *cuts.tolist(), len(late)]
    levels = [np.median(late[a : min(a + 32, b)]) for a, b in pairwise(edges)]
    ends = [np.median(late[max(b - 32, a) : b]) for a, b in pairwise(edges)]
    steps = np.subtract(levels[1:], ends[:-1])
    if not strict.cuts:
        for fit in (strict, lenient):
            fit.cuts.append(Cut(0, origin + levels[0] * period, 0.0))
    for fit, chosen in ((strict, abs(steps) > 0), (lenient, abs(steps) > _SMALL)):
        spread, together = _slope(places, times, period, cuts[chosen], fit is strict)
        fit.spread += spread
        fit.together += together
        for k in np.flatnonzero(chosen):
            if (row := int(heads[cuts[k]])) in own:
                fit.cuts.append(
                    Cut(row, origin + (levels[k + 1] + row) * period, steps[k] * period)
                )
    return len(heads)


def _lasting_steps(late: Array, smallest: float) -> Array:
    """The ticks at which `late`, in samples, rises for good, or falls by much."""
    if np.ptp(late) < 0.5 or len(late) < 6:
        return np.flatnonzero(abs(np.diff(late)) > 1.25 * smallest) + 1
    falls = np.diff(_median(late, _WIDTHS[0]), prepend=np.nan)
    falls[~(falls < -max(64, 8 * np.median(abs(np.diff(late)))))] = 0  # the clock was set back
    late, cuts = late - np.cumsum(falls), set(np.flatnonzero(falls).tolist())
    for width in _WIDTHS:
        if width == _WIDTHS[0] or len(late) > 4 * width:
            rises = _rises(late, width, smallest)
            late -= np.cumsum(rises)
            cuts.update(np.flatnonzero(rises).tolist())
    return np.array(sorted(cuts), int)


def _rises(late: Array, width: int, smallest: float) -> Array:
    """The size of each lasting rise that medians of this width show, and 0 elsewhere."""
    smooth, half = _median(late, width), width // 2
    padded = np.pad(smooth, half + 1, "edge")
    before, after = padded[: len(late)], padded[width : width + len(late)]
    change = after - before
    change -= np.median(change)
    least = max(smallest, -2.4 * change.min())
    lowest = scipy.ndimage.minimum_filter1d(after, _HORIZON, origin=-_HORIZON // 2, mode="nearest")
    rising = (change > least) & (lowest - before > least / 2)
    rises, steps = np.zeros(len(late)), np.diff(smooth, prepend=smooth[0])
    for a, b in np.flatnonzero(np.diff(rising, prepend=False, append=False)).reshape(-1, 2):
        sharp = (a + np.flatnonzero(steps[a:b] > least)).tolist() if width == _WIDTHS[0] else []
        places = sharp or [_best_split(late, max(a - half, 0), b + half)]
        edges = [max(places[0] - width, 0), *places, places[-1] + width]
        rises[places] = np.diff([np.median(late[i:j]) for i, j in pairwise(edges)])
    return np.where(rises > smallest, rises, 0)


def _median(values: Array, width: int) -> Array:
    # Mirrored here, because SciPy 1.15 writes out of bounds with mode="mirror" or a short input.
    padded = np.pad(values, width, mode="reflect")
    return np.asarray(scipy.ndimage.median_filter(padded, width, mode="constant"))[width:-width]


def _best_split(late: Array, start: int, stop: int) -> int:
    part = np.clip(late[start:stop], *np.percentile(late[start:stop], [10, 90]))
    return start + 1 + int(np.argmin(np.cumsum(part - part.mean())[:-1]))


def _slope(
    places: Array, times: Array, period: float, cuts: Array, trim: bool = True
) -> tuple[float, float]:
    """The sums for the least-squares slope that the pieces share, without stray stamps."""
    late = times - places * period
    keep = np.ones(len(late), bool)
    if np.ptp(late) > period / 2 and len(late) > 5:
        off = abs(late - _median(late, 5))
        keep = off <= max(8 * np.percentile(off, 80), period if trim else _SMALL * period)
    piece = np.searchsorted(cuts, np.flatnonzero(keep), "right")
    counts = np.maximum(np.bincount(piece), 1)
    x, y = (v[keep] - (np.bincount(piece, v[keep]) / counts)[piece] for v in (places, late))
    spread = float(np.sum(x * x))
    return spread, spread * period + float(np.sum(x * y))
