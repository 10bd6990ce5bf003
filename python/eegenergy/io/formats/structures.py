"""The recordings that FieldTrip and EEGLAB keep in MATLAB structs, known by their fields."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._engine.checks import Array
from ..names import MICROVOLT, not_eeg_by_type
from ..source import Column, Reason
from ..time.runs import Mark
from .containers import as_list, fields, texts


@dataclass(frozen=True)
class Trials:
    """Pieces of (channel, time) samples, and what is known of them."""

    pieces: list[Array]
    columns: list[Column]
    fs: float | None
    onsets: Array | None = None  # in seconds
    marks: tuple[Mark, ...] = ()


def _fieldtrip(struct: dict[str, Any]) -> Trials:
    labels, name = texts(struct["label"]), "trial" if "trial" in struct else "avg"
    stored = struct[name]
    if isinstance(stored, np.ndarray) and stored.dtype != object:
        stored = list(stored) if str(struct.get("dimord", "")).startswith("rpt_") else [stored]
    pieces = [np.reshape(p, (len(labels), -1)) if np.ndim(p) < 2 else p for p in as_list(stored)]
    if any(piece.shape[:-1] != (len(labels),) for piece in pieces):
        raise ValueError(f"its {name} does not have a row for each of the {len(labels)} labels")
    times = np.ravel(as_list(struct["time"])[0])
    fs = float(np.ravel(struct.get("fsample", (times.size - 1) / (times[-1] - times[0])))[0])
    header = fields(struct.get("hdr"))
    units, kinds = (
        dict(zip(texts(header.get("label")), texts(header.get(key)), strict=False))
        for key in ("chanunit", "chantype")
    )
    columns = [Column(label, units.get(label, "").replace("unknown", "")) for label in labels]
    for column in columns:
        if not_eeg_by_type(kinds.get(column.label, "")) is Reason.TRIGGER:
            column.reason = Reason.TRIGGER
    # After resampling, sampleinfo may still count the old samples.
    first, last = np.reshape(struct.get("sampleinfo", ()), (-1, 2)).T.astype(float)
    fits = (last - first + 1).tolist() == [piece.shape[1] for piece in pieces]
    return Trials(pieces, columns, fs, first / fs if fits else None)


def _eeglab(struct: dict[str, Any]) -> Trials:
    if texts(struct["data"]):
        raise ValueError(f"its samples are in {texts(struct['data'])[0]}; open the .set file")
    count, length, fs = int(struct["nbchan"]), int(struct["pnts"]), float(struct["srate"])
    if count > 1 and np.shape(struct["data"])[:2] != (count, length):
        raise ValueError(f"its data are not {count} channels of {length} samples")
    epochs = np.reshape(struct["data"], (count, length, -1))
    labels = texts(fields(struct.get("chanlocs")).get("labels")) or [""] * count
    events = fields(struct.get("event"))
    kinds, latencies = (np.array(events.get(key, ()), object).flat for key in ("type", "latency"))
    marks = tuple(
        Mark((float(latency) - 1) / fs, 0, "boundary")  # latencies count from 1
        for kind, latency in zip(kinds, latencies, strict=False)
        if texts(kind) == ["boundary"]
    )
    columns = [Column(label, MICROVOLT) for label, _ in zip(labels, range(count), strict=True)]
    return Trials(list(np.moveaxis(epochs, -1, 0)), columns, fs, marks=marks)


_OWNERS = [
    ("FieldTrip", {"trial", "label", "time"}, _fieldtrip),
    ("FieldTrip", {"avg", "label", "time"}, _fieldtrip),
    ("EEGLAB", {"data", "srate", "nbchan", "pnts"}, _eeglab),
]


@dataclass(frozen=True)
class Structure:
    name: str
    owner: str
    samples: str  # the name of its field of samples
    struct: dict[str, Any]

    def read(self) -> Trials:
        reader = next(reader for owner, _, reader in _OWNERS if owner == self.owner)
        try:
            return reader(self.struct)
        except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
            raise ValueError(
                f"cannot read the {self.owner} struct {self.name!r}: {error}"
            ) from error


def structures(value: Any, name: str = "") -> Iterator[Structure]:
    """Those within a file's variables. The ones of a cell or struct array are ``name(1)``, ..."""
    if isinstance(value, dict):
        prefix = f"{name}." if name else ""
        for owner, needed, _ in _OWNERS:
            if needed <= value.keys():
                samples = next(key for key in ("trial", "avg", "data") if key in needed)
                yield Structure(name or samples, owner, prefix + samples, value)
                return
        for key, item in value.items():
            yield from structures(item, prefix + key)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        for number, item in enumerate(as_list(value), 1):
            yield from structures(item, f"{name}({number})")
