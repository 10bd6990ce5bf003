"""Compute on a Lab Streaming Layer stream, and publish the result as another."""

import contextlib
import os
import sys
from pathlib import Path

from ..bursts.detector import METHODS
from ..fir import design_rhythm
from ..io.recording import open_recording
from ..live import Relay, Replay, Status, Task
from ..live.task import ANALYTIC, LIVE_OPERATORS
from . import common
from .arguments import add_band, not_applicable

EXAMPLES = (
    "live --type EEG --band alpha --delay 0.1",
    "live --replay recording.edf --operator bursts --seconds 20",
)


def add_arguments(parser: common.Parser) -> None:
    source = parser.input.add_mutually_exclusive_group()
    source.add_argument("--name", help="name or source ID of the stream to read")
    source.add_argument("--type", default="EEG", help="type of the stream to read (default: EEG)")
    source.add_argument(
        "--replay", type=Path, metavar="FILE", help="play a recording as the stream to read"
    )
    parser.input.add_argument(
        "--channels", nargs="+", action="extend", metavar="NAME", help="labels or bipolar pairs"
    )
    parser.input.add_argument("--unit", help="V, mV, uV or nV, for channels whose unit is unknown")
    parser.input.add_argument(
        "--fs", type=float, metavar="HZ", help="sampling rate, if the replayed file has none"
    )
    parser.method.add_argument(
        "--operator",
        choices=LIVE_OPERATORS,
        help="what to compute (default: edo; envelope with --band)",
    )
    add_band(parser.method, f"the rhythm for {', '.join(ANALYTIC)}, or else a causal filter")
    parser.method.add_argument(
        "--delay", type=float, default=0.0, metavar="S", help="delay of the rhythm filter"
    )
    parser.method.add_argument(
        "--unit-gain", action="store_true", help="scale the rhythm filter to a gain of 1"
    )
    parser.method.add_argument(
        "--latency",
        type=float,
        default=Task.latency,
        metavar="S",
        help="latency of the Hilbert filter (default: 0.0625)",
    )
    parser.method.add_argument(
        "--smooth", type=float, metavar="S", help="length of a moving average"
    )
    parser.method.add_argument(
        "--calibrate", type=float, metavar="S", help="fit the filter to the first S seconds"
    )
    parser.method.add_argument(
        "--method", choices=METHODS, default="palmu", help="burst detector (default: palmu)"
    )
    parser.output.add_argument("-o", "--output", metavar="NAME", help="name of the output stream")
    parser.method.add_argument("--seconds", type=float, metavar="S", help="stop after S seconds")
    parser.input.add_argument(
        "--wait", type=float, default=10.0, metavar="S", help="how long to wait for the stream"
    )


def _task(args: common.Arguments) -> Task:
    operator = args.operator or ("envelope" if args.band else "edo")
    task = Task(
        operator,
        args.band,
        args.delay,
        args.latency,
        args.smooth,
        args.calibrate,
        args.method,
        args.unit_gain,
    )
    unused = {
        "delay": not task.is_rhythm,
        "latency": task.is_rhythm or operator not in (*ANALYTIC, "edo"),
        "method": operator != "bursts",
    }
    not_applicable(args, f"on this {operator}", *(option for option in unused if unused[option]))
    return task


def run(args: common.Arguments) -> int:
    task, name, replay = _task(args), args.name, None
    with contextlib.ExitStack() as stack:
        if args.replay is None:
            not_applicable(args, "without --replay", "fs")
        else:
            recording = stack.enter_context(
                open_recording(args.replay, channels=args.channels, fs=args.fs, unit=args.unit)
            )
            name = f"replay-{os.getpid()}"
            replay = stack.enter_context(Replay(recording, name))
            args.channels = recording.labels
        options = {key: getattr(args, key) for key in ("channels", "unit", "output", "wait")}
        relay = stack.enter_context(Relay(task, name, kind=args.type, **options))
        print(
            f"publishing {relay.name!r}: {task.operator} of {len(relay.labels)} channels at "
            f"{relay.fs:g} Hz, with a delay of {1e3 * relay.delay:.0f} ms. Ctrl-C ends it.",
            flush=True,
        )
        if task.is_rhythm and task.band is not None and not (task.unit_gain or task.calibrate):
            gain = design_rhythm(relay.fs, task.band, delay=task.delay).gain
            print(f"the rhythm filter's gain is {gain:.2f}; --unit-gain makes it 1", flush=True)
        if replay is not None:
            replay.start(relay.stop)
        with contextlib.suppress(KeyboardInterrupt):  # the usual way to end
            relay.run(args.seconds, _show if sys.stderr.isatty() else None)
        status = relay.status()
    if sys.stderr.isatty():
        print(file=sys.stderr)
    print(
        f"{status.samples} samples, {status.dropped} dropped; added latency "
        f"{1e3 * status.latency[0]:.2f} ms, 99th percentile {1e3 * status.latency[1]:.2f} ms"
    )
    return 0


def _show(status: Status) -> None:
    print(f"\r{status!s:100}", end="", file=sys.stderr, flush=True)
