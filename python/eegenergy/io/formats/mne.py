"""An MNE Raw, and so any format that MNE reads: BrainVision, FIF, EEGLAB and more."""

import contextlib
import operator
import os
import re
import threading
import traceback
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..._engine.checks import Array
from ..._engine.extras import require
from ..._engine.notices import others_silenced
from ..base.names import microvolts_per, not_eeg_by_type
from ..base.source import THROUGH_A_LIBRARY, Channel, Hints, Mark, Reason, Run, Source
from ..base.time.runs import MOST_SLIP, Span, at_onsets, marked_spans, without
from . import flat
from .edf import EdfSource

_FIFF_VOLT = 107
_IN_WHOLE_SECONDS = ("RawCNT", "RawNihon", "RawPersyst")  # formats that round their start
_NEUROSCAN_NEXT_BLOCK = 12  # where the header points to a later block,
_NEUROSCAN_WIDTH_FLAG = 52  # and where that says whether samples have 32 bits
_PACKAGES = "pymatreader|h5py|h5io|defusedxml|mffpy|curryreader|antio|neo|pymef|pandas|eeglabio"


def require_real(instance: Any) -> None:
    if np.iscomplexobj(getattr(instance, "_data", 0.0)):
        raise TypeError(
            "the data must be real, got complex ones; use the object from before apply_hilbert"
        )


class MneSource(Source):
    takes = ("skip_bad",)

    def __init__(self, raw: Any, skip_bad: bool = False, is_eeglab: bool = False) -> None:
        require_real(raw)
        self._raw, self.holds_resources = raw, bool(raw.preload)
        self._is_eeglab = is_eeglab or type(raw).__name__ == "RawEEGLAB"
        self.start_in_whole_seconds = type(raw).__name__ in _IN_WHOLE_SECONDS
        self._locks: dict[int, threading.Lock] = {}  # by process: a fork may inherit one locked
        self.format = f"{type(raw).__name__.removeprefix('Raw') or 'FIF'} (through MNE)"
        self.files = [Path(name) for name in raw.filenames if name]
        self._fs, self._length = float(raw.info["sfreq"]), int(raw.n_times)
        if (date := raw.info["meas_date"]) is not None:
            self.start = date.replace(tzinfo=None) + timedelta(seconds=raw.first_time)
        self.channels = list(map(self._describe, raw.info["chs"], raw.get_channel_types()))
        self.first_time = float(raw.first_time)
        self._paused = 0.0  # seconds
        notes = raw.annotations
        texts = [
            "boundary" if self._is_eeglab and text in ("-99", "-99.0") else text
            for text in notes.description
        ]
        onsets = (notes.onset - raw.first_time).tolist()
        self._marks = list(map(Mark, onsets, notes.duration.tolist(), map(str, texts)))
        spans = marked_spans(self._marks, self._fs, skip_bad, self._around)
        self._runs = without([Run(0, self._length, 0.0)], spans + self._unmarked_joins(), self._fs)

    def annotations(self) -> list[Mark]:
        """MNE's count stored samples, and so leave out the pauses between runs."""

        def paused(onset: float) -> float:
            before = [run for run in self._runs if run.start <= round(onset * self._fs)]
            return before[-1].onset - before[-1].start / self._fs if before else 0.0

        return [replace(mark, onset=mark.onset + paused(mark.onset)) for mark in self._marks]

    def _describe(self, about: Any, kind: str) -> Channel:
        name = about["ch_name"]
        reason = Reason.BAD if name in self._raw.info["bads"] else None
        if not_eeg_by_type(kind) is Reason.TRIGGER:
            reason = Reason.TRIGGER
        # MNE scales a misc channel to volts too if its file gave a voltage, but drops the unit.
        stored = (getattr(self._raw, "_orig_units", None) or {}).get(name, "")
        is_volts = about["unit"] == _FIFF_VOLT or (kind == "misc" and microvolts_per(stored))
        is_volts = is_volts or self._is_eeglab  # whose channels are all in µV, of whatever type
        return Channel(name, "V" if is_volts else "", self._fs, reason, kind=kind)

    def _around(self, start: int, stop: int) -> Array:
        rows = [k for k, channel in enumerate(self.channels) if not channel.auxiliary] or [0]
        stop = min(stop, self._length)
        return self.read(rows, min(start, stop - 1), stop)

    def _unmarked_joins(self) -> list[Span]:
        """MNE joins the runs of an EDF+D file, and of a paused BioSemi one, without a mark."""
        if len(self.files) != 1 or self.files[0].suffix.lower() not in (".edf", ".bdf"):
            return []
        with (
            contextlib.suppress(OSError, ValueError),  # the file may be gone by now
            others_silenced(),
            self.files[0].open("rb") as file,
        ):
            cuts = EdfSource(self.files[0], file, Hints()).interruptions()
            return [(round(at * self._fs) - self._raw.first_samp,) * 2 for at in cuts]
        return []

    def cut_into(self, epochs: Any, has_times: bool) -> None:
        """Make a run of each of the epochs, which the samples hold end to end."""
        self.format = "epochs (through MNE)"
        self.infer(f"the file holds {len(epochs)} epochs; each is a run")
        onsets = None
        if has_times:  # events count the samples of the Raw, before any decimation
            onsets = epochs.events[:, 0] / float(np.ravel(epochs._raw_sfreq)[0]) + epochs.tmin
        self._runs = at_onsets([len(epochs.times)] * len(epochs), onsets, self._fs)
        if self.start is not None and onsets is not None:
            self.start += timedelta(seconds=onsets[0])

    def restart_at(self, restarts: dict[int, float]) -> None:
        """Give the runs from each of these samples on their true time, in seconds."""
        for marked, onset in sorted(restarts.items()):
            # The join may have been moved by a few samples, to where the signal shows it.
            sample = min(
                (run.start for run in self._runs), key=lambda k: abs(k - marked), default=0
            )
            if abs(sample - marked) > MOST_SLIP:
                sample, self._runs = marked, without(self._runs, [(marked, marked)], self._fs)
            if (shift := onset - sample / self._fs - self._paused) > 0:
                self._paused += shift
                self._runs = [
                    replace(run, onset=run.onset + shift) if run.start >= sample else run
                    for run in self._runs
                ]

    def runs(self, index: int) -> list[Run]:
        return self._runs

    def duration(self) -> float:
        return self._length / self._fs + self._paused

    def read(self, indices: Sequence[int], start: int, stop: int) -> Array:
        try:
            # No `verbose` here: MNE sets it for the whole process, and this runs on another thread.
            with self._locks.setdefault(os.getpid(), threading.Lock()):
                samples: Array = self._raw.get_data(list(indices), start, stop)
        except (OSError, MemoryError):
            raise
        except Exception as error:
            raise ValueError(
                f"MNE cannot read samples {start} to {stop}: the file is damaged or cut short"
            ) from error
        return samples

    def close(self) -> None:
        self._raw.close()


def _open(name: str, readers: str, path: Path, hints: Hints, **options: Any) -> MneSource:
    """By the first of these functions of MNE that succeeds."""
    mne = require("mne", "mne")
    failures = []
    for reader in readers.split():
        try:
            with others_silenced(), mne.use_log_level("error"):
                read = operator.attrgetter(reader)(mne)(path, **options)
                is_raw = isinstance(read, mne.io.BaseRaw)
                raw = read if is_raw else mne.io.RawArray(np.hstack(read.get_data()), read.info)
                source = MneSource(raw, hints.skip_bad, is_eeglab=name == "EEGLAB")
        except Exception as error:  # each of MNE's readers fails in its own way
            failures.append(error)
            continue
        source.files.insert(0, path)
        if not is_raw:
            source.cut_into(read, has_times=name == "FIF")
        return source
    raise _explained(name, path, failures) from failures[0]


def opener(name: str, readers: str) -> Callable[[Path, BinaryIO, Hints], Source]:
    def open_format(path: Path, file: BinaryIO, hints: Hints) -> Source:
        file.close()
        return _open(name, readers, path, hints)

    return open_format


def open_brainvision(path: Path, file: BinaryIO, hints: Hints) -> Source:
    """A marker that starts a new segment has the time at which it does, which MNE drops."""
    with file:
        named = re.search(rb"^MarkerFile=([^\r\n]+)", file.read(), re.MULTILINE)
    source = _open("BrainVision", "io.read_raw", path, hints)
    markers = path.parent / named[1].decode(errors="replace").strip() if named else path
    pattern = rb"^Mk\d+=New Segment,[^,]*,(\d+),[^,]*,[^,]*,([12]\d{19})"
    found = re.findall(pattern, markers.read_bytes(), re.MULTILINE) if markers.is_file() else []
    times = {int(at) - 1: datetime.strptime(when.decode(), "%Y%m%d%H%M%S%f") for at, when in found}
    if first := times.pop(0, None):
        source.restart_at({at: (when - first).total_seconds() for at, when in times.items()})
    return source


def open_nicolet(path: Path, file: BinaryIO, hints: Hints) -> Source:
    file.close()
    return _open("Nicolet", "io.read_raw_nicolet", path, hints, ch_type="eeg")


def open_neuroscan(path: Path, file: BinaryIO, hints: Hints) -> Source:
    """MNE tells 16 bits from 32 by the sample count. Failing that, EEGLAB's rule does."""
    with file:
        file.seek(_NEUROSCAN_NEXT_BLOCK)
        block = int.from_bytes(file.read(4), "little")
        file.seek(block + _NEUROSCAN_WIDTH_FLAG)
        bits = 32 if block and file.read(1) == b"\x01" else 16
    with contextlib.suppress(ValueError):
        return _open("Neuroscan", "io.read_raw_cnt", path, hints)
    source = _open("Neuroscan", "io.read_raw_cnt", path, hints, data_format=f"int{bits}")
    source.infer(
        f"the header has no usable sample count; reading {bits} bits, as EEGLAB would", tell=True
    )
    return source


def _explained(name: str, path: Path, failures: list[Exception]) -> Exception:
    """The cause in the user's terms. A reader that trips over a file says nothing of use."""
    for error in failures:
        text = str(error).replace("HDF reader for matlab v7.3", "pymatreader")
        if isinstance(error, ImportError | RuntimeError | NotImplementedError) and (
            package := re.search(rf"\b({_PACKAGES})\b", text)
        ):
            return ImportError(
                f"this {name or path.suffix} file needs {package[1]}; run: pip install {package[1]}"
            )
    first = failures[0]
    if isinstance(first, FileNotFoundError) and not name:  # MNE may take a .dat for Curry's
        return FileNotFoundError(f"{first}; if it is flat binary, {flat.ADVICE}")
    if isinstance(first, OSError | MemoryError) and str(first):
        return first
    if isinstance(first, AttributeError) and str(first.name).startswith("read_raw"):
        return ImportError(f"this {name} file needs a newer MNE; run: pip install --upgrade mne")
    advice = f"if its own program opens it, export it as EDF; {THROUGH_A_LIBRARY}"
    if not name:
        advice += f"; if it is flat binary, {flat.ADVICE}"
    if "Unsupported file type" in str(first):
        return ValueError(
            f"no reader knows the suffix {path.suffix!r}, and it is not text; {advice}"
        )
    *_, last = traceback.extract_tb(first.__traceback__)
    meant = type(first) in (ValueError, RuntimeError) and (last.line or "").startswith("raise")
    told = meant and "mne" in Path(last.filename).parts and first.__context__ is None
    cause = f" ({first})" if told and "Could not read file" not in str(first) else ""
    return ValueError(f"MNE cannot read it as a {name or path.suffix} file{cause}; {advice}")
