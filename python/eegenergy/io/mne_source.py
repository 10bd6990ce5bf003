"""Any format that MNE reads: BrainVision, FIF, EEGLAB and more."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._checks import Array
from .._extras import require
from .source import Channel, Run, Source, warn

_FIFF_VOLT = 107
_AUXILIARY_TYPES = ("stim", "syst", "ias", "chpi", "exci")
_BREAK = re.compile(r"boundary|new segment|bad_acq_skip", re.IGNORECASE)


def is_voltage(info: Any, index: int) -> bool:
    return bool(info["chs"][index]["unit"] == _FIFF_VOLT)


class MneSource(Source):
    def __init__(self, path: Path) -> None:
        mne = require("mne", "mne")
        try:
            self._raw = raw = mne.io.read_raw(path, preload=False, verbose="error")
        except Exception as error:  # each of MNE's readers fails in its own way
            raise ValueError(f"MNE cannot read the file: {error}") from error
        self.format = f"{type(raw).__name__.removeprefix('Raw') or 'FIF'} (through MNE)"
        self.files = [path, *(Path(name) for name in raw.filenames if name)]
        self.channels = []
        for i, (label, kind) in enumerate(zip(raw.ch_names, raw.get_channel_types(), strict=True)):
            reason = "marked bad" if label in raw.info["bads"] else None
            if kind in _AUXILIARY_TYPES:
                reason = "trigger or status"
            unit = "V" if is_voltage(raw.info, i) else ""
            self.channels.append(Channel(label, unit, float(raw.info["sfreq"]), reason))
        breaks = [
            note["onset"] - raw.first_time
            for note in raw.annotations
            if _BREAK.search(note["description"]) and note["onset"] > raw.first_time
        ]
        if breaks:
            warn(
                f"the file marks {len(breaks)} breaks, the first at {breaks[0]:g} s; MNE joins the "
                "pieces, so results near a break are not meaningful"
            )

    def runs(self, index: int) -> list[Run]:
        return [Run(0, int(self._raw.n_times), 0.0)]

    def read(self, indices: Sequence[int], start: int, stop: int) -> Array:
        samples: Array = self._raw.get_data(list(indices), start, stop, verbose="error")
        return samples

    def close(self) -> None:
        self._raw.close()
