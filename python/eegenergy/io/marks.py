"""Marked time, from a recording's annotations or from an events file."""

import csv
from collections.abc import Sequence
from pathlib import Path

import edfio
import numpy as np

from .._engine.checks import Array
from .base.names import some_of
from .base.source import Mark, Run


def read_marks(path: Path) -> list[Mark]:
    """EDF+ annotations, or a table with the columns onset and duration in seconds."""
    if path.suffix.lower() == ".edf":
        return [Mark(n.onset, n.duration or 0.0, n.text) for n in edfio.read_edf(path).annotations]
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="," if path.suffix.lower() == ".csv" else "\t"))
    try:
        return [
            Mark(
                float(row["onset"]),
                float(row["duration"].replace("n/a", "0")),
                row.get("trial_type") or row.get("description") or "",
            )
            for row in rows
        ]
    except (KeyError, ValueError, AttributeError, TypeError):
        raise ValueError(f"{path} must have the columns onset and duration, in seconds") from None


def marked_samples(marks: Sequence[Mark], text: str | None, run: Run, fs: float) -> Array:
    """Whether each sample of the run lies in a mark with this text. None needs one kind of mark."""
    kinds = sorted({mark.text for mark in marks})
    if text is None and len(kinds) > 1:
        raise ValueError(
            f"the events are of several kinds; choose with FILE:KIND among {some_of(kinds)}"
        )
    if text is not None and text not in kinds:
        raise ValueError(
            f"no channel, file or annotation is named {text!r}; the annotations are "
            f"{some_of(kinds) or 'none'}"
        )
    marked = np.zeros(run.samples, bool)
    for mark in marks:
        if text in (None, mark.text):
            edges = np.array([mark.onset, mark.onset + mark.duration]) - run.onset
            start, stop = np.ceil(edges * fs - 0.03).clip(0, run.samples).astype(int)
            marked[start:stop] = True
    if marked.all() or not marked.any():
        raise ValueError(
            f"the marks cover {'all' if marked.any() else 'none'} of the {run.samples / fs:g} s "
            "that are used; they need durations, and --seconds may have to be longer"
        )
    return marked
