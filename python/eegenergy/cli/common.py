"""Options and steps that the commands share."""

import argparse
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

from .._engine.extras import require
from ..io.base.time.timebase import TIME_UNITS
from ..io.channels import describe_left_out
from ..io.montage import MONTAGES
from ..io.recording import LAYOUTS, Recording, open_recording
from ..io.results.atomic import check_suffix
from .arguments import frequencies, seconds
from .messages import note
from .parser import Parser as Parser

Arguments = argparse.Namespace

_DRAWING = threading.Lock()  # Matplotlib is not safe in several threads


def add_reading(parser: Parser) -> None:
    choice = parser.input.add_mutually_exclusive_group()
    choice.add_argument(
        "--montage", metavar="NAME", help=f"{', '.join(MONTAGES)}, or a text file of pairs"
    )
    choice.add_argument(
        "--channels",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="labels or bipolar pairs such as F4-C4, separated by spaces or commas",
    )
    parser.input.add_argument(
        "--exclude",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="leave out these electrodes, and the pairs that use them",
    )
    parser.input.add_argument(
        "--fs", type=float, metavar="HZ", help="sampling rate, if the file has none"
    )
    parser.input.add_argument("--unit", help="V, mV, uV or nV, for channels whose unit is unknown")
    parser.input.add_argument(
        "--layout",
        choices=LAYOUTS,
        metavar="HOW",
        help="whether channels are in rows or columns; for epochs, e.g. epoch,channel,time",
    )
    parser.input.add_argument(
        "--time-unit", choices=TIME_UNITS, help="unit of a table's time column"
    )
    parser.input.add_argument(
        "--variable",
        "--stream",
        metavar="NAME",
        help="which matrix or stream to read, if the file has several",
    )
    parser.input.add_argument(
        "--skip-bad", action="store_true", help="leave out the time annotated as BAD..."
    )
    parser.input.add_argument(
        "--dtype", metavar="TYPE", help="sample type of a flat binary file, such as int16"
    )
    parser.input.add_argument(
        "--n-channels", type=int, metavar="N", help="channels in a flat binary file"
    )
    parser.input.add_argument(
        "--gain", type=float, metavar="UV", help="µV per step of a flat binary file"
    )
    for option, text in (("--tmin", "start at this time"), ("--tmax", "stop before this time")):
        text += ": seconds from the first sample, or such as 90min or 2h"
        parser.input.add_argument(option, type=seconds, metavar="TIME", help=text)
    parser.input.add_argument(
        "--reference",
        metavar="NAMES",
        help="subtract the mean of these electrodes, separated by commas, or 'average'",
    )
    parser.input.add_argument(
        "--notch",
        type=frequencies,
        metavar="HZ",
        help="remove this mains frequency and its harmonics, or exactly a list such as 50,100",
    )


def add_common(parser: Parser, workers: int | None = None) -> None:
    parser.output.add_argument("--plot", type=Path, metavar="PNG", help="also save a picture")
    parser.output.add_argument("--overwrite", action="store_true", help="replace existing results")
    text = f"number of threads (default: {workers or 'all cores'})"
    parser.add_argument("--workers", type=int, default=workers, metavar="N", help=text)


def add_output(parser: Parser, text: str) -> None:
    parser.output.add_argument("-o", "--output", type=Path, required=True, metavar="OUT", help=text)
    parser.output.add_argument(
        "--bids", action="store_true", help="write OUT as a BIDS derivative data set"
    )
    parser.output.add_argument(
        "--resume",
        action="store_true",
        help="skip each file whose result is complete and has the same source and parameters",
    )


READING = "channels montage exclude fs unit layout time_unit variable skip_bad".split()
READING += ["dtype", "n_channels", "gain", "tmin", "tmax", "reference", "notch"]


def open_chosen(path: Path, args: Arguments) -> Recording:
    recording = open_recording(
        args.joined or path, **{name: getattr(args, name) for name in READING}
    )
    if recording.left_out and not recording.told_of_left_out:
        note(describe_left_out(recording.left_out))
    return recording


def pictures(path: Path | None) -> list[Path]:
    """The picture's path, if one is wanted, once it is known that it can be drawn."""
    if path is None:
        return []
    check_suffix(path, (".png", ".pdf", ".svg"))
    require("matplotlib", "plot")
    return [path]


def save_figure(draw: Callable[[], Any], file: BinaryIO, path: Path) -> None:
    with _DRAWING:
        draw().savefig(file, format=path.suffix[1:].lower())
