"""What the measures share: a series goes into memory, or to a file in constant memory."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from ..._engine.checks import Array
from ..._engine.memory import available_bytes
from ..base.source import Run
from ..recording import Recording
from ..results.atomic import atomic_outputs, check_suffix
from ..results.description import as_stored, column_names, series_shape, sidecar, write_description
from ..results.read_series import LabelledSeries, labelled
from ..results.resuming import finished_result, is_ours
from ..results.series import SeriesWriter

OutPath = str | os.PathLike[str] | None
RowBlock = tuple[Sequence[int], Array]  # some rows of a series, and their next (..., time) values

_SHARE_OF_MEMORY = 0.9  # of what is available, that a result may take


@dataclass(frozen=True)
class Series:
    """What a measure makes of a recording. Nothing is computed until `blocks` is iterated."""

    blocks: Iterable[RowBlock]
    length: Callable[[Run], int]  # of the series for each run
    fs: float
    units: list[str]  # for each channel
    about: dict[str, Any]  # for the description. Its "axes" give the shape
    extra_columns: Sequence[str] = ()  # further rows of the blocks, written to a table only


def require_recording(recording: object) -> None:
    if not isinstance(recording, Recording):
        raise TypeError(
            "recording must be what eegenergy.io.open_recording returns, got "
            f"{type(recording).__name__}"
        )


def common_unit(units: Sequence[str]) -> str:
    return units[0] if len(set(units)) == 1 else "mixed"


def derived_units(recording: Recording, suffix: str) -> list[str]:
    return [f"{unit or 'unknown'}{suffix}" for unit in recording.units]


class _NoBar:
    def update(self, share: float) -> None:
        """Importing tqdm takes longer than a short recording does."""


@contextlib.contextmanager
def progress_bar(recording: Recording, shown: bool) -> Iterator[Any]:
    """Its `update` takes a share of the whole work."""
    if not shown:
        yield _NoBar()
        return
    from tqdm import tqdm

    style = "{l_bar}{bar}| {elapsed}<{remaining}"
    # The total has room for the rounding of the shares.
    with tqdm(total=1 + 1e-9, desc=recording.name, bar_format=style, leave=False) as bar:
        yield bar


def source_of(recording: Recording, given: Path | None = None) -> dict[str, Any]:
    """What a description says of the recording behind a result, and of how it was prepared.

    `given` is the one of its files that the user named.
    """
    files = recording.files if given is None else [given, *recording.files]
    paths = list(dict.fromkeys(map(os.path.abspath, files)))
    # An object may have been changed since it was read, so its files say nothing of its samples.
    states = None if recording._source.is_object else map(os.stat, filter(os.path.isfile, paths))
    return {
        "source": files[0].name if files else recording.name,
        "source_format": recording.format,
        "source_path": paths[0] if paths else None,
        "source_files": paths,
        "source_state": states and [[state.st_size, state.st_mtime_ns] for state in states],
        "start": recording.start and recording.start.isoformat(),
        "first_time": recording.first_time,
        "preparation": {
            "tmin": recording.tmin,
            "tmax": recording.tmax,
            "reference": recording.reference,
            "notch": recording.notch,
        },
        "reading": recording._options,
    }


def deliver(
    recording: Recording,
    series: Series,
    out: OutPath,
    overwrite: bool,
    resume: bool,
    workers: int,
    progress: bool,
) -> LabelledSeries:
    stops = list(accumulate(map(series.length, recording.runs)))
    runs = list(map(Run, [0, *stops], stops, (run.onset for run in recording.runs)))
    about = as_stored(
        source_of(recording)
        | {
            "source_fs": recording.fs,
            "fs": series.fs,
            "channels": recording.labels,
            "unit": common_unit(series.units),
            "units": series.units,
            "runs": runs,
        }
        | series.about
    )
    shape, columns = series_shape(about), [*column_names(about), *series.extra_columns]
    blocks = _with_progress(recording, series, len(columns) * stops[-1], progress)
    if out is None:
        if resume:
            raise ValueError("resume looks for an earlier result, and so needs out")
        return labelled(_in_memory(blocks, shape), about)

    path = Path(out)
    check_suffix(path)
    if resume and (found := finished_result(path, about, overwrite)) is not None:
        return found  # type: ignore[no-any-return]
    overwrite = overwrite or (resume and is_ours(path))
    with (
        atomic_outputs([path, sidecar(path)], recording.files, overwrite) as (file, description),
        contextlib.closing(
            SeriesWriter(file, path.suffix, shape[:-1], columns, runs, workers > 1)
        ) as writer,
    ):
        for rows, block in blocks:
            writer.write(rows, block)
        of_table = writer.finish(series.fs)
        about |= writer.checksum()
        write_description(description, about)
    return labelled(np.load(path, mmap_mode="r") if of_table is None else of_table, about)


def _with_progress(
    recording: Recording, series: Series, values: int, shown: bool
) -> Iterator[RowBlock]:
    with progress_bar(recording, shown) as bar:
        for rows, block in series.blocks:
            bar.update(len(rows) * block.shape[-1] / values)
            yield rows, block


def _in_memory(blocks: Iterable[RowBlock], shape: tuple[int, ...]) -> Array:
    count, length = math.prod(shape[:-1]), shape[-1]
    needed, available = 4 * count * length, available_bytes()
    if needed > _SHARE_OF_MEMORY * available:
        raise ValueError(
            f"the result would take {needed / 1e9:.3g} GB, and {available / 1e9:.3g} GB of memory "
            "are free; write it to a file with out=, or make it smaller with a lower rate, fewer "
            "channels or tmin and tmax"
        )
    values, written = np.empty((count, length), np.float32), [0] * count
    for rows, block in blocks:
        for row, part in zip(rows, block.reshape(len(rows), block.shape[-1]), strict=True):
            if row < count:
                values[row, written[row] : written[row] + len(part)] = part
                written[row] += len(part)
    return values.reshape(shape)
