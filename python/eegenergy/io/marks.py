"""Marked time, from a recording's annotations or from an events file."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

import edfio
import numpy as np

from .._engine.checks import Array
from .base.names import some_of
from .base.source import Mark, Run
from .base.time.timebase import TIME_UNITS, unit_named
from .text.cells import cell_kind, is_comment, number, split
from .text.decoding import detect_encoding
from .text.layout import has_decimal_comma

_KIND_COLUMNS = ("trial_type", "description", "label", "type", "event", "annotation")

Row = tuple[int, list[str]]  # a line's number, and its cells


def read_marks(path: Path) -> list[Mark]:
    """EDF+ annotations, or a table with the columns onset and duration. A duration may be NaN."""
    if path.suffix.lower() == ".edf":
        return [Mark(n.onset, n.duration or 0.0, n.text) for n in edfio.read_edf(path).annotations]
    header, rows = _table(path)
    names = list(map(_name, header))
    times = [names.index("onset"), names.index("duration")]
    comma = has_decimal_comma([cells[k] for _, cells in rows for k in times])
    kind = _kind_column(path, names, rows)
    units = [TIME_UNITS[unit_named(header[k]) or "s"] for k in times]
    marks = []
    for line, cells in rows:
        onset, duration = (number(cells[k], comma) for k in times)
        if onset is None or duration is None or not math.isfinite(onset) or duration < 0:
            raise ValueError(
                f"{path}, line {line}: the onset and the duration must be seconds, got "
                f"{cells[times[0]]!r} and {cells[times[1]]!r}"
            )
        text = "" if kind is None else " ".join(cells[kind].split())
        marks.append(Mark(onset * units[0], duration * units[1], text))
    return marks


def _name(cell: str) -> str:
    """A column's name without its letter case, spacing or unit."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower())
    return "_".join(word for word in words if word == words[0] or not unit_named(word))


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    raw = path.read_bytes()
    text = raw.decode(detect_encoding(raw) or "utf-8", "replace")
    lines = enumerate(re.split(r"\r\n|\r|\n", re.sub("[\ufeff\x1a]", "", text)), 1)
    return ((count, line) for count, line in lines if line.strip(',;|"\t \xa0'))


def _table(path: Path) -> tuple[list[str], list[Row]]:
    """The header, wherever it stands, and the rows below it, each as long as the header."""
    lines = _lines(path)
    for _, line in lines:
        ways = ((mark, split(line, mark)) for mark in ("\t", ";", ",", "|", None))
        if found := [way for way in ways if {"onset", "duration"} <= set(map(_name, way[1]))]:
            delimiter, header = found[0]
            break
    else:
        raise ValueError(f"{path} must have the columns onset and duration, in seconds")
    rows = []
    for count, line in lines:
        cells = split(line, delimiter)
        if is_comment(line) or cells == header:
            continue
        if any(cells[len(header) :]):
            raise ValueError(f"{path}, line {count}: {len(cells)} cells under {len(header)} names")
        rows.append((count, cells + [""] * (len(header) - len(cells))))
    return header, rows


def _kind_column(path: Path, names: list[str], rows: list[Row]) -> int | None:
    if known := [names.index(name) for name in _KIND_COLUMNS if name in names]:
        return known[0]
    others = (k for k, name in enumerate(names) if name not in ("onset", "duration"))
    texts = [k for k in others if any(cell_kind(cells[k]) == "text" for _, cells in rows)]
    if len(texts) > 1:
        raise ValueError(
            f"{path}: any of {some_of([names[k] for k in texts])} may hold the kind of an event; "
            "name that column trial_type"
        )
    return texts[0] if texts else None


def marked_samples(marks: Sequence[Mark], text: str | None, run: Run, fs: float) -> Array:
    """Whether each sample of the run lies in a mark with this text. None needs one kind of mark."""
    # Spacing and letter case do not make another kind.
    kinds = sorted({_plain(mark.text): mark.text.strip() for mark in marks}.values())
    if text is None and len(kinds) > 1:
        raise ValueError(
            f"the events are of several kinds; choose with FILE:KIND among {some_of(kinds)}"
        )
    if text is not None and _plain(text) not in map(_plain, kinds):
        raise ValueError(
            f"no channel, file or annotation is named {text!r}; the annotations are "
            f"{some_of(kinds) or 'none'}"
        )
    marked = np.zeros(run.samples, bool)
    for mark in marks:
        if text is None or _plain(text) == _plain(mark.text):
            if not math.isfinite(mark.duration):
                raise ValueError(f"the mark at {mark.onset:g} s has no duration")
            edges = np.array([mark.onset, mark.onset + mark.duration]) - run.onset
            start, stop = np.ceil(edges * fs - 0.03).clip(0, run.samples).astype(int)
            marked[start:stop] = True
    if marked.all() or not marked.any():
        raise ValueError(
            f"the marks cover {'all' if marked.any() else 'none'} of the {run.samples / fs:g} s "
            "that are used; they need durations, and --seconds may have to be longer"
        )
    return marked


def _plain(text: str) -> str:
    words = unicodedata.normalize("NFKC", text).replace("\0", "").split()
    return " ".join(words).rstrip(".").casefold()
