"""Stored events, back as `Bursts`."""

import csv
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from ..._engine.checks import Array
from ..._engine.notices import warn
from ...bursts.detector import METHODS
from ...bursts.events import FLAT_ELECTRODE, REASONS, Artefacts, Bursts, gaps_between
from ...bursts.intervals import Intervals
from .tables import as_text

_ROUNDING = 1.01e-4  # s; an onset and a duration are each stored to four decimals

Event = tuple[float, float, str]  # the onset, the duration, and the kind followed by the channel


def read_events(path: Path, about: dict[str, Any]) -> Bursts | dict[str, Bursts]:
    if path.suffix.lower() == ".edf":
        notes = edfio.read_edf(path).annotations
        return _bursts([(n.onset, n.duration or 0.0, n.text) for n in notes], about)
    by_file: dict[str, list[Event]] = defaultdict(list)
    with path.open(encoding="utf-8-sig", newline="") as file:
        for row in csv.DictReader(file, delimiter="\t"):
            text = f"{row['trial_type']} {row['channel']}"
            by_file[row.get("file", "")].append((float(row["onset"]), float(row["duration"]), text))
    if "recordings" not in about:
        return _bursts(by_file[""], about)
    found = {}
    for each in about["recordings"]:
        name = each.get("file") or _file_of(each, list(by_file))
        found[name] = _bursts(by_file[as_text(name)], about | each)
    return found


def _file_of(about: dict[str, Any], names: list[str]) -> str:
    """Before version 0.3, a description did not say how the table names its recording."""
    whole = Path(about.get("source_path", about["source"])).parts
    tails = {name: tuple(part for part in Path(name).parts if part != "..") for name in names}
    matches = [name for name, tail in tails.items() if whole[-len(tail) :] == tail[-len(whole) :]]
    return max(matches, key=len, default=str(Path(*whole)))


def _bursts(events: list[Event], about: dict[str, Any]) -> Bursts:
    labels, fs, runs = tuple(about["channels"]), about["fs"], about["runs"]
    onsets = np.array([run["onset"] for run in runs])
    ends = onsets + [(run["stop"] - run["start"]) / fs for run in runs]
    # From the first sample, whatever the range. In BIDS, "duration" would describe the column.
    seconds = about.get("recording_duration", about.get("duration", float(ends[-1])))
    tmin = about.get("preparation", {}).get("tmin", 0.0)
    missing = gaps_between(onsets, ends, seconds, fs, len(labels))
    if "missing" in about:
        stored = {key: np.array(values, float) for key, values in about["missing"].items()}
        missing = Intervals(stored["onset"], stored["duration"], stored["channel"].astype(int))

    def of_kind(kind: str, rate: float) -> Intervals:
        rows = {f"{kind} {n}": k for k, label in enumerate(labels) for n in (label, as_text(label))}
        own = [(at, at + lasting, rows[text]) for at, lasting, text in events if text in rows]
        start, end, channel = np.reshape(own, (-1, 3)).T
        exact = (_unrounded(times, onsets, rate, missing) for times in (start, end))
        return Intervals.between(next(exact), next(exact), channel.astype(int))

    found = of_kind("burst", METHODS[about["parameters"]["method"]].rate)
    if np.bincount(found.channel, minlength=len(labels)).tolist() != about["summary"]["n_bursts"]:
        raise ValueError(f"the events of {about['source']} are not those that were described")
    artefacts = None
    if about["parameters"].get("artefacts"):
        parts = [of_kind(f"artefact ({reason})", fs) for reason in REASONS]
        artefacts = replace(Artefacts._of_reasons(parts, seconds - tmin), labels=labels)
    flags, shape = tuple(map(tuple, about.get("flags", ()))), (len(labels), round(seconds * fs))
    bursts = Bursts(
        found.onset,
        found.duration,
        found.channel,
        missing,
        shape,
        fs,
        artefacts,
        flags,
        labels,
        tmin,
    )
    return bursts if "missing" in about else _with_missing_time_restored(bursts, about)


def _unrounded(times: Array, onsets: Array, rate: float, missing: Intervals) -> Array:
    """Times were on the samples of their run, or at an edge of missing time."""
    origin = onsets[np.maximum(np.searchsorted(onsets, times + _ROUNDING) - 1, 0)]
    nearest = origin + np.round((times - origin) * rate) / rate
    exact = np.where(abs(nearest - times) <= _ROUNDING, nearest, times)
    edges = np.unique([*missing.onset, *(missing.onset + missing.duration), np.inf])
    nearest = edges[np.searchsorted(edges, times - _ROUNDING)]
    return np.where(abs(nearest - times) <= _ROUNDING, nearest, exact)


def _with_missing_time_restored(bursts: Bursts, about: dict[str, Any]) -> Bursts:
    """Before version 0.3, only gaps and artefacts were stored. The stored summary checks them."""
    count, seconds = bursts.n_channels, bursts.shape[-1] / bursts.fs
    if (marked := bursts.artefacts) is not None:
        shared = [r for r in REASONS if r != FLAT_ELECTRODE]
        spread = map(
            marked.anywhere, shared if about["parameters"]["artefacts"]["scope"] == "all" else ()
        )
        everywhere = (Intervals.everywhere(s.onset, s.onset + s.duration, count) for s in spread)
        bursts = replace(bursts, missing=bursts.missing.merged(marked, *everywhere))
    agrees = np.ones(count, bool)
    for key, values in bursts.summary().items():
        agrees &= np.isclose(values, np.array(about["summary"][key], float), 1e-6, equal_nan=True)
    text = (
        "this file is from before version 0.3, and does not store where samples were missing or a "
        "lead was stuck; "
    )
    if agrees.all():
        warn(text + "its gaps and artefacts are restored, and give the stored summary")
        return bursts
    rows = np.flatnonzero(~agrees)
    warn(
        f"{text}{', '.join(bursts.labels[k] for k in rows)} had missing time, so their rates "
        "and intervals are NaN here; the JSON file has their summary"
    )
    unknown = Intervals.between(np.zeros(len(rows)), np.full(len(rows), seconds), rows)
    return replace(bursts, missing=bursts.missing.merged(unknown))
