"""Describe this installation, or a recording."""

import contextlib
import importlib.metadata
from pathlib import Path

from .. import __version__, _core
from .._engine import checks
from .._engine.threads import thread_count
from ..io.channels import default_selection, resolve, tidy
from ..io.recording import open_source
from . import common
from .messages import print_table

_PACKAGES = ("numpy", "scipy", "edfio", "matplotlib", "mne", "dask", "distributed")
_MOST_RUNS = 20


def add_arguments(parser: common.Parser) -> None:
    parser.add_argument("file", type=Path, nargs="?", metavar="FILE")
    common.add_reading(parser)


def run(args: common.Arguments) -> int:
    if args.file is None:
        _describe_installation()
    else:
        _describe_file(args)
    return 0


def _describe_installation() -> None:
    rows = [
        ("eegenergy", __version__),
        ("kernels", f"{_core.simd()} (available: {', '.join(_core.supported_simd())})"),
        ("threads", str(thread_count(None))),
    ]
    for package in _PACKAGES:
        try:
            rows.append((package, importlib.metadata.version(package)))
        except importlib.metadata.PackageNotFoundError:
            rows.append((package, "not installed"))
    print_table(rows)


def _describe_file(args: common.Arguments) -> None:
    """Unlike the other commands, this one needs neither a rate nor a signal channel."""
    with contextlib.closing(open_source(args.file)) as source:
        channels = tidy(source.channels)
        chosen, left_out = default_selection(channels)
        if args.channels:
            chosen = [found for name in args.channels for found in resolve(name, channels)]
            left_out = {}
        used = sorted({i for d in chosen for i in (d.plus, d.minus) if i is not None})
        first = used[0] if used else 0
        runs = source.runs(first)
    given = None if args.fs is None else checks.rate(args.fs)
    fs = given or channels[first].fs
    length = f"{runs[-1].stop} samples"
    length += f", {runs[-1].stop / fs:g} s at {fs:g} Hz" if fs else " at an unknown rate (use --fs)"
    print(f"{args.file}: {source.format}, {len(channels)} channels, {length}")
    if fs and len(runs) > 1:
        spans = [f"{r.onset:g} to {r.onset + r.samples / fs:g} s" for r in runs[:_MOST_RUNS]]
        more = ", ..." if len(runs) > _MOST_RUNS else ""
        print(f"{len(runs)} runs with gaps between: {', '.join(spans)}{more}")
    rows = [("channel", "Hz", "unit", "")]
    for index in used if args.channels else range(len(channels)):
        channel = channels[index]
        rate = f"{channel.fs:g}" if channel.fs else "-"
        reason = f"left out: {left_out[channel.label]}" if channel.label in left_out else ""
        rows.append((channel.label, rate, channel.unit or args.unit or "unknown", reason))
    print_table(rows)
