"""Formats of intracranial and field recordings, through `neo.rawio`. Each segment is a run."""

import bisect
import contextlib
import os
import re
import threading
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..._engine.extras import require
from ..._engine.notices import others_silenced
from ..._engine.samples import Samples
from ..base.names import microvolts_per, some_of
from ..base.source import CalibratedSource, Channel, Hints, Reason, Run, Source, warn
from ..base.time.runs import without

_NUMBERS_AT_ONCE = 1 << 20
_SYNC = re.compile(r"SY\d+|.*SYNC", re.IGNORECASE)
_SPIKEGLX_FILE = re.compile(r"(.*_g\d+)_t(?:\d+|cat)\.(?:exported\.)?(.*)\.(?:bin|meta)")
# Where a recording's own folder, and the folders up to its session's, have the describing file.
_OPEN_EPHYS_BINARY = ("", "recording*/", "experiment*/recording*/", "Record*Node*/experiment*/*/")


@contextlib.contextmanager
def _through_neo(name: str) -> Iterator[None]:
    try:
        yield
    except (ImportError, MemoryError, FileNotFoundError, PermissionError):
        raise
    except Exception as error:  # each of neo's readers fails in its own way
        raise ValueError(
            f"neo cannot read this {name} recording, which may be cut short or unfinished ({error})"
        ) from error


class NeoSource(CalibratedSource):
    takes = ("variable",)

    def __init__(
        self, name: str, reader: str, place: Path, files: list[Path], stream: str | None
    ) -> None:
        self.format, self.files, self._name = f"{name} (through neo)", files, name
        self._locks: dict[int, threading.Lock] = {}  # by process: a fork may inherit one locked
        make = getattr(require("neo.rawio", "formats"), reader)
        with _through_neo(name), others_silenced():
            self._reader = make(str(place))
            self._reader.parse_header()
        header = self._reader.header
        self._stream = self._choose(header, stream)
        own = _channels_of(header, self._stream)
        self._fs = float(own["sampling_rate"][0])
        self.sample_bytes = np.dtype(own["dtype"][0]).itemsize
        self.gains, self.offsets = own["gain"].astype(float), own["offset"].astype(float)
        self.channels = [
            Channel(
                str(each["name"]),
                str(each["units"]),
                float(each["sampling_rate"]),
                Reason.TRIGGER if _SYNC.fullmatch(each["name"]) else None,
            )
            for each in own
        ]
        with _through_neo(name):
            self._find_runs()
        date = self._reader.raw_annotations["blocks"][0].get("rec_datetime")
        self.start = date if isinstance(date, datetime) else None
        self.start_in_whole_seconds = True

    def _choose(self, header: Any, wanted: str | None) -> int:
        """By default the amplifier's stream, which is the one in µV beside auxiliary inputs."""
        streams = header["signal_streams"]
        names = [str(name) for name in streams["name"]]
        if wanted is not None:
            found = [k for k, name in enumerate(names) if wanted in (name, streams["id"][k])]
            found = found or [k for k, name in enumerate(names) if wanted in name]
        else:
            found = [k for k, name in enumerate(names) if not _SYNC.fullmatch(name)]
            units = {k: set(map(microvolts_per, _channels_of(header, k)["units"])) for k in found}
            found = [k for k in found if 1.0 in units[k]] or found
        if len(found) > 1 and wanted is not None:
            found = [k for k in found if not _SYNC.fullmatch(names[k])]
        if len(found) != 1:
            problem = "several streams" if found else f"no stream {wanted or 'of samples'!r}"
            listed = ", ".join(_described(header, k) for k in range(len(names))) or "none"
            raise ValueError(
                f"the recording has {problem}; choose with --stream (variable=) among {listed}"
            )
        if len(names) > 1:
            self.infer(f"the samples are the stream {names[found[0]]!r}, of {', '.join(names)}")
        return found[0]

    def _find_runs(self) -> None:
        reader = self._reader
        places = [
            (b, k) for b in range(reader.block_count()) for k in range(reader.segment_count(b))
        ]
        sizes = {at: int(reader.get_signal_size(*at, self._stream)) for at in places}
        self._segments = [at for at in places if sizes[at] > 0]
        if not self._segments:
            raise ValueError("it has no samples")
        self._edges = [0, *accumulate(sizes[at] for at in self._segments)]
        times = [float(reader.get_signal_t_start(*at, self._stream)) for at in self._segments]
        self.first_time, self._runs = times[0], []
        for at, first, time in zip(self._segments, self._edges, times, strict=False):
            self._runs += self._split(at, Run(first, first + sizes[at], time - times[0]))

    def _split(self, segment: tuple[int, int], whole: Run) -> list[Run]:
        """A segment's runs. They are several in a format that can lose samples unknown to neo."""
        return [whole]

    def _file_of(self, segment: tuple[int, int]) -> Path:
        buffer = self._reader.header["signal_streams"]["buffer_id"][self._stream]
        return Path(self._reader.get_analogsignal_buffer_description(*segment, buffer)["file_path"])

    def runs(self, index: int) -> list[Run]:
        return self._runs

    def numbers(self, indices: Sequence[int], start: int, stop: int) -> Samples:
        pieces = []
        while start < stop:
            k = bisect.bisect_right(self._edges, start) - 1
            first, end = self._edges[k], min(stop, self._edges[k + 1])
            with self._locks.setdefault(os.getpid(), threading.Lock()), _through_neo(self._name):
                frames = self._reader.get_analogsignal_chunk(
                    *self._segments[k], start - first, end - first, self._stream
                )
                if len(frames) != end - start:
                    raise ValueError(f"samples {start} to {end} are not all there")
                pieces.append(np.array(frames))  # a copy, since neo maps the file
            start = end
        return Samples.of((pieces[0] if len(pieces) == 1 else np.vstack(pieces)).T, indices)

    def close(self) -> None:
        self._reader = None  # its files close with it


class _SpikeGlx(NeoSource):
    def _split(self, segment: tuple[int, int], whole: Run) -> list[Run]:
        file = self._file_of(segment)
        stated = re.search(rb"fileSizeBytes=(\d+)", file.with_suffix(".meta").read_bytes())
        if not stated or int(stated[1]) > file.stat().st_size:
            warn(
                f"{file.name} is unfinished or truncated: reading its {whole.samples} whole samples"
            )
        return [whole]


class _OpenEphysBinary(NeoSource):
    def _split(self, segment: tuple[int, int], whole: Run) -> list[Run]:
        """A file beside the samples numbers them. Before version 0.6 it had the other name."""
        names = (
            self._file_of(segment).with_name(n) for n in ("sample_numbers.npy", "timestamps.npy")
        )
        numbers = next((np.load(name, mmap_mode="r") for name in names if name.is_file()), None)
        if numbers is None or numbers.dtype.kind not in "iu":
            return [whole]
        if len(numbers) != whole.samples:
            warn(
                f"the recording is unfinished or truncated: reading its {whole.samples} whole "
                f"samples, beside {len(numbers)} sample numbers"
            )
        numbers = numbers[: whole.samples]
        if len(numbers) < 2 or numbers[-1] - numbers[0] == len(numbers) - 1:
            return [whole]
        cuts = [0]
        for k in range(0, len(numbers), _NUMBERS_AT_ONCE):
            steps = np.diff(numbers[k : k + _NUMBERS_AT_ONCE + 1])
            cuts += (k + 1 + np.flatnonzero(steps != 1)).tolist()
        return [
            Run(
                whole.start + a,
                whole.start + b,
                whole.onset + int(numbers[a] - numbers[0]) / self._fs,
            )
            for a, b in pairwise([*cuts, whole.samples])
        ]


class _OpenEphysLegacy(NeoSource):
    def _split(self, segment: tuple[int, int], whole: Run) -> list[Run]:
        """neo fills lost records with zeros, and has no public way to say where."""
        origin = int(self._reader._sig_timestamp0[segment[1]]) - whole.start
        lost = set()
        for records in self._reader._sigs_memmap[segment[1]].values():
            starts, size = records["timestamp"] - origin, records["samples"].shape[1]
            after = np.flatnonzero(np.diff(starts) > size)
            lost |= set(
                zip((starts[after] + size).tolist(), starts[after + 1].tolist(), strict=True)
            )
        return without([whole], lost, self._fs)


def _channels_of(header: Any, stream: int) -> Any:
    channels = header["signal_channels"]
    return channels[channels["stream_id"] == header["signal_streams"]["id"][stream]]


def _described(header: Any, stream: int) -> str:
    own, name = _channels_of(header, stream), header["signal_streams"]["name"][stream]
    return f"{str(name)!r} ({some_of(list(own['name']), 4)} at {own['sampling_rate'][0]:g} Hz)"


def _files_in(folder: Path, given: Path) -> list[Path]:
    return [given, *sorted(path for path in folder.rglob("*") if path.is_file() and path != given)]


def open_file(name: str, reader: str, path: Path, file: BinaryIO, hints: Hints) -> Source:
    file.close()
    return NeoSource(name, reader, path, [path], hints.variable)


def is_spikeglx(path: Path) -> bool:
    """One of its files, or the folder of one gate or one probe."""
    if not path.is_dir():
        return bool(_SPIKEGLX_FILE.fullmatch(path.name)) and path.with_suffix(".meta").is_file()
    inside = [*path.glob("*.meta"), *path.glob("*_imec*/*.meta")]
    return len({found[1] for p in inside if (found := _SPIKEGLX_FILE.fullmatch(p.name))}) == 1


def open_spikeglx(path: Path, file: BinaryIO, hints: Hints) -> Source:
    """neo reads a whole folder. A file chooses its own stream, in all of the folder's segments."""
    file.close()
    folder, stream = path, hints.variable
    if not path.is_dir() and (named := _SPIKEGLX_FILE.fullmatch(path.name)):
        folder, stream = path.parent, stream or named[2]
        if not is_spikeglx(folder):
            raise ValueError("neo reads a whole folder; put each SpikeGLX gate in one of its own")
    source = _SpikeGlx("SpikeGLX", "SpikeGLXRawIO", folder, _files_in(folder, path), stream)
    if folder != path and len(source.runs(0)) > 1:
        source.infer(f"reading all {len(source.runs(0))} segments in its folder", tell=True)
    return source


def _open_ephys_folder(path: Path) -> tuple[Path, str] | None:
    """The folder that this path belongs to, and the reader for its format."""
    if path.is_dir():
        if any(any(path.glob(f"{inner}structure.oebin")) for inner in _OPEN_EPHYS_BINARY):
            return path, "OpenEphysBinaryRawIO"
        if any(path.glob("*.continuous")):
            return path, "OpenEphysRawIO"
    elif path.suffix in (".oebin", ".continuous"):
        return _open_ephys_folder(path.absolute().parent)
    # A stream's own folder, or the samples in it.
    inner = path.absolute().parent if path.name == "continuous.dat" else path.absolute()
    if inner.parent.name == "continuous" and (inner.parents[1] / "structure.oebin").is_file():
        return inner.parents[1], "OpenEphysBinaryRawIO"
    return None


def is_open_ephys(path: Path) -> bool:
    return _open_ephys_folder(path) is not None


def open_open_ephys(path: Path, file: BinaryIO, hints: Hints) -> Source:
    file.close()
    if (found := _open_ephys_folder(path)) is None:
        raise ValueError("the Open Ephys folder has no structure.oebin")
    (folder, reader), stream = found, hints.variable
    if stream is None and (folder / "continuous") in path.absolute().parents:
        stream = path.absolute().relative_to(folder).parts[1]
    kind = _OpenEphysLegacy if reader == "OpenEphysRawIO" else _OpenEphysBinary
    return kind("Open Ephys", reader, folder, _files_in(folder, path), stream)
