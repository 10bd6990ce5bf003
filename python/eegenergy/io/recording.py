"""One interface to every format: chosen channels, in µV, as blocks."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np

from .._engine import checks
from .._engine.checks import Array
from .._engine.computation import Blocks
from .._engine.drive import collect
from .base.names import MICROVOLT, is_time, microvolts_per, some_of
from .base.source import (
    CalibratedSource,
    Channel,
    Hints,
    Mark,
    Reason,
    Run,
    Source,
    read_ahead,
    warn,
)
from .base.time.runs import in_order
from .base.time.timebase import TIME_UNITS
from .channels import (
    Derivation,
    default_selection,
    describe_left_out,
    excluded,
    resolve_loosely,
    tidy,
    without_electrodes,
)
from .formats.variables import EPOCH_LAYOUTS
from .joined import JoinedSource
from .montage import apply_montage, read_montage
from .opening import open_source

LAYOUTS = ("rows", "columns", *EPOCH_LAYOUTS)

_BLOCK = 1 << 20  # values read at a time, over all of the file's channels
_EXPECTED = (Reason.ANNOTATIONS, Reason.TRIGGER)  # nobody is surprised that these are left out
_PLAUSIBLE = (5e-3, 2e4)  # µV, of the typical channel's standard deviation
_PROBE = 512  # samples from the middle of the recording on which that is measured


class Recording:
    """Chosen channels of an open file. Use `open_recording`, in a ``with`` statement.

    Threads and forked processes may read it at the same time.

    Attributes
    ----------
    labels, units : list of str
        For each row. Voltages are in ``"µV"``; other units are the file's own.
    fs : float
    runs : list of Run
        The stretches without a gap, with their true onsets.
    left_out : dict
        The reason for each channel, or pair of the montage, that is left out.
    start : datetime or None
        The time of the first sample, if the file has it.
    """

    def __init__(
        self,
        source: Source,
        channels: Sequence[str | int] | None,
        fs: float | None,
        unit: str | None,
        montage: Sequence[str] | None = None,
        excluding: Sequence[str] = (),
    ) -> None:
        self._source = source
        self.format, self.files = source.format, source.files
        self.start = source.start
        self._channels = without_electrodes(excluding, tidy(source.channels, source.is_result))
        chosen, self.left_out = choose(source, self._channels, channels, montage)
        if not chosen:
            found = some_of([f"{label} ({reason})" for label, reason in self.left_out.items()])
            raise ValueError(f"the file has no signal channels, only {found}; name some to use")
        self.labels = [derivation.label for derivation in chosen]
        self._indices = sorted({i for d in chosen for i in d.indices})
        for channel in (self._channels[i] for i in self._indices):
            if not channel.readable:
                raise ValueError(f"channel {channel.label!r} cannot be read: {channel.auxiliary}")
            if channel.fault:
                raise ValueError(channel.fault)
        self.fs = self._rate(fs)
        self._scales, self.units = self._calibrate(chosen, unit)
        row = {index: position for position, index in enumerate(self._indices)}
        self._plus = [row[d.indices[0]] for d in chosen]
        self._minus = {k: row[d.indices[1]] for k, d in enumerate(chosen) if len(d.indices) > 1}
        self._negated = [k for k, d in enumerate(chosen) if d.plus is None]
        self._find_runs()
        surprising = (
            reason not in _EXPECTED and not (reason == Reason.TIME and is_time(label))
            for label, reason in self.left_out.items()
        )
        self.told_of_left_out = any(surprising)
        if self.told_of_left_out and montage is None:  # which has given its own warnings
            warn(f"{describe_left_out(self.left_out)}; name any that you want with --channels")
        self._check_amplitudes()

    @property
    def _stretch(self) -> float:
        """The file's times rest on its own rate, so a rate that the user gave rescales them."""
        return (self._channels[self._indices[0]].fs or self.fs) / self.fs

    def _find_runs(self) -> None:
        stretch, runs = self._stretch, self._source.runs(self._indices[0])
        self.runs = in_order((replace(run, onset=run.onset * stretch) for run in runs), self.fs)
        if not self.runs:
            raise ValueError("all of the recording is marked as skipped or bad")
        end = self.runs[-1].onset + self.runs[-1].samples / self.fs
        self._duration = max(end, self._source.duration() * stretch)
        ends = [0, *(run.onset + run.samples / self.fs for run in self.runs)]
        gaps = list(zip(ends, [*(run.onset for run in self.runs), self._duration], strict=True))
        outer = [gap for gap in (gaps[0], gaps[-1]) if gap[1] - gap[0] > 0.5 / self.fs]
        if found := sorted(gaps[1:-1] + outer):
            end, resumed = found[0]
            lasts = resumed - end > 0.5 / self.fs
            where = f"from {end:g} s to {resumed:g} s" if lasts else f"at {end:g} s"
            times = ", at their true times"
            if any(later - earlier < 0.5 / self.fs for earlier, later in gaps[1:-1]):
                times = ", and where the length of a pause is not known, it counts as 0 s"
            warn(
                f"the recording has gaps, the first {where}; "
                f"its {len(self.runs)} runs are processed separately{times}"
            )

    def _check_amplitudes(self) -> None:
        run = max(self.runs, key=lambda run: run.samples)
        start = run.start + max(run.samples // 2 - _PROBE // 2, 0)
        in_volts = [unit == MICROVOLT for unit in self.units]
        with np.errstate(all="ignore"):
            sizes = self._read(start, min(start + _PROBE, run.stop))[in_volts].std(axis=1)
        sizes = sizes[sizes > 1e-12]  # a flat channel says nothing of the unit
        if sizes.size and not _PLAUSIBLE[0] < np.median(sizes) < _PLAUSIBLE[1]:
            warn(
                f"the amplitude is about {np.median(sizes):.2g} µV, which no EEG has; "
                "the file's unit or its reader's scale is probably wrong"
            )

    def _rate(self, given: float | None) -> float:
        rates = {self._channels[i].fs: self._channels[i].label for i in self._indices}
        if len(rates) > 1:
            found = ", ".join(f"{label} at {fs or 0:g} Hz" for fs, label in rates.items())
            raise ValueError(f"the channels must share one sampling rate, got {found}")
        (stated,) = rates
        if given is None:
            if stated is None:
                raise ValueError(self._source.no_rate)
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
            first, last = units[d.indices[0]], units[d.indices[-1]]
            if first != last:
                raise ValueError(f"{d.label} must subtract like units, got {first!r} and {last!r}")
        scales = np.array([scale or assumed or 1.0 for scale in stated.values()])
        return scales, [units[d.indices[0]] for d in chosen]

    @property
    def n_samples(self) -> int:
        """The samples of each channel, over all runs."""
        return sum(run.samples for run in self.runs)

    @property
    def duration(self) -> float:
        """Seconds from the first sample to the end, gaps included."""
        return self._duration

    def blocks(
        self, run: Run | None = None, size: int | None = None, *, stored: bool = False
    ) -> Iterator[Array]:
        """Yield float64 (channel, time) blocks of `size` samples; the last may be shorter.

        `run` is one of `runs`, and can be left out when there are no gaps. The next block is read
        while the caller works on this one.
        `stored` gives the channels from which the pairs are formed; see `derivation`.
        """
        run = self._only_run() if run is None else run
        return self._blocks(self._stored if stored else self._read, run, size)

    def _uncalibrated(self, run: Run) -> Blocks | None:
        """The run's numbers as they are stored, if the core can calibrate them as it reads."""
        source, rows = self._source, [self._indices[k] for k in self._plus]
        if not isinstance(source, CalibratedSource) or self._minus or self._negated:
            return None
        calibration = (
            np.array([source.gains[rows], source.offsets[rows]]) * self._scales[self._plus]
        )
        read = partial(self._blocks, partial(source.read_stored, rows), run, None)
        return Blocks(read, len(rows), run.samples, calibration)

    def _blocks(
        self, read: Callable[[int, int], Array], run: Run, size: int | None
    ) -> Iterator[Array]:
        if size is None:
            rates = [channel.fs or self.fs for channel in self._channels]
            size = max(int(_BLOCK * rates[self._indices[0]] / sum(rates)), 64)
        return read_ahead(read, run, checks.integer(size, "size", 1, 1 << 40))

    def read(self, run: Run | None = None) -> Array:
        """A whole run as one (channel, time) array."""
        run = self._only_run() if run is None else run
        out = np.empty((len(self.labels), run.samples))
        collect(self.blocks(run), out)
        return out

    def excerpts(self, seconds: float, count: int, *, stored: bool = False) -> Array:
        """Up to `count` stretches from all over the recording, as (excerpt, channel, time)."""
        size = max(round(seconds * self.fs), 1)
        starts = [k for run in self.runs for k in range(run.start, run.stop - size + 1, size)]
        count = min(count, len(starts), max(8 * _BLOCK // (size * len(self._indices)), 1))
        chosen = (starts[(2 * k + 1) * len(starts) // (2 * count)] for k in range(count))
        read = self._stored if stored else self._read
        return np.array([read(start, start + size) for start in chosen])

    def _only_run(self) -> Run:
        if len(self.runs) > 1:
            raise ValueError(f"the recording has gaps; pass one of its {len(self.runs)} runs")
        return self.runs[0]

    def derivation(self) -> tuple[list[str], Array]:
        """The stored channels that are read, and the matrix that forms the rows from them."""
        labels = [self._channels[i].label for i in self._indices]
        return labels, self.derive(np.eye(len(labels)))

    def _stored(self, start: int, stop: int) -> Array:
        stored = self._source.read(self._indices, start, stop)
        if (self._scales != 1).any():
            with np.errstate(invalid="ignore", over="ignore"):
                stored *= self._scales[:, None]
        return stored

    def derive(self, stored: Array) -> Array:
        """The rows that a block of the stored channels gives."""
        if not (self._minus or self._negated) and self._plus == list(range(len(stored))):
            return stored
        rows = np.empty((len(self._plus), stored.shape[1]))
        with np.errstate(invalid="ignore", over="ignore"):
            for row, plus in enumerate(self._plus):
                if row in self._minus:
                    np.subtract(stored[plus], stored[self._minus[row]], out=rows[row])
                else:
                    np.multiply(stored[plus], -1 if row in self._negated else 1, out=rows[row])
        return rows

    def _read(self, start: int, stop: int) -> Array:
        return self.derive(self._stored(start, stop))

    def _annotations(self) -> list[Mark]:
        stretch, marks = self._stretch, self._source.annotations()
        return [Mark(stretch * mark.onset, stretch * mark.duration, mark.text) for mark in marks]

    def __repr__(self) -> str:
        return (
            f"<Recording {self.files[0].name if self.files else self.format}: "
            f"{some_of(self.labels, 4)}; {self.duration:g} s at {self.fs:g} Hz in "
            f"{len(self.runs)} runs>"
        )

    def close(self) -> None:
        self._source.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def choose(
    source: Source,
    stored: Sequence[Channel],
    names: Sequence[str | int] | None,
    montage: Sequence[str] | None,
) -> tuple[list[Derivation], dict[str, str]]:
    """The rows to read, and the reason for each that is left out."""
    if montage is not None:
        return apply_montage(montage, stored, source.are_equal)
    if names is None:
        return default_selection(stored)
    chosen = [derivation for name in names for derivation in resolve_loosely(name, stored)]
    if not chosen:
        raise ValueError("channels must name at least one channel, got none")
    for pair in (derivation for derivation in chosen if len(derivation.indices) > 1):
        if reason := excluded(pair.indices, stored):
            warn(f"using {pair.label} since it was named, though {reason}")
    return chosen, {}


def open_with(paths: Sequence[Path], hints: Hints) -> Source:
    """Check the hints, and open the files as one."""
    if hints.fs is not None:
        checks.rate(hints.fs)
    for name, allowed in (("layout", LAYOUTS), ("time_unit", TIME_UNITS)):
        if getattr(hints, name) is not None:
            checks.choice(getattr(hints, name), name, allowed)
    if not paths:
        raise ValueError("path must name at least one file, got none")
    opener = partial(open_source, hints=hints)
    source = opener(paths[0]) if len(paths) == 1 else JoinedSource(paths, opener, hints.fs)
    for name, value in vars(hints).items():
        if value and name != "fs" and name not in source.takes:
            warn(f"--{name.replace('_', '-')} ({name}=) has no effect on a file of {source.format}")
    return source


def open_recording(
    path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    channels: str | Sequence[str] | None = None,
    fs: float | None = None,
    unit: str | None = None,
    montage: str | os.PathLike[str] | None = None,
    layout: str | None = None,
    time_unit: str | None = None,
    variable: str | None = None,
    skip_bad: bool = False,
    exclude: str | Sequence[str] | None = None,
    dtype: str | None = None,
    n_channels: int | None = None,
    gain: float | None = None,
) -> Recording:
    """Open a recording: EDF, text, NumPy, MATLAB, NWB, flat binary, or many other formats.

    Parameters
    ----------
    path : path-like, or a sequence of them
        Several files are joined into one recording, in the order of their start times.
    channels : str or sequence of str, optional
        Labels or bipolar pairs such as ``"F4-C4"``. Letter case, an ``EEG`` prefix, a ``-Ref``
        suffix and padding dots are ignored. By default, the signal channels at the EEG's rate.
    fs : float, optional
        The sampling rate in Hz, for a file that does not state it.
    unit : {"V", "mV", "uV", "nV"}, optional
        The unit of channels whose stated unit is not a voltage.
    montage : str or path-like, optional
        In place of `channels`: ``"neonatal"``, ``"double-banana"``, or a text file of pairs. A pair
        whose electrode is absent or marked bad is left out, with a warning.
    layout : str, optional
        Where a table or matrix has its channels: ``"rows"`` or ``"columns"``. For an array of
        epochs, its axes in order, such as ``"epoch,channel,time"``.
    time_unit : {"s", "ms", "us", "ns", "min", "h"}, optional
        The unit of a table's time column.
    variable : str, optional
        The matrix or struct of a .mat or .npz file, or the stream of a file that has several.
    skip_bad : bool
        Also leave out the spans whose annotation starts with ``BAD``. Those marked
        ``BAD_ACQ_SKIP`` or ``EDGE`` are always left out.
    exclude : str or sequence of str, optional
        Electrodes to treat as if the file marked them bad.
    dtype, n_channels, gain : optional
        For a flat binary file: its type such as ``"int16"``, its number of channels, and the µV
        of one step. Time is its first axis, unless `layout` is ``"rows"``.

    Returns
    -------
    Recording
        The chosen channels in µV, to be read in blocks or whole.

    Warns
    -----
    RecordingWarning
        For truncation, gaps, unknown units and the like.

    Raises
    ------
    ValueError
        If the file is damaged, or leaves something open that one of these arguments must settle.

    Examples
    --------
    >>> with open_recording("recording.edf", channels=["F4-C4", "Oz"]) as recording:
    ...     recording.fs, recording.read().shape
    (256.0, (2, 7680))
    """
    if montage is not None and channels is not None:
        raise ValueError("channels and montage each choose the channels; give one of them")
    pairs = None if montage is None else read_montage(montage)
    paths = [Path(path)] if isinstance(path, str | os.PathLike) else list(map(Path, path))
    hints = Hints(fs, layout, time_unit, variable, bool(skip_bad), dtype, n_channels, gain)
    source = open_with(paths, hints)
    names = [channels] if isinstance(channels, str) else channels
    excluding = [exclude] if isinstance(exclude, str) else exclude or ()
    try:
        return Recording(source, names, fs, unit, pairs, excluding)
    except BaseException:
        source.close()
        raise
