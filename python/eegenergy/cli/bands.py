"""Filter to each band, and take its envelope, power, phase or energy."""

from functools import partial
from typing import Any

from ..bank import OUTPUTS, PADS
from ..io.measures.bands import recording_bands
from ..io.recording import Recording
from ..io.results.read_series import LabelledSeries
from . import common, series
from .arguments import add_bands, add_rate, bands_in, frequencies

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
        help="what to compute (default: envelope); power is the envelope squared, and for "
        "the band power that papers report, see eegenergy power",
    )
    parser.method.add_argument(
        "--transition",
        type=frequencies,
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
    options = {name: getattr(args, name) for name in ("decim", "pad", "transition", "rate")}
    compute = partial(
        recording_bands, bands=bands_in(args.band), output=args.output_type, **options
    )
    advice = "--output-type power" if args.output_type == "edo" else None
    return series.run(args, series.Command(compute, summary, draw, advice))


def summary(recording: Recording, result: LabelledSeries) -> str:
    return (
        f"{result.name} of {len(result.channels)} channels in {', '.join(result.bands)}, "
        f"at {result.fs:g} Hz, in {result.unit}"
    )


def draw(recording: Recording, result: LabelledSeries) -> Any:
    from ..plot import bands

    return bands(result)
