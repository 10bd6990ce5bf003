"""Runs a command that writes a series for each recording."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from .._engine.notices import ignored
from ..io.recording import Recording
from ..io.results.atomic import atomic_outputs, check_suffix
from ..io.results.description import sidecar
from ..io.results.read_series import LabelledSeries
from . import batch, common
from .messages import note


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
class Command:
    """A public function with its options, the line that is printed of its result, and a picture."""

    compute: Callable[..., LabelledSeries]
    summary: Callable[[Recording, LabelledSeries], str]
    draw: Callable[[Recording, LabelledSeries], Any]
    for_mixed_rates: str | None = None  # the option that makes such results comparable


def run(
    args: common.Arguments,
    command: Command,
    afterwards: Callable[[dict[str, Path]], None] | None = None,
) -> int:
    """`afterwards` is given the results by name, and takes the place of their own pictures."""
    common.pictures(args.plot)
    with batch.Batch(args) as files:
        outputs, done, rates = _outputs(files, args), {}, set()
        has_pictures = files.single or afterwards is None
        targets = {
            path: (files.shared(output), files.plot(path) if has_pictures else None)
            for path, output in outputs.items()
        }
        files.check_outputs(lambda path: _paths(*targets[path]))
        files.share_workers()
        for path, (verb, summary, fs) in files.run(partial(_write, command, args), targets):
            print(f"{verb} {outputs[path]}: {summary}")
            done[files.names[path]] = outputs[path]
            rates.add(fs)
        if len(rates) > 1 and command.for_mixed_rates:
            note(
                f"warning: the recordings have different sampling rates "
                f"({', '.join(f'{fs:g}' for fs in sorted(rates))} Hz), and energy per sample falls "
                f"with the square of the rate; to compare them, use {command.for_mixed_rates}"
            )
        if afterwards and done and not has_pictures:
            afterwards(done)
    return files.status()


def _outputs(files: batch.Batch, args: common.Arguments) -> dict[Path, Path]:
    outputs = files.in_folder(f"{args.command}.{args.format}", f"timeseries.{args.format}")
    if outputs is not None:
        return outputs
    if not files.single:
        raise ValueError(f"for several files the output must be a folder, got {args.output}")
    check_suffix(args.output)
    if "format" in args.given and args.output.suffix.lower() != f".{args.format}":
        ignored("--format", "when the output names a file")
    return {files.paths[0]: args.output}


def _paths(output: Path, picture: Path | None) -> list[Path]:
    return [output, sidecar(output), *([picture] if picture else [])]


def _write(
    command: Command, args: common.Arguments, path: Path, target: tuple[Path, Path | None]
) -> tuple[str, str, float]:
    output, picture = target
    # A job that a cluster repeats has to replace, or resume, what its first attempt wrote.
    overwrite = args.overwrite or (args.scheduler is not None and not args.resume)
    before = output.stat().st_mtime_ns if output.exists() else None
    with common.open_chosen(path, args) as recording:
        result = command.compute(
            recording,
            out=output,
            overwrite=overwrite,
            resume=args.resume,
            workers=args.workers,
            progress=sys.stderr.isatty(),
        )
        is_kept = args.resume and output.stat().st_mtime_ns == before
        if picture and not (is_kept and picture.exists()):
            with atomic_outputs([picture], recording.files, overwrite or args.resume) as (file,):
                common.save_figure(partial(command.draw, recording, result), file, picture)
        return "kept" if is_kept else "wrote", command.summary(recording, result), recording.fs
