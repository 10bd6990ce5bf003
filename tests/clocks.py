"""Seeded synthetic time stamps with the faults of `io.time.model`, for files and live streams."""

from dataclasses import dataclass

import numpy as np


@dataclass
class Clock:
    nominal: float
    fs: float
    packet: int
    true: np.ndarray  # when each sample that arrived was taken
    stamps: np.ndarray

    @property
    def gaps(self):
        """The rows that follow missing time."""
        return np.flatnonzero(np.diff(self.true) > 1.5 / self.fs) + 1

    @property
    def lost(self):
        """How many samples are missing before each of those."""
        return np.round(np.diff(self.true)[self.gaps - 1] * self.fs).astype(int) - 1


def clock(
    rng,
    nominal=256,
    seconds=20,
    *,
    packet=1,
    style="on arrival",
    drift=0.0,
    jitter=0.0,
    lose=(),
    stalls=(),
    tick=0.0,
    start=1000.0,
):
    """`lose` and `stalls` are pairs of an onset and a duration. Whole packets are lost."""
    fs = nominal * (1 + drift)
    true = np.arange(int(seconds * fs) // packet * packet).reshape(-1, packet) / fs
    for onset, duration in lose:
        first = np.searchsorted(true[:, 0], onset)
        true = np.delete(true, np.s_[first : first + max(round(duration * fs / packet), 1)], axis=0)
    arrival = true[:, -1] + abs(rng.normal(0, jitter, len(true)))
    for onset, duration in stalls:
        held = (arrival >= onset) & (arrival < onset + duration)
        arrival[held] = onset + duration + 2e-5 * packet * np.arange(held.sum())
    stamps = {
        "exact": true,
        "counted back": arrival[:, None] + true - true[:, -1:],
        "shared": arrival[:, None] + 0 * true,
        "on arrival": arrival[:, None] + 1e-5 * np.arange(packet),
    }[style].ravel()
    stamps = np.round(stamps / tick) * tick if tick else stamps
    return Clock(nominal, fs, packet, start + true.ravel(), start + stamps)
