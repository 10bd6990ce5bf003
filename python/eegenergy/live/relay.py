"""Reads one stream, computes, and publishes another."""

from __future__ import annotations

import contextlib
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._engine import checks
from .._engine.checks import Array
from .._engine.notices import warn
from ..bursts import BurstDetector
from ..io.base.names import MICROVOLT, microvolts_per
from ..io.channels import default_selection, describe_left_out, resolve_loosely, tidy
from . import lsl
from .task import Task
from .timeline import Timeline

_POLL = 0.05  # s
_REPORT_EVERY = 0.5  # s


@dataclass(frozen=True)
class Status:
    """How a `Relay` is doing."""

    state: str  # "running", "calibrating" or "waiting"
    samples: int
    rate: float  # samples per second, since the last report
    level: float  # the input's standard deviation, as the median over channels
    output: float  # the median of the latest output
    dropped: int
    # Seconds from the newest input's stamp, or its arrival if that is earlier, until its output is
    # sent: the median and the 99th percentile. The filter's delay comes on top.
    latency: tuple[float, float]

    def __str__(self) -> str:
        return (
            f"{self.state}: {self.rate:.0f} Hz, input SD {self.level:.3g}, "
            f"output {self.output:.3g}, {self.dropped} dropped, "
            f"latency {1e3 * self.latency[0]:.2f} ms (99 %: {1e3 * self.latency[1]:.2f})"
        )


class Relay:
    """Applies a `Task` to a stream of Lab Streaming Layer, and publishes the result.

    Each output carries the time, on this computer's clock, of the input that it describes. Lost
    samples are NaN. If the source disappears, the relay waits for it and then starts a new run.

    Parameters
    ----------
    task : Task
    name : str, optional
        The source's name or source ID. Without it, the one stream of type `kind`.
    kind : str
        The type of the stream, in any letter case.
    channels : sequence of str, optional
        Labels or bipolar pairs. By default, the signal channels.
    unit : {"V", "mV", "uV", "nV"}, optional
        The unit of channels whose stated unit is not a voltage.
    output : str, optional
        The published stream's name. By default the source's, a dash and the operator.
    wait : float
        How long to wait for the source at the start, in seconds.

    Examples
    --------
    >>> with Relay(Task("envelope", band="alpha"), name="amplifier") as relay:  # doctest: +SKIP
    ...     relay.run(60, on_status=print)
    """

    def __init__(
        self,
        task: Task,
        name: str | None = None,
        *,
        kind: str = "EEG",
        channels: Sequence[str] | None = None,
        unit: str | None = None,
        output: str | None = None,
        wait: float = 10.0,
    ) -> None:
        inlet = lsl.Inlet.find(name, kind, checks.positive(wait, "wait"))
        self._inlet: lsl.Inlet | None = inlet
        self._source_name = name or inlet.name
        self._task, self._source, self.fs = task, inlet, inlet.fs
        self.labels, units = self._choose(
            [channels] if isinstance(channels, str) else channels, unit
        )
        self._stream = task.stream(len(self.labels), self.fs)
        self._sample: list[Array] | None = [] if task.calibrate else None
        rate = self._stream.rate if isinstance(self._stream, BurstDetector) else self.fs
        self._step = self.fs / rate  # inputs to an output
        self._shift = -getattr(self._stream, "group_delay", 0) / self.fs
        if task.is_rhythm and task.delay < 0:  # a prediction describes a later time
            self._shift -= round(task.delay * self.fs) / self.fs
        self.name = output or f"{inlet.name}-{task.operator}"
        published, origin = task.channels(self.labels, units), f"{inlet.identity} {task!r}"
        self._outlet = lsl.open_outlet(self.name, "Energy", published, rate, origin)
        self._timeline, self._stopped = Timeline(self.fs), threading.Event()
        self._stamps = np.empty(0)  # of the inputs held back
        self._taken = self._sent = 0  # the inputs before those, and the outputs, in this run
        self._latencies: deque[float] = deque(maxlen=4096)
        self._recent: deque[Array] = deque(maxlen=64)
        self._samples, self._latest, self._reported = 0, np.empty((1, 0)), (time.monotonic(), 0)

    @property
    def delay(self) -> float:
        """The seconds by which an output is sent after the time that it describes."""
        return self._stream.delay / self.fs - self._shift

    def _choose(self, names: Sequence[str] | None, unit: str | None) -> tuple[list[str], list[str]]:
        stored = tidy(self._source.channels)
        chosen, left_out = default_selection(stored)
        if names is not None:
            chosen = [derivation for name in names for derivation in resolve_loosely(name, stored)]
        elif left_out:
            warn(describe_left_out(left_out))
        if not chosen:
            raise ValueError("the stream has no signal channels; name some to use")
        if unit is not None and microvolts_per(unit) is None:
            raise ValueError(f"unit must be V, mV, uV or nV, got {unit!r}")
        scales = [microvolts_per(channel.unit) or microvolts_per(unit or "") for channel in stored]
        known = [all(scales[i] for i in d.indices) for d in chosen]
        if not all(known):
            warn("the stream gives no voltage unit: values are used as sent; see --unit (unit=)")
        factors = np.array([scale or 1.0 for scale in scales])[:, None]
        self._plus = np.array([d.indices[0] for d in chosen])
        self._gain = factors[self._plus] * [[-1 if d.plus is None else 1] for d in chosen]
        self._paired = [k for k, d in enumerate(chosen) if len(d.indices) > 1]
        self._minus = [chosen[k].indices[1] for k in self._paired]
        self._minus_gain = factors[self._minus]
        return [d.label for d in chosen], [MICROVOLT if ok else "unknown" for ok in known]

    def run(
        self, seconds: float | None = None, on_status: Callable[[Status], None] | None = None
    ) -> Status:
        """Work for this many seconds, or until `stop`. `on_status` is called twice per second."""
        end = time.monotonic() + (
            np.inf if seconds is None else checks.positive(seconds, "seconds")
        )
        while not self._stopped.is_set() and (now := time.monotonic()) < end:
            try:
                self._advance()
            except ConnectionError:
                self._inlet = None
                self._end_run()
            if on_status and now > self._reported[0] + _REPORT_EVERY:
                on_status(self.status())
        return self.status()

    def stop(self) -> None:
        """End `run`, from any thread."""
        self._stopped.set()

    def _advance(self) -> None:
        if self._inlet is None:
            with contextlib.suppress(lsl.NoSuchStream):
                self._inlet = lsl.Inlet.find(self._source_name, "", 0)
            if self._inlet and self._inlet.channels != self._source.channels:
                raise ValueError(
                    f"{self._source.name!r} came back with other channels or another rate"
                )
            return
        raw, stamps = self._inlet.pull(_POLL)
        arrived = lsl.now()
        if self._inlet.follow_clock():
            self._end_run()
        if not len(stamps):
            return
        x = raw[self._plus] * self._gain
        if self._paired:
            x[self._paired] -= raw[self._minus] * self._minus_gain
        for piece in self._timeline.pieces(x, stamps, self._inlet.correction):
            if piece is None:
                self._publish(self._stream.flush(), ends=True)
            else:
                self._feed(*piece)
        self._latencies.append(lsl.now() - min(stamps[-1] + self._inlet.correction, arrived))
        self._samples += len(stamps)
        self._recent.append(x)

    def _feed(self, x: Array, stamps: Array) -> None:
        if self._sample is None:
            self._stamps = np.concatenate([self._stamps, stamps])
            self._publish(self._stream.process(x))
            return
        self._sample.append(x)
        if self._samples + self._timeline.dropped >= (self._task.calibrate or 0) * self.fs:
            sample = np.hstack(self._sample)
            if sample.shape[1] >= (self._task.calibrate or 0) * self.fs:
                self._stream, self._sample = self._task.stream(len(x), self.fs, sample), None

    def _publish(self, result: Array, ends: bool = False) -> None:
        if count := result.shape[1]:
            # The input that each output describes, and that of the next, among those held back.
            inputs = (self._sent + np.arange(count + 1)) * self._step
            places = inputs.astype(np.int64) - self._taken
            self._latest = self._task.rows(result, self._stream)
            lsl.push(self._outlet, self._latest, self._stamps[places[:-1]] + self._shift)
            done = min(int(places[-1]), len(self._stamps))
            self._stamps, self._taken = self._stamps[done:], self._taken + done
            self._sent += count
            if isinstance(self._stream, BurstDetector):
                self._stream.forget_events()
        if ends:
            self._stamps, self._taken, self._sent = np.empty(0), 0, 0

    def _end_run(self) -> None:
        self._publish(self._stream.flush(), ends=True)
        self._timeline.restart()

    def status(self) -> Status:
        """The counts, levels and latencies so far."""
        now, (then, before) = time.monotonic(), self._reported
        self._reported = now, self._samples
        state = "running" if self._sample is None else "calibrating"
        if self._inlet is None:
            state = "waiting"
        level = np.median(np.hstack(self._recent).std(axis=1)) if self._recent else np.nan
        output = np.median(self._latest[: len(self.labels)]) if self._latest.size else np.nan
        usual, worst = np.percentile(self._latencies or [np.nan], [50, 99])
        rate = (self._samples - before) / max(now - then, 1e-9)
        return Status(
            state,
            self._samples,
            rate,
            float(level),
            float(output),
            self._timeline.dropped,
            (float(usual), float(worst)),
        )

    def close(self) -> None:
        """Publish what is held back, and withdraw the stream."""
        if self._outlet is None:
            return
        self._end_run()
        if self._outlet.have_consumers():
            time.sleep(0.2)  # an outlet drops what it has not sent
        if self._inlet is not None:
            self._inlet.close()
        self._inlet = self._outlet = None
        self.stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
