"""Compute an energy operator over a recording."""

from pathlib import Path
from typing import Any

import numpy as np

from .. import simd
from ..fir.design import design_hilbert
from ..io.process import EnergyOfRuns
from ..io.recording import Recording
from ..io.trend import Trend
from ..pipeline import COMBINE, OPERATORS, Pipeline
from . import common
from .series import Picture, Series, write_series


def add_arguments(parser: common.Parser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    common.add_output(parser, ".npy, .csv or .tsv; a JSON description goes beside it")
    common.add_reading(parser)
    parser.add_argument("--operator", choices=OPERATORS, default="edo")
    hilbert = parser.add_mutually_exclusive_group()
    hilbert.add_argument(
        "--latency", type=float, default=0.5, metavar="S", help="of the FIR filter (default: 0.5)"
    )
    hilbert.add_argument("--exact", action="store_true", help="use the DFT; holds a run in memory")
    parser.add_argument(
        "--band", type=float, nargs=2, metavar=("LO", "HI"), help="filter first; LO may be 0"
    )
    parser.add_argument("--causal", action="store_true", help="filter forwards only")
    parser.add_argument("--absolute", action="store_true", help="take the absolute value")
    parser.add_argument("--smooth", type=float, metavar="S", help="moving average")
    parser.add_argument("--rate", type=float, metavar="HZ", help="average down to a trend")
    common.add_common(parser)


def run(args: common.Arguments) -> int:
    wanted = common.pictures(args.plot)
    with common.open_chosen(args.file, args) as recording:
        series = _series(recording, args)
        picture = _picture(recording, series, args) if wanted else None
        write_series(recording, series, args.output, args.overwrite, picture)
    print(
        f"wrote {args.output}: {args.operator} of {len(recording.labels)} channels, "
        f"{recording.n_samples / recording.fs:g} s at {series.fs:g} Hz, "
        f"in {common.common_unit(series.units)} ({simd()} kernels)"
    )
    return 0


def _series(recording: Recording, args: common.Arguments) -> Series:
    fs, fir = recording.fs, None
    if args.operator in COMBINE and not args.exact:
        band = args.band if args.operator == "envelope" else None
        fir = design_hilbert(fs, latency=args.latency, band=band)
    pipeline = Pipeline.checked(
        args.operator, fs, fir, args.band, None, not args.causal, args.absolute, args.smooth
    )
    of_run = EnergyOfRuns(recording, pipeline, args.rate, np.dtype(np.float32), args.workers)
    parameters = {
        "operator": args.operator,
        "exact": pipeline.exact,
        "latency": args.latency if fir else None,
        "band": args.band,
        "zero_phase": not args.causal,
        "absolute": args.absolute,
        "smooth": args.smooth,
        "rate": args.rate,
    }
    return Series(
        compute=of_run,
        length=of_run.length,
        fs=fs / of_run.step,
        shape=(len(recording.labels),),
        columns=recording.labels,
        units=common.derived_units(recording, "" if args.operator == "envelope" else "²"),
        about={"command": "energy", "axes": ["channel", "time"], "parameters": parameters},
    )


def _picture(recording: Recording, series: Series, args: common.Arguments) -> Picture:
    signal = Trend(len(recording.labels), recording.duration, recording.fs)
    energy = Trend(len(recording.labels), recording.duration, series.fs)

    def draw() -> Any:
        from ..plot import overview

        return overview(
            signal,
            energy,
            recording.labels,
            title=f"{args.file.name}: {args.operator}",
            unit=common.common_unit(recording.units),
            energy_unit=common.common_unit(series.units),
        )

    return Picture(args.plot, draw, signal, energy)
