"""Compute dynamic MEMD energy for each segment."""

from functools import partial
from pathlib import Path
from typing import Any

from ..decomposition.dynamic_energy import BAND
from ..io.measures.dmemd import recording_dmemd
from ..io.measures.series import common_unit
from ..io.recording import Recording
from ..io.results.atomic import atomic_outputs, check_outputs, identities
from ..io.results.loading import load_result
from ..io.results.read_series import LabelledSeries
from . import common, series
from .arguments import add_band
from .messages import note

EXAMPLES = (
    "dmemd recording.edf -o energy.csv --channels F3 F4 C3 C4",
    "dmemd recordings -o results/ --segment 2 --plot compared.png",
)


def add_arguments(parser: common.Parser) -> None:
    series.add_arguments(parser, "csv")
    parser.method.add_argument(
        "--segment", type=float, default=1.0, metavar="S", help="length of a segment (default: 1)"
    )
    choice = parser.method.add_mutually_exclusive_group()
    add_band(choice, "keep the IMFs in this band (default: 0.5 40)")
    choice.add_argument("--keep-lowest", type=int, metavar="N", help="keep the N slowest IMFs")
    parser.method.add_argument(
        "--directions",
        type=int,
        metavar="N",
        help="number of projections (default: 64, or 2 per channel if that is more)",
    )
    parser.method.add_argument(
        "--stop",
        choices=("s-number", "rilling"),
        default="s-number",
        help="stopping rule (default: s-number)",
    )
    common.add_common(parser)


def run(args: common.Arguments) -> int:
    may_exist = args.overwrite or args.resume
    check_outputs(common.pictures(args.plot), identities(args.files), may_exist)
    options = {name: getattr(args, name) for name in "segment keep_lowest directions stop".split()}
    compute = partial(recording_dmemd, band=args.band or BAND, **options)

    def compare(outputs: dict[str, Path]) -> None:
        from ..plot import compare_energy

        results = {name: load_result(path) for name, path in outputs.items()}
        unit = common_unit([result.unit for result in results.values()])
        with atomic_outputs([args.plot], args.files, may_exist) as (file,):
            common.save_figure(partial(compare_energy, results, unit=unit), file, args.plot)

    command = series.Command(compute, _summary, _draw)
    return series.run(args, command, compare if args.plot else None)


def _summary(recording: Recording, result: LabelledSeries) -> str:
    segments = result.values.shape[-1]
    if rest := recording.n_samples - segments * round(recording.fs / result.fs):
        note(f"left out {rest / recording.fs:g} s that do not fill a segment")
    return f"{segments} segments, in {result.unit}"


def _draw(recording: Recording, result: LabelledSeries) -> Any:
    from ..plot import dynamic_energy

    return dynamic_energy(result, labels=result.channels, title=recording.name, unit=result.unit)
