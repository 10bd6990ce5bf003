"""Compute dynamic MEMD energy for each segment."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from .._engine.checks import Array
from ..decomposition.dynamic_energy import BAND, SegmentEnergy
from ..io.atomic import atomic_outputs, check_outputs
from ..io.process import watched
from ..io.results import sidecar
from ..io.source import Run
from ..io.trend import Trend
from . import batch, common
from .messages import note
from .series import Picture, Series, write_series


def add_arguments(parser: common.Parser) -> None:
    batch.add_arguments(parser)
    common.add_output(parser, ".npy, .csv or .tsv; for several files, a folder")
    common.add_reading(parser)
    parser.add_argument("--segment", type=float, default=1.0, metavar="S", help="(default: 1)")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument(
        "--band", type=float, nargs=2, metavar=("LO", "HI"), help="IMFs to keep (default: 0.5 40)"
    )
    choice.add_argument("--keep-lowest", type=int, metavar="N", help="keep the N slowest IMFs")
    parser.add_argument("--directions", type=int, metavar="N", help="(default: 64, or 2 a channel)")
    parser.add_argument("--stop", choices=("s-number", "rilling"), default="s-number")
    parser.add_argument(
        "--format", choices=("csv", "tsv", "npy"), default="csv", help="of the files in a folder"
    )
    common.add_common(parser)


@dataclass(frozen=True)
class _Written:
    segments: int
    unit: str
    trend: Trend


def run(args: common.Arguments) -> int:
    files = batch.Batch(args)
    wanted = common.pictures(args.plot)
    if args.output.is_dir() or not args.output.suffix:
        args.output.mkdir(exist_ok=True)
        outputs = {p: args.output / f"{n}_dmemd.{args.format}" for p, n in files.names.items()}
    elif files.single:
        outputs = {files.paths[0]: args.output}
    else:
        raise ValueError(f"for several files the output must be a folder, got {args.output}")
    check_outputs(wanted, files.paths, args.overwrite)
    files.each(
        lambda p: check_outputs([outputs[p], sidecar(outputs[p])], files.paths, args.overwrite)
    )

    # A job that a cluster repeats has to replace what its first attempt wrote.
    job = partial(
        _write,
        args,
        {path: output.absolute() if args.scheduler else output for path, output in outputs.items()},
        args.plot.absolute() if wanted and files.single else None,
        args.overwrite or args.scheduler is not None,
    )
    done = {}
    for path, written in files.run(job):
        print(f"wrote {outputs[path]}: {written.segments} segments, in {written.unit}")
        if wanted:
            done[files.names[path]] = written
    if done and not files.single:
        from ..plot import compare_energy

        unit = common.common_unit([written.unit for written in done.values()])
        figure = compare_energy({name: written.trend for name, written in done.items()}, unit=unit)
        with atomic_outputs(wanted, files.paths, args.overwrite) as (file,):
            common.save_figure(figure, file, args.plot)
    return files.status()


def _write(
    args: common.Arguments,
    outputs: dict[Path, Path],
    plot: Path | None,
    overwrite: bool,
    path: Path,
) -> _Written:
    with common.open_chosen(path, args) as recording:
        labels, band = recording.labels, args.band or BAND
        method = SegmentEnergy(
            len(labels),
            recording.fs,
            args.segment,
            band,
            args.keep_lowest,
            args.directions,
            args.stop,
            workers=args.workers,
        )
        segments = sum(run.samples // method.length for run in recording.runs)
        if not segments:
            raise ValueError(f"the recording is shorter than one segment of {method.seconds:g} s")
        if rest := recording.n_samples - segments * method.length:
            note(f"left out {rest / recording.fs:g} s that fill no segment")
        fs = 1 / method.seconds
        trend = Trend(len(labels) + 2, recording.duration, fs)
        is_array = outputs[path].suffix.lower() == ".npy"
        columns = labels if is_array else [*labels, "mean", "mean over 3 s"]

        def compute(run: Run, blocks: Iterable[Array]) -> Iterator[Array]:
            rows = method.with_means(method(block)[0] for block in blocks)
            return (block[: len(columns)] for block in watched(rows, run.onset, fs, trend))

        parameters = {
            "segment": method.seconds,
            "band": None if args.keep_lowest else band,
            "keep_lowest": args.keep_lowest,
            "directions": args.directions,
            "stop": args.stop,
        }
        series = Series(
            compute=compute,
            length=lambda run: run.samples // method.length,
            fs=fs,
            shape=(len(columns),),
            columns=columns,
            units=common.derived_units(recording, "²·s"),
            about={"command": "dmemd", "axes": ["channel", "time"], "parameters": parameters},
            block=method.block,
        )
        unit = common.common_unit(series.units)

        def draw() -> Any:
            from ..plot import dynamic_energy

            return dynamic_energy(trend, labels=labels, title=path.name, unit=unit)

        write_series(
            recording, series, outputs[path], overwrite, Picture(plot, draw) if plot else None
        )
    method.warn_of_caps()
    return _Written(segments, unit, trend)
