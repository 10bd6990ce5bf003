"""Measure the error of short Hilbert filters against their latency, and choose one."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._engine import checks
from .._engine.checks import Array
from .._engine.notices import others_silenced
from ..fir.design import METHODS
from ..io.base.source import Run
from ..io.marks import marked_samples, read_marks
from ..io.recording import Recording
from ..io.results.atomic import atomic_outputs
from ..io.results.filters import filter_paths, write_filter
from ..latency import RhythmTradeoff, Tradeoff, rhythm_tradeoff, tradeoff
from ..latency.measure import usual_latencies
from ..latency.rhythm import DELAYS, choose_rhythm
from ..latency.trial import LONGEST, Choice, can_fit
from ..synthetic import burst_recording
from . import batch, common
from .arguments import add_band, not_applicable
from .messages import format_table, note

EXAMPLES = (
    "tradeoff recording.edf --max-error 5 --save-filter filter.json",
    "tradeoff recording.edf --channels Oz --band alpha",
)
_USUAL_ERROR = 5.0  # %
_BETWEEN = 1.3  # times a power of two, where a ladder's rungs fit worst


def add_arguments(parser: common.Parser) -> None:
    batch.add_arguments(parser, without="synthetic EEG")
    common.add_reading(parser)
    parser.input.add_argument(
        "--seconds",
        type=float,
        default=300,
        metavar="S",
        help="length to use (default: 300)",
    )
    parser.input.add_argument(
        "--marks",
        metavar="NAME",
        help="marks for the AUC: a 0/1 channel, an annotation's text, or an events FILE[:KIND]",
    )
    add_band(parser.method, "measure one rhythm's envelope and phase instead")
    choice = parser.method.add_mutually_exclusive_group()
    choice.add_argument(
        "--max-error",
        type=float,
        metavar="PERCENT",
        help="choose the shortest latency within this error (default: 5)",
    )
    choice.add_argument(
        "--latency", type=float, metavar="S", help="choose the best filter with this latency"
    )
    parser.output.add_argument(
        "--all", action="store_true", help="print every design and FFT rival, with their speeds"
    )
    parser.output.add_argument(
        "--save-filter", type=Path, metavar="FILE", help="write the chosen filter as .json or .csv"
    )
    parser.output.add_argument(
        "--unit-gain",
        action="store_true",
        help="with --band, save a filter under which a tone keeps its amplitude",
    )
    common.add_common(parser, workers=1)


@dataclass(frozen=True)
class _Excerpt:
    name: str
    x: Array
    fs: float
    marks: Array | None
    files: list[Path]


def run(args: common.Arguments) -> int:
    common.pictures(args.plot)
    checks.positive(args.seconds, "--seconds")
    if args.max_error is not None:
        checks.positive(args.max_error, "--max-error", high=99)
    if args.band:
        not_applicable(args, "with --band", "marks", "max_error")
        args.marks = args.max_error = None
    if not (args.band and args.save_filter):
        not_applicable(args, "without --band and --save-filter", "unit_gain")
    if not args.files:
        others = (name for name in common.READING if name != "fs")
        not_applicable(args, "without a file", *others, "marks", "scheduler")
        made = burst_recording(min(args.seconds, 120), args.fs or 256.0)
        print(_report(args, _Excerpt("synthetic EEG", made.x, made.fs, made.marks, []), args.plot))
        return 0
    with batch.Batch(args) as files:
        if args.save_filter and not files.single:
            raise ValueError("--save-filter takes one recording")
        plots = {path: files.plot(path) for path in files.paths}
        files.check_outputs(lambda path: _outputs(args, plots[path]))
        for _, text in files.run(partial(_report_file, args), plots):
            print(text)
    return files.status()


def _outputs(args: common.Arguments, picture: Path | None) -> list[Path]:
    saved = filter_paths(args.save_filter) if args.save_filter else []
    return [*saved, *([picture] if picture else [])]


def _report_file(args: common.Arguments, path: Path, picture: Path | None) -> str:
    return _report(args, _excerpt(args, path), picture)


def _report(args: common.Arguments, excerpt: _Excerpt, picture: Path | None) -> str:
    x, fs = excerpt.x, excerpt.fs
    title = f"{excerpt.name}: {len(x)} channels, {x.shape[1] / fs:g} s at {fs:g} Hz"
    overwrite = args.overwrite or args.scheduler is not None
    with atomic_outputs(_outputs(args, picture), excerpt.files, overwrite) as files:
        result, text = (_of_a_rhythm if args.band else _of_the_edo)(args, excerpt, title)
        if picture:
            from .. import plot

            common.save_figure(partial(plot.tradeoff, result, title=title), files.pop(), picture)
        if args.save_filter and result.choice:
            write_filter(files, result.choice.fir, result.choice.design)
            text += f"\nwrote {args.save_filter}"
    return text


def _of_a_rhythm(
    args: common.Arguments, excerpt: _Excerpt, title: str
) -> tuple[Tradeoff | RhythmTradeoff, str]:
    delays = DELAYS if args.latency is None else sorted({*DELAYS, args.latency})
    result = rhythm_tradeoff(excerpt.x, excerpt.fs, args.band, delays=delays)
    choice = choose_rhythm(result, excerpt.x, excerpt.fs, args.latency, args.unit_gain)
    table = f"{title}; {args.band[0]:g} to {args.band[1]:g} Hz\n{result}"
    return replace(result, choice=choice), f"{table}\n{_advice_on_a_rhythm(choice)}"


def _of_the_edo(
    args: common.Arguments, excerpt: _Excerpt, title: str
) -> tuple[Tradeoff | RhythmTradeoff, str]:
    powers, percent = usual_latencies(excerpt.fs), args.max_error or _USUAL_ERROR
    between = [round(_BETWEEN * n) for n in powers if round(_BETWEEN * n) < powers[-1]]
    only: dict[str, Any] = {}
    if not (args.all or args.plot):
        only["methods"] = [*METHODS, "fitted"] if can_fit(excerpt.x, excerpt.fs) else METHODS
    result = tradeoff(
        excerpt.x,
        excerpt.fs,
        marks=excerpt.marks,
        latencies=[n / excerpt.fs for n in sorted({*powers, *between})],
        max_error=percent / 100 if args.latency is None else None,
        latency=args.latency,
        workers=args.workers,
        **only,
    )
    table = f"{title}\n{_short_table(result)}"
    if args.all:
        table = f"{title}; latency in samples; FIR threads: {args.workers}\n{result}"
    if result.choice is not None:
        return result, f"{table}\n{_advice_on_the_edo(result.choice, result.max_error)}"
    advice = (
        f"no latency up to {LONGEST:g} s reaches an error of {percent:g} %; use the exact operator"
    )
    if args.max_error or args.save_filter:
        print(table)
        raise ValueError(advice)
    return result, f"{table}\n{advice}"


def _short_table(result: Tradeoff) -> str:
    """For each latency, the default design and the best one."""
    lines = [
        "latency (ms)|default, error %|best, error %|design|multiplies|worst tone %|AUC".split("|")
    ]
    usable = [row for row in result.rows if row.multiplies and row.method != "bound"]
    for usual in (row for row in usable if row.method == "eeg"):
        best = min((row for row in usable if row.latency == usual.latency), key=lambda r: r.error)
        errors = (f"{100 * row.error:.2f}" for row in (usual, best))
        cost = best.method, str(best.multiplies), f"{100 * best.tone_error:.1f}"
        lines.append(
            [f"{1e3 * best.latency / result.fs:.1f}", *errors, *cost, f"{best.auc or 0:.3f}"]
        )
    if result.exact_auc is None:
        return format_table([line[:-1] for line in lines])
    return f"{format_table(lines)}\nexact AUC: {result.exact_auc:.3f}"


def _advice_on_the_edo(choice: Choice, max_error: float | None) -> str:
    lead = (
        f"shortest latency within {100 * max_error:g} %"
        if max_error
        else "best design at that latency"
    )
    samples = round(choice.latency * (choice.fir.fs or 0))
    use = f"use --latency {choice.latency:.6g}"
    if choice.design == "fitted":
        use = f"it is fitted to this recording; {use} with live --calibrate, or --save-filter"
    elif choice.design != "eeg":
        use = f"use design_hilbert(fs, latency={choice.latency:.6g}, method={choice.design!r})"
    return (
        f"{lead}: {samples} samples ({1e3 * choice.latency:.1f} ms), with "
        f"an error of {100 * choice.score:.2f} %; {use}"
    )


def _advice_on_a_rhythm(choice: Choice) -> str:
    is_fitted = choice.design == "fitted"
    return (
        f"advice: the {'fitted' if is_fitted else 'generic'} rhythm filter with a delay of "
        f"{1e3 * choice.latency:g} ms gives an envelope r of {choice.score:.3f}; use live --delay "
        f"{choice.latency:g}{' --calibrate 30' if is_fitted else ''}"
    )


def _excerpt(args: common.Arguments, path: Path) -> _Excerpt:
    """The start of the longest run."""
    with common.open_chosen(path, args) as recording:
        run = max(recording.runs, key=lambda run: run.samples)
        run = run.first(min(max(round(args.seconds * recording.fs), 1), run.samples))
        if run.samples < recording.n_samples:
            note(f"using {run.samples / recording.fs:g} s from {run.onset:g} s on")
        marks = _marks(args, path, recording, run) if args.marks else None
        return _Excerpt(path.name, recording.read(run), recording.fs, marks, recording.files)


def _marks(args: common.Arguments, path: Path, recording: Recording, run: Run) -> Array:
    name, _, kind = args.marks.rpartition(":")
    for file, text in ((args.marks, None), (name, kind)):
        if Path(file).is_file():
            return marked_samples(read_marks(Path(file)), text, run, recording.fs)
    alone = common.Arguments(
        **vars(args) | dict.fromkeys(("montage", "reference", "notch")) | {"channels": args.marks}
    )
    with others_silenced():  # marks have no unit; the rest has been said
        try:
            marked = common.open_chosen(path, alone)
        except ValueError:
            if not (annotations := recording.annotations):
                raise
            return marked_samples(annotations, args.marks, run, recording.fs)
        with marked:
            if marked.fs != recording.fs:
                raise ValueError(f"the marks must be at {recording.fs:g} Hz, got {marked.fs:g} Hz")
            stored = marked.read(run)[0]
    return np.asarray(stored > (stored.min() + stored.max()) / 2)
