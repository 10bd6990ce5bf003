"""Stretches of samples in which a condition holds, found block by block."""

from typing import Any

import numpy as np

from .. import _core
from .._engine.checks import Array


class Stretches:
    """Collects those of a (channel, time) condition that are at least `shortest` samples long."""

    def __init__(self, channels: int, shortest: float = 0) -> None:
        self._since = np.full(channels, -1, np.int64)  # the start of each open stretch, or -1
        self._shortest = shortest
        self._seen = 0
        self._closed = [np.empty((3, 0), np.int64)]

    def add(self, holds: Array) -> None:
        length = holds.shape[1]
        if self._since.max() >= 0 or holds.any():
            self._add_edges(holds)
        self._seen += length

    def _add_edges(self, holds: Array) -> None:
        # Each row is framed by False at both ends, so its edges come in pairs: a start and a stop.
        # The second column carries a stretch that is still open from the block before.
        framed = np.zeros((len(holds), holds.shape[1] + 3), bool)
        framed[:, 1], framed[:, 2:-1] = self._since >= 0, holds
        channel, edge = np.divmod(np.flatnonzero(np.diff(framed)), framed.shape[1] - 1)
        channel, start, stop = channel[::2], edge[::2] - 1, edge[1::2] - 1
        is_open = stop == holds.shape[1]
        start = np.where(start < 0, self._since[channel], start + self._seen)
        stop = stop + self._seen
        self._since[:] = -1
        self._since[channel[is_open]] = start[is_open]
        keep = ~is_open & (stop - start >= self._shortest)
        if keep.any():
            self._closed.append(np.array([start, stop, channel], np.int64)[:, keep])

    @property
    def seen(self) -> int:
        return self._seen

    def forget(self) -> None:
        """Drop the stretches that have ended."""
        self._closed = [np.empty((3, 0), np.int64)]

    def finish(self) -> Array:
        """End the signal. Returns rows of starts, stops and channels."""
        self.add(np.zeros((self._since.size, 1), bool))
        found, self._closed = np.hstack(self._closed), []
        return found

    def save(self) -> dict[str, Any]:
        closed = np.hstack(self._closed).tolist() if self._closed else [[], [], []]
        return {"since": self._since.tolist(), "seen": self._seen, "closed": closed}

    def restore(self, state: dict[str, Any]) -> None:
        self._since[:], self._seen = state["since"], state["seen"]
        self._closed = [np.array(state["closed"], np.int64)]


class EqualStretches:
    """Collects the stretches of at least `shortest` equal samples."""

    def __init__(self, channels: int, shortest: int) -> None:
        self._last, self._repeats = np.full(channels, np.nan), np.zeros(channels, np.int64)
        self._shortest, self._seen = max(shortest, 2), 0
        self._closed: list[list[int]] = []

    def add(self, x: Array) -> None:
        found = _core.equal_stretches(x, self._shortest, self._last, self._repeats)
        self._closed += [[start + self._seen, stop + self._seen, row] for row, start, stop in found]
        self._seen += x.shape[-1]

    def holds_at(self, samples: Array) -> Array:
        """For each channel, whether these rising samples lie in a stretch that is known by now."""
        holds = np.zeros((len(self._last), len(samples)), bool)
        going_on = np.flatnonzero(self._repeats >= self._shortest)
        opened = [[self._seen - self._repeats[row], self._seen, row] for row in going_on]
        for start, stop, row in self._closed + opened:
            holds[row, np.searchsorted(samples, start) : np.searchsorted(samples, stop)] = True
        return holds

    def finish(self) -> Array:
        """End the signal. Returns rows of starts, stops and channels."""
        self.add(np.full((len(self._last), 1), np.nan))
        return np.array(self._closed, np.int64).reshape(-1, 3).T

    def save(self) -> dict[str, Any]:
        held = {"last": self._last.tolist(), "repeats": self._repeats.tolist()}
        return held | {"seen": self._seen, "closed": list(self._closed)}

    def restore(self, state: dict[str, Any]) -> None:
        self._last[:], self._repeats[:] = state["last"], state["repeats"]
        self._seen, self._closed = state["seen"], list(state["closed"])
