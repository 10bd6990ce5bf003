"""The lasting steps in a series of lateness, which has a value in samples for each packet."""

from itertools import pairwise

import numpy as np
import scipy

from ...._engine.checks import Array
from .model import RISE_OVER_FALL

# Packets in a running median. The narrowest finds pauses and lost packets exactly, and the widest
# finds single lost samples under jitter.
_WIDTHS = (5, 25, 101)
_LASTS = 64  # packets for which a rise must hold; a stall has caught up by then
_SET_BACK = 64  # samples; a smaller fall is jitter, or the computer's clock being corrected
STRAY = 8  # times the usual scatter, beyond which a change is no jitter
_FEWEST_EVEN_STEPS = 5  # fewer could be evenly spaced by chance


def running_median(values: Array, width: int = _WIDTHS[0]) -> Array:
    # Mirrored here, because SciPy 1.15 writes out of bounds with mode="mirror" or a short input.
    padded = np.pad(values, width, mode="reflect")
    return np.asarray(scipy.ndimage.median_filter(padded, width, mode="constant"))[width:-width]


def lasting_steps(lateness: Array, smallest: float) -> Array:
    """The packets at which the lateness rises for good by over `smallest`, or falls by much."""
    if len(lateness) <= _WIDTHS[0]:  # too few for a median, so ask a little more of each step
        return np.flatnonzero(abs(np.diff(lateness)) > 1.25 * smallest) + 1
    falls = np.diff(running_median(lateness), prepend=np.nan)
    least_fall = max(_SET_BACK, STRAY * np.median(abs(np.diff(lateness))))
    falls = np.where(falls < -least_fall, falls, 0)
    lateness, steps = lateness - np.cumsum(falls), set(np.flatnonzero(falls).tolist())
    for width in _WIDTHS:
        if width == _WIDTHS[0] or len(lateness) > 4 * width:
            rises = _rises(lateness, width, smallest)
            lateness -= np.cumsum(rises)
            steps.update(np.flatnonzero(rises).tolist())
    return np.array(sorted(steps), int)


def _rises(lateness: Array, width: int, smallest: float) -> Array:
    """The size of each lasting rise that medians of this width show, and 0 elsewhere."""
    smooth, half = running_median(lateness, width), width // 2
    padded = np.pad(smooth, half + 1, "edge")
    before, after = padded[: len(smooth)], padded[width : width + len(smooth)]
    change = after - before
    if (drifts := change[abs(change) < _SET_BACK]).size:  # short runs have a pause in most windows
        change -= np.median(drifts)
    least = max(smallest, -RISE_OVER_FALL * change.min())
    lowest = scipy.ndimage.minimum_filter1d(after, _LASTS, origin=-_LASTS // 2, mode="nearest")
    rising = (change > least) & (lowest - before > least / 2)
    rises, steps = np.zeros(len(smooth)), np.diff(smooth, prepend=smooth[0])
    for start, stop in np.flatnonzero(np.diff(rising, prepend=False, append=False)).reshape(-1, 2):
        places = (start + np.flatnonzero(steps[start:stop] > least)).tolist()
        if width > _WIDTHS[0] or not places:
            places = [_best_split(lateness, max(start - half, 0), stop + half)]
        edges = [max(places[0] - width, 0), *places, places[-1] + width]
        rises[places] = np.diff([np.median(lateness[i:j]) for i, j in pairwise(edges)])
    return np.where(rises > smallest, rises, 0)


def _best_split(lateness: Array, start: int, stop: int) -> int:
    """Where the cumulative sum about the mean is lowest, with the outer tenths clipped."""
    part = np.clip(lateness[start:stop], *np.percentile(lateness[start:stop], [10, 90]))
    return start + 1 + int(np.argmin(np.cumsum(part - part.mean())[:-1]))


def deviations(values: Array, piece: Array) -> Array:
    """Each value minus the mean of its piece."""
    return np.asarray(values - (np.bincount(piece, values) / np.bincount(piece).clip(1))[piece])


def is_rounded_drift(ticks: Array, rows: Array, steps: Array) -> bool:
    """Whether rises of one tick at these rows are a drift, rounded to a tick of about one sample.

    `ticks` is each stamp's lateness against one tick for each row. Under jitter a drift creeps up
    between its steps, and losses do not. Without jitter its steps are evenly spaced, but by a
    fractional number of rows.
    """
    piece = np.searchsorted(steps, rows, "right")
    x, y = deviations(rows.astype(float), piece), deviations(ticks, piece).clip(-1, 1)
    if not y.any():
        if len(steps) < _FEWEST_EVEN_STEPS:
            return False
        spacings = np.diff(steps)
        even = spacings[abs(spacings - np.median(spacings)) <= 1]  # the others hold a real gap
        return len(even) > 0.75 * len(spacings) and np.ptp(even) == 1
    standard_errors = np.sum(x * y) / np.sqrt(np.sum(x * x) * np.mean(y * y))
    return bool(standard_errors > 3)
