"""Recordings whose samples `neo.rawio` reads: Intan, Micromed and Blackrock."""

import contextlib
import os
import re
import struct
import threading
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...._engine.checks import Array
from ...._engine.extras import require
from ...._engine.notices import others_silenced
from ...base.source import Channel, Hints, Run, warn
from ...base.time.runs import split_at_jumps
from .segments import Segment, SegmentedSource
from .streams import Stream, choose_stream

_TOO_SHORT = re.compile(r"multiple of|mmap (length|offset)|buffer is too small|file size")
_ADVICE_FOR_NEO = re.compile(r"`|\w=|open an issue|parameter", re.IGNORECASE)
_MICROMED_ZONES = 176  # where the header points to the order of the channels, and to the electrodes
_MICROMED_UNITS = {-1: "nV", 0: "µV", 1: "mV", 2: "V", 100: "%", 101: "bpm", 102: "dimensionless"}


@contextlib.contextmanager
def through_neo(name: str) -> Iterator[None]:
    """Gives neo's own reason for a failure, without its advice to programmers."""
    try:
        with others_silenced():
            yield
    except (ImportError, MemoryError, FileNotFoundError, PermissionError):
        raise
    except Exception as error:  # each of neo's readers fails in its own way
        first, *others = re.split(r"(?<=[.!])\s+|\n", str(error).strip() or repr(error))
        reason = " ".join([first, *(s for s in others[:1] if not _ADVICE_FOR_NEO.search(s))])
        if isinstance(error, UnicodeError | LookupError | TypeError | AttributeError):
            reason = "its header is damaged, or of a kind that neo does not know"
        state = ", which is cut short" if _TOO_SHORT.search(reason) else ""
        raise ValueError(
            f"neo cannot read this {name} recording{state}: {reason.rstrip('.')}; "
            "if its own program opens it, export it as EDF or NWB"
        ) from error


def streams_of(header: Any) -> list[Stream]:
    def channels(stream: str) -> list[Channel]:
        own = header["signal_channels"][header["signal_channels"]["stream_id"] == stream]
        return [Channel(str(c["name"]), str(c["units"]), float(c["sampling_rate"])) for c in own]

    return [
        Stream(str(s["name"]), str(s["id"]), channels(s["id"])) for s in header["signal_streams"]
    ]


class _NeoSource(SegmentedSource):
    name: str

    def __init__(self, path: Path, file: BinaryIO, hints: Hints) -> None:
        file.close()
        self.format, self.files = f"{self.name} (through neo)", [path]
        self._locks: dict[int, threading.Lock] = {}  # by process: a fork may inherit one locked
        rawio = require("neo.rawio", "formats")
        with through_neo(self.name):
            self._reader = self._make_reader(rawio, path)
            self._reader.parse_header()
        streams, listed = streams_of(self._reader.header), self._reader.header["signal_channels"]
        self._stream = choose_stream(self, streams, hints.variable)
        self.channels = list(streams[self._stream].channels)
        own = listed[listed["stream_id"] == streams[self._stream].id]
        self._fs = float(own["sampling_rate"][0])
        self.sample_bytes = np.dtype(own["dtype"][0]).itemsize
        self.gains, self.offsets = own["gain"].astype(float), own["offset"].astype(float)
        self._lay_out([[self._segment(k) for k in range(self._reader.segment_count(0))]], self._fs)
        self._hold_against_header(path)

    @abstractmethod
    def _make_reader(self, rawio: Any, path: Path) -> Any:
        """neo's reader, before it has parsed the header."""

    @abstractmethod
    def _hold_against_header(self, path: Path) -> None:
        """Correct what neo drops or gets wrong."""

    def _runs_of(self, segment: int, size: int) -> list[Run]:
        return [Run(0, size, float(self._reader.get_signal_t_start(0, segment, self._stream)))]

    def _segment(self, index: int) -> Segment:
        read = partial(self._frames, index)
        if (size := int(self._reader.get_signal_size(0, index, self._stream))) <= 0:
            return Segment(read, [])
        read(size - 1, size)  # a header may promise more than the file holds
        with through_neo(self.name):
            return Segment(read, self._runs_of(index, size))

    def _frames(self, segment: int, start: int, stop: int) -> Array:
        try:
            with self._locks.setdefault(os.getpid(), threading.Lock()):
                frames = self._reader.get_analogsignal_chunk(0, segment, start, stop, self._stream)
        except (ValueError, TypeError, OSError):
            frames = ()
        if len(frames) != stop - start:
            raise ValueError(f"the file is cut short: it lacks samples up to {stop} of a segment")
        return np.array(frames)  # a copy, since neo maps the file

    def close(self) -> None:
        super().close()
        self._reader = None  # its files close with it


class IntanSource(_NeoSource):
    name = "Intan"
    counts_on = True

    def _make_reader(self, rawio: Any, path: Path) -> Any:
        return rawio.IntanRawIO(str(path), ignore_integrity_checks=True)  # gaps are no fault

    def _runs_of(self, segment: int, size: int) -> list[Run]:
        """The counter is the amplifier's, and auxiliary inputs are slower."""
        rate = float(self._reader._global_info["sampling_rate"])
        stamps = self._reader.get_intan_timestamps()
        # The counter is negative for some seconds before a trigger, and again once it overflows.
        if stamps.min() < -(1 << 21):
            stamps = stamps.astype(np.uint32)
        runs, ratio = split_at_jumps(stamps, 0, rate, rate), self._fs / rate
        runs = [
            Run(round(r.start * ratio), min(round(r.stop * ratio), size), r.onset) for r in runs
        ]
        return [run for run in runs if run.samples > 0]

    def _hold_against_header(self, path: Path) -> None:
        about = self._reader._global_info
        hertz = {1: 50, 2: 60}.get(about["notch_filter_mode"])
        if hertz and about["major_version"] < 3 and self.channels[0].unit == "uV":
            warn(
                f"the header asks for a notch at {hertz} Hz, which the stored samples lack; "
                f"--notch {hertz} (notch=) applies one"
            )


class MicromedSource(_NeoSource):
    name = "Micromed"

    def _make_reader(self, rawio: Any, path: Path) -> Any:
        return rawio.MicromedRawIO(str(path))

    def _hold_against_header(self, path: Path) -> None:
        self.start = self._reader.raw_annotations["blocks"][0]["rec_datetime"]
        self.start_in_whole_seconds = True
        with path.open("rb") as file:
            file.seek(_MICROMED_ZONES)
            order, electrodes = struct.unpack("<8xI4x8xI4x", file.read(32))
            file.seek(order)
            for k, code in enumerate(np.frombuffer(file.read(2 * len(self.channels)), "<u2")):
                file.seek(electrodes + 128 * int(code))
                negative, unit = struct.unpack("<8x6s20xh", file.read(36))
                label, minus = self.channels[k].label, negative.strip(b"\0 ").decode("latin-1")
                # G2 is the common reference, and ECG1- is only the other half of ECG1+.
                if minus.upper() not in ("", "G2", label.upper().removesuffix("+") + "-"):
                    label = f"{label}-{minus}"
                named = _MICROMED_UNITS.get(unit, f"code {unit}")
                self.channels[k] = replace(self.channels[k], label=label, unit=named)


class BlackrockSource(_NeoSource):
    name = "Blackrock"

    def _make_reader(self, rawio: Any, path: Path) -> Any:
        with path.open("rb") as file:
            is_oldest = file.read(8) == b"NEURALSG"  # version 2.1 has its gains in the .nev file
        self._number = int(path.suffix[-1])
        if is_oldest and path.with_suffix(".nev").is_file():
            self.files.append(path.with_suffix(".nev"))
        stem = str(path.with_suffix(""))
        # Given as overrides, since neo otherwise cuts suffixes out of the names of folders too.
        return rawio.BlackrockRawIO(
            stem, stem, stem, self._number, load_nev=is_oldest, gap_tolerance_ms=np.inf
        )

    def _segment(self, index: int) -> Segment:
        about = self._reader._nsx_data_header[self._number][index]
        stored = self.files[0].stat().st_size - about["memmap_kwargs"]["offset"]
        count = stored // (2 * len(self.channels))
        if self._reader._nsx_spec[self._number] == "2.1":  # neo leaves out the last sample
            about["nb_data_points"] = about["memmap_kwargs"]["num_samples"] = count
        if count < about["nb_data_points"]:
            raise ValueError(
                f"the file is cut short: a packet of {about['nb_data_points']} samples has {count}"
            )
        return super()._segment(index)

    def _runs_of(self, segment: int, size: int) -> list[Run]:
        """Newer systems stamp each sample, in nanoseconds. Those stamps jitter."""
        if "timestamps_memmap_kwargs" not in self._reader._nsx_data_header[self._number][segment]:
            return super()._runs_of(segment, size)
        stamps = self._reader._get_blackrock_timestamps(0, segment, 0, size, self._stream)
        return split_at_jumps(stamps, 0, self._fs, slip=0.9)

    def _hold_against_header(self, path: Path) -> None:
        header = self._reader._nsx_basic_header[self._number]
        if "year" in header.dtype.names:
            fields = ("year", "month", "day", "hour", "minute", "second")
            year, month, day, hour, minute, second = (int(header[name]) for name in fields)
            with contextlib.suppress(ValueError):  # an anonymised file may have zeros
                microsecond = 1000 * int(header["millisecond"])
                self.start = datetime(year, month, day, hour, minute, second, microsecond)
                # That is the time of stamp 0, unless the stamps are nanoseconds since 1970.
                if header["timestamp_resolution"] < 1e9:
                    self.start += timedelta(seconds=self.first_time)
        # A name ends at its first zero byte, whatever is left in the field after that.
        self.channels = [replace(c, label=c.label.partition("\0")[0]) for c in self.channels]

    def close(self) -> None:
        """This reader refers to itself, so it would keep the file mapped, and on Windows locked."""
        if self._reader is not None:
            for file in getattr(self._reader, "_nsx_fids", {}).values():
                file.close()
            vars(self._reader).clear()
        super().close()
