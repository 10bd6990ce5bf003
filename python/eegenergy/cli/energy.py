"""Compute an energy operator over a recording."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import simd
from .._engine.checks import Array
from .._engine.operator_table import OPERATORS, TABLE
from .._engine.threads import thread_count
from ..fir.design import design_hilbert
from ..io.base.source import Run
from ..io.process import Watcher, blocks_for, warn_of_hum
from ..io.recording import Recording
from ..io.trend import Trend
from ..pipeline import Pipeline
from . import common, series
from .arguments import add_band, add_rate, not_applicable
from .series import Part, Series

EXAMPLES = (
    "energy recording.edf -o energy.npy --band 0.5 30",
    "energy recording.edf -o trend.csv --channels F4-C4 --rate 1/30",
)


def add_arguments(parser: common.Parser) -> None:
    series.add_arguments(parser, "npy")
    parser.method.add_argument(
        "--operator", choices=OPERATORS, default="edo", help="energy operator (default: edo)"
    )
    hilbert = parser.method.add_mutually_exclusive_group()
    hilbert.add_argument(
        "--latency",
        type=float,
        default=0.5,
        metavar="S",
        help="latency of the FIR filter (default: 0.5)",
    )
    hilbert.add_argument(
        "--exact", action="store_true", help="use the exact transform; reads the file twice"
    )
    add_band(parser.method, "band to filter to first (LO may be 0)")
    parser.method.add_argument("--causal", action="store_true", help="filter forwards only")
    parser.method.add_argument("--absolute", action="store_true", help="take the absolute value")
    parser.method.add_argument(
        "--smooth", type=float, metavar="S", help="length of a moving average"
    )
    add_rate(parser.output)
    parser.method.add_argument(
        "--scale-to",
        type=float,
        metavar="HZ",
        help="scale the energy to this sampling rate, so that recordings can be compared",
    )
    common.add_common(parser)


def run(args: common.Arguments) -> int:
    row = TABLE[args.operator]
    if not row.has_hilbert:
        reason = f"on {args.operator}, which has no Hilbert transform"
        not_applicable(args, reason, "latency", "exact")
    if not row.signed:
        not_applicable(args, f"on {args.operator}, which is never negative", "absolute")
    if args.band is None:
        not_applicable(args, "without --band", "causal")
    depends_on_rate = row.per_sample and args.scale_to is None
    return series.run(args, _series, "--scale-to HZ" if depends_on_rate else None)


def _series(recording: Recording, args: common.Arguments) -> Series:
    fs, fir, row = recording.fs, None, TABLE[args.operator]
    if row.has_hilbert and not args.exact:
        band = None if row.differentiates else args.band
        fir = design_hilbert(fs, latency=args.latency, band=band)
    pipeline = Pipeline.checked(
        args.operator, fs, fir, args.band, None, not args.causal, args.absolute, args.smooth
    )
    pipeline = pipeline.scaled_to(args.scale_to, fs).averaged_to(args.rate, fs)
    warn_of_hum(recording, pipeline)
    pipeline.warn_if_short(recording.n_samples, "the recording")

    def compute(run: Run, watcher: Watcher) -> Iterator[Array]:
        blocks = blocks_for(pipeline, recording, run, watcher, watches_values=bool(args.plot))
        return pipeline.over(blocks, np.dtype(np.float32), thread_count(args.workers))

    parameters = {
        "operator": args.operator,
        "exact": pipeline.exact,
        "latency": args.latency if fir else None,
        "band": args.band,
        "zero_phase": not args.causal,
        "absolute": args.absolute,
        "smooth": args.smooth,
        "rate": args.rate,
        "scale_to": args.scale_to,
    }
    rows, rate = len(recording.labels), fs / pipeline.step
    units = common.derived_units(recording, "²" if row.squared else "")
    per = f" per sample at {args.scale_to or fs:g} Hz" if row.per_sample else ""
    signal, energy = Trend(rows, recording.duration, fs), Trend(rows, recording.duration, rate)

    def draw() -> Any:
        from ..plot import overview

        return overview(
            signal,
            energy,
            recording.labels,
            title=f"{recording.files[0].name}: {args.operator}",
            unit=common.common_unit(recording.units),
            energy_unit=common.common_unit(units),
        )

    return Series(
        parts=[Part(compute, range(rows), energy if args.plot else None)],
        length=lambda run: pipeline.outputs(run.samples),
        fs=rate,
        shape=(rows,),
        columns=recording.labels,
        units=units,
        about={"command": "energy", "axes": ["channel", "time"], "parameters": parameters},
        summary=f"{args.operator} of {rows} channels, {recording.n_samples / fs:g} s at "
        f"{rate:g} Hz, in {common.common_unit(units)}{per} ({simd()} kernels)",
        draw=draw,
        on_signal=signal if args.plot else None,
    )
