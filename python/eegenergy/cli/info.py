"""Describe this installation, or a recording."""

import contextlib
import importlib.metadata
from dataclasses import fields
from functools import partial
from pathlib import Path

from .. import __version__, _core
from .._engine.threads import default_threads, thread_count
from ..io.base.names import some_of
from ..io.base.source import Hints
from ..io.channels import tidy, without_electrodes
from ..io.montage import read_montage
from ..io.preparation import Preparation, choose_reference
from ..io.recording import choose, open_with, timed_runs
from . import batch, common
from .arguments import not_applicable
from .messages import format_table

_PACKAGES = (
    "numpy",
    "scipy",
    "edfio",
    "matplotlib",
    "mne",
    "dask",
    "distributed",
    "pyxdf",
    "pymatreader",
    "wfdb",
    "neo",
    "pynwb",
    "pylsl",
)
_MOST_RUNS = 20

EXAMPLES = (
    "info recording.edf",
    "info probe.dat --dtype int16 --n-channels 384 --gain 0.195 --fs 2500",
)


def add_arguments(parser: common.Parser) -> None:
    batch.add_arguments(parser, without="the installation")
    common.add_reading(parser)


def run(args: common.Arguments) -> int:
    if not args.files:
        not_applicable(args, "without a file", *common.READING, "scheduler", "join")
        _describe_installation()
        return 0
    with batch.Batch(args) as files:
        for _, text in files.run(partial(_describe_file, args)):
            print(text)
    return files.status()


def _describe_installation() -> None:
    rows = [
        ("eegenergy", __version__),
        ("kernels", f"{_core.simd()} (available: {', '.join(_core.supported_simd())})"),
        ("threads", f"{thread_count(None)} (set by {default_threads()[1]})"),
    ]
    for package in _PACKAGES:
        try:
            rows.append((package, importlib.metadata.version(package)))
        except importlib.metadata.PackageNotFoundError:
            rows.append((package, "not installed"))
    print(format_table(rows))


def _describe_file(args: common.Arguments, path: Path) -> str:
    """Unlike the other commands, this one needs neither a rate nor a signal channel."""
    hints = Hints(**{field.name: getattr(args, field.name) for field in fields(Hints)})
    with contextlib.closing(open_with(args.joined or [path], hints)) as source:
        channels = without_electrodes(args.exclude or (), tidy(source.channels, source.is_result))
        pairs = None if args.montage is None else read_montage(args.montage)
        chosen, left_out = choose(source, channels, args.channels, pairs)
        used = sorted({i for d in chosen for i in d.indices})
        first = used[0] if used else 0
        runs, fs = source.runs(first), args.fs or channels[first].fs
        preparation = Preparation(args.tmin, args.tmax, args.reference, args.notch)
        if fs and runs:
            runs, *_ = timed_runs(source, first, fs, preparation)
    samples = sum(run.samples for run in runs)
    length = f"{samples} samples"
    length += f", {samples / fs:g} s at {fs:g} Hz" if fs else " at an unknown rate"
    lines = [f"{path}: {source.format}, {len(channels)} channels, {length}"]
    if source.start is not None:
        lines.append(f"starts: {source.start}")
    lines += [f"inferred: {text}" for text in source.inferred]
    if not fs:
        lines.append(source.no_rate)
    if args.reference is not None:
        averaged, _ = choose_reference(args.reference, channels, chosen)
        lines.append(f"reference: {some_of([channels[k].label for k in averaged]) or 'no effect'}")
    if fs and (notch := preparation.notch_frequencies(fs)):
        lines.append(f"notch: {', '.join(f'{hertz:g}' for hertz in notch)} Hz")
    if fs and (len(runs) > 1 or any(run.onset for run in runs)):
        spans = [f"{r.onset:g} to {r.onset + r.samples / fs:g} s" for r in runs[:_MOST_RUNS]]
        more = ", ..." if len(runs) > _MOST_RUNS else ""
        count = f"{len(runs)} runs with gaps between" if len(runs) > 1 else "1 run"
        lines.append(f"{count}: {', '.join(spans)}{more}")
    rows = [("channel", "Hz", "unit", "")]
    for index in used if args.channels or args.montage else range(len(channels)):
        channel = channels[index]
        rate = f"{channel.fs:g}" if channel.fs else "-"
        reason = f"left out: {left_out[channel.label]}" if channel.label in left_out else ""
        rows.append(
            (
                channel.label,
                rate,
                channel.unit or args.unit or "unknown",
                reason or channel.fault or "",
            )
        )
    return "\n".join([*lines, format_table(rows)])
