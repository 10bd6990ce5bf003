"""A Spike2 .smr file. neo reads its headers, but assumes that all channels run like the first."""

import contextlib
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...._engine.checks import Array
from ...._engine.extras import require
from ...base.names import microvolts_per
from ...base.source import Channel, Hints, Reason
from .neo import streams_of, through_neo
from .streams import choose_stream
from .tracks import Stretch, TrackSource, record_runs

_TYPES = {1: "<i2", 9: "<f4"}  # by the kind of a channel; the other kinds hold events
_STEPS_PER_VOLT = 6553.6  # a channel's scale is in its units for each volt at the converter


class Spike2Source(TrackSource):
    format = "Spike2 (through neo)"

    def __init__(self, path: Path, file: BinaryIO, hints: Hints) -> None:
        file.close()
        self.files, neo = [path], require("neo.rawio.spike2rawio", "formats")
        with through_neo("Spike2"):
            reader = neo.Spike2RawIO(str(path), ced_units=False)
            # The headers are read by the time that neo trips over channels with unlike pauses.
            with contextlib.suppress(IndexError):
                reader.parse_header()
            about, self._bytes = reader._global_info, reader._memmap
        kept = {
            number: info
            for number, info in enumerate(reader._channel_infos)
            if info["kind"] in _TYPES and (info["blocks"] or info["firstblock"] > 0)
        }
        if hints.variable is not None:
            kept = {number: kept[number] for number in self._in_stream(reader, hints.variable)}
        has_volts = any(microvolts_per(info["unit"]) for info in kept.values())
        self.channels, tracks = [], []
        for info in kept.values():
            fs = 1 / float(neo.get_sample_interval(about, info))
            reason = Reason.OTHER_UNIT if has_volts and not microvolts_per(info["unit"]) else None
            self.channels.append(Channel(info["title"], info["unit"], fs, reason))
            blocks = self._blocks(info, np.dtype(neo.blockHeaderDesciption), reader._diskblock)
            edges = np.append(0, np.cumsum(blocks["count"]))
            read = partial(
                _read, self._bytes, blocks["place"], edges, np.dtype(_TYPES[info["kind"]])
            )
            runs = record_runs(blocks["tick"], blocks["count"], fs, 1 / float(reader._time_factor))
            tracks.append([Stretch(read, run) for run in runs])
        scales = (info.get("scale", _STEPS_PER_VOLT) for info in kept.values())
        self.gains = np.array([float(scale) / _STEPS_PER_VOLT for scale in scales])
        self.offsets = np.array([float(info.get("offset", 0)) for info in kept.values()])
        self._lay_out(tracks)

    def _in_stream(self, reader: Any, wanted: str) -> list[int]:
        """The channels of one of neo's streams, which share their rate, unit and gain."""
        if reader.header is None:
            raise ValueError("this file has no streams; choose among its channels with --channels")
        streams, listed = streams_of(reader.header), reader.header["signal_channels"]
        stream = streams[choose_stream(self, streams, wanted)]
        return list(map(int, listed["id"][listed["stream_id"] == stream.id]))

    def _blocks(self, info: dict[str, Any], header: np.dtype[Any], unit: int) -> Array:
        """Each block names the next. The count in the channel's header has only 16 bits."""
        found: list[tuple[int, int, int]] = []
        place, width = int(info["firstblock"]) * unit, np.dtype(_TYPES[info["kind"]]).itemsize
        while place > 0:
            block = np.frombuffer(self._within(place, header.itemsize, info), header)[0]
            tick, count = int(block["start_time"]), int(block["items"]) & 0xFFFF
            if found and tick <= found[-1][1]:
                raise ValueError(f"the blocks of channel {info['title']!r} are out of order")
            self._within(place + header.itemsize, count * width, info)
            found.append((place + header.itemsize, tick, count))
            is_last = place == int(info["lastblock"]) * unit
            place = -1 if is_last else int(block["succ_block"]) * unit
        return np.array(found, [("place", "i8"), ("tick", "i8"), ("count", "i8")])

    def _within(self, place: int, size: int, info: dict[str, Any]) -> Array:
        if place + size > len(self._bytes):
            raise ValueError(f"the file is cut short, within channel {info['title']!r}")
        return np.asarray(self._bytes[place : place + size])

    def close(self) -> None:
        super().close()
        self._bytes = None


def _read(
    mapped: Array, places: Array, edges: Array, dtype: np.dtype[Any], start: int, stop: int
) -> Array:
    first, past = np.searchsorted(edges, start, "right") - 1, np.searchsorted(edges, stop)
    counts = np.diff(edges[first : past + 1]).tolist()
    blocks = map(partial(np.frombuffer, mapped, dtype), counts, places[first:past].tolist())
    return np.concatenate(list(blocks))[start - edges[first] : stop - edges[first]]
