"""The .ncs files of a folder, one for each channel. neo reads their headers."""

import re
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...._engine.checks import Array
from ...._engine.extras import require
from ...base.names import MICROVOLT, some_of
from ...base.source import Channel, Hints, Run
from ...base.time.runs import on_one_clock
from .neo import through_neo
from .tracks import Stretch, TrackSource, record_reader, record_runs

_HEADER = 1 << 14  # bytes
_PART = re.compile(r"_\d{4}$")  # of a recording that goes on in further files


def _part(path: Path) -> str:
    return found[0] if (found := _PART.search(path.stem)) else ""


class NeuralynxSource(TrackSource):
    """The channels are those with the given file's rate, from the same part of the recording."""

    format = "Neuralynx (through neo)"
    takes = ()
    counts_on = start_in_whole_seconds = True

    def __init__(self, path: Path, file: BinaryIO, hints: Hints) -> None:
        file.close()
        neo = require("neo.rawio.neuralynxrawio.neuralynxrawio", "formats")
        self._record = np.dtype(neo.NeuralynxRawIO._ncs_dtype)
        found = sorted(p for p in path.parent.iterdir() if p.suffix.lower() == ".ncs")
        found = [p for p in found if p.stat().st_size >= _HEADER + self._record.itemsize]
        with through_neo("Neuralynx"):
            given = neo.NlxHeader(str(path))
            headers = {p: neo.NlxHeader(str(p)) for p in found if _part(p) == _part(path)}
            stated = float(given["sampling_rate"])
            headers = {p: h for p, h in headers.items() if float(h["sampling_rate"]) == stated}
            labels = [str(header["channel_names"][0]) for header in headers.values()]
            signs = [-1 if header.get("input_inverted") else 1 for header in headers.values()]
            steps = [float(header["bit_to_microVolt"][0]) for header in headers.values()]
        if not headers:
            raise ValueError("the recording has no samples")
        self.files = list(dict.fromkeys([path, *headers]))
        self.start = next(iter(headers.values())).get("recording_opened")
        self.gains, self.offsets = np.multiply(signs, steps), np.zeros(len(headers))
        fs = self._true_rate(self._records(next(iter(headers))), stated)
        self.channels = [Channel(label, MICROVOLT, fs, kind="seeg") for label in labels]
        self._lay_out([self._track(each, fs) for each in headers])
        stem = path.stem.removesuffix(_part(path))
        if others := [p.name for p in found if p != path and _PART.sub("", p.stem) == stem]:
            self.infer(
                f"the recording has further parts, {some_of(others)}, which are read only if they "
                "are given too, with --join",
                tell=True,
            )

    def _records(self, path: Path) -> Any:
        count = (path.stat().st_size - _HEADER) // self._record.itemsize
        return np.memmap(path, self._record, "r", _HEADER, (count,))

    def _true_rate(self, records: Array, stated: float) -> float:
        """The oldest systems state the rate that was asked for, not the one that they ran at."""
        some, size = records[:1000], int(self._record["samples"].shape[0])
        steps = np.diff(some["timestamp"].astype(np.int64))[some["nb_valid"][:-1] == size]
        if len(steps) < 3 or (step := float(np.median(steps))) <= 0:
            return stated
        is_steady = np.mean(abs(steps - step) <= 1) > 0.9
        if not is_steady or abs(step * stated / 1e6 - size) < 0.9:
            return stated
        self.infer(
            f"by the time stamps the rate is {1e6 * size / step:g} Hz, and not the header's "
            f"{stated:g} Hz",
            tell=True,
        )
        return 1e6 * size / step

    def _track(self, path: Path, fs: float) -> list[Stretch]:
        records = self._records(path)
        counts = np.array(records["nb_valid"])
        read = record_reader(path.absolute(), _HEADER, self._record, counts)
        runs = record_runs(records["timestamp"], counts, fs, 1e6)
        placed = on_one_clock(runs, fs)
        return [Stretch(read, Run(r.start, r.stop, runs[0].onset + r.onset)) for r in placed]
