"""An MNE Raw, and so any format that MNE reads: BrainVision, FIF, EEGLAB and more."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

from ..._engine.checks import Array
from ..._engine.extras import require
from ..source import Channel, Run, Source

_FIFF_VOLT = 107
_AUXILIARY_TYPES = ("stim", "syst", "ias", "chpi", "exci")
# How MNE, EEGLAB and BrainVision mark a join. They do not say how long the break was.
_JOIN = re.compile(r"(edge |bad )?boundary|new segment/?|bad_acq_skip", re.IGNORECASE)


class MneSource(Source):
    def __init__(self, raw: Any) -> None:
        self._raw = raw
        self.format = f"{type(raw).__name__.removeprefix('Raw') or 'FIF'} (through MNE)"
        self.files = [Path(name) for name in raw.filenames if name]
        fs = float(raw.info["sfreq"])
        self.channels = []
        for about, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True):
            reason = "marked bad" if about["ch_name"] in raw.info["bads"] else None
            if kind in _AUXILIARY_TYPES:
                reason = "trigger or status"
            unit = "V" if about["unit"] == _FIFF_VOLT else ""
            self.channels.append(Channel(about["ch_name"], unit, fs, reason))

        length = int(raw.n_times)
        joins = set()
        for note in raw.annotations:
            if _JOIN.fullmatch(note["description"]):
                joins.add(round((note["onset"] - raw.first_time) * fs))
            if note["description"].lower() == "bad_acq_skip":
                joins.add(round((note["onset"] + note["duration"] - raw.first_time) * fs))
        edges = [0, *sorted(n for n in joins if 0 < n < length), length]
        self._runs = [Run(start, stop, start / fs) for start, stop in pairwise(edges)]

    @classmethod
    def open(cls, path: Path) -> Self:
        mne = require("mne", "mne")
        try:
            source = cls(mne.io.read_raw(path, preload=False, verbose="error"))
        except Exception as error:  # each of MNE's readers fails in its own way
            raise ValueError(f"MNE cannot read the file: {error}") from error
        source.files.insert(0, path)
        return source

    def runs(self, index: int) -> list[Run]:
        return self._runs

    def read(self, indices: Sequence[int], start: int, stop: int) -> Array:
        # No `verbose` here: MNE sets it for the whole process, and this runs on another thread.
        samples: Array = self._raw.get_data(list(indices), start, stop)
        return samples

    def close(self) -> None:
        self._raw.close()
