"""Which of a recording's streams is read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...base.names import microvolts_per, some_of
from ...base.source import Channel, Reason, Source


@dataclass(frozen=True)
class Stream:
    name: str
    id: str
    channels: Sequence[Channel]

    def __str__(self) -> str:
        labels = some_of([channel.label for channel in self.channels], 4)
        return f"{self.name!r} ({labels} at {self.channels[0].fs:g} Hz)"


def choose_stream(source: Source, streams: Sequence[Stream], wanted: str | None) -> int:
    """By default the amplifier's stream, which is the one in µV beside auxiliary inputs."""
    found = list(range(len(streams)))
    if wanted is not None:
        exact = [k for k in found if wanted in (streams[k].name, streams[k].id)]
        found = exact or [k for k in found if wanted in streams[k].name]
    if len(found) > 1:
        found = [k for k in found if not all(c.auxiliary for c in streams[k].channels)] or found
    if wanted is None:
        units = {k: [microvolts_per(c.unit) for c in streams[k].channels] for k in found}
        found = [k for k in found if 1.0 in units[k]] or found
    if len(found) != 1:
        problem = "several streams" if found else f"no stream {wanted or 'of samples'!r}"
        listed = ", ".join(map(str, streams)) or "none"
        raise ValueError(
            f"the recording has {problem}; choose with --stream (variable=) among {listed}"
        )
    if len(streams) > 1:
        names = ", ".join(stream.name for stream in streams)
        source.infer(f"the samples are the stream {streams[found[0]].name!r}, of {names}")
    return found[0]


def beside(stream: Stream, channels: Sequence[Channel]) -> list[Channel]:
    """All channels of a file. Those outside the stream are left out unless they are named."""
    own = set(map(id, stream.channels))
    return [
        c if id(c) in own else replace(c, auxiliary=c.auxiliary or Reason.OTHER_STREAM)
        for c in channels
    ]
