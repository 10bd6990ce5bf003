"""Compute an energy operator over a recording."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import simd
from .._engine.operator_table import OPERATORS, TABLE
from ..fir.design import design_hilbert
from ..io.process import of_run, warn_of_hum
from ..io.recording import Recording
from ..io.trend import Trend
from ..pipeline import Pipeline
from . import batch, common, series
from .arguments import add_band, add_rate, not_applicable
from .messages import note
from .series import Part, Series, Target

EXAMPLES = (
    "energy recording.edf -o energy.npy --band 0.5 30",
    "energy recording.edf -o trend.csv --channels F4-C4 --rate 1/30",
)


def add_arguments(parser: common.Parser) -> None:
    series.add_arguments(parser, "npy")
    parser.method.add_argument(
        "--operator", choices=OPERATORS, default="edo", help="(default: edo)"
    )
    hilbert = parser.method.add_mutually_exclusive_group()
    hilbert.add_argument(
        "--latency", type=float, default=0.5, metavar="S", help="of the FIR filter (default: 0.5)"
    )
    hilbert.add_argument("--exact", action="store_true", help="the exact transform, in two passes")
    add_band(parser.method, "filter first (LO may be 0)")
    parser.method.add_argument("--causal", action="store_true", help="filter forwards only")
    parser.method.add_argument("--absolute", action="store_true", help="take the absolute value")
    parser.method.add_argument("--smooth", type=float, metavar="S", help="moving average")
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
    files = batch.Batch(args)
    rates = set()
    for _, output, (text, fs) in series.for_each_file(files, args, _write):
        print(f"wrote {output}: {text}")
        rates.add(fs)
    if len(rates) > 1 and args.scale_to is None and row.per_sample:
        note(
            f"warning: the recordings have different sampling rates "
            f"({', '.join(f'{fs:g}' for fs in sorted(rates))} Hz), and energy per sample falls "
            "with the square of the rate; to compare them, use --scale-to HZ"
        )
    return files.status()


def _write(args: common.Arguments, path: Path, target: Target) -> tuple[str, float]:
    with common.open_chosen(path, args) as recording:
        made = _series(recording, args)
        series.write_series(recording, made, target)
    per = ""
    if TABLE[args.operator].per_sample:
        per = f" per sample at {args.scale_to or recording.fs:g} Hz"
    return (
        f"{args.operator} of {len(recording.labels)} channels, "
        f"{recording.n_samples / recording.fs:g} s at {made.fs:g} Hz, "
        f"in {common.common_unit(made.units)}{per} ({simd()} kernels)"
    ), recording.fs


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
    compute = partial(
        of_run,
        pipeline,
        recording,
        np.dtype(np.float32),
        args.workers,
        watches_values=bool(args.plot),
    )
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
        draw=draw,
        on_signal=signal if args.plot else None,
    )
