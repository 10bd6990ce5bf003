"""Compute the power in each band by Welch's method, as papers report it."""

from functools import partial

from ..io.measures.power import recording_band_power
from ..power import AVERAGES
from . import bands, common, series
from .arguments import add_bands, bands_in, fraction

EXAMPLES = (
    "power recording.edf -o power.csv --rate 1/30",
    "power recordings -o results/ --band sigma=11-16 0.5-30 --relative",
)


def add_arguments(parser: common.Parser) -> None:
    series.add_arguments(parser, "csv")
    add_bands(parser.method)
    parser.method.add_argument(
        "--window", type=float, default=4.0, metavar="S", help="length of a window (default: 4)"
    )
    parser.method.add_argument(
        "--average", choices=AVERAGES, default="mean", help="over the windows (default: mean)"
    )
    parser.method.add_argument(
        "--relative",
        action="store_true",
        help="divide by the power from the lowest edge to the highest",
    )
    parser.output.add_argument(
        "--rate",
        type=fraction,
        metavar="HZ",
        help="1/30 gives a value for every 30 s (default: one for each run)",
    )
    common.add_common(parser)


def run(args: common.Arguments) -> int:
    options = {name: getattr(args, name) for name in ("rate", "window", "average", "relative")}
    compute = partial(recording_band_power, bands=bands_in(args.band), **options)
    return series.run(args, series.Command(compute, bands.summary, bands.draw))
