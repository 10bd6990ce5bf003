"""Plays a recording as a live stream."""

import threading
from collections.abc import Callable
from typing import Self

import numpy as np

from ..io.recording import Recording
from . import lsl

_CHUNK = 1 / 64  # s
_JOIN = 0.25  # s of missing time that stand for a join, whose length is not known
_LONGEST_PAUSE = 11.0  # s; a gap is cut down to this, which still starts a new run


class Replay:
    """Publishes an open recording in real time, as a stream of type ``EEG``, from another thread.

    Parameters
    ----------
    recording : Recording
        From `eegenergy.io.open_recording`. It must stay open.
    name : str
        The stream's name.

    Examples
    --------
    >>> from eegenergy.io import open_recording
    >>> with open_recording("a.edf") as recording, Replay(recording) as replay:  # doctest: +SKIP
    ...     replay.start()
    ...     replay.wait()
    """

    def __init__(self, recording: Recording, name: str = "replay") -> None:
        self.name, self._recording = name, recording
        channels = list(zip(recording.labels, recording.units, strict=True))
        self._outlet = lsl.open_outlet(name, "EEG", channels, recording.fs)
        self._stopped, self._ended = threading.Event(), threading.Event()
        self._thread: threading.Thread | None = None
        self._failure: Exception | None = None

    def start(self, on_end: Callable[[], None] | None = None) -> None:
        """Start to play. `on_end` is called after the last sample."""
        self._thread = threading.Thread(target=self._guarded, args=(on_end,), daemon=True)
        self._thread.start()

    def wait(self, seconds: float | None = None) -> None:
        """Wait for the end, or for this many seconds."""
        end = lsl.now() + (np.inf if seconds is None else seconds)
        while lsl.now() < end and not self._ended.wait(0.1):  # in steps, to answer Ctrl-C
            pass

    def _guarded(self, on_end: Callable[[], None] | None) -> None:
        try:
            self._play()
            self._stopped.wait(0.2)  # for the last samples to arrive
        except Exception as error:
            self._failure = error
        self._ended.set()
        if on_end is not None:
            on_end()

    def _play(self) -> None:
        fs, clock, end = self._recording.fs, lsl.now(), None
        size = max(round(_CHUNK * fs), 1)
        for run in self._recording.runs:
            if end is not None:
                clock += round(min(max(run.onset - end, _JOIN), _LONGEST_PAUSE) * fs) / fs
            end = run.onset + run.samples / fs
            for block in self._recording.blocks(run, 256 * size):
                for start in range(0, block.shape[1], size):
                    chunk = block[:, start : start + size]
                    stamps = clock + np.arange(chunk.shape[1]) / fs
                    if self._stopped.wait(max(stamps[-1] - lsl.now(), 0)):
                        return
                    lsl.push(self._outlet, chunk, stamps)
                    clock += chunk.shape[1] / fs

    def close(self) -> None:
        """Stop, and withdraw the stream. Raises any error that reading the file met."""
        self._stopped.set()
        if self._thread is not None:
            self._thread.join()
        self._outlet = None
        if self._failure is not None:
            raise self._failure

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
