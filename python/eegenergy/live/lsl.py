"""Streams of Lab Streaming Layer as blocks of samples, through pylsl."""

import contextlib
import functools
import socket
import uuid
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from .._engine.checks import Array
from .._engine.extras import require
from ..io.base.names import lsl_factor, lsl_unit
from ..io.base.source import Channel, Reason, warn

_MOST = 1024  # samples in one pull
_BUFFERED = 30  # s that liblsl keeps for a slow reader
_PATIENCE = 5.0  # s, for a source that has been found to answer
_RESOLVE = 1.0  # s; liblsl asks the known peers only half a second after its broadcast
_CORRECT_EVERY = 2.0  # s
_CLOCK_JUMP = 1.0  # s; the estimate of a clock's offset never moves so far by itself
_SILENCE, _ANSWER = 10.0, 2.0  # s without samples before a source is asked for, and to answer in
_TYPES = {1: "f4", 2: "f8", 4: "i4", 5: "i2", 6: "i1", 7: "i8"}  # by LSL's channel format


def library() -> Any:
    try:
        return require("pylsl", "live")
    except RuntimeError as error:
        raise ImportError(f"pylsl cannot load liblsl: {error}") from error


def now() -> float:
    return float(_clock()())


@functools.cache
def _clock() -> Any:
    return library().local_clock


class NoSuchStream(ValueError):
    """Nothing on the network matches."""


def _listed(streams: Iterable[Any]) -> str:
    described = (
        f"{s.name()!r} of type {s.type()!r} with source ID {s.source_id()!r} on {s.hostname()}"
        for s in streams
    )
    return "; ".join(sorted(described))


class Inlet:
    """One connection. `pull` raises ConnectionError once the source has gone."""

    def __init__(self, found: Any) -> None:
        self._lsl = library()
        self.name, self.fs = str(found.name()), float(found.nominal_srate())
        self.identity = f"{found.name()} {found.source_id() or found.hostname()}"
        if found.channel_format() not in _TYPES:
            raise ValueError(f"the stream {self.name!r} holds strings, not samples")
        if not self.fs > 0:
            raise ValueError(f"the stream {self.name!r} has no regular sampling rate")
        self._inlet = self._lsl.StreamInlet(found, max_buflen=_BUFFERED, recover=False)
        with _connected():
            self.channels, factors = _described(self._inlet.info(_PATIENCE), self.fs)
            self.correction = float(self._inlet.time_correction(_PATIENCE))  # to our clock
            self._inlet.open_stream(_PATIENCE)
        self._uid, self._corrected, self._heard = found.uid(), now(), now()
        self._buffer = np.empty((_MOST, len(self.channels)), _TYPES[found.channel_format()])
        self._factors = None if all(f == 1 for f in factors) else np.array(factors)[:, None]
        if self._factors is not None and self._buffer.dtype.kind == "f":
            warn("the stream's values are not integers, so its scaling_factor is not applied")
            self._factors = None

    @classmethod
    def find(cls, name: str | None, kind: str, wait: float) -> "Inlet":
        """The one stream with this name or source ID, or else of this type in any letter case."""
        end = now() + wait
        seen: dict[str, Any] = {}
        while True:
            streams = {s.uid(): s for s in library().resolve_streams(_RESOLVE)}
            seen |= streams
            if name is None:
                found = [s for s in streams.values() if s.type().casefold() == kind.casefold()]
            else:
                found = [s for s in streams.values() if name in (s.name(), s.source_id())]
            if len(found) == 1:
                return cls(found[0])
            if found:
                raise ValueError(
                    f"several streams match ({_listed(found)}); name one, or give its source ID"
                )
            if now() >= end:
                wanted = f"of type {kind!r}" if name is None else f"named {name!r}"
                others = f", only {_listed(seen.values())}" if seen else ""
                raise NoSuchStream(f"found no stream {wanted} within {wait:g} s{others}")

    def pull(self, wait: float) -> tuple[Array, Array]:
        """What has come, as (channel, time), and the source's own stamps. Waits for the first."""
        with _connected():
            stamps = self._inlet.pull_chunk(wait, 1, self._buffer)[1]
            if len(stamps):
                stamps = [*stamps, *self._inlet.pull_chunk(0.0, _MOST - 1, self._buffer[1:])[1]]
                self._heard = now()
            elif now() > self._heard + _SILENCE:
                self._ask_for_source()
        samples = self._buffer[: len(stamps)].T
        return samples if self._factors is None else samples * self._factors, np.array(stamps)

    def _ask_for_source(self) -> None:
        """A pulled cable leaves the connection open, and so may an outlet of liblsl 1.17."""
        answered = self._lsl.resolve_byprop("uid", self._uid, 1, _ANSWER)
        if not answered and not self._inlet.samples_available():
            raise ConnectionError("the source is silent and does not answer")
        self._heard = now()

    def follow_clock(self) -> bool:
        """Renew `correction` now and then. Returns whether either computer's clock jumped."""
        before = self.correction
        if now() > self._corrected + _CORRECT_EVERY:
            with contextlib.suppress(ConnectionError), _connected():
                self.correction = float(self._inlet.time_correction(0.0))
            self._corrected = now()
        return abs(self.correction - before) > _CLOCK_JUMP

    def close(self) -> None:
        self._inlet.close_stream()


@contextlib.contextmanager
def _connected() -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:  # pylsl's LostError and TimeoutError
        raise ConnectionError(f"the source does not answer ({error})") from error


def _described(info: Any, fs: float) -> tuple[list[Channel], list[float]]:
    """The channels and their scaling factors. Without a description that fits, labels are empty."""
    channels, factors, node = [], [], info.desc().child("channels").child("channel")
    while not node.empty():
        label, unit, kind = map(node.child_value, ("label", "unit", "type"))
        reason = Reason.TRIGGER if kind.lower() == "stim" else None
        channels.append(Channel(label, lsl_unit(unit, kind), fs, reason))
        factors.append(lsl_factor(node.child_value("scaling_factor"), label))
        node = node.next_sibling("channel")
    if len(channels) == (count := info.channel_count()):
        return channels, factors
    if any(factor != 1 for factor in factors):
        raise ValueError(
            f"the stream has a scaling_factor, but describes {len(channels)} of its "
            f"{count} channels"
        )
    return [Channel("", "", fs)] * count, []


def open_outlet(
    name: str, kind: str, channels: Sequence[tuple[str, str]], fs: float, origin: str = ""
) -> Any:
    """A stream of doubles with these labels and units.

    The same arguments on the same computer give the same source ID, by which a recorder finds the
    stream again after a restart. `origin` says what the samples are made from.
    """
    lsl = library()
    key = uuid.uuid5(uuid.NAMESPACE_OID, repr((socket.gethostname(), name, channels, fs, origin)))
    info = lsl.StreamInfo(name, kind, len(channels), fs, "double64", f"eegenergy-{key}")
    listed = info.desc().append_child("channels")
    for label, unit in channels:
        node = listed.append_child("channel")
        node.append_child_value("label", label)
        node.append_child_value("unit", unit.replace("µV", "microvolts").replace("²", "^2"))
    return lsl.StreamOutlet(info, max_buffered=_BUFFERED)


def push(outlet: Any, rows: Array, stamps: Array) -> None:
    if len(stamps):
        outlet.push_chunk(
            np.ascontiguousarray(rows.T, np.float64),
            stamps.tolist() if len(stamps) > 1 else float(stamps[0]),
        )
