"""One interface to every format: chosen channels, in µV, as blocks."""

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Self

import numpy as np

from .._engine import checks
from .._engine.checks import Array
from .channels import MICROVOLT, Derivation, default_selection, microvolts_per, resolve, tidy
from .formats.edf import MAGIC, EdfSource
from .formats.mne import MneSource
from .formats.npy import NpySource
from .source import Run, Source, warn
from .text.table import TextSource

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".asc", ".dat", "")
# What a folder is searched for.
SUFFIXES = (".edf", ".bdf", ".npy", ".csv", ".tsv", ".txt", ".vhdr", ".fif", ".set")

_BLOCK = 1 << 20  # values read at a time, over all of the file's channels


def open_source(path: Path) -> Source:
    """Open a file by what it holds, or failing that by its suffix."""
    if path.is_dir():
        return MneSource.open(path)
    file = path.open("rb")
    try:
        head, suffix = file.read(256), path.suffix.lower()
        file.seek(0)
        if not head:
            raise ValueError("the file is empty")
        if suffix in (".edf", ".bdf") or (
            head[:8] in MAGIC and b"\n" not in head and b"\r" not in head
        ):
            return EdfSource(path, file)
        if suffix == ".npy" or head.startswith(b"\x93NUMPY"):
            return NpySource(path, file)
        if suffix in TEXT_SUFFIXES:
            return TextSource(path, file)
    except BaseException:
        file.close()
        raise
    file.close()
    return MneSource.open(path)


class Recording:
    """Chosen channels of an open file. Use `open_recording`, in a ``with`` statement.

    Attributes
    ----------
    labels, units : list of str
        For each row. Voltages are in ``"µV"``; other units are the file's own.
    fs : float
    runs : list of Run
        The stretches without a gap, with their true onsets.
    left_out : dict
        The reason for each channel that the default choice left out.
    """

    def __init__(
        self,
        source: Source,
        channels: Sequence[str | int] | None,
        fs: float | None,
        unit: str | None,
    ) -> None:
        self._source = source
        self.format, self.files = source.format, source.files
        self._channels = tidy(source.channels)
        self.left_out: dict[str, str] = {}
        if channels is None:
            chosen, self.left_out = default_selection(self._channels)
            if not chosen:
                found = ", ".join(f"{label} ({reason})" for label, reason in self.left_out.items())
                raise ValueError(f"the file has no signal channels, only {found}; name some to use")
        elif not (chosen := [d for name in channels for d in resolve(name, self._channels)]):
            raise ValueError("channels must name at least one channel, got none")
        self.labels = [derivation.label for derivation in chosen]
        self._indices = sorted({i for d in chosen for i in (d.plus, d.minus) if i is not None})
        for channel in (self._channels[i] for i in self._indices):
            if not channel.readable:
                raise ValueError(f"channel {channel.label!r} cannot be read: {channel.auxiliary}")
        self.fs = self._rate(fs)
        self._scales, self.units = self._calibrate(chosen, unit)
        row = {index: position for position, index in enumerate(self._indices)}
        self._plus = [row[d.plus] for d in chosen]
        self._minus = {k: row[d.minus] for k, d in enumerate(chosen) if d.minus is not None}
        self.runs = source.runs(self._indices[0])
        if stated := self._channels[self._indices[0]].fs:  # a corrected rate corrects the clock
            self.runs = [replace(run, onset=run.onset * (stated / self.fs)) for run in self.runs]
        if len(self.runs) > 1:
            end, resumed = self.runs[0].samples / self.fs, self.runs[1].onset
            where = f"from {end:g} s to {resumed:g} s" if resumed > end else f"at {end:g} s"
            warn(
                f"the recording has gaps, the first {where}; "
                f"its {len(self.runs)} runs are kept apart, at their true times"
            )

    def _rate(self, given: float | None) -> float:
        rates = {self._channels[i].fs: self._channels[i].label for i in self._indices}
        if len(rates) > 1:
            found = ", ".join(f"{label} at {fs:g} Hz" for fs, label in rates.items())
            raise ValueError(f"the channels must share one sampling rate, got {found}")
        (stated,) = rates
        if given is None:
            if stated is None:
                raise ValueError(
                    "the file does not state its sampling rate; give it with --fs (fs=)"
                )
            return checks.rate(stated)
        fs = checks.rate(given)
        if stated is not None and abs(stated - fs) > 1e-6 * fs:
            warn(f"using the given rate of {fs:g} Hz, though the file's is {stated:g} Hz")
        return fs

    def _calibrate(self, chosen: list[Derivation], unit: str | None) -> tuple[Array, list[str]]:
        assumed = None if unit is None else microvolts_per(unit)
        if unit is not None and assumed is None:
            raise ValueError(f"unit must be V, mV, uV or nV, got {unit!r}")
        used = {i: self._channels[i] for i in self._indices}
        stated = {i: microvolts_per(channel.unit) for i, channel in used.items()}
        unknown = [used[i] for i, scale in stated.items() if scale is None]
        if unknown and assumed is None:
            names = ", ".join(c.label for c in unknown[:4]) + (", ..." if len(unknown) > 4 else "")
            kinds = ", ".join(sorted({repr(c.unit) if c.unit else "none given" for c in unknown}))
            warn(
                f"unknown unit ({kinds}) for {names}: values are used as stored; "
                "if they are voltages, say which with --unit (unit=)"
            )
        elif assumed is not None and not unknown and assumed not in stated.values():
            warn(f"ignoring the unit {unit}: the file states its own")
        units = {i: MICROVOLT if stated[i] or assumed else used[i].unit for i in used}
        for d in chosen:
            if d.minus is not None and units[d.plus] != units[d.minus]:
                raise ValueError(
                    f"{d.label} must subtract like units, "
                    f"got {units[d.plus]!r} and {units[d.minus]!r}"
                )
        scales = np.array([scale or assumed or 1.0 for scale in stated.values()])
        return scales, [units[d.plus] for d in chosen]

    @property
    def n_samples(self) -> int:
        """The samples of each channel, over all runs."""
        return self.runs[-1].stop

    @property
    def duration(self) -> float:
        """Seconds from the first sample to the end, gaps included."""
        return self.runs[-1].onset + self.runs[-1].samples / self.fs

    def blocks(self, run: Run | None = None, size: int | None = None) -> Iterator[Array]:
        """Yield float64 (channel, time) blocks of `size` samples; the last may be shorter.

        `run` is one of `runs`, and can be left out when there are no gaps. The next block is read
        while the caller works on this one, so finish one iteration before starting another.
        """
        run = self._only_run() if run is None else run
        if size is None:
            rates = [channel.fs or self.fs for channel in self._channels]
            size = max(int(_BLOCK * rates[self._indices[0]] / sum(rates)), 64)
        size = checks.integer(size, "size", 1, 1 << 40)
        with ThreadPoolExecutor(1) as reader:
            pending = None
            for start in range(run.start, run.stop, size):
                following = reader.submit(self._read, start, min(start + size, run.stop))
                if pending is not None:
                    yield pending.result()
                pending = following
            if pending is not None:
                yield pending.result()

    def read(self, run: Run | None = None) -> Array:
        """A whole run as one (channel, time) array."""
        run = self._only_run() if run is None else run
        out = np.empty((len(self.labels), run.samples))
        done = 0
        for block in self.blocks(run):
            out[:, done : done + block.shape[1]] = block
            done += block.shape[1]
        return out

    def _only_run(self) -> Run:
        if len(self.runs) > 1:
            raise ValueError(f"the recording has gaps; pass one of its {len(self.runs)} runs")
        return self.runs[0]

    def _read(self, start: int, stop: int) -> Array:
        stored = self._source.read(self._indices, start, stop)
        with np.errstate(invalid="ignore", over="ignore"):
            if (self._scales != 1).any():
                stored *= self._scales[:, None]
            if not self._minus and self._plus == list(range(len(stored))):
                return stored
            rows = stored[self._plus]
            for row, minus in self._minus.items():
                rows[row] -= stored[minus]
        return rows

    def close(self) -> None:
        self._source.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def open_recording(
    path: str | os.PathLike[str],
    *,
    channels: str | Sequence[str] | None = None,
    fs: float | None = None,
    unit: str | None = None,
) -> Recording:
    """Open an EDF, BDF, .npy or text file, or any file that MNE reads.

    Parameters
    ----------
    path : path-like
    channels : str or sequence of str, optional
        Labels or bipolar pairs such as ``"F4-C4"``. Letter case, an ``EEG`` prefix, a ``-Ref``
        suffix and padding dots are ignored. By default, the signal channels at the EEG's rate.
    fs : float, optional
        The sampling rate in Hz, for a file that does not state it.
    unit : {"V", "mV", "uV", "nV"}, optional
        The unit of channels whose own is not a voltage.

    Returns
    -------
    Recording
        The chosen channels in µV, to be read in blocks or whole.

    Warns
    -----
    RecordingWarning
        For truncation, gaps, unknown units and the like.

    Examples
    --------
    >>> with open_recording("recording.edf", channels=["F4-C4", "Oz"]) as recording:
    ...     recording.fs, recording.read().shape
    (256.0, (2, 7680))
    """
    source = open_source(Path(path))
    try:
        return Recording(source, [channels] if isinstance(channels, str) else channels, fs, unit)
    except BaseException:
        source.close()
        raise
