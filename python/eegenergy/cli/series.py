"""Writes a series for each recording, for `energy`, `bands`, `amfm` and `dmemd`."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any, TypeVar

from .._engine.checks import Array
from .._engine.notices import ignored
from ..io.base.source import Run
from ..io.process import Watcher, progress_bar, watched
from ..io.recording import Recording
from ..io.results.atomic import atomic_outputs, check_suffix
from ..io.results.description import sidecar, source_of, write_description
from ..io.results.series import SeriesWriter
from . import batch, common
from .messages import note

Result = TypeVar("Result")


def add_arguments(parser: common.Parser, kind: str) -> None:
    batch.add_arguments(parser)
    common.add_output(parser, ".npy, .csv or .tsv; for several files, a folder")
    parser.output.add_argument(
        "--format",
        choices=("csv", "tsv", "npy"),
        default=kind,
        help="file type, when OUT is a folder",
    )
    common.add_reading(parser)


@dataclass(frozen=True)
class Part:
    """Some rows of a series. `compute` reads one run, shows it to a watcher, and yields them."""

    compute: Callable[[Run, Watcher], Iterable[Array]]
    rows: Sequence[int] = ()  # none: the part is only drawn
    watcher: Watcher | None = None


@dataclass(frozen=True)
class Series:
    """What a command makes of a recording. Each part is one pass over the file."""

    parts: Iterable[Part]
    length: Callable[[Run], int]
    fs: float
    shape: tuple[int, ...]  # without time
    columns: Sequence[str]
    units: list[str]  # for each channel
    about: dict[str, Any]
    summary: str  # for the line that the command prints
    draw: Callable[[], Any]
    on_signal: Watcher | None = None


@dataclass(frozen=True)
class Target:
    """Where one recording's series and picture go."""

    output: Path
    plot: Path | None
    overwrite: bool

    @property
    def paths(self) -> list[Path]:
        return [self.output, sidecar(self.output), *([self.plot] if self.plot else [])]


def run(
    args: common.Arguments,
    make: Callable[[Recording, common.Arguments], Series],
    for_mixed_rates: str | None = None,
) -> int:
    """Write the series of each file. `for_mixed_rates` is the option that makes them comparable."""
    files, rates = batch.Batch(args), set()
    for _, output, (summary, fs) in for_each_file(files, args, partial(_write, make)):
        print(f"wrote {output}: {summary}")
        rates.add(fs)
    if len(rates) > 1 and for_mixed_rates:
        note(
            f"warning: the recordings have different sampling rates "
            f"({', '.join(f'{fs:g}' for fs in sorted(rates))} Hz), and energy per sample falls "
            f"with the square of the rate; to compare them, use {for_mixed_rates}"
        )
    return files.status()


def _write(
    make: Callable[[Recording, common.Arguments], Series],
    args: common.Arguments,
    path: Path,
    target: Target,
) -> tuple[str, float]:
    with common.open_chosen(path, args) as recording:
        series = make(recording, args)
        write_series(recording, series, target)
    return series.summary, recording.fs


def for_each_file(
    files: batch.Batch,
    args: common.Arguments,
    job: Callable[[common.Arguments, Path, Target], Result],
    own_plots: bool = True,
) -> Iterator[tuple[Path, Path, Result]]:
    """Yield the input, the output and the job's result for each file that succeeds."""
    common.pictures(args.plot)
    outputs = files.in_folder(f"{args.command}.{args.format}", f"timeseries.{args.format}")
    if outputs is None and not files.single:
        raise ValueError(f"for several files the output must be a folder, got {args.output}")
    if outputs is None:
        check_suffix(args.output)
        outputs = {files.paths[0]: args.output}
        if "format" in args.given and args.output.suffix.lower() != f".{args.format}":
            ignored("--format", "when the output names a file")
    # A job that a cluster repeats has to replace what its first attempt wrote.
    overwrite = args.overwrite or args.scheduler is not None
    targets = {
        path: Target(files.shared(output), files.plot(path) if own_plots else None, overwrite)
        for path, output in outputs.items()
    }
    files.check_outputs(lambda path: targets[path].paths)
    for path, result in files.run(partial(job, args), targets):
        yield path, outputs[path], result


def write_series(recording: Recording, series: Series, target: Target) -> None:
    stops = list(accumulate(map(series.length, recording.runs)))
    runs = list(map(Run, [0, *stops], stops, (run.onset for run in recording.runs)))
    with (
        atomic_outputs(target.paths, recording.files, target.overwrite) as files,
        contextlib.closing(
            SeriesWriter(files[0], target.output.suffix, series.shape, runs)
        ) as writer,
    ):
        for part in series.parts:
            with progress_bar(recording, series.on_signal) as on_signal:
                for run in recording.runs:
                    made = part.compute(run, on_signal)
                    for block in watched(made, run.onset, series.fs, part.watcher):
                        if part.rows:
                            writer.write(part.rows, block)
        writer.finish(series.columns, series.fs)
        about = source_of(recording.files) | {
            "source_fs": recording.fs,
            "fs": series.fs,
            "channels": recording.labels,
            "unit": common.common_unit(series.units),
            "units": series.units,
            "runs": runs,
        }
        write_description(files[1], about | series.about)
        if target.plot:
            common.save_figure(series.draw(), files[2], target.plot)
