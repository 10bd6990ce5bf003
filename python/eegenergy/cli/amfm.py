"""Track the amplitude and the frequency in each band."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import _core
from .._engine.checks import Array
from .._engine.drive import Chunked
from ..amfm.estimators import METHODS, TRACKERS
from ..amfm.multiband import band_recipe
from ..bands import choose_bands
from ..io.base.source import Run
from ..io.process import Watcher, watched
from ..io.recording import Recording
from ..io.trend import Trend
from . import common, series
from .arguments import add_bands, bands_in, not_applicable
from .series import Part, Series

_STATE_AT_ONCE = 1 << 22  # values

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
    args.band = None if args.band is None else bands_in(args.band)
    return series.run(args, _series)


def _groups(channels: int, recipe: _core.Recipe) -> list[range]:
    """The channels, in groups whose state is small. Slow bands at high rates need a lot."""
    # In multiples of 8, which fill the lanes of any vector of doubles.
    size = max(_STATE_AT_ONCE // (recipe.state + 1) // 8, 1) * 8
    return [range(first, min(first + size, channels)) for first in range(0, channels, size)]


def _series(recording: Recording, args: common.Arguments) -> Series:
    fs, labels = recording.fs, recording.labels
    bands, count = choose_bands(args.band, fs), len(labels)
    longest = max(run.samples for run in recording.runs)
    recipes = [
        band_recipe(args.method, fs, b, args.smooth, args.adapt, longest) for b in bands.values()
    ]
    # The picture shows the first channel, beside the paper's Teager baseline.
    shown = (args.method, "teo") if args.plot else ()
    trends = {b: {m: Trend(2, recording.duration, fs) for m in shown} for b in bands}

    def part(recipe: _core.Recipe, group: range, rows: list[int], trend: Trend | None) -> Part:
        engine = Chunked(recipe, len(group), dtype=np.dtype(np.float32), workers=args.workers)

        def compute(run: Run, watcher: Watcher) -> Iterator[Array]:
            blocks = watched(recording.blocks(run), run.onset, fs, watcher)
            return engine.over(block[group.start : group.stop] for block in blocks)

        if trend is None or 0 not in group:
            return Part(compute, rows)
        return Part(compute, rows, lambda block, *when: trend(block[:, 0], *when))

    def parts() -> Iterator[Part]:
        for index, (recipe, band) in enumerate(zip(recipes, bands, strict=True)):
            for group in _groups(count, recipe):
                amplitudes = [index * count + channel for channel in group]
                rows = amplitudes + [row + len(bands) * count for row in amplitudes]
                yield part(recipe, group, rows, trends[band].get(args.method))
            if args.plot and args.method != "teo":
                baseline = band_recipe("teo", fs, bands[band], args.smooth, None, longest)
                yield part(baseline, range(1), [], trends[band]["teo"])

    def draw() -> Any:
        from ..plot import amplitude_frequency

        title = f"{recording.files[0].name}: {labels[0]}"
        return amplitude_frequency(trends, title=title, unit=recording.units[0])

    quantities = ["amplitude", "frequency"]
    return Series(
        parts=parts(),
        length=lambda run: run.samples,
        fs=fs,
        shape=(2, len(bands), count),
        columns=[f"{c} {b} {q}" for q in quantities for b in bands for c in labels],
        units=common.derived_units(recording, ""),
        about={
            "command": "amfm",
            "axes": ["quantity", "band", "channel", "time"],
            "quantities": quantities,
            "bands": bands,
            "parameters": {"method": args.method, "smooth": args.smooth, "adapt": args.adapt},
        },
        summary=f"{args.method} in {', '.join(bands)} for {count} channels",
        draw=draw,
    )
