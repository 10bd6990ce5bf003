"""Track the amplitude and the frequency in each band."""

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ..amfm.estimators import METHODS, TRACKERS
from ..io.measures.amfm import recording_amfm
from ..io.recording import Recording
from ..io.results.read_series import LabelledSeries
from ..io.trend import Trend
from . import common, series
from .arguments import add_bands, bands_in, not_applicable

EXAMPLES = (
    "amfm recording.edf -o alpha.npy --band alpha",
    "amfm recording.edf -o amfm.csv --channels Oz --method desa1 --smooth 0.2",
)


def add_arguments(parser: common.Parser) -> None:
    series.add_arguments(parser, "npy")
    parser.method.add_argument(
        "--method", choices=METHODS, default="hybrid", help="estimator (default: hybrid)"
    )
    add_bands(parser.method)
    parser.method.add_argument(
        "--smooth", type=float, metavar="S", help="length of a moving average"
    )
    parser.method.add_argument(
        "--adapt", type=float, metavar="S", help="time constant of the tracker"
    )
    common.add_common(parser)


def run(args: common.Arguments) -> int:
    if args.method not in TRACKERS:
        not_applicable(args, f"on {args.method}, which has no tracker", "adapt")
        args.adapt = None
    options = {name: getattr(args, name) for name in ("method", "smooth", "adapt")}
    compute = partial(recording_amfm, bands=bands_in(args.band), **options)
    return series.run(args, series.Command(compute, _summary, _draw))


def _summary(recording: Recording, result: LabelledSeries) -> str:
    method = result.description["parameters"]["method"]
    return f"{method} in {', '.join(result.bands)} for {len(result.channels)} channels"


def _draw(recording: Recording, result: LabelledSeries) -> Any:
    """The first channel, beside the paper's Teager baseline."""
    from ..plot import amplitude_frequency

    method, smooth = (result.description["parameters"][name] for name in ("method", "smooth"))
    trends = {method: _trends(result)}
    if method != "teo":
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            baseline = partial(recording_amfm, method="teo", smooth=smooth, workers=1)
            out = Path(folder, "teo.npy")
            trends["teo"] = _trends(baseline(recording._first_row(), result.bands, out=out))
    by_band = {band: {name: each[band] for name, each in trends.items()} for band in result.bands}
    title = f"{recording.name}: {result.channels[0]}"
    return amplitude_frequency(by_band, title=title, unit=recording.units[0])


def _trends(result: LabelledSeries) -> dict[str, Trend]:
    return {
        band: Trend.of_series(replace(result, values=result.values[:, k, 0]))
        for k, band in enumerate(result.bands)
    }
