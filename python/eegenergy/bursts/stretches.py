"""Stretches of samples in which a condition holds, found block by block."""

from typing import Any

import numpy as np

from .. import _core
from .._engine.checks import Array
from .._engine.samples import Block, for_core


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
    """Collects the stretches of at least `shortest` equal samples, or of zeros."""

    def __init__(self, channels: int, shortest: int, *, only_zeros: bool = False) -> None:
        self.last = np.full(channels, np.nan)  # each channel's latest sample
        self._repeats = np.zeros(channels, np.int64)
        self._shortest, self._only_zeros, self._seen = max(shortest, 2), only_zeros, 0
        self._closed: list[list[int]] = []  # each a start, a stop and a channel
        self._recent: list[list[int]] = []  # those that `since` has not yet passed

    def add(self, x: Block) -> None:
        state = self.last, self._repeats
        found = _core.equal_stretches(for_core(x), self._shortest, self._only_zeros, *state)
        if found.size:
            found[:, :2] += self._seen
            closed = found.tolist()
            self._closed += closed
            self._recent += closed
        self._seen += x.shape[-1]

    def since(self, sample: float) -> list[list[int]]:
        """The stretches that are known by now and reach this sample, which must never fall."""
        self._recent = [stretch for stretch in self._recent if stretch[1] >= sample]
        goes_on = self._repeats >= self._shortest
        rows = np.flatnonzero(goes_on & (self.last == 0) if self._only_zeros else goes_on)
        return self._recent + [
            [self._seen - self._repeats[k], self._seen, k] for k in rows.tolist()
        ]

    def holds_at(self, samples: Array) -> Array:
        """For each channel, whether these rising samples lie in a stretch that is known by now."""
        holds = np.zeros((len(self.last), len(samples)), bool)
        for start, stop, row in self.since(samples[0]) if len(samples) else ():
            holds[row, np.searchsorted(samples, start) : np.searchsorted(samples, stop)] = True
        return holds

    def finish(self) -> Array:
        """End the signal. Returns rows of starts, stops and channels."""
        self.add(np.full((len(self.last), 1), np.nan))
        return np.array(self._closed, np.int64).reshape(-1, 3).T

    def save(self) -> dict[str, Any]:
        held = {"last": self.last.tolist(), "repeats": self._repeats.tolist()}
        return held | {"seen": self._seen, "closed": list(self._closed)}

    def restore(self, state: dict[str, Any]) -> None:
        self.last[:], self._repeats[:] = state["last"], state["repeats"]
        self._seen = state["seen"]
        self._closed, self._recent = list(state["closed"]), list(state["closed"])


class StretchesBeyond:
    """Collects where the samples, or the steps from each to the next, exceed a limit in size."""

    def __init__(self, limit: float | None, *, of_steps: bool = False) -> None:
        self._limit, self._of_steps, self._seen = limit, of_steps, 0
        self._last: Array | None = None
        self._found = [np.empty((0, 3), np.int64)]

    def add(self, x: Array) -> None:
        if self._limit is None or not x.size:
            return
        if self._of_steps:
            if self._last is not None:
                self._note(np.hstack([self._last, x[:, :1]]), self._seen - 1, self._limit)
            self._last = x[:, -1:].copy()
        self._note(x, self._seen, self._limit)
        self._seen += x.shape[1]

    def _note(self, x: Array, first: int, limit: float) -> None:
        if (found := _core.stretches_beyond(x, limit, self._of_steps)).size:
            found[:, :2] += first
            self._found.append(found)

    def finish(self) -> Array:
        """Returns rows of starts, stops and channels. Stretches may touch each other."""
        return np.vstack(self._found).T
