"""Burst detection for the EEG of newborns, in constant memory."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._engine import checks
from .._engine.checks import Array
from .._engine.notices import warn
from .._engine.options import BurstMethod
from .._engine.samples import Block, Samples, every
from .._engine.streaming import LiveStream
from .events import Bursts
from .intervals import Intervals
from .method import Method
from .otoole import OToole
from .palmu import Palmu, PalmuOnEdo
from .stretches import EqualStretches, Stretches

METHODS: dict[str, Method] = {method.name: method for method in (Palmu(), PalmuOnEdo(), OToole())}

_LOWEST_FS = 32  # Hz; twice the rate of the energy detectors' score
_MOST_PLACES = 4  # named in a warning
_STUCK = 10.0  # s at one value, which no living EEG is
_LONGEST_BURST = 60.0  # s
_LEAST_DRIFT = 1000.0  # µV over a recording; a smaller change may be a slow wave
_OFFSET_STEP = 61  # samples between those that measure an offset; a prime, so that hum averages out


class BurstDetector(LiveStream):
    """`detect_bursts` on chunks as they come, with the methods of a `Stream`.

    The chunking does not change the result. A detector can be copied and pickled, and its memory
    grows only with the list of events.

    Parameters
    ----------
    n_channels : int
        The number of channels.
    fs : float
        Sampling rate in Hz, at least 32.
    method : {"palmu", "edo", "otoole"}
        The detectors of `detect_bursts`. ``"otoole"`` holds back 70 s.
    threshold : float, optional
        By default 1.5 µV² for ``"palmu"``, 0.75 µV² for ``"edo"`` and 0 for ``"otoole"``.
    min_duration : float, optional
        Shorter bursts are dropped. In seconds; by default 1, or 0.92 for ``"otoole"``.
    workers : int, optional
        The most threads for a long chunk.

    Attributes
    ----------
    bursts : Bursts or None
        The bursts of the last recording that was ended by `flush` or `finish`.
    rate : int
        The values per second that `process` returns.
    stuck : ndarray of bool
        For each value of the latest score, whether its lead is known to have been stuck.
    labels, onset
        Set these to have warnings name the channels, and count seconds from another origin.

    Examples
    --------
    >>> from eegenergy.synthetic import burst_recording
    >>> detector = BurstDetector(1, 256)
    >>> score = [detector.process(burst_recording(60, n_channels=1).x[0]), detector.flush()]
    >>> np.concatenate(score).shape, len(detector.bursts)
    ((960,), 5)
    """

    labels: Sequence[str] = ()
    onset = 0.0

    def __init__(
        self,
        n_channels: int,
        fs: float,
        *,
        method: BurstMethod = "palmu",
        threshold: float | None = None,
        min_duration: float | None = None,
        workers: int | None = None,
    ) -> None:
        chosen = METHODS[checks.choice(method, "method", METHODS)]
        if checks.rate(fs) < _LOWEST_FS:
            raise ValueError(f"fs must be at least {_LOWEST_FS} Hz to detect bursts, got {fs}")
        self.threshold = chosen.threshold
        if threshold is not None:
            self.threshold = chosen.checked_threshold(threshold)
        if min_duration is None:
            min_duration = chosen.min_duration
        checks.positive(min_duration, "min_duration", zero=True)
        checks.warn_if_milliseconds(min_duration, "min_duration", _LONGEST_BURST)
        self.bursts: Bursts | None = None
        self.stuck: Array = np.zeros(0, bool)
        super().__init__(
            {
                "n_channels": n_channels,
                "fs": float(fs),
                "method": method,
                "min_duration": float(min_duration),
                "dtype": "float64",
                "workers": workers,
            }
        )
        self._begin()

    def _recipe(self) -> _core.Recipe:
        self._fs: float = self._settings["fs"]
        self._method = METHODS[self._settings["method"]]
        self.rate = self._method.rate
        stages = self._method.stages(self._fs)
        self._repeat, self._scale = stages.repeat, stages.scale
        return stages.recipe

    def _begin(self) -> None:
        self._quiet = Stretches(self._channels, self._method.shortest_interval)
        self._offsets = np.zeros((2, self._channels))  # the sum and the count of finite samples
        self._ends = np.full((2, self._channels), np.nan)  # the first and the latest finite sample
        self._missing = Stretches(self._channels)
        self._stuck = EqualStretches(self._channels, round(_STUCK * self._fs))
        self._total = np.zeros(2)  # the sum and the count of finite energies
        self._finished = False

    @property
    def delay(self) -> int:
        """The most input samples whose score `process` holds back."""
        start = 1 << 24  # long after the start, and over every phase of the two rates
        ends = range(start, start + min(math.ceil(self._fs), 4096))
        ready = self._engine.core.ready_after
        return math.ceil(
            max(n - ready(n * self._repeat) * self._fs / self.rate for n in ends) - 1e-6
        )

    @property
    def min_duration(self) -> float:
        """The seconds below which a burst is dropped."""
        return float(self._settings["min_duration"])

    def process(self, chunk: ArrayLike) -> Array:
        """Take (channels, samples) in µV, and return the score that is ready, at `rate`.

        The score is compared with the threshold. A detector of one channel also takes and returns
        plain vectors. A chunk that is rejected leaves the detector as it was.
        """
        x = checks.real_array(chunk, "chunk")
        self._check_shape(x)
        return self._process_block(x, x)

    def _process_block(self, recorded: Block, x: Block) -> Array:
        """`recorded` is the block before any notch, which would hide that a lead is stuck."""
        with self._lock:
            self._check_open()
            if self._repeat > 1:
                score = self._process(np.repeat(np.asarray(x), self._repeat, axis=-1))
            else:
                score = self._engine.process(x) if isinstance(x, Samples) else self._process(x)
            self._stuck.add(recorded)
            self._collect(score)
            if self._method.largest_offset or self._method.largest_drift:
                self._add_to_offsets(x)
            return score

    def _add_to_offsets(self, x: Block) -> None:
        """The samples that count lie on a fixed grid, whatever the chunks."""
        before = self._engine.core.seen // self._repeat - x.shape[-1]
        on_grid = range(-before % _OFFSET_STEP, x.shape[-1], _OFFSET_STEP)
        if on_grid and not self._method.largest_offset and not np.isnan(self._ends).any():
            latest = every(x, on_grid[-1], _OFFSET_STEP)[:, 0]  # a drift needs no other
            if np.isfinite(latest).all():
                self._ends[1] = latest
                return
        some = every(x, on_grid.start, _OFFSET_STEP)
        finite = np.isfinite(some)
        self._offsets += (some.sum(axis=1, where=finite), finite.sum(axis=1))
        if (rows := np.flatnonzero(finite.any(axis=1))).size:
            first, last = finite[rows].argmax(axis=1), finite[rows, ::-1].argmax(axis=1)
            known = self._ends[0, rows]
            self._ends[0, rows] = np.where(np.isnan(known), some[rows, first], known)
            self._ends[1, rows] = some[rows, -1 - last]

    def flush(self) -> Array:
        """End the recording: return the score held back, set `bursts`, and reset."""
        with self._lock:
            self._check_open()
            samples = self._engine.core.seen // self._repeat
            score = self._collect(self._flush())
            self.bursts = self._events(samples)
            total, offsets, ends = self._total, self._offsets, self._ends
            self._begin()
        self._warn_of_scale(total[0] / max(total[1], 1), offsets[0] / np.maximum(offsets[1], 1))
        self._warn_of_drift(np.nan_to_num(abs(ends[1] - ends[0])), samples / self._fs)
        return score

    def _warn_of_drift(self, changes: Array, seconds: float) -> None:
        limit = self._method.largest_drift
        if limit and changes.max() > max(limit * seconds, _LEAST_DRIFT):
            warn(
                f"channel {self._name(int(changes.argmax()))} drifts by "
                f"{changes.max() / seconds:.0f} µV/s, which this detector, as published, mistakes "
                "for bursts; use the method 'edo', or high-pass the signal first"
            )

    def _warn_of_scale(self, score: float, offsets: Array) -> None:
        if self._method.looks_like_volts(score, self.threshold):
            warn(
                "the data look like volts or millivolts, but the burst threshold expects "
                "microvolts (µV); scale them (volts by 1e6), or state their unit"
            )
        if abs(offsets).max() > (self._method.largest_offset or np.inf):
            worst = int(np.argmax(abs(offsets)))
            warn(
                f"channel {self._name(worst)} has an offset of {offsets[worst]:.0f} µV, which "
                "makes this detector find more bursts; remove it, or use bipolar derivations"
            )

    def _name(self, channel: int) -> str:
        return self.labels[channel] if self.labels else str(channel)

    def finish(self) -> tuple[Bursts, Array]:
        """`flush` for the last time, until `reset`. Returns the bursts and the last score."""
        with self._lock:
            score = self.flush()
            self._finished = True
            assert self.bursts is not None
            return self.bursts, score

    def reset(self) -> None:
        """Forget the recording so far, and the bursts in it."""
        with self._lock:
            super().reset()
            self._begin()

    def forget_events(self) -> None:
        """Discard the events so far, to bound the memory. `bursts` is then incomplete."""
        with self._lock:
            self._quiet.forget()
            self._missing.forget()

    def _check_open(self) -> None:
        if self._finished:
            raise ValueError("this detector has finished; reset it for another recording")

    def _collect(self, score: Array) -> Array:
        if self._scale != 1:
            score *= self._scale
        rows = score.reshape(self._channels, score.shape[-1])
        finite = np.isfinite(rows)
        samples = (self._missing.seen + np.arange(rows.shape[1])) * (self._fs / self.rate)
        self.stuck = self._stuck.holds_at(samples).reshape(score.shape)
        self._quiet.add(self._method.is_quiet(rows, self.threshold))
        self._missing.add(~finite)
        count = np.count_nonzero(finite)
        total = rows.sum() if count == rows.size else rows.sum(where=finite)
        self._total += (total, count)
        return score

    def _events(self, samples: int) -> Bursts:
        seconds = samples / self._fs

        def in_seconds(stretches: Stretches | EqualStretches, rate: float) -> Intervals:
            start, stop, channel = stretches.finish()
            return Intervals.between(start / rate, np.minimum(stop / rate, seconds), channel)

        stuck = in_seconds(self._stuck, self._fs)
        self._warn_of_stuck(stuck, seconds)
        missing = in_seconds(self._missing, self.rate).merged(stuck)
        whole = Intervals.everywhere(np.zeros(1), np.array([seconds]), self._channels)
        found = whole.without(in_seconds(self._quiet, self.rate).merged(missing))
        # The last value of the score counts in full, though the recording ends within it.
        spans = np.ceil((found.onset + found.duration) * self.rate - 1e-6) / self.rate - found.onset
        found = found.where((spans >= self.min_duration - 1e-9) & (found.duration > 0))
        shape = self._channels, samples
        return Bursts(found.onset, found.duration, found.channel, missing, shape, self._fs)

    def _warn_of_stuck(self, stuck: Intervals, seconds: float) -> None:
        # A short recording that is flat throughout has no interval to spoil.
        told = np.flatnonzero((stuck.duration < seconds) | (seconds >= 60))
        origin = self.onset
        places = [
            f"channel {self._name(stuck.channel[k])} from "
            f"{origin + stuck.onset[k]:g} s to {origin + stuck.onset[k] + stuck.duration[k]:g} s"
            for k in told[:_MOST_PLACES]
        ]
        if places:
            more = f", and {len(told) - len(places)} more" if len(told) > len(places) else ""
            warn(
                f"the signal is stuck at one value in {', '.join(places)}{more}; "
                "that time is missing"
            )

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            return super().__getstate__() | {
                "threshold": self.threshold,
                "bursts": self.bursts,
                "stretches": [self._quiet.save(), self._missing.save(), self._stuck.save()],
                "total": self._total.tolist(),
                "offsets": self._offsets.tolist(),
                "ends": self._ends.tolist(),
                "finished": self._finished,
            }

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._begin()
        self.stuck = np.zeros(0, bool)
        self.threshold, self.bursts = state["threshold"], state["bursts"]
        self._offsets[:] = state["offsets"]
        self._ends[:] = state.get("ends", np.nan)  # it only serves a warning, and may be absent
        self._total[:], self._finished = state["total"], state["finished"]
        kept: list[Stretches | EqualStretches] = [self._quiet, self._missing, self._stuck]
        for stretches, saved in zip(kept, state["stretches"], strict=True):
            stretches.restore(saved)

    def __repr__(self) -> str:
        return f"<BurstDetector {self._settings['method']}: {self.n_channels} channels>"
