"""A filter's taps, rungs, rate and delay, as JSON or as CSV with a description."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...fir import Fir, HilbertFilter, RhythmFilter
from .atomic import atomic_outputs, check_suffix
from .description import sidecar, write_description
from .tables import write_rows

FORMAT = 2  # format 1 has no rungs, and so costs a multiply for each tap

_PREFIXES = ("", "imaginary_")
_ROUNDING = 1e-12  # of the largest tap


def filter_paths(path: Path) -> list[Path]:
    check_suffix(path, (".json", ".csv"))
    return [path] if path.suffix.lower() == ".json" else [path, sidecar(path)]


def save_filter(fir: Fir, path: Path, overwrite: bool) -> None:
    with atomic_outputs(filter_paths(path), [], overwrite) as files:
        write_filter(files, fir)


def write_filter(files: Sequence[BinaryIO], fir: Fir, design: str | None = None) -> None:
    """`files` are those of `filter_paths`."""
    about: dict[str, Any] = {"format": FORMAT, "command": "tradeoff"}
    if isinstance(fir, RhythmFilter):
        parts = [fir._real, fir._imaginary]
        about |= {"design": design or "rhythm", "band": fir.band}
    else:
        parts, about["design"] = [fir], fir.method
    about |= {"fs": fir.fs, "delay": fir.delay}
    taps = {}
    for prefix, part in zip(_PREFIXES, parts, strict=False):
        taps[f"{prefix}taps"] = part.taps.tolist()
        about[f"{prefix}rungs"] = [list(rung.items()) for rung in part._rungs]
    write_description(files[-1], about | taps if len(files) == 1 else about)
    if len(files) > 1:
        first = ["" if fir.fs is None else repr(fir.fs), repr(fir.delay)]
        rows = ([*first, *map(repr, row)] for row in zip(*taps.values(), strict=True))
        write_rows(files[0], [["fs", "delay", *taps], *rows], ",")


def read_filter(path: Path, about: dict[str, Any]) -> Fir:
    is_rhythm = "band" in about
    prefixes = _PREFIXES if is_rhythm else _PREFIXES[:1]
    if path.suffix.lower() == ".json":
        columns = [about[f"{prefix}taps"] for prefix in prefixes]
    else:
        used = range(2, 2 + len(prefixes))
        columns = list(np.loadtxt(path, delimiter=",", skiprows=1, usecols=used, ndmin=2).T)
    parts = []
    for prefix, taps in zip(prefixes, columns, strict=True):
        part = HilbertFilter.from_taps(taps, max(about["delay"], 0), fs=about["fs"])
        if about["format"] > 1:
            rungs = [dict(rung) for rung in about[f"{prefix}rungs"]]
            method = "taps" if is_rhythm else about["design"]
            part = HilbertFilter(rungs, part.delay, len(taps), part.fs, method)
            if not abs(part.taps - taps).max() <= _ROUNDING * abs(part.taps).max():
                raise ValueError(
                    f"the taps of {path} are not those of its rungs; for taps that you have "
                    "changed, use HilbertFilter.from_taps"
                )
        parts.append(part)
    if not is_rhythm:
        return parts[0]
    return RhythmFilter(parts[0], parts[1], tuple(about["band"]), about["delay"])
