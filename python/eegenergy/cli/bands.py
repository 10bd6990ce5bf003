"""Filter to each band, and take its envelope, power, phase or energy."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._engine.checks import Array
from .._engine.threads import thread_count
from ..bands import choose_bands
from ..bank import OUTPUTS, PADS, FilterBank
from ..io.base.source import Run
from ..io.process import Watcher, blocks_for
from ..io.recording import Recording
from ..io.trend import Trend
from . import common, series
from .arguments import add_bands, add_rate, bands_in, widths
from .series import Part, Series

_PARTS = ("real", "imaginary")  # of the analytic signal, since results hold real numbers

EXAMPLES = (
    "bands recording.edf -o bands.npy --band theta 30 45 --decim 4",
    "bands recording.edf -o epochs.csv --band sigma=11-16 --rate 1/30",
)


def add_arguments(parser: common.Parser) -> None:
    series.add_arguments(parser, "npy")
    add_bands(parser.method)
    parser.output.add_argument(
        "--output-type",
        choices=OUTPUTS,
        default="envelope",
        help="what to compute (default: envelope)",
    )
    parser.method.add_argument(
        "--transition",
        type=widths,
        metavar="HZ",
        help="width of the transition bands, or BELOW,ABOVE (default: as in MNE)",
    )
    fewer = parser.output.add_mutually_exclusive_group()
    fewer.add_argument(
        "--decim", type=int, default=1, metavar="N", help="compute only every N-th sample"
    )
    add_rate(fewer)
    parser.method.add_argument(
        "--pad", choices=PADS, default="reflect", help="how to pad the ends (default: reflect)"
    )
    common.add_common(parser)


def run(args: common.Arguments) -> int:
    args.band = None if args.band is None else bands_in(args.band)
    return series.run(args, _series, "--output-type power" if args.output_type == "edo" else None)


def _series(recording: Recording, args: common.Arguments) -> Series:
    kind, labels = args.output_type, recording.labels
    bands = choose_bands(args.band, recording.fs, below_nyquist=True)
    bank = FilterBank.checked(
        recording.fs, bands, None, kind, args.decim, args.pad, args.transition, args.rate
    )
    bank.warn_if_short(min(run.samples for run in recording.runs), "a run")
    rate, dtype = recording.fs / bank.step, bank.dtype(np.dtype(np.float32))
    shape, axes = [len(labels), len(bands)], ["channel", "band", "time"]
    columns = [f"{label} {band}" for label in labels for band in bands]
    about: dict[str, Any] = {}
    if kind == "analytic":
        shape, axes, about = [2, *shape], ["quantity", *axes], {"quantities": _PARTS}
        columns = [f"{column} {part}" for part in _PARTS for column in columns]
    units = common.derived_units(recording, "²" if kind in ("power", "edo") else "")
    if kind == "phase":
        units = ["rad"] * len(labels)
    trend = Trend(len(labels) * len(bands), recording.duration, rate)

    def compute(run: Run, watcher: Watcher) -> Iterator[Array]:
        blocks = blocks_for(bank, recording, run, watcher)
        for block in bank.over(blocks, dtype, thread_count(args.workers)):
            yield np.stack([block.real, block.imag]) if kind == "analytic" else block

    def watch(block: Array, onset: float, fs: float) -> None:
        values = np.hypot(*block) if kind == "analytic" else block
        # The mean of angles means nothing, so a picture of the phase shows its cosine.
        trend(
            (np.cos(values) if kind == "phase" else values).reshape(len(trend.low), -1), onset, fs
        )

    def draw() -> Any:
        from ..plot.recording import draw_bands

        shown = {"analytic": "envelope", "phase": "cosine of the phase"}.get(kind, kind)
        unit = None if kind == "phase" else common.common_unit(units)
        return draw_bands(trend, labels, list(bands), f"{recording.files[0].name}: {shown}", unit)

    parameters = {"output": kind, "decim": bank.decim, "pad": bank.pad}
    parameters |= {"transition": args.transition, "rate": args.rate}
    return Series(
        parts=[Part(compute, range(len(columns)), watch if args.plot else None)],
        length=lambda run: bank.outputs(run.samples),
        fs=rate,
        shape=tuple(shape),
        columns=columns,
        units=units,
        about={"command": "bands", "axes": axes, "bands": bands, "parameters": parameters} | about,
        summary=f"{kind} of {len(labels)} channels in {', '.join(bands)}, at {rate:g} Hz, "
        f"in {common.common_unit(units)}",
        draw=draw,
    )
