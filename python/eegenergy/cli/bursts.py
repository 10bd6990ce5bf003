"""Detect bursts, write them as events, and print a summary."""

import contextlib
import math
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from ..bursts.detector import THRESHOLDS
from ..bursts.events import Bursts
from ..bursts.palmu import RATE
from ..io.atomic import atomic_outputs
from ..io.process import recording_bursts
from ..io.results import check_suffix, sidecar, write_description, write_events
from ..io.trend import Trend
from . import batch, common
from .messages import format_table

_HEADINGS = {
    "n_bursts": ("bursts", ".0f"),
    "burst_percentage": ("burst %", ".1f"),
    "bursts_per_minute": ("per minute", ".2f"),
    "ibi_median": ("IBI median (s)", ".1f"),
    "ibi_p95": ("IBI 95 % (s)", ".1f"),
    "ibi_max": ("IBI longest (s)", ".1f"),
}


def add_arguments(parser: common.Parser) -> None:
    batch.add_arguments(parser)
    common.add_output(parser, "a .tsv file, or a folder for one such file each")
    common.add_reading(parser)
    parser.add_argument("--method", choices=THRESHOLDS, default="palmu")
    parser.add_argument("--threshold", type=float, help="in µV² (default: 1.5, or 0.75 for edo)")
    parser.add_argument("--min-duration", type=float, default=1.0, metavar="S", help="(default: 1)")
    common.add_common(parser)


@dataclass(frozen=True)
class _Found:
    bursts: Bursts
    labels: list[str]
    files: list[Path]
    about: dict[str, Any]
    trends: tuple[Trend, Trend] | None


def _detect(args: common.Arguments, path: Path) -> _Found:
    with common.open_chosen(path, args) as recording:
        trend = partial(Trend, len(recording.labels), recording.duration)
        trends = (trend(recording.fs), trend(RATE)) if args.plot else None
        with common.progress(recording, trends[0] if trends else None) as on_signal:
            bursts = recording_bursts(
                recording,
                method=args.method,
                threshold=args.threshold,
                min_duration=args.min_duration,
                workers=args.workers,
                on_signal=on_signal,
                on_energy=trends[1] if trends else None,
            )
    summary = {
        key: [None if math.isnan(value) else value for value in values.tolist()]
        for key, values in bursts.summary().items()
    }
    about = {
        "source": path.name,
        "fs": recording.fs,
        "channels": recording.labels,
        "runs": recording.runs,
        "summary": summary,
    }
    return _Found(bursts, recording.labels, recording.files, about, trends)


def run(args: common.Arguments) -> int:
    files = batch.Batch(args)
    common.pictures(args.plot)
    tables = files.in_folder("events.tsv", "events.tsv")
    if tables is None:
        check_suffix(args.output, (".tsv",))
    joint = tables is None and not files.single  # one table, with a column that names the files

    def own_outputs(path: Path) -> list[Path]:
        table = tables[path] if tables else args.output
        outputs = (
            [] if joint else [table, table.with_suffix(".json") if args.bids else sidecar(table)]
        )
        return [*outputs, *filter(None, [files.plot(path)])]

    files.check_outputs(own_outputs)
    shared_outputs = [args.output, sidecar(args.output)] if joint else []
    with (
        contextlib.suppress(_NothingToWrite),
        atomic_outputs(shared_outputs, files.paths, args.overwrite) as shared,
    ):
        described: list[dict[str, Any]] = []
        for path, found in files.run(partial(_detect, args)):
            if not files.attempt(path, partial(_write_own, found, own_outputs(path), joint, args)):
                continue
            if joint:
                write_events(shared[0], found.bursts, found.labels, not described, str(path))
                described.append(found.about)
            _print_summary(path, found)
        if not described:
            raise _NothingToWrite
        _describe(shared[1], args, {"recordings": described})
    return files.status()


class _NothingToWrite(Exception):
    """Leaves the joint table unwritten."""


def _write_own(found: _Found, outputs: list[Path], joint: bool, args: common.Arguments) -> None:
    with atomic_outputs(outputs, found.files, args.overwrite) as files:
        if not joint:
            write_events(files[0], found.bursts, found.labels, header=True)
            _describe(files[1], args, found.about)
        if found.trends:
            from ..plot import overview

            title = f"{found.about['source']}: bursts by {args.method}"
            figure = overview(*found.trends, found.labels, bursts=found.bursts, title=title)
            common.save_figure(figure, files[-1], outputs[-1])


def _describe(file: BinaryIO, args: common.Arguments, about: dict[str, Any]) -> None:
    parameters = {
        "method": args.method,
        "threshold": args.threshold or THRESHOLDS[args.method],
        "min_duration": args.min_duration,
    }
    write_description(file, {"command": "bursts", "parameters": parameters} | about)


def _print_summary(path: Path, found: _Found) -> None:
    print(f"{path}: {len(found.bursts)} bursts")
    columns = [["channel", *found.labels]]
    for key, (heading, spec) in _HEADINGS.items():
        values = found.about["summary"][key]
        columns.append([heading, *("n/a" if v is None else format(v, spec) for v in values)])
    print(format_table(list(zip(*columns, strict=True))))
