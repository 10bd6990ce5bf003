"""Measure the error and speed of short Hilbert filters against their latency."""

import warnings
from functools import partial
from pathlib import Path

from .._engine import checks
from .._engine.checks import Array
from ..io.results.atomic import atomic_outputs
from ..latency import RhythmTradeoff, Tradeoff, rhythm_tradeoff, shortest_latency, tradeoff
from ..synthetic import burst_recording
from . import batch, common
from .arguments import add_band, not_applicable
from .messages import note


def add_arguments(parser: common.Parser) -> None:
    batch.add_arguments(parser, without="synthetic EEG")
    common.add_reading(parser)
    add_band(parser, "measure one rhythm's envelope and phase instead")
    parser.add_argument("--marks", metavar="NAME", help="a channel of 0 and 1, for the AUC")
    parser.add_argument(
        "--max-error", type=float, metavar="PERCENT", help="find the shortest latency within it"
    )
    parser.add_argument(
        "--seconds", type=float, default=300, metavar="S", help="how much to use (default: 300)"
    )
    common.add_common(parser, workers=1)


def run(args: common.Arguments) -> int:
    common.pictures(args.plot)
    checks.positive(args.seconds, "--seconds")
    if args.max_error is not None:
        checks.positive(args.max_error, "--max-error")
    if args.band:
        not_applicable(args, "with --band", "marks", "max_error")
        args.marks = args.max_error = None
    if not args.files:
        others = (name for name in common.READING if name != "fs")
        not_applicable(args, "without a file", *others, "marks", "scheduler")
        made = burst_recording(min(args.seconds, 120), args.fs or 256.0)
        print(_measure(args, "synthetic EEG", args.plot, made.x, made.fs, made.marks, []))
        return 0
    files = batch.Batch(args)
    plots = {path: files.plot(path) for path in files.paths}
    files.check_outputs(lambda path: [*filter(None, [plots[path]])])
    for _, text in files.run(partial(_measure_file, args), plots):
        print(text)
    return files.status()


def _measure_file(args: common.Arguments, path: Path, picture: Path | None) -> str:
    return _measure(args, path.name, picture, *_excerpt(args, path))


def _measure(
    args: common.Arguments,
    name: str,
    picture: Path | None,
    x: Array,
    fs: float,
    marks: Array | None,
    inputs: list[Path],
) -> str:
    title = f"{name}: {len(x)} channels, {x.shape[1] / fs:g} s at {fs:g} Hz"
    overwrite = args.overwrite or args.scheduler is not None
    with atomic_outputs([picture] if picture else [], inputs, overwrite) as files:
        result: Tradeoff | RhythmTradeoff
        if args.band:
            result = rhythm_tradeoff(x, fs, args.band)
            text = f"{title}; {args.band[0]:g} to {args.band[1]:g} Hz\n{result}"
        else:
            result = tradeoff(x, fs, marks=marks, workers=args.workers)
            text = f"{title}; latency in samples; FIR threads: {args.workers}\n{result}"
        if picture:
            from .. import plot

            common.save_figure(plot.tradeoff(result, title=title), files[0], picture)
    if args.max_error is not None:
        try:
            latency = shortest_latency(x, fs, args.max_error / 100)
        except ValueError:
            print(text)
            raise
        text += (
            f"\nshortest latency within {args.max_error:g} %: {round(latency * fs)} samples "
            f"({1e3 * latency:.1f} ms); use --latency {latency:.6g}"
        )
    return text


def _excerpt(args: common.Arguments, path: Path) -> tuple[Array, float, Array | None, list[Path]]:
    """The start of the longest run."""
    with common.open_chosen(path, args) as recording:
        run = max(recording.runs, key=lambda run: run.samples)
        size = min(max(round(args.seconds * recording.fs), 1), run.samples)
        if size < recording.n_samples:
            note(f"using {size / recording.fs:g} s from {run.onset:g} s on")
        x = recording.read(run.first(size))
    marks = None
    if args.marks:
        with (
            warnings.catch_warnings(action="ignore"),  # marks have no unit; the rest has been said
            common.open_chosen(
                path, common.Arguments(**vars(args) | {"channels": args.marks, "montage": None})
            ) as marked,
        ):
            if marked.fs != recording.fs:
                raise ValueError(f"the marks must be at {recording.fs:g} Hz, got {marked.fs:g} Hz")
            stored = marked.read(run.first(size))[0]
        marks = stored > (stored.min() + stored.max()) / 2
    return x, recording.fs, marks, recording.files
