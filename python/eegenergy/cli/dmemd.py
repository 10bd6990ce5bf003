"""Compute dynamic MEMD energy for each segment."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._engine.checks import Array
from ..decomposition.dynamic_energy import BAND, SegmentEnergy
from ..io.base.source import Run
from ..io.process import Watcher, watched
from ..io.results.atomic import atomic_outputs, check_outputs, identities
from ..io.trend import Trend
from . import batch, common, series
from .arguments import add_band
from .messages import note
from .series import Part, Series, Target

EXAMPLES = (
    "dmemd recording.edf -o energy.csv --channels F3 F4 C3 C4",
    "dmemd recordings -o results/ --segment 2 --plot compared.png",
)


def add_arguments(parser: common.Parser) -> None:
    series.add_arguments(parser, "csv")
    parser.method.add_argument(
        "--segment", type=float, default=1.0, metavar="S", help="length of a segment (default: 1)"
    )
    choice = parser.method.add_mutually_exclusive_group()
    add_band(choice, "keep the IMFs in this band (default: 0.5 40)")
    choice.add_argument("--keep-lowest", type=int, metavar="N", help="keep the N slowest IMFs")
    parser.method.add_argument(
        "--directions",
        type=int,
        metavar="N",
        help="number of projections (default: 64, or 2 per channel if that is more)",
    )
    parser.method.add_argument(
        "--stop",
        choices=("s-number", "rilling"),
        default="s-number",
        help="stopping rule (default: s-number)",
    )
    common.add_common(parser)


@dataclass(frozen=True)
class _Written:
    summary: str
    unit: str
    trend: Trend


def run(args: common.Arguments) -> int:
    files = batch.Batch(args)
    wanted = common.pictures(args.plot)
    check_outputs(wanted, identities(files.paths), args.overwrite)
    done = {}
    for path, output, written in series.for_each_file(files, args, _write, files.single):
        print(f"wrote {output}: {written.summary}")
        if wanted:
            done[files.names[path]] = written
    if done and not files.single:
        from ..plot import compare_energy

        unit = common.common_unit([written.unit for written in done.values()])
        figure = compare_energy({name: written.trend for name, written in done.items()}, unit=unit)
        with atomic_outputs(wanted, files.paths, args.overwrite) as (file,):
            common.save_figure(figure, file, args.plot)
    return files.status()


def _write(args: common.Arguments, path: Path, target: Target) -> _Written:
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
            note(f"left out {rest / recording.fs:g} s that do not fill a segment")
        fs = 1 / method.seconds
        trend = Trend(len(labels) + 2, recording.duration, fs)
        is_array = target.output.suffix.lower() == ".npy"
        columns = labels if is_array else [*labels, "mean", "mean over 3 s"]

        def compute(run: Run, watcher: Watcher) -> Iterator[Array]:
            blocks = watched(recording.blocks(run, method.block), run.onset, recording.fs, watcher)
            rows = method.with_means(method(block)[0] for block in blocks)
            return (block[: len(columns)] for block in watched(rows, run.onset, fs, trend))

        parameters = {
            "segment": method.seconds,
            "band": None if args.keep_lowest else band,
            "keep_lowest": args.keep_lowest,
            "directions": args.directions,
            "stop": args.stop,
        }
        units = common.derived_units(recording, "²·s")
        unit = common.common_unit(units)

        def draw() -> Any:
            from ..plot import dynamic_energy

            return dynamic_energy(trend, labels=labels, title=path.name, unit=unit)

        made = Series(
            parts=[Part(compute, range(len(columns)))],
            length=lambda run: run.samples // method.length,
            fs=fs,
            shape=(len(columns),),
            columns=columns,
            units=units,
            about={"command": "dmemd", "axes": ["channel", "time"], "parameters": parameters},
            summary=f"{segments} segments, in {unit}",
            draw=draw,
        )
        series.write_series(recording, made, target)
    method.warn_of_caps()
    return _Written(made.summary, unit, trend)
