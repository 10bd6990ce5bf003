"""Each sample's time in seconds, as a rate and runs. The times may jitter or be rounded."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from ...._engine.checks import Array
from ..source import Column, Hints, Run, Source
from .model import LONGEST_PACKET
from .runs import on_one_clock, split_at_jumps
from .timebase import read_timebase, runs_of

_PROBE = 1 << 16  # time stamps that show how exact they are
# Evenly spaced stamps that fill less of the time than this only show how fast a packet was stamped.
_PACKET_SHARE = 0.05


def runs_of_stamps(
    source: Source, stamps: Any, length: int, stated: float | None, given: float | None
) -> tuple[float | None, list[Run]]:
    """The rate, if it is known, and the runs of the first `length` samples, from time 0 on.

    `stated` is the file's own rate, and `given` the user's.
    """
    runs = [run for run in _exact_runs(stamps) or [] if run.start < length]
    runs = [run.first(length - run.start) for run in runs]
    longest = max(runs, key=lambda run: run.samples, default=Run(0, length, 0.0))

    def read(start: int, stop: int) -> Array:
        stop = min(stop, longest.samples)
        return np.asarray(stamps[longest.start + start : longest.start + stop], np.float64)

    column, hints = Column("timestamps", "s"), Hints(fs=given)
    clock = read_timebase(read, longest.samples, column, "timestamps", stated, hints)
    fs, within = runs_of(source, clock, longest.samples, stated, hints, ())
    return fs, on_one_clock(runs, fs or given or math.inf) if len(runs) > 1 else within


def _exact_runs(stamps: Any) -> list[Run] | None:
    """The runs, unless the stamps jitter, are rounded, or are those of packets."""
    steps = np.diff(np.asarray(stamps[:_PROBE], np.float64))
    if not (steps.size and (step := float(np.median(steps))) > 0):
        return None
    if np.mean(abs(steps / step - 1) < 0.25) < 0.9 or ((steps > -1) & (steps < step / 2)).any():
        return None
    runs = split_at_jumps(stamps, 0, 1 / step)
    pauses = [b.onset - float(stamps[a.stop - 1]) for a, b in pairwise(runs)]
    if not all(pause > step or pause < -1 for pause in pauses):
        return None
    seconds = step * np.median([run.samples for run in runs])
    are_packets = pauses and seconds / _PACKET_SHARE < np.median(pauses) < LONGEST_PACKET
    return None if are_packets else runs
