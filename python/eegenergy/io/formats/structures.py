"""The recordings that FieldTrip and EEGLAB keep in MATLAB structs, known by their fields."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._engine.checks import Array
from ..base.names import MICROVOLT, not_eeg_by_type
from ..base.source import Column, Mark, Reason, warn
from .containers import as_list, fields, texts


@dataclass(frozen=True)
class Trials:
    """Pieces of (channel, time) samples, and what is known of them."""

    pieces: list[Array]
    columns: list[Column]
    fs: float | None
    onsets: Array | None = None  # in seconds
    marks: tuple[Mark, ...] = ()


def _fieldtrip_trials(struct: dict[str, Any], channels: int) -> list[Array]:
    """Readers drop the axes of length 1, so the shapes come from `dimord`, `label` and `time`."""
    name = "trial" if "trial" in struct else "avg"
    stored = struct[name]
    if isinstance(stored, np.ndarray) and stored.dtype != object:
        usual = "rpt_chan_time" if stored.ndim > 2 else "chan_time"
        dimord = str(struct.get("dimord", usual))
        axes = dimord.replace("subj", "rpt").split("_")
        if sorted({*axes, "rpt"}) != ["chan", "rpt", "time"]:
            raise ValueError(f"its dimord must name channels, time and any trials, got {dimord!r}")
        if "rpt" not in axes:
            axes.insert(0, "rpt")
        sizes = {"chan": channels, "time": np.size(as_list(struct["time"])[0])}
        sizes["rpt"] = stored.size // (sizes["chan"] * sizes["time"])
        shape = [sizes[axis] for axis in axes]
        if [n for n in shape if n != 1] != list(np.squeeze(stored).shape):
            raise ValueError(
                f"its {name} of shape {stored.shape} does not have a row for each of the "
                f"{channels} labels and a column for each of the {sizes['time']} times, as {dimord}"
            )
        order = [axes.index(axis) for axis in ("rpt", "chan", "time")]
        return list(stored.reshape(shape).transpose(order))
    pieces = [np.reshape(p, (channels, -1)) if np.ndim(p) < 2 else p for p in as_list(stored)]
    if any(piece.shape[:-1] != (channels,) for piece in pieces):
        raise ValueError(f"its {name} does not have a row for each of the {channels} labels")
    return pieces


def _fieldtrip_rate(struct: dict[str, Any]) -> float:
    """That of `time`, as in FieldTrip itself. An `fsample` that agrees has more digits."""
    stated = float(np.ravel(struct.get("fsample", np.nan))[0])
    times = [np.ravel(own).astype(float) for own in as_list(struct["time"]) if np.size(own) > 1]
    if not times:
        return stated
    longest = max(times, key=len)
    fs = (longest.size - 1) / (longest[-1] - longest[0])
    # Half a sample covers the rounding of times in single precision.
    if any(abs((own - own[0]) * fs - np.arange(own.size)).max() > 0.5 for own in times):
        raise ValueError("its time is not evenly spaced, at one rate for all trials")
    if abs(stated / fs - 1) < min(0.5 / longest.size, 1e-3):
        return stated
    if not np.isnan(stated):
        warn(f"the struct's fsample is {stated:g} Hz, but its time gives {fs:g} Hz, which is used")
    return float(f"{fs:.12g}")


def _fieldtrip(struct: dict[str, Any]) -> Trials:
    labels = texts(struct["label"])
    pieces, fs = _fieldtrip_trials(struct, len(labels)), _fieldtrip_rate(struct)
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
        if texts(kind) in (["boundary"], ["-99"]) or np.array_equal(kind, -99)
    )
    columns = [Column(label, MICROVOLT) for label, _ in zip(labels, range(count), strict=True)]
    for column, kind in zip(
        columns, as_list(fields(struct.get("chanlocs")).get("type")), strict=False
    ):
        if not_eeg_by_type("".join(texts(kind))) is Reason.TRIGGER:
            column.reason = Reason.TRIGGER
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
