"""Compute an energy operator over a recording."""

from functools import partial
from typing import Any

from .. import _core
from .._engine.operator_table import OPERATORS, TABLE
from ..io.measures.energy import recording_energy
from ..io.measures.series import common_unit
from ..io.recording import Recording
from ..io.results.read_series import LabelledSeries
from ..io.trend import Trend
from . import common, series
from .arguments import add_band, add_rate, not_applicable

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
    names = "operator latency exact band absolute smooth rate scale_to".split()
    options = {name: getattr(args, name) for name in names}
    compute = partial(recording_energy, zero_phase=not args.causal, **options)
    advice = "--scale-to HZ" if row.per_sample and args.scale_to is None else None
    return series.run(args, series.Command(compute, _summary, _draw, advice))


def _summary(recording: Recording, result: LabelledSeries) -> str:
    fs = result.description["parameters"]["scale_to"] or recording.fs
    per = f" per sample at {fs:g} Hz" if TABLE[result.name].per_sample else ""
    return (
        f"{result.name} of {len(result.channels)} channels, {recording.n_samples / recording.fs:g} "
        f"s at {result.fs:g} Hz, in {result.unit}{per} ({_core.simd()} kernels)"
    )


def _draw(recording: Recording, result: LabelledSeries) -> Any:
    from ..plot import overview

    signal = Trend(len(recording.labels), recording.duration, recording.fs, recording.tmin)
    for run in recording.runs:
        onset = run.onset
        for block in recording.blocks(run):
            signal(block, onset, recording.fs)
            onset += block.shape[1] / recording.fs
    return overview(
        signal,
        Trend.of_series(result),
        result.channels,
        title=f"{recording.name}: {result.name}",
        unit=common_unit(recording.units),
        energy_unit=result.unit,
    )
