"""The sampling rate, losses and gaps that a column of time stamps implies, by `model`.

The stamps are read in blocks. In each block:

1. Stamps that arrived together become one packet, with their mean row and time.
2. The median slope between nearby packets is a first period.
3. The lasting steps in the packets' lateness cut the block into pieces; see `steps`.
4. The period is the least-squares slope that the pieces share, without stray stamps.
5. Steps 3 and 4 are repeated until the cuts stay.

The sums of step 4 are added over all blocks.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ...._engine.checks import Array
from .model import LONGEST_PACKET, SMALLEST_LOSS, USUAL_RATES, is_usual
from .steps import STRAY, deviations, is_rounded_drift, lasting_steps, running_median

DAY = 86400.0  # s
BLOCK = 1 << 17  # stamps at a time
_MARGIN = 1 << 12  # and as many on either side, so that a step at a block's edge shows
_LONGEST_LAG = 2048  # rows over which a mean step is taken; more than any packet has
_ROUNDS = 4  # of steps 3 and 4 at most; two are nearly always enough
_LEVEL = 32  # packets whose median is the lateness at one end of a piece
_SHORT_STEP = 8  # samples; up to here a step may be the computer's clock being corrected
CLOCK_ERROR = 3e-3  # by which a computer's clock and an amplifier's may differ
_SHORTEST_PERIOD = 1e-4  # s; stamps that lie closer may be those of a packet, as it was written
AGREES = 0.03  # the share by which a clock may differ from a stated rate


@dataclass(frozen=True)
class Cut:
    """Where a run starts. Times are in the stamps' own unit."""

    start: int
    time: float
    step: float  # by how much the clock jumped there; negative if it was set back


@dataclass
class Fit:
    """A regression of time on row, with one slope and an intercept for each run."""

    cuts: list[Cut] = field(default_factory=list)
    sum_of_squares: float = 0.0
    sum_of_products: float = 0.0
    scatter: float = 0.0  # the range of the residuals, in samples

    @property
    def period(self) -> float:
        return self.sum_of_products / self.sum_of_squares if self.sum_of_squares else 0.0

    def add(self, other: "Fit") -> None:
        self.sum_of_squares += other.sum_of_squares
        self.sum_of_products += other.sum_of_products
        self.scatter = max(self.scatter, other.scatter)


@dataclass
class Timing:
    """Two readings of a clock: with every lasting step as a loss, and with only the long ones."""

    length: int
    strict: Fit = field(default_factory=Fit)
    lenient: Fit = field(default_factory=Fit)
    packets: int = 0

    def choose(self, seconds: float, nominal: float | None) -> Fit:
        """Short steps are losses, unless it takes them to keep the clock at the nominal rate."""
        strict, lenient = (1 / (fit.period * seconds) for fit in (self.strict, self.lenient))
        if not nominal and is_usual(strict, CLOCK_ERROR):
            return self.strict
        if not nominal and is_usual(lenient, CLOCK_ERROR):
            return self.lenient
        if not nominal and abs(lenient - round(lenient)) > CLOCK_ERROR / 10 * lenient:
            return self.strict
        nominal = nominal or round(lenient)
        return self.lenient if abs(lenient - nominal) < abs(strict - nominal) else self.strict

    def rate(self, fit: Fit, seconds: float) -> float:
        """With as few decimals as keep the longest run within the scatter of its stamps."""
        exact = 1 / (fit.period * seconds)
        longest = np.diff([*(cut.start for cut in fit.cuts), self.length]).max()
        allowed = exact * max(fit.scatter / longest, 1e-9)
        rounded = (round(exact, decimals) for decimals in range(20))
        return float(next((fs for fs in rounded if fs and abs(fs - exact) <= allowed), exact))


def read_timing(
    read: Callable[[int, int], Array],
    length: int,
    seconds: float | None = 1.0,
    unwrap: Callable[[Array], Array] | None = None,
    nominal: float | None = None,
) -> Timing | None:
    """The timing of `length` stamps, or None if they do not advance.

    `seconds` is their unit, if that is known. For times of day, `unwrap` corrects their steps
    by whole days. `nominal` is a rate that the file or the user gave.
    """
    timing = Timing(length)
    anchor = None  # a row that the next block shares, and its time
    for start in range(0, length, BLOCK):
        first, stop = max(start - _MARGIN, 0), min(start + BLOCK, length)
        stamps = read(first, min(stop + _MARGIN, length))
        known = np.flatnonzero(np.isfinite(stamps))
        if known.size < 2:
            continue
        rows, times = known + first, stamps[known]
        with np.errstate(all="ignore"):
            if unwrap is not None:
                times = times[0] + np.concatenate([[0], np.cumsum(unwrap(np.diff(times)))])
                if anchor is not None:
                    times += DAY * np.round((anchor[1] - np.interp(anchor[0], rows, times)) / DAY)
                anchor = stop, np.interp(stop, rows, times)
            _add_block(timing, rows, times, range(start, stop), seconds, nominal)
    advances = all(0 < fit.period < np.inf and fit.cuts for fit in (timing.strict, timing.lenient))
    return timing if advances else None


def _mean_step(steps: Array) -> float:
    """A median over stretches, which stray stamps and a few pauses do not move."""
    times = np.concatenate([[0], np.cumsum(steps)])
    lag = min(max(len(times) // 8, 1), _LONGEST_LAG)
    return float(np.median((times[lag:] - times[:-lag])[:: 1 + len(times) // 1000]) / lag)


def spaced_rate(steps: Array, seconds: float) -> float | None:
    """The rate at which most stamps follow each other, if they are evenly spaced."""
    usual = np.median(steps)
    if not usual * seconds > _SHORTEST_PERIOD or np.percentile(abs(steps / usual - 1), 75) >= 0.5:
        return None
    return float(1 / (steps[abs(steps / usual - 1) < 0.5].mean() * seconds))


def _step_within_runs(steps: Array, seconds: float | None, nominal: float | None) -> float:
    """The mean step without the pauses, which only the stamps' unit tells from slow packets."""
    if seconds is not None:
        rate = spaced_rate(steps, seconds)
        if rate and (is_usual(rate) or (nominal and abs(rate / nominal - 1) < AGREES)):
            return float(np.median(steps))  # each sample has its own stamp
        within = steps[abs(steps) * seconds <= LONGEST_PACKET]
        if within.size and (mean := _mean_step(within)) * seconds * USUAL_RATES.max() > 0.99:
            return mean
    return _mean_step(steps)


def _packets(rows: Array, times: Array, step: float) -> tuple[Array, Array, Array]:
    """Stamps that came together count once: each packet's first row, middle row and mean time."""
    apart = abs(np.diff(times)) > abs(step) / 2
    heads = np.flatnonzero(np.concatenate([[True], apart]))
    if len(heads) == len(rows):
        return rows, rows.astype(float), times
    sizes = np.diff(heads, append=len(rows))
    sums = np.add.reduceat(times - np.repeat(times[heads], sizes), heads)
    firsts, middles = rows[heads], np.add.reduceat(rows, heads) / sizes
    if len(heads) > 3 and np.median(sizes) > 3:  # the outer packets may be cut short
        # They are placed as their neighbours are, from the edge that is known.
        middles[0] = firsts[1] - (middles[2] - firsts[2]) - 1
        middles[-1] = firsts[-1] + middles[-2] - firsts[-2]
    return firsts, middles, times[heads] + sums / sizes


def _add_block(
    timing: Timing,
    rows: Array,
    stamps: Array,
    own: range,
    seconds: float | None,
    nominal: float | None,
) -> None:
    origin, stamps = stamps[0], stamps - stamps[0]
    period = stamps[-1] / (rows[-1] - rows[0])
    if period > 0 and np.ptp(stamps - rows * period) < period / 2:  # a steady clock has no cuts
        whole = _regression(rows.astype(float), stamps, period, np.empty(0, int))
        for fit in (timing.strict, timing.lenient):
            fit.cuts = fit.cuts or [Cut(0, origin - rows[0] * period, 0.0)]
            fit.add(whole)
        timing.packets += len(rows)
        return
    step = _step_within_runs(np.diff(stamps), seconds, nominal)
    firsts, middles, times = _packets(rows, stamps, step)
    if len(firsts) < 2:
        return
    smallest = max(SMALLEST_LOSS, float(np.median(np.diff(firsts))) / 2)  # a packet is lost whole
    period, cuts = _period_and_cuts(middles, times, smallest)
    if smallest < 1 and cuts.size and _drifts_on_a_grid(rows, stamps, period, firsts[cuts]):
        period, cuts = _period_and_cuts(middles, times, 1 + SMALLEST_LOSS)
    if not 0 < period < np.inf:
        return
    lateness = times / period - middles
    pieces = [lateness[a:b] for a, b in pairwise([0, *cuts.tolist(), len(lateness)])]
    levels = [np.median(piece[:_LEVEL]) for piece in pieces]
    steps = np.subtract(levels[1:], [np.median(piece[-_LEVEL:]) for piece in pieces[:-1]])
    for fit, ignored in ((timing.strict, 0), (timing.lenient, _SHORT_STEP)):
        fit.cuts = fit.cuts or [Cut(0, origin + levels[0] * period, 0.0)]
        chosen = np.flatnonzero(abs(steps) > ignored)
        fit.add(_regression(middles, times, period, cuts[chosen], max(ignored, 1)))
        for k in chosen:
            if (row := int(firsts[cuts[k]])) in own:
                fit.cuts.append(
                    Cut(row, origin + (levels[k + 1] + row) * period, steps[k] * period)
                )
    timing.packets += len(firsts)


def _period_and_cuts(rows: Array, times: Array, smallest: float) -> tuple[float, Array]:
    # Over several packets rounding averages out, but very short runs need the nearest.
    period, nearest = (
        float(np.median((times[lag:] - times[:-lag]) / (rows[lag:] - rows[:-lag])))
        for lag in (min(4, len(rows) - 1), 1)
    )
    period = nearest if period > 2 * nearest > 0 else period
    cuts = np.empty(0, int)
    for attempt in range(_ROUNDS):
        if not 0 < period < np.inf:
            break
        earlier, cuts = cuts, lasting_steps(times / period - rows, smallest)
        period = _regression(rows, times, period, cuts).period
        if attempt > 0 and np.array_equal(earlier, cuts):
            break
    return period, cuts


def _drifts_on_a_grid(rows: Array, stamps: Array, period: float, cuts: Array) -> bool:
    """Whether the clock ticks about once a sample, and its steps of one tick are only rounding."""
    steps = np.diff(stamps)
    tick = np.median(steps[steps > 0])
    ticks = np.round(steps / tick)
    on_grid = np.percentile(abs(steps / tick - ticks), 99) < 0.01
    if not (on_grid and math.isclose(tick, period, rel_tol=0.05)):
        return False
    return is_rounded_drift(np.concatenate([[0], np.cumsum(ticks - np.diff(rows))]), rows, cuts)


def _regression(rows: Array, times: Array, period: float, cuts: Array, kept: float = 1) -> Fit:
    """The slope that the pieces share. A stamp within `kept` samples of its neighbours counts."""
    lateness = times / period - rows
    keep = np.ones(len(rows), bool)
    if np.ptp(lateness) > 0.5 and len(rows) > 5:
        off = abs(lateness - running_median(lateness))
        keep = off <= max(STRAY * np.percentile(off, 80), kept)
    piece = np.searchsorted(cuts, np.flatnonzero(keep), "right")
    x, y = deviations(rows[keep], piece), deviations(lateness[keep], piece)
    squares, products = float(np.sum(x * x)), float(np.sum(x * y))
    scatter = float(np.ptp(y - x * (products / squares))) if squares else 0.0
    return Fit([], squares, period * (squares + products), scatter)
