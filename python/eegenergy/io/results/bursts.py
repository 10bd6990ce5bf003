"""The formats of detected bursts: a table of events, EDF+ annotations, and a cohort's summary."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, BinaryIO

import numpy as np

from ..._engine.checks import Array
from ...bursts.events import MEASURES, Bursts
from .annotations import write_edf_annotations
from .tables import DELIMITERS, as_text, format_rows, write_rows

_AT_ONCE = 2048  # events
_TIMES = ("epoch_start", "analysed", "left_out")


@dataclass(frozen=True)
class Findings:
    """One recording's bursts, and those of its channels together if they were asked for."""

    bursts: Bursts
    labels: Sequence[str]
    combined: Bursts | None = None
    start: datetime | None = None
    left_out: Mapping[str, str] = field(default_factory=dict)  # channels, each with its reason

    def columns(self) -> tuple[Array, Array, Array, list[tuple[str, str]]]:
        """Onsets in order, durations, and each event's place in a list of kinds with channels."""
        names = [*self.labels, "combined"]
        parts = [(self.bursts.onset, self.bursts.duration, self.bursts.channel)]
        kinds = ["burst"]
        if (joint := self.combined) is not None:
            parts.append((joint.onset, joint.duration, joint.channel + len(self.labels)))
        if (marked := self.bursts.artefacts) is not None:
            reasons, which = np.unique(marked.reason, return_inverse=True)
            kinds += [f"artefact ({reason})" for reason in reasons]
            parts.append((marked.onset, marked.duration, marked.channel + (which + 1) * len(names)))
        onset, duration, place = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(onset, kind="stable")
        return onset[order], duration[order], place[order], list(itertools.product(kinds, names))

    def summaries(self, epoch: float | None) -> Iterator[tuple[str, dict[str, Any]]]:
        """The measures of each channel, of their median, and of the combined bursts."""
        each = self.bursts.summary(epoch)
        for row, label in enumerate(self.labels):
            yield label, {key: values[row] for key, values in each.items()}
        if len(self.labels) > 1:
            yield "median", self.bursts.summary(epoch, median=True)
        if self.combined is not None:
            yield (
                "combined",
                {key: values[0] for key, values in self.combined.summary(epoch).items()},
            )

    def flags(self, rows: int) -> list[str]:
        """For so many rows of `summaries`. Those across channels have the flags of them all."""
        own = [list(flags) for flags in self.bursts.flags or [()] * len(self.labels)]
        absent = [f"left out {label}: {why}" for label, why in self.left_out.items()]
        together = [*dict.fromkeys(itertools.chain(*own)), *absent]
        listed = [together] * rows if len(own) == 1 else own + [together] * (rows - len(own))
        return ["; ".join(flags) for flags in listed]


def write_events(file: BinaryIO, found: Findings, header: bool, source: str | None = None) -> None:
    """Write BIDS-style events. `source` adds a column for the file's name."""
    extra = [] if source is None else [as_text(source)]
    if header:
        names = ["onset", "duration", "trial_type", "channel"]
        write_rows(file, [[*names, "file"] if extra else names], "\t")
    *columns, kinds = found.columns()
    ends = [format_rows([[kind, as_text(name), *extra]], "\t") for kind, name in kinds]
    for first in range(0, len(columns[0]), _AT_ONCE):
        rows = zip(*(values[first : first + _AT_ONCE].tolist() for values in columns), strict=True)
        file.write(
            b"".join([b"%.4f\t%.4f\t%b" % (at, lasting, ends[k]) for at, lasting, k in rows])
        )


def write_annotations(file: BinaryIO, found: Findings) -> None:
    """Write an EDF+ file of annotations alone, on the recording's own start time."""
    *columns, kinds = found.columns()
    texts = [" ".join(kind) for kind in kinds]
    rows = zip(*(values.tolist() for values in columns), strict=True)
    notes = [(at, lasting, texts[k]) for at, lasting, k in rows]
    # Readers expect at least one annotation in a file without signals.
    write_edf_annotations(file, notes or [(0, 0, "no bursts found")], found.start)


def write_summary(
    file: BinaryIO,
    suffix: str,
    name: str,
    source: str,
    found: Findings,
    epoch: float | None,
    header: bool,
) -> None:
    """Add a row for each epoch and channel of one recording. Times are in seconds."""
    delimiter = DELIMITERS[suffix.lower()]
    if header:
        names = ["recording", "epoch", "channel", *_TIMES, *MEASURES]
        write_rows(file, [[*names, "source_path", "clock_time", "flags"]], delimiter)
    whole = found.bursts.shape[-1] / found.bursts.fs + 1
    summaries = list(found.summaries(epoch or whole))
    flags = found.flags(len(summaries))
    for index, onset in enumerate(summaries[0][1]["epoch_start"]):
        clock = "" if found.start is None else (found.start + timedelta(seconds=onset)).isoformat()
        rows = (
            [
                as_text(name),
                str(index),
                as_text(label),
                *(_cell(values[key][index]) for key in (*_TIMES, *MEASURES)),
                as_text(source),
                clock,
                as_text(flag),
            ]
            for (label, values), flag in zip(summaries, flags, strict=True)
        )
        write_rows(file, rows, delimiter)


def _cell(value: float) -> str:
    return "" if math.isnan(value) else f"{round(float(value), 4):.12g}"
