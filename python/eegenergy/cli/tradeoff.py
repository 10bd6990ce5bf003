"""Measure the error and speed of short Hilbert filters against their latency."""

import warnings
from pathlib import Path

from .._engine import checks
from .._engine.checks import Array
from ..io.atomic import atomic_outputs
from ..io.recording import open_recording
from ..latency.measure import shortest_latency, tradeoff
from ..synthetic import burst_recording
from . import common
from .messages import note


def add_arguments(parser: common.Parser) -> None:
    parser.add_argument("file", type=Path, nargs="?", metavar="FILE", help="(default: synthetic)")
    common.add_reading(parser)
    parser.add_argument("--marks", metavar="NAME", help="a channel of 0 and 1, for the AUC")
    parser.add_argument(
        "--max-error", type=float, metavar="PERCENT", help="find the shortest latency within it"
    )
    parser.add_argument(
        "--seconds", type=float, default=300, metavar="S", help="how much to use (default: 300)"
    )
    common.add_common(parser, workers=1)


def run(args: common.Arguments) -> int:
    wanted = common.pictures(args.plot)
    checks.positive(args.seconds, "--seconds")
    if args.max_error is not None:
        checks.positive(args.max_error, "--max-error")
    marks: Array | None
    inputs: list[Path]
    if args.file is None:
        made = burst_recording(min(args.seconds, 120), args.fs or 256.0)
        x, fs, marks, name, inputs = made.x, made.fs, made.marks, "synthetic EEG", []
    else:
        x, fs, marks, inputs = _excerpt(args)
        name = args.file.name
    title = f"{name}: {len(x)} channels, {x.shape[1] / fs:g} s at {fs:g} Hz"
    with atomic_outputs(wanted, inputs, args.overwrite) as files:
        result = tradeoff(x, fs, marks=marks, workers=args.workers)
        print(f"{title}; latency in samples; FIR threads: {args.workers}\n{result}")
        if wanted:
            from .. import plot

            common.save_figure(plot.tradeoff(result, title=title), files[0], args.plot)
    if args.max_error is not None:
        latency = shortest_latency(x, fs, args.max_error / 100)
        print(
            f"shortest latency within {args.max_error:g} %: {round(latency * fs)} samples "
            f"({1e3 * latency:.1f} ms); use --latency {latency:.6g}"
        )
    return 0


def _excerpt(args: common.Arguments) -> tuple[Array, float, Array | None, list[Path]]:
    """The start of the longest run."""
    with common.open_chosen(args.file, args) as recording:
        run = max(recording.runs, key=lambda run: run.samples)
        size = min(max(round(args.seconds * recording.fs), 1), run.samples)
        if size < recording.n_samples:
            note(f"using {size / recording.fs:g} s from {run.onset:g} s on")
        x = recording.read(run.first(size))
    marks = None
    if args.marks:
        with (
            warnings.catch_warnings(action="ignore"),  # marks have no unit; the rest has been said
            open_recording(args.file, channels=args.marks, fs=args.fs) as marked,
        ):
            if marked.fs != recording.fs:
                raise ValueError(f"the marks must be at {recording.fs:g} Hz, got {marked.fs:g} Hz")
            stored = marked.read(run.first(size))[0]
        marks = stored > (stored.min() + stored.max()) / 2
    return x, recording.fs, marks, recording.files
