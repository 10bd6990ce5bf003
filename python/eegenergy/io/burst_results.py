"""The formats of detected bursts: a table of events, EDF+ annotations, and a cohort's summary."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, BinaryIO

import edfio
import numpy as np

from ..bursts.events import MEASURES, Bursts
from .results import as_text, write_rows

_AT_ONCE = 2048  # events
_TIMES = ("epoch_start", "analysed", "left_out")


@dataclass(frozen=True)
class Findings:
    """One recording's bursts, and those of its channels together if they were asked for."""

    bursts: Bursts
    labels: Sequence[str]
    combined: Bursts | None = None
    start: datetime | None = None

    def events(self) -> Iterator[tuple[float, float, str, str]]:
        """Onset, duration, kind and channel, in order of onset."""
        marked, count = self.bursts.artefacts, len(self.labels)
        parts = [(self.bursts.onset, self.bursts.duration, self.bursts.channel)]
        if self.combined is not None:
            parts.append(
                (self.combined.onset, self.combined.duration, self.combined.channel + count)
            )
        bursts = sum(len(part[0]) for part in parts)
        if marked is not None:
            parts.append((marked.onset, marked.duration, marked.channel))
        reasons = [] if marked is None else marked.reason.tolist()
        onset, duration, channel = map(np.concatenate, zip(*parts, strict=True))
        names, order = [*self.labels, "combined"], np.argsort(onset, kind="stable")
        for first in range(0, order.size, _AT_ONCE):
            part = order[first : first + _AT_ONCE]
            fields = (
                values.tolist() for values in (part, onset[part], duration[part], channel[part])
            )
            for k, at, lasting, row in zip(*fields, strict=True):
                yield (
                    at,
                    lasting,
                    "burst" if k < bursts else f"artefact ({reasons[k - bursts]})",
                    names[row],
                )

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


def write_events(file: BinaryIO, found: Findings, header: bool, source: str | None = None) -> None:
    """Write BIDS-style events. `source` adds a column for the file's name."""
    extra = [] if source is None else [as_text(source)]
    if header:
        write_rows(
            file, [["onset", "duration", "trial_type", "channel"] + ["file"] * len(extra)], "\t"
        )
    names = {name: as_text(name) for name in (*found.labels, "combined")}
    rows = (
        [f"{at:.4f}", f"{lasting:.4f}", kind, names[name], *extra]
        for at, lasting, kind, name in found.events()
    )
    while batch := list(itertools.islice(rows, _AT_ONCE)):
        write_rows(file, batch, "\t")


def write_annotations(file: BinaryIO, found: Findings) -> None:
    """Write an EDF+ file of annotations alone, on the recording's own start time."""
    notes = [
        edfio.EdfAnnotation(round(at, 4), round(lasting, 4), f"{kind} {name}")
        for at, lasting, kind, name in found.events()
    ]
    # An EDF+ file needs at least one annotation if it has no signal.
    notes = notes or [edfio.EdfAnnotation(0, None, "no bursts found")]
    start = found.start
    dated = start is not None and 1985 <= start.year <= 2084
    recording = edfio.Recording(startdate=start.date() if start and dated else None)
    edf = edfio.Edf(
        [], recording=recording, starttime=start.time() if start else None, annotations=notes
    )
    file.write(edf.to_bytes())


def write_summary(
    file: BinaryIO, suffix: str, name: str, found: Findings, epoch: float | None, header: bool
) -> None:
    """Add a row for each epoch and channel of one recording. Times are in seconds."""
    delimiter = "\t" if suffix.lower() == ".tsv" else ","
    if header:
        write_rows(file, [["recording", "epoch", "channel", *_TIMES, *MEASURES]], delimiter)
    whole = found.bursts.shape[-1] / found.bursts.fs + 1
    summaries = list(found.summaries(epoch or whole))
    for index in range(len(summaries[0][1]["analysed"])):
        rows = (
            [
                as_text(name),
                str(index),
                as_text(label),
                *(_cell(values[key][index]) for key in (*_TIMES, *MEASURES)),
            ]
            for label, values in summaries
        )
        write_rows(file, rows, delimiter)


def _cell(value: float) -> str:
    return "" if math.isnan(value) else f"{round(float(value), 4):.12g}"
