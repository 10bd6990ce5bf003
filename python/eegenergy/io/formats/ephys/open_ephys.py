"""Open Ephys: flat binary files with a structure.oebin, or a .continuous file for each channel."""

import json
import re
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...._engine.checks import Array
from ...._engine.extras import require
from ...base.source import Channel, Hints, Reason, Run, Source, warn
from ...base.time.runs import split_at_jumps
from .neo import through_neo
from .segments import Segment, SegmentedSource, files_in, int16_frames
from .streams import Stream, beside, choose_stream
from .tracks import Stretch, TrackSource, record_reader, record_runs

# Where a recording's own folder, and the folders up to its session's, have the describing file.
_PLACES = ("", "recording*/", "experiment*/recording*/", "Record*Node*/experiment*/*/")
_INPUT = re.compile(r"ADC|AUX")
_IN_VOLTS = 0.01  # a step below this, without a unit, is of an input; amplifiers have about 0.2 µV


def _folder_of(path: Path) -> tuple[Path, bool] | None:
    """The folder that this path belongs to, and whether it has the binary format."""
    path = path.resolve() if path.is_dir() else path.parent.resolve() / path.name
    if path.is_dir():
        if any(any(path.glob(f"{inner}structure.oebin")) for inner in _PLACES):
            return path, True
        if any(path.glob("*.continuous")):
            return path, False
    elif path.suffix in (".oebin", ".continuous"):
        return _folder_of(path.parent)
    # A stream's own folder, or the samples in it.
    inner = path.parent if path.name == "continuous.dat" else path
    if inner.parent.name == "continuous" and (inner.parents[1] / "structure.oebin").is_file():
        return inner.parents[1], True
    return None


def is_open_ephys(path: Path) -> bool:
    return _folder_of(path) is not None


def open_open_ephys(path: Path, file: BinaryIO, hints: Hints) -> Source:
    file.close()
    if (found := _folder_of(path)) is None:
        raise ValueError("the Open Ephys folder has no structure.oebin")
    (folder, is_binary), wanted = found, hints.variable
    place = (path if path.is_dir() else path.parent).resolve()
    if wanted is None and (folder / "continuous") in place.parents:
        wanted = _stream_name(folder, place.relative_to(folder).parts[1])
    source = _Binary(folder, wanted) if is_binary else _Records(folder, wanted)
    source.files = files_in(folder, path)
    return source


def _by_number(text: object) -> str:
    """A key that sorts recording2 before recording10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), str(text))


def _channel(label: str, unit: str, step: float, fs: float) -> Channel:
    unit = unit or ("V" if "ADC" in label or step < _IN_VOLTS else "uV")
    return Channel(label, unit, fs, Reason.TRIGGER if "SYNC" in label else None)


def _require_alike(parts: dict[str, Any], way_out: str) -> None:
    first, *others = parts
    for other in others:
        if parts[other] != parts[first]:
            raise ValueError(
                f"{first} and {other} differ in their rate, channels or gains; {way_out}"
            )


def _stream_name(recording: Path, stream: str) -> str:
    node = recording.parent.parent.stem
    return f"{node}#{stream}" if node.startswith("Record") else stream


@dataclass(frozen=True)
class _Stored:
    """One stream of one recording."""

    recording: Path
    samples: Path
    channels: list[Channel]
    gains: list[float]


def _stored_streams(folder: Path) -> dict[str, list[_Stored]]:
    found: dict[str, list[_Stored]] = {}
    for description in sorted(folder.rglob("structure.oebin"), key=_by_number):
        recording = description.parent
        try:
            for about in json.loads(description.read_bytes())["continuous"]:
                fs, listed = float(about["sample_rate"]), about["channels"]
                gains = [float(each["bit_volts"]) for each in listed]
                channels = [
                    _channel(each["channel_name"], each.get("units", ""), gain, fs)
                    for each, gain in zip(listed, gains, strict=True)
                ]
                samples = recording / "continuous" / about["folder_name"] / "continuous.dat"
                if samples.is_file() and channels:
                    name = _stream_name(recording, about["folder_name"].split("/")[0])
                    found.setdefault(name, []).append(_Stored(recording, samples, channels, gains))
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(f"{description} is damaged or incomplete ({error!r})") from error
    return dict(sorted(found.items()))


class _Binary(SegmentedSource):
    format = "Open Ephys"

    def __init__(self, folder: Path, wanted: str | None) -> None:
        if not (found := _stored_streams(folder)):
            raise ValueError("there is no continuous.dat where structure.oebin says that it is")
        # The inputs of a board lie in its amplifier's file, and count as a stream of their own.
        streams: list[Stream] = []
        homes: list[list[_Stored]] = []
        for k, (name, parts) in enumerate(found.items()):
            channels = parts[0].channels
            amplified = [c for c in channels if not (c.auxiliary or _INPUT.search(c.label))]
            inputs = [c for c in channels if "ADC" in c.label]
            streams.append(Stream(name, str(k), amplified or channels))
            if amplified and inputs:
                streams.append(Stream(f"{name}_ADC", str(k + len(found)), inputs))
            homes += [parts] * (len(streams) - len(homes))
        chosen = choose_stream(self, streams, wanted and wanted.removesuffix("SYNC"))
        parts = homes[chosen]
        settings = {str(p.recording.relative_to(folder)): (p.channels, p.gains) for p in parts}
        _require_alike(settings, "open one of these folders")
        self.channels = beside(streams[chosen], parts[0].channels)
        self.gains, self.offsets = np.array(parts[0].gains), np.zeros(len(self.channels))
        self._fs = self.channels[0].fs or 0.0
        self._lay_out([self._experiment(own) for own in _experiments(parts)], self._fs)

    def _experiment(self, parts: list[_Stored]) -> list[Segment]:
        count = len(self.channels)
        return [Segment(partial(int16_frames, p.samples, count), self._runs_of(p)) for p in parts]

    def _runs_of(self, part: _Stored) -> list[Run]:
        count, fs = len(part.channels), self._fs
        numbers, values = _sample_numbers(part.samples), part.samples.stat().st_size // 2
        if len(numbers) and values % len(numbers) == 0 and values // len(numbers) not in (0, count):
            span = int(numbers[-1] - numbers[0]) + 1
            if values != span * count:
                raise ValueError(
                    f"structure.oebin lists {count} channels, but by its sample numbers "
                    f"continuous.dat holds {values // len(numbers)}; read that file with --dtype "
                    "int16, --n-channels, --gain and --fs"
                )
        if not (frames := values // count):
            return []
        if not len(numbers):
            warn("the recording has no sample numbers, so lost samples cannot be found")
            return [Run(0, frames, 0.0)]
        first, span = int(numbers[0]), int(numbers[-1] - numbers[0]) + 1
        if span == len(numbers):
            runs = [Run(0, frames, first / fs)]
        else:
            runs = split_at_jumps(numbers[:frames], 0, fs, fs)
        if frames == span > len(numbers):  # zeros stand for the lost samples, which have no numbers
            starts = (round(run.onset * fs) - first for run in runs)
            return [Run(k, k + run.samples, run.onset) for k, run in zip(starts, runs, strict=True)]
        if frames > len(numbers) and span != len(numbers):
            raise ValueError(
                f"the recording has lost samples, and its {len(numbers)} sample numbers do not "
                f"tell where among the {frames} that are stored"
            )
        if frames != len(numbers):
            cut = "continuous.dat" if frames < len(numbers) else "its list of sample numbers"
            warn(
                f"the recording is unfinished, or {cut} is truncated: reading its {frames} whole "
                f"samples, beside {len(numbers)} sample numbers"
            )
        return runs


def _experiments(parts: list[_Stored]) -> list[list[_Stored]]:
    """The recordings of one experiment share a clock. Of any others, that is not known."""

    def clock(part: _Stored) -> Path:
        parent = part.recording.parent
        return parent if parent.name.startswith("experiment") else part.recording

    return [list(own) for _, own in groupby(parts, clock)]


def _sample_numbers(samples: Path) -> Array:
    """They lie beside the samples. Before version 0.6 their file had the other name."""
    for name in ("sample_numbers.npy", "timestamps.npy"):
        if (path := samples.with_name(name)).is_file():
            try:
                numbers: Array = np.load(path, mmap_mode="r")
            except (ValueError, EOFError, OSError):
                break
            if numbers.dtype.kind in "iu":
                return numbers.ravel()
    return np.empty(0, np.int64)


class _Records(TrackSource):
    format = "Open Ephys (through neo)"

    def __init__(self, folder: Path, wanted: str | None) -> None:
        self._neo = require("neo.rawio.openephysrawio", "formats")
        experiments: dict[int, dict[Path, tuple[Channel, float]]] = {}
        for path in sorted(folder.glob("*.continuous"), key=_by_number):
            with through_neo("Open Ephys"):
                header = self._neo.read_file_header(path)
                label, step = header["channel"].strip("'"), header["bitVolts"]
                channel = _channel(label, "", step, header["sampleRate"])
            # A name is the processor, perhaps the stream, the channel, and any later experiment.
            words = path.stem.split("_")
            is_later = (
                len(words) > 2 and words[-1].isdigit() and not path.stem.endswith(f"_{label}")
            )
            experiments.setdefault(int(words[-1]) if is_later else 1, {})[path] = channel, step
        in_order = [experiments[number] for number in sorted(experiments)]
        settings = {next(iter(own)).name: list(own.values()) for own in in_order}
        _require_alike(settings, "put the files of each experiment in a folder of their own")
        channels, gains = zip(*in_order[0].values(), strict=True)
        kinds = [(found[0] if (found := _INPUT.match(c.label)) else "CH") for c in channels]
        streams = [
            Stream(
                f"Signals {kind}",
                kind,
                [c for c, k in zip(channels, kinds, strict=True) if k == kind],
            )
            for kind in dict.fromkeys(kinds)
        ]
        self.channels = beside(streams[choose_stream(self, streams, wanted)], channels)
        self.gains, self.offsets = np.array(gains), np.zeros(len(gains))
        tracks: list[list[Stretch]] = [[] for _ in channels]
        for own in in_order:
            self._append(tracks, [self._track(path, c.fs or 0.0) for path, (c, _) in own.items()])
        self._lay_out(tracks)

    def _track(self, path: Path, fs: float) -> list[Stretch]:
        record, offset = np.dtype(self._neo.continuous_dtype), self._neo.HEADER_SIZE
        if (count := (path.stat().st_size - offset) // record.itemsize) <= 0:
            return []
        records = np.memmap(path, record, "r", offset, (count,))
        counts, stamps = np.array(records["nb_sample"]), np.array(records["timestamp"])
        if (counts != record["samples"].shape[0]).any() or (np.diff(stamps) <= 0).any():
            raise ValueError(f"{path.name} has damaged records; move it out of the folder")
        read = record_reader(path, offset, record, counts)
        return [Stretch(read, run) for run in record_runs(stamps, counts, fs, fs)]

    def _append(self, tracks: list[list[Stretch]], later: list[list[Stretch]]) -> None:
        """An experiment has a clock of its own, so the pause before it counts as 0 s."""
        ends = [
            own[-1].run.onset + own[-1].run.samples / (channel.fs or 1)
            for own, channel in zip(tracks, self.channels, strict=True)
            if own
        ]
        first = min((own[0].run.onset for own in later if own), default=0.0)
        shift = max(ends, default=first) - first
        for track, own in zip(tracks, later, strict=True):
            track += (replace(s, run=replace(s.run, onset=s.run.onset + shift)) for s in own)
