"""A filter's taps, rate and delay, as JSON or as CSV with a description."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...fir import Fir, HilbertFilter, RhythmFilter
from .atomic import check_suffix
from .description import sidecar, write_description
from .tables import write_rows


def filter_paths(path: Path) -> list[Path]:
    check_suffix(path, (".json", ".csv"))
    return [path] if path.suffix.lower() == ".json" else [path, sidecar(path)]


def write_filter(files: Sequence[BinaryIO], fir: Fir, design: str) -> None:
    """`files` are those of `filter_paths`."""
    about: dict[str, Any] = {"command": "tradeoff", "design": design}
    about |= {"fs": fir.fs, "delay": fir.delay}
    taps = {"taps": fir.taps.real.tolist()}
    if isinstance(fir, RhythmFilter):
        about["band"], taps["imaginary_taps"] = fir.band, fir.taps.imag.tolist()
    write_description(files[-1], about | taps if len(files) == 1 else about)
    if len(files) > 1:
        rows = (list(map(repr, (fir.fs, fir.delay, *t))) for t in zip(*taps.values(), strict=True))
        write_rows(files[0], [["fs", "delay", *taps], *rows], ",")


def read_filter(path: Path, about: dict[str, Any]) -> Fir:
    if path.suffix.lower() == ".json":
        columns = [about[key] for key in ("taps", "imaginary_taps") if key in about]
    else:
        columns = list(np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2).T[2:])
    parts = [HilbertFilter.from_taps(c, max(about["delay"], 0), fs=about["fs"]) for c in columns]
    if "band" not in about:
        return parts[0]
    return RhythmFilter(parts[0], parts[1], tuple(about["band"]), about["delay"])
