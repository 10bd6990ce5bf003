"""Burst detection for the EEG of newborns, in constant memory."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._engine import checks
from .._engine.checks import Array
from .._engine.live import LiveStream
from .._engine.notices import warn
from . import palmu
from .events import Bursts, Intervals
from .stretches import EqualStretches, Stretches

THRESHOLDS = {"palmu": 1.5, "edo": 0.75}  # µV², for energy per sample at 256 Hz

_LOWEST_FS = 32
_STUCK = 10.0  # s at one value, which no living EEG is
_BLOCK = 1 << 21  # samples
# The mean energy of EEG in µV is above 0.01. The lower bound lets a flat line's rounding pass.
_LOOKS_LIKE_VOLTS = (1e-19, 1e-4)


class BurstDetector(LiveStream):
    """`detect_bursts` on chunks as they come, with the life cycle of a `Stream`.

    The chunking does not change the result. A detector can be copied and pickled, and its memory
    grows only with the list of events.

    Parameters
    ----------
    n_channels : int
        The rows of a chunk.
    fs : float
        Sampling rate in Hz, at least 32.
    method : {"palmu", "edo"}
        The absolute Agarwal–Gotman operator, or the envelope-derivative operator.
    threshold : float, optional
        In µV². By default 1.5 for ``"palmu"`` and 0.75 for ``"edo"``.
    min_duration : float
        Shorter bursts are dropped. In seconds.
    workers : int, optional
        The most threads for a long chunk.

    Attributes
    ----------
    bursts : Bursts or None
        Those of the recording that `flush` or `finish` ended last.
    rate : int
        The values a second that `process` returns.

    Examples
    --------
    >>> from eegenergy.synthetic import burst_recording
    >>> detector = BurstDetector(1, 256)
    >>> score = [detector.process(burst_recording(60, n_channels=1).x[0]), detector.flush()]
    >>> np.concatenate(score).shape, len(detector.bursts)
    ((960,), 5)
    """

    _context: tuple[Sequence[str], float] = (), 0.0  # labels and the onset, for messages

    def __init__(
        self,
        n_channels: int,
        fs: float,
        *,
        method: str = "palmu",
        threshold: float | None = None,
        min_duration: float = 1.0,
        workers: int | None = None,
    ) -> None:
        default = THRESHOLDS[checks.choice(method, "method", THRESHOLDS)]
        if checks.rate(fs) < _LOWEST_FS:
            raise ValueError(f"fs must be at least {_LOWEST_FS} Hz to detect bursts, got {fs}")
        self.threshold = default if threshold is None else checks.positive(threshold, "threshold")
        self.bursts: Bursts | None = None
        super().__init__(
            {
                "n_channels": n_channels,
                "fs": float(fs),
                "method": method,
                "min_duration": checks.positive(min_duration, "min_duration", zero=True),
                "dtype": "float64",
                "workers": workers,
            }
        )
        self._begin()

    def _recipe(self) -> _core.Recipe:
        self._fs: float = self._settings["fs"]
        self.rate = palmu.RATE
        recipe, self._repeat, self._scale, self._delay = palmu.stages(
            self._fs, self._settings["method"]
        )
        return recipe

    def _begin(self) -> None:
        self._above = Stretches(self._channels, self._settings["min_duration"] * self.rate - 1e-9)
        self._missing = Stretches(self._channels)
        self._stuck = EqualStretches(self._channels, round(_STUCK * self._fs))
        self._total = np.zeros(2)  # the sum and the count of finite energies
        self._finished = False

    @property
    def delay(self) -> int:
        """The most input samples whose score `process` holds back."""
        return self._delay

    def process(self, chunk: ArrayLike) -> Array:
        """Take (channels, samples) in µV, and return the score that is ready, at `rate`.

        The score is what meets the threshold. A detector of one channel also takes and returns
        plain vectors. A chunk that is rejected leaves the detector as it was.
        """
        x = checks.real_array(chunk, "chunk")
        self._check_shape(x)
        with self._lock:
            self._check_open()
            repeated = x if self._repeat == 1 else np.repeat(x, self._repeat, axis=-1)
            score = self._collect(self._process(repeated))
            self._stuck.add(x)
            return score

    def flush(self) -> Array:
        """End the recording: return the score held back, set `bursts`, and start afresh."""
        with self._lock:
            self._check_open()
            samples = self._engine.core.seen // self._repeat
            score = self._collect(self._flush())
            self.bursts = self._events(samples)
            total, count = self._total
            self._begin()
        low, high = _LOOKS_LIKE_VOLTS
        if self.threshold > high and low * count < total < high * count:
            warn(
                "the data look like volts or millivolts, but the burst threshold expects "
                "microvolts (µV); scale them (volts by 1e6), or state their unit"
            )
        return score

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

    def _check_open(self) -> None:
        if self._finished:
            raise ValueError("this detector has finished; reset it for another recording")

    def _collect(self, score: Array) -> Array:
        score *= self._scale
        rows = score.reshape(self._channels, score.shape[-1])
        finite = np.isfinite(rows)
        self._above.add(finite & (rows > self.threshold))
        self._missing.add(~finite)
        self._total += rows.sum(where=finite), np.count_nonzero(finite)
        return score

    def _events(self, samples: int) -> Bursts:
        def in_seconds(stretches: Stretches) -> tuple[Array, Array, Array]:
            start, stop, channel = stretches.finish()
            onset = start / self.rate
            return onset, np.minimum(stop / self.rate, samples / self._fs) - onset, channel

        start, stop, channel = self._stuck.finish()
        stuck = Intervals.sorted(start / self._fs, (stop - start) / self._fs, channel)
        self._warn_of(stuck, samples / self._fs)
        above = Intervals.sorted(*in_seconds(self._above)).without(stuck)
        lasts = above.duration >= self._settings["min_duration"] - 1e-9
        return Bursts(
            above.onset[lasts],
            above.duration[lasts],
            above.channel[lasts],
            missing=Intervals.sorted(*in_seconds(self._missing)).merged(stuck),
            shape=(self._channels, samples),
            fs=self._fs,
        )

    def _warn_of(self, stuck: Intervals, seconds: float) -> None:
        # A short recording that is flat throughout has no interval to spoil.
        told = np.flatnonzero((stuck.duration < seconds) | (seconds >= 60))
        labels, origin = self._context
        places = [
            f"channel {labels[stuck.channel[k]] if labels else stuck.channel[k]} from "
            f"{origin + stuck.onset[k]:g} s to {origin + stuck.onset[k] + stuck.duration[k]:g} s"
            for k in told[:4]
        ]
        if places:
            more = f", and {len(told) - 4} more" if len(told) > 4 else ""
            warn(
                f"the signal is stuck at one value in {', '.join(places)}{more}; "
                "that time is missing"
            )

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            return super().__getstate__() | {
                "threshold": self.threshold,
                "bursts": self.bursts,
                "stretches": [self._above.save(), self._missing.save(), self._stuck.save()],
                "total": self._total.tolist(),
                "finished": self._finished,
            }

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._begin()
        self.threshold, self.bursts = state["threshold"], state["bursts"]
        self._total[:], self._finished = state["total"], state["finished"]
        kept: list[Stretches | EqualStretches] = [self._above, self._missing, self._stuck]
        for stretches, saved in zip(kept, state["stretches"], strict=True):
            stretches.restore(saved)

    def __repr__(self) -> str:
        return f"<BurstDetector {self._settings['method']}: {self.n_channels} channels>"


def detect_bursts(
    x: ArrayLike,
    fs: float,
    *,
    method: str = "palmu",
    threshold: float | None = None,
    min_duration: float = 1.0,
    workers: int | None = None,
) -> Bursts:
    """Find bursts: where the 0.5–10 Hz energy, over 1.5 s, stands above the last minute's lowest.

    Parameters
    ----------
    x : array_like, shape (channels, time) or (time,)
        In µV. The published thresholds are for bipolar derivations of newborn EEG.
    fs : float
        Sampling rate in Hz, at least 32. The threshold means the same at every rate.
    method : {"palmu", "edo"}
        The absolute Agarwal–Gotman operator, as published, or the envelope-derivative operator.
    threshold : float, optional
        In µV². By default 1.5 for ``"palmu"`` and 0.75 for ``"edo"``.
    min_duration : float
        Shorter bursts are dropped. In seconds.
    workers : int, optional
        The most threads to use.

    Returns
    -------
    Bursts
        Onsets and durations in seconds, each with its channel, and the time that is missing.

    Examples
    --------
    >>> from eegenergy.synthetic import burst_recording
    >>> detect_bursts(burst_recording(60, n_channels=2).x, 256).summary()["n_bursts"]
    array([5, 5])

    References
    ----------
    Palmu et al. (2010). Optimization of an NLEO-based algorithm for automated detection of
    spontaneous activity transients in early preterm EEG. Physiol Meas 31, N85–N93.
    """
    signal = checks.real_array(x)
    if signal.ndim > 2:
        raise ValueError(f"x must have shape (channels, time) or (time,), got {signal.shape}")
    checks.doubt_orientation(signal.shape)
    rows = np.atleast_2d(signal)
    detector = BurstDetector(
        len(rows),
        fs,
        method=method,
        threshold=threshold,
        min_duration=min_duration,
        workers=workers,
    )
    step = max(_BLOCK // len(rows), 1024)
    for start in range(0, rows.shape[1], step):
        detector.process(rows[:, start : start + step])
    return replace(detector.finish()[0], shape=signal.shape)
