"""One interface to every format: chosen channels, in µV, as blocks."""

from __future__ import annotations

import bisect
import copy
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from .._engine import checks
from .._engine.checks import Array
from .._engine.drive import collect, spans_of
from .._engine.samples import NOTHING, REFERENCE, Samples
from .._engine.threads import thread_count
from .base.names import MICROVOLT, is_time, some_of
from .base.source import Channel, Hints, Mark, Reason, Run, Source, warn
from .base.time.runs import in_order, warn_of_gaps
from .base.time.timebase import TIME_UNITS
from .channels import (
    Derivation,
    default_selection,
    describe_left_out,
    excluded,
    resolve_loosely,
    tidy,
    units_of,
    without_electrodes,
)
from .feed import Feed
from .formats.variables import EPOCH_LAYOUTS
from .joined import JoinedSource
from .montage import apply_montage, read_montage
from .opening import open_object, open_source
from .preparation import Preparation, choose_reference, notch_sections, within

LAYOUTS = ("rows", "columns", *EPOCH_LAYOUTS)

_BLOCK = 1 << 22  # values read at a time, over all of the file's channels
_IN_EXCERPTS = 1 << 22  # values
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
        The time of the file's first sample, if it has one. All times are seconds from then.
    first_time : float
        Where that sample lies on the file's own clock, in seconds: NWB's ``starting_time``, MNE's
        ``first_time``, or the first time stamp.
    tmin, tmax : float
        The range that is read.
    reference : list of str
        The electrodes whose mean is subtracted.
    notch : list of float
        The frequencies that are removed, in Hz.
    """

    def __init__(
        self,
        source: Source,
        channels: Sequence[str | int] | None,
        fs: float | None,
        unit: str | None,
        montage: Sequence[str] | None = None,
        excluding: Sequence[str] = (),
        preparation: Preparation | None = None,
        hints: Hints | None = None,
    ) -> None:
        self._source = source
        self.format, self.files = source.format, source.files
        self.start, self.first_time = source.start, source.first_time
        preparation = preparation or Preparation()
        given = {"unit": unit, **vars(hints or Hints())}
        self._options = {name: value for name, value in given.items() if value}  # for results
        self._channels = without_electrodes(excluding, tidy(source.channels, source.is_result))
        chosen, self.left_out = choose(source, self._channels, channels, montage)
        if not chosen:
            found = some_of([f"{label} ({reason})" for label, reason in self.left_out.items()])
            raise ValueError(f"the file has no signal channels, only {found}; name some to use")
        self.labels = [derivation.label for derivation in chosen]
        averaged: list[int] = []
        referenced: list[int] = []
        if preparation.reference is not None:
            averaged, referenced = choose_reference(preparation.reference, self._channels, chosen)
        self.reference = [self._channels[i].label for i in averaged]
        self._indices = sorted({*averaged, *(i for d in chosen for i in d.indices)})
        for channel in (self._channels[i] for i in self._indices):
            if not channel.readable:
                raise ValueError(f"channel {channel.label!r} cannot be read: {channel.auxiliary}")
            if channel.fault:
                raise ValueError(channel.fault)
        self.fs = self._rate(fs)
        self.notch = preparation.notch_frequencies(self.fs)
        self._options["stored_channels"] = [self._channels[i].label for i in self._indices]
        self._feed, self.units = self._connect(chosen, unit, averaged, referenced)
        self._find_runs(preparation)
        surprising = (
            reason not in _EXPECTED and not (reason == Reason.TIME and is_time(label))
            for label, reason in self.left_out.items()
        )
        self.told_of_left_out = any(surprising)
        if self.told_of_left_out and montage is None:  # which has given its own warnings
            warn(f"{describe_left_out(self.left_out)}; name any that you want with --channels")
        self._check_amplitudes()

    def _connect(
        self, chosen: list[Derivation], unit: str | None, averaged: list[int], referenced: list[int]
    ) -> tuple[Feed, list[str]]:
        """How the rows are read, and their units."""
        scales, units = units_of([self._channels[i] for i in self._indices], unit)
        place = {index: k for k, index in enumerate(self._indices)}
        pairs = np.full((len(chosen), 2), NOTHING, np.int64)
        for row, derivation in enumerate(chosen):
            for side, index in enumerate((derivation.plus, derivation.minus)):
                if index is not None:
                    pairs[row, side] = place[index]
            used = derivation.indices + (averaged if row in referenced else [])
            if len(found := list(dict.fromkeys(units[place[i]] for i in used))) > 1:
                raise ValueError(
                    f"{derivation.label} must subtract like units, "
                    f"got {found[0]!r} and {found[1]!r}"
                )
        pairs[referenced, 1] = REFERENCE
        rates = [channel.fs or self.fs for channel in self._channels]
        # Blocks of floating-point numbers are smaller, so that they too stay in the cache.
        values = _BLOCK // 4 if self.notch or self._source.sample_bytes > 4 else _BLOCK
        block = max(int(values * rates[self._indices[0]] / sum(rates)), 64)
        mean_of, notch = [place[i] for i in averaged], notch_sections(self.notch, self.fs)
        feed = Feed(self._source, self._indices, scales, pairs, mean_of, notch, self.fs, block)
        return feed, [units[place[d.indices[0]]] for d in chosen]

    def _find_runs(self, preparation: Preparation) -> None:
        self.runs, self.tmin, self.tmax, seconds = timed_runs(
            self._source, self._indices[0], self.fs, preparation
        )
        self._is_cut = (self.tmin, self.tmax) != (0, seconds)
        warn_of_gaps(self.runs, self.tmin, self.tmax, self.fs)

    def _check_amplitudes(self) -> None:
        run = max(self.runs, key=lambda run: run.samples)
        start = run.start + max(run.samples // 2 - _PROBE // 2, 0)
        in_volts = [unit == MICROVOLT for unit in self.units]
        with np.errstate(all="ignore"):
            probe = self._feed.unfiltered(start, min(start + _PROBE, run.stop))
            sizes = np.asarray(probe)[in_volts].std(axis=1)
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

    @property
    def n_samples(self) -> int:
        """The samples of each channel, over all runs."""
        return sum(run.samples for run in self.runs)

    @property
    def duration(self) -> float:
        """Seconds from `tmin` to `tmax`, gaps included."""
        return self.tmax - self.tmin

    @property
    def annotations(self) -> list[Mark]:
        """The file's annotations in order of time, on the same clock as the results.

        NWB's trials and epochs are among them. With `tmin` or `tmax`, those within the range.
        """
        stretch = _stretch(self._source, self._indices[0], self.fs)
        stored = self._source.annotations()
        marks = [Mark(stretch * mark.onset, stretch * mark.duration, mark.text) for mark in stored]
        if self._is_cut:
            begun = (mark for mark in marks if mark.onset < self.tmax)
            marks = [m for m in begun if m.onset >= self.tmin or m.onset + m.duration > self.tmin]
        return sorted(marks, key=lambda mark: mark.onset)

    def blocks(
        self, run: Run | None = None, size: int | None = None, *, stored: bool = False
    ) -> Iterator[Array]:
        """Yield float64 (channel, time) blocks of `size` samples; the last may be shorter.

        `run` is one of `runs`, and can be left out when there are no gaps. The next block is read
        while the caller works on this one.
        `stored` gives the channels from which the pairs are formed; see `derivation`.
        """
        run = self._only_run() if run is None else run
        feed = self._feed.underived() if stored else self._feed
        size = min(feed.block, max(_BLOCK // 4 // feed.rows, 64)) if size is None else size
        spans = spans_of(run.samples, checks.integer(size, "size", 1, 1 << 40))
        return map(np.asarray, feed.blocks(run, thread_count(None)).spans(spans))

    def read(self, run: Run | None = None) -> Array:
        """A whole run as one (channel, time) array."""
        run = self._only_run() if run is None else run
        out = np.empty((len(self.labels), run.samples))
        collect(self.blocks(run), out)
        return out

    def excerpts(self, seconds: float, count: int, *, stored: bool = False) -> Array:
        """Up to `count` stretches from all over the recording, as (excerpt, channel, time)."""
        size = max(round(seconds * self.fs), 1)
        ends = np.cumsum([run.samples // size for run in self.runs]).tolist()  # in stretches
        count = min(count, ends[-1], max(_IN_EXCERPTS // (size * len(self._indices)), 1))
        feed = self._feed.underived() if stored else self._feed
        found = np.empty((count, feed.rows, size))
        for k, excerpt in enumerate(found):
            number = (2 * k + 1) * ends[-1] // (2 * count)
            which = bisect.bisect_right(ends, number)
            run = self.runs[which]
            start = run.start + (number - ends[which] + run.samples // size) * size
            excerpt[:] = feed.excerpt(run, start, start + size)
        return found

    def _first_row(self) -> Self:
        """The same open recording, with one channel."""
        first = copy.copy(self)
        first.labels, first.units = self.labels[:1], self.units[:1]
        first._feed = self._feed.of_rows(slice(1))
        return first

    def _only_run(self) -> Run:
        if len(self.runs) > 1:
            raise ValueError(f"the recording has gaps; pass one of its {len(self.runs)} runs")
        return self.runs[0]

    def derivation(self) -> tuple[list[str], Array]:
        """The stored channels that are read, and the matrix that forms the rows from them."""
        labels = [self._channels[i].label for i in self._indices]
        return labels, self.derive(np.eye(len(labels)))

    def derive(self, stored: Array) -> Array:
        """The rows that a block of the stored channels gives."""
        return np.asarray(self._feed.derive(Samples.of(stored)))

    @property
    def name(self) -> str:
        """The first file's name, or for samples in memory, their kind."""
        return self.files[0].name if self.files else self.format

    def __repr__(self) -> str:
        return (
            f"<Recording {self.name}: "
            f"{some_of(self.labels, 4)}; {self.duration:g} s at {self.fs:g} Hz in "
            f"{len(self.runs)} runs>"
        )

    def close(self) -> None:
        self._source.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _stretch(source: Source, index: int, fs: float) -> float:
    """The file's times rest on its own rate, so a rate that the user gave rescales them."""
    return (source.channels[index].fs or fs) / fs


def timed_runs(
    source: Source, index: int, fs: float, preparation: Preparation
) -> tuple[list[Run], float, float, float]:
    """A channel's runs at the times that results have, their range, and the whole length."""
    stretch = _stretch(source, index, fs)
    runs = in_order((replace(run, onset=run.onset * stretch) for run in source.runs(index)), fs)
    if not runs:
        raise ValueError("all of the recording is marked as skipped or bad")
    seconds = max(runs[-1].onset + runs[-1].samples / fs, source.duration() * stretch)
    tmin, tmax = preparation.time_range(seconds, fs)
    if (tmin, tmax) != (0, seconds):
        runs = within(runs, tmin, tmax, fs)
    return runs, tmin, tmax, seconds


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


def open_with(given: Any, hints: Hints) -> Source:
    """Check the hints, and open a file, several files as one, or another library's recording."""
    if hints.fs is not None:
        checks.rate(hints.fs)
    for name, allowed in (("layout", LAYOUTS), ("time_unit", TIME_UNITS)):
        if getattr(hints, name) is not None:
            checks.choice(getattr(hints, name), name, allowed)
    if (source := open_object(given, hints)) is None:
        paths = _paths(given)
        opener = partial(open_source, hints=hints)
        source = opener(paths[0]) if len(paths) == 1 else JoinedSource(paths, opener, hints.fs)
    for name, value in vars(hints).items():
        if value and name != "fs" and name not in source.takes:
            warn(f"--{name.replace('_', '-')} ({name}=) has no effect on a file of {source.format}")
    return source


def _paths(given: Any) -> list[Path]:
    try:
        paths = [Path(given)] if isinstance(given, str | os.PathLike) else list(map(Path, given))
    except TypeError:
        raise TypeError(
            "path must be a path, a sequence of paths, an mne.io.Raw or a SpikeInterface "
            f"recording, got {type(given).__name__}"
        ) from None
    if not paths:
        raise ValueError("path must name at least one file, got none")
    return paths


def open_recording(
    path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | Any,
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
    tmin: float | None = None,
    tmax: float | None = None,
    reference: str | Sequence[str] | None = None,
    notch: float | Sequence[float] | None = None,
) -> Recording:
    """Open a recording: EDF, text, NumPy, MATLAB, NWB, flat binary, or many other formats.

    Parameters
    ----------
    path : path-like, a sequence of them, an mne.io.Raw or a SpikeInterface recording
        Several files are joined into one recording, in the order of their start times. An object
        need not be loaded, and brings its gains, bad channels and segments.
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
    tmin, tmax : float, optional
        Read only this range, in seconds from the first sample; `tmax` itself is left out. Results
        keep their true times.
    reference : "average", str or sequence of str, optional
        Subtract the mean of all good EEG electrodes, whichever channels are chosen, or of the named
        ones. Bipolar pairs, and channels that are not EEG, stay as they are.
    notch : float or sequence of float, optional
        Remove the mains frequency in Hz and its harmonics below 500 Hz, or exactly the frequencies
        of a list. Each notch is 2 Hz wide, and runs forwards and backwards.

    Returns
    -------
    Recording
        The chosen channels in µV, to be read in blocks or whole. Nothing is computed before that.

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
    hints = Hints(fs, layout, time_unit, variable, bool(skip_bad), dtype, n_channels, gain)
    source = open_with(path, hints)
    names = [channels] if isinstance(channels, str) else channels
    excluding = [exclude] if isinstance(exclude, str) else exclude or ()
    try:
        preparation = Preparation(tmin, tmax, reference, notch)
        return Recording(source, names, fs, unit, pairs, excluding, preparation, hints)
    except BaseException:
        source.close()
        raise
