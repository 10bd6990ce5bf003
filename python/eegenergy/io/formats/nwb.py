"""An ElectricalSeries of an NWB file, through pynwb."""

import math
from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..._engine.checks import ceil_div
from ..._engine.extras import require
from ..._engine.notices import others_silenced
from ..._engine.samples import Samples
from ..base.names import microvolts_per
from ..base.source import CalibratedSource, Channel, Hints, Mark, Reason, Run, warn
from ..base.time.runs import without
from ..base.time.stamps import runs_of_stamps

_NAME_COLUMNS = ("channel_name", "label", "name")
_LARGEST_CACHE = 1 << 30  # bytes
_SMALLEST_STEP = 2e-3  # µV; no amplifier resolves less
_CHUNKS_AT_ONCE = 1024  # HDF5 takes several kilobytes for each chunk that one read touches


class NwbSource(CalibratedSource):
    format = "NWB"
    takes = ("variable",)

    def __init__(self, path: Path, file: BinaryIO, hints: Hints) -> None:
        file.close()
        pynwb, h5py = require("pynwb", "formats"), require("h5py", "formats")
        self.files, self._seconds = [path], 0.0
        try:
            with others_silenced():
                content = (reader := pynwb.NWBHDF5IO(path, "r")).read()
        except Exception as error:  # HDF5 and pynwb each fail in their own ways
            state = ", which is cut short" if "truncated" in str(error) else ""
            raise ValueError(f"pynwb cannot read this file{state}: {error}") from error
        with reader:
            series = self._choose(_electrical_series(content, reader, pynwb), hints.variable)
            self._describe(series, content.timestamps_reference_time, hints)
            self._leave_out_invalid_times(content.invalid_times)
            self._marks = _intervals(content, self.first_time)
            stored, name, cache = series.data.file.filename, series.data.name, _cache(series.data)
        # Opened again, with a cache that suits its chunks.
        self._file = h5py.File(stored, "r", rdcc_nbytes=cache, rdcc_nslots=100_003)
        self._data = self._file[name]
        self.sample_bytes, self._rows_at_once = self._data.dtype.itemsize, _rows_at_once(self._data)

    def _choose(self, found: dict[str, Any], wanted: str | None) -> Any:
        names = [name for name in found if wanted in (None, name, name.rpartition("/")[2])]
        if len(names) != 1:
            problem = "several" if names else "no" if wanted is None else f"no {wanted!r} among its"
            choices = f"; choose with --stream (variable=) among {', '.join(found)}"
            raise ValueError(f"the file has {problem} ElectricalSeries{choices if found else ''}")
        self.infer(f"the samples are the series {names[0]}")
        return found[names[0]]

    def _describe(self, series: Any, origin: Any, hints: Hints) -> None:
        length, *others = series.data.shape
        rows, count = series.electrodes.data[:], math.prod(others)
        if len(others) > 1 or count != len(rows) or not length:
            raise ValueError(
                f"the series must be (time, channel) with its {len(rows)} electrodes, got shape "
                f"{series.data.shape}"
            )
        self.gains = np.full(count, float(series.conversion))
        if series.channel_conversion is not None:
            self.gains *= series.channel_conversion[:]
        self.offsets = np.full(count, float(series.offset))
        fs, self.first_time = self._read_times(series, length, hints)
        self.start = origin + timedelta(seconds=self.first_time)

        table = series.electrodes.table
        named = next((table[name] for name in _NAME_COLUMNS if name in table.colnames), table.id)
        labels = np.asarray(named.data[:]).astype(str)[rows]
        is_bad = np.zeros(count, bool)
        if "bad" in table.colnames:
            is_bad = np.asarray(table["bad"].data[:]).astype(bool)[rows]
        unit = self._unit(series)
        self.channels = [
            Channel(str(label), unit, fs, Reason.BAD if bad else None, is_signal=True)
            for label, bad in zip(labels, is_bad, strict=True)
        ]

    def _read_times(self, series: Any, length: int, hints: Hints) -> tuple[float | None, float]:
        """Sets the runs. Returns the rate, and the seconds at which the first sample lies."""
        if (stamps := series.timestamps) is None:
            self._runs = [Run(0, length, 0.0)]
            return float(series.rate), float(series.starting_time)
        if len(stamps) != length:
            warn(f"the series has {length} samples and {len(stamps)} timestamps; using the shorter")
            length = min(length, len(stamps))

        fs, self._runs = runs_of_stamps(self, stamps, length, None, hints.fs)
        return fs, float(stamps[0])

    def _unit(self, series: Any) -> str:
        """pynwb calls every series volts, whatever its file says."""
        unit = series.data.attrs.get("unit", "volts")
        unit = unit.decode() if isinstance(unit, bytes) else str(unit)
        size = microvolts_per(unit)
        if size and size < 1e6 and abs(series.conversion) * size < _SMALLEST_STEP:
            self.infer(
                f"the series' unit is {unit}, but its conversion of {series.conversion:g} is one "
                "to volts; reading volts",
                tell=True,
            )
            return "V"
        return "V" if size == 1e6 else unit

    def _leave_out_invalid_times(self, table: Any) -> None:
        fs, last = self.channels[0].fs, self._runs[-1]
        if table is None or fs is None:
            return
        self._seconds, spans = last.onset + last.samples / fs, []
        ends = (np.asarray(table[f"{end}_time"].data[:]) for end in ("start", "stop"))
        for times in np.column_stack(list(ends)) - self.first_time:
            for run in self._runs:
                first, past = np.ceil((times - run.onset) * fs - 1e-6).clip(0, run.samples)
                if first < past:
                    spans.append((run.start + int(first), run.start + int(past)))
        if spans:
            self._runs = without(self._runs, spans, fs)
            self.infer("the file's invalid_times are left out", tell=True)

    def duration(self) -> float:
        return self._seconds

    def runs(self, index: int) -> list[Run]:
        return self._runs

    def numbers(self, indices: Sequence[int], start: int, stop: int) -> Samples:
        first, past = min(indices), max(indices) + 1
        columns = () if self._data.ndim == 1 else (slice(first, past),)
        starts = range(start, stop, self._rows_at_once)
        parts = [self._data[slice(k, min(k + starts.step, stop)), *columns] for k in starts]
        frames = parts[0] if len(parts) == 1 else np.concatenate(parts)
        return Samples.of(frames.reshape(stop - start, -1).T, [k - first for k in indices])

    def annotations(self) -> list[Mark]:
        return self._marks

    def close(self) -> None:
        self._file.close()


def _electrical_series(content: Any, reader: Any, pynwb: Any) -> dict[str, Any]:
    """By their paths in the file. Snippets of spikes are no recording."""
    found = {
        reader.manager.get_builder(item).path.removeprefix("root/"): item
        for item in content.all_children()
        if isinstance(item, pynwb.ecephys.ElectricalSeries)
        and not isinstance(item, pynwb.ecephys.SpikeEventSeries)
    }
    return dict(sorted(found.items()))


def _intervals(content: Any, first_time: float) -> list[Mark]:
    """Trials, epochs and any other intervals, named by their table and their tags."""
    marks = []
    tables = [content.trials, content.epochs, content.invalid_times, *content.intervals.values()]
    for name, table in {table.name: table for table in tables if table is not None}.items():
        starts, stops = (np.asarray(table[f"{end}_time"].data[:]) for end in ("start", "stop"))
        tags = table["tags"][:] if "tags" in table.colnames else [()] * len(starts)
        kind = {"trials": "trial", "epochs": "epoch"}.get(name, name)
        for start, stop, own in zip(starts.tolist(), stops.tolist(), tags, strict=True):
            marks.append(Mark(start - first_time, stop - start, " ".join([kind, *map(str, own)])))
    return marks


def _chunks_across(data: Any) -> int:
    """How many chunks hold one instant."""
    return math.prod(map(ceil_div, data.shape[1:], data.chunks[1:]))


def _rows_at_once(data: Any) -> int:
    if data.chunks is None:
        return len(data)
    across = _chunks_across(data)
    return int(max(_CHUNKS_AT_ONCE // across, 1) * data.chunks[0])


def _cache(data: Any) -> int:
    """The bytes of the chunks that hold one instant. With that cache, each is unpacked once."""
    if data.chunks is None:
        return 1 << 20
    across = _chunks_across(data)
    return int(min((across + 1) * math.prod(data.chunks) * data.dtype.itemsize, _LARGEST_CACHE))
