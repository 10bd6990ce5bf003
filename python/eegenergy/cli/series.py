"""Writes a series that is computed from a recording, for `energy`, `amfm` and `dmemd`."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any

from .._engine.checks import Array
from ..io.atomic import atomic_outputs
from ..io.process import Watcher, watched
from ..io.recording import Recording
from ..io.results import SeriesWriter, check_suffix, sidecar, write_description
from ..io.source import Run
from .common import common_unit, progress, save_figure


@dataclass(frozen=True)
class Series:
    """`compute` turns the blocks of one run into blocks of the series, `length(run)` in all."""

    compute: Callable[[Run, Iterable[Array]], Iterable[Array]]
    length: Callable[[Run], int]
    fs: float
    shape: tuple[int, ...]  # without time
    columns: Sequence[str]
    units: list[str]  # for each channel
    about: dict[str, Any]
    block: int | None = None  # samples to read at a time


@dataclass(frozen=True)
class Picture:
    path: Path
    draw: Callable[[], Any]
    on_signal: Watcher | None = None
    on_series: Watcher | None = None


def write_series(
    recording: Recording, series: Series, output: Path, overwrite: bool, picture: Picture | None
) -> None:
    check_suffix(output)
    stops = list(accumulate(map(series.length, recording.runs)))
    runs = list(map(Run, [0, *stops], stops, (run.onset for run in recording.runs)))
    paths = [output, sidecar(output), *([picture.path] if picture else [])]
    with (
        atomic_outputs(paths, recording.files, overwrite) as files,
        progress(recording, picture.on_signal if picture else None) as on_signal,
    ):
        writer = SeriesWriter(files[0], output.suffix, series.shape, series.columns, runs)

        def on_series(block: Array, onset: float, fs: float) -> None:
            writer.write(block, onset, fs)
            if picture and picture.on_series:
                picture.on_series(block, onset, fs)

        for run in recording.runs:
            signal = watched(
                recording.blocks(run, series.block), run.onset, recording.fs, on_signal
            )
            for _ in watched(series.compute(run, signal), run.onset, series.fs, on_series):
                pass
        writer.finish()
        about = {
            "source": recording.files[0].name,
            "source_fs": recording.fs,
            "fs": series.fs,
            "channels": recording.labels,
            "unit": common_unit(series.units),
            "units": series.units,
            "runs": runs,
        }
        write_description(files[1], about | series.about)
        if picture:
            save_figure(picture.draw(), files[2], picture.path)
