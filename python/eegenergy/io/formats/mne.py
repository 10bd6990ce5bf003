"""An MNE Raw, and so any format that MNE reads: BrainVision, FIF, EEGLAB and more."""

import contextlib
import operator
import os
import re
import threading
import traceback
import warnings
from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..._engine.checks import Array
from ..._engine.extras import require
from ..names import microvolts_per, not_eeg_by_type
from ..source import Channel, Hints, Reason, Run, Source
from ..time.runs import Mark, Span, marked_spans, without
from .edf import EdfSource

_FIFF_VOLT = 107
# Readers that `read_raw` does not choose, or that need an argument. They are tried in order.
_READERS: dict[str, list[tuple[str, dict[str, Any]]]] = {
    ".data": [("io.read_raw_nicolet", {"ch_type": "eeg"})],
    ".raw": [("io.read_raw_egi", {})],
    ".egi": [("io.read_raw_egi", {})],
    ".cnt": [("io.read_raw_cnt", {}), ("io.read_raw_ant", {})],
    ".dat": [("io.read_raw_bci2k", {}), ("io.read_raw_curry", {})],
    ".set": [("io.read_raw_eeglab", {}), ("read_epochs_eeglab", {})],
    ".fif": [("io.read_raw_fif", {}), ("read_epochs", {})],
    ".nedf": [("io.read_raw_nedf", {})],
    ".ncs": [("io.read_raw_neuralynx", {})],
    **{f".ns{k}": [("io.read_raw_nsx", {})] for k in range(1, 7)},
}
_PACKAGES = "pymatreader|h5py|h5io|defusedxml|mffpy|curryreader|antio|neo|pymef|pandas|eeglabio"


class MneSource(Source):
    takes = ("skip_bad",)

    def __init__(self, raw: Any, skip_bad: bool = False) -> None:
        self._raw = raw
        self._locks: dict[int, threading.Lock] = {}  # by process: a fork may inherit one locked
        self.format = f"{type(raw).__name__.removeprefix('Raw') or 'FIF'} (through MNE)"
        self.files = [Path(name) for name in raw.filenames if name]
        self._fs, self._length = float(raw.info["sfreq"]), int(raw.n_times)
        if (date := raw.info["meas_date"]) is not None:
            self.start = date.replace(tzinfo=None) + timedelta(seconds=raw.first_time)
        self.channels = list(map(self._describe, raw.info["chs"], raw.get_channel_types()))
        notes = raw.annotations
        marks = map(Mark, notes.onset - raw.first_time, notes.duration, notes.description)
        spans = marked_spans(marks, self._fs, skip_bad, self._around)
        self._runs = without([Run(0, self._length, 0.0)], spans + self._unmarked_joins(), self._fs)

    def _describe(self, about: Any, kind: str) -> Channel:
        name = about["ch_name"]
        reason = Reason.BAD if name in self._raw.info["bads"] else None
        if not_eeg_by_type(kind) is Reason.TRIGGER:
            reason = Reason.TRIGGER
        # MNE scales a misc channel to volts too if its file gave a voltage, but drops the unit.
        stored = (getattr(self._raw, "_orig_units", None) or {}).get(name, "")
        is_volts = about["unit"] == _FIFF_VOLT or (kind == "misc" and microvolts_per(stored))
        return Channel(name, "V" if is_volts else "", self._fs, reason)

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
            warnings.catch_warnings(action="ignore"),
            self.files[0].open("rb") as file,
        ):
            cuts = EdfSource(self.files[0], file, Hints()).interruptions()
            return [(round(at * self._fs) - self._raw.first_samp,) * 2 for at in cuts]
        return []

    @classmethod
    def open(cls, path: Path, hints: Hints) -> Self:
        mne = require("mne", "mne")
        failures = []
        for name, options in _READERS.get(path.suffix.lower(), [("io.read_raw", {})]):
            try:
                with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
                    reader = operator.attrgetter(name)(mne)
                    read = reader(path.parent if path.suffix.lower() == ".ncs" else path, **options)
                    is_raw = isinstance(read, mne.io.BaseRaw)
                    source = cls(read if is_raw else _joined(mne, read), hints.skip_bad)
            except Exception as error:  # each of MNE's readers fails in its own way
                failures.append(error)
                continue
            source.files.insert(0, path)
            if not is_raw:
                source.format = "epochs (through MNE)"
                source.infer(f"the file holds {len(read)} epochs; each is a run")
            return source
        raise _explained(path, failures) from failures[0]

    def runs(self, index: int) -> list[Run]:
        return self._runs

    def duration(self) -> float:
        return self._length / self._fs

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


def _joined(mne: Any, epochs: Any) -> Any:
    raw = mne.io.RawArray(np.hstack(epochs.get_data()), epochs.info)
    onsets = np.arange(1, len(epochs)) * len(epochs.times) / epochs.info["sfreq"]
    return raw.set_annotations(mne.Annotations(onsets, 0, "boundary"))


def _explained(path: Path, failures: list[Exception]) -> Exception:
    """The cause in the user's terms. A reader that trips over a file says nothing of use."""
    for error in failures:
        text = str(error).replace("HDF reader for matlab v7.3", "pymatreader")
        if isinstance(error, ImportError | RuntimeError | NotImplementedError) and (
            package := re.search(rf"\b({_PACKAGES})\b", text)
        ):
            return ImportError(f"this file needs {package[1]}; run: pip install {package[1]}")
    first = failures[0]
    if isinstance(first, OSError | MemoryError) and str(first):
        return first
    if "Unsupported file type" in str(first):
        return ValueError(f"no reader knows the suffix {path.suffix!r}, and the file is not text")
    *_, last = traceback.extract_tb(first.__traceback__)
    meant = type(first) in (ValueError, RuntimeError) and (last.line or "").startswith("raise")
    if meant and "mne" in Path(last.filename).parts and "Could not read file" not in str(first):
        return ValueError(f"MNE cannot read the file: {first}")
    return ValueError(f"MNE cannot read the file: it is damaged, or not a {path.suffix} recording")
