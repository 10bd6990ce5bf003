"""The formats of detected bursts: a table of events, EDF+ annotations, and a cohort's summary."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, BinaryIO

import numpy as np

from ..._engine.checks import Array
from ...bursts.events import MEASURES, Bursts, median_of_channels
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
    _summaries: dict[float | None, list[tuple[str, dict[str, Any]]]] = field(default_factory=dict)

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

    def summaries(self, epoch: float | None) -> list[tuple[str, dict[str, Any]]]:
        """For each channel, their median and the combined bursts: the measures by epoch."""
        if epoch not in self._summaries:
            seconds = epoch or self.bursts.shape[-1] / self.bursts.fs + 1
            each = self.bursts.summary(seconds)
            rows = [
                (name, {key: v[k] for key, v in each.items()}) for k, name in enumerate(self.labels)
            ]
            if len(self.labels) > 1:
                rows.append(("median", median_of_channels(each)))
            if self.combined is not None:
                joint = self.combined.summary(seconds)
                rows.append(("combined", {key: values[0] for key, values in joint.items()}))
            self._summaries[epoch] = rows
        return self._summaries[epoch]

    def description(self) -> dict[str, Any]:
        """What the JSON file needs beside the events to give these bursts back, and check them."""
        rows = [
            (label, {key: None if math.isnan(v[key][0]) else v[key][0].item() for key in MEASURES})
            for label, v in self.summaries(None)
        ]
        bursts, count = self.bursts, len(self.labels)
        return {
            "missing": {name: values.tolist() for name, values in vars(bursts.missing).items()},
            "summary": {key: [values[key] for _, values in rows[:count]] for key in MEASURES},
            "flags": bursts.flags,
            "across_channels": dict(rows[count:]),
            "artefact_percentage": None if bursts.artefacts is None else bursts.artefacts.share(),
        }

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
    onsets, durations, places, kinds = found.columns()
    ends = [format_rows([[kind, as_text(name), *extra]], "\t") for kind, name in kinds]
    # Formatting takes most of the time, and durations repeat.
    lengths, which = np.unique(durations, return_inverse=True)
    texts = np.array([b"%.4f" % length for length in lengths.tolist()], object)[which]
    cells = np.column_stack([onsets.astype(object), texts, np.array(ends, object)[places]])
    for first in range(0, len(cells), _AT_ONCE):
        rows = cells[first : first + _AT_ONCE]
        file.write(b"%.4f\t%b\t%b" * len(rows) % tuple(rows.ravel().tolist()))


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
) -> int:
    """Add a row for each epoch and channel of one recording, and count them. Times are seconds."""
    delimiter = DELIMITERS[suffix.lower()]
    if header:
        names = ["recording", "epoch", "channel", *_TIMES, *MEASURES]
        write_rows(file, [[*names, "source_path", "clock_time", "flags"]], delimiter)
    summaries = found.summaries(epoch)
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
    return len(summaries) * len(summaries[0][1]["epoch_start"])


def _cell(value: float) -> str:
    return "" if math.isnan(value) else f"{round(float(value), 4):.12g}"
