"""Detect bursts, write them as events, and print a summary."""

import contextlib
import sys
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from .._engine import checks
from ..bursts.artefacts import SCOPES, ArtefactRules
from ..bursts.detector import METHODS
from ..bursts.events import FLAT_ELECTRODE
from ..io.detection import Detection, Found
from ..io.results.atomic import atomic_outputs, check_suffix
from ..io.results.bursts import write_events, write_summary
from ..io.results.description import sidecar, write_description
from ..io.results.resuming import is_ours
from . import batch, common
from .arguments import not_applicable
from .messages import format_table

_HEADINGS = {
    "n_bursts": ("bursts", "g"),
    "burst_percentage": ("burst %", ".1f"),
    "bursts_per_minute": ("per minute", ".2f"),
    "ibi_median": ("IBI median (s)", ".1f"),
    "ibi_p95": ("IBI 95 % (s)", ".1f"),
    "ibi_max": ("IBI longest (s)", ".1f"),
}
_LIMITS = [field.name for field in fields(ArtefactRules) if field.name != "scope"]

EXAMPLES = (
    "bursts recording.edf -o bursts.tsv --montage neonatal --artefacts",
    "bursts recordings -o events/ --summary summary.csv --epoch 3600",
)


def add_arguments(parser: common.Parser) -> None:
    batch.add_arguments(parser)
    common.add_output(
        parser, "a .tsv file, EDF+ annotations (.edf), or a folder with one .tsv per recording"
    )
    common.add_reading(parser)
    parser.method.add_argument(
        "--method", choices=METHODS, default="palmu", help="detector (default: palmu)"
    )
    parser.method.add_argument(
        "--threshold",
        type=float,
        help="burst threshold (default: 1.5 µV²; 0.75 µV² for edo, 0 for otoole)",
    )
    parser.method.add_argument(
        "--min-duration",
        type=float,
        metavar="S",
        help="drop shorter bursts (default: 1; 0.92 for otoole)",
    )
    parser.method.add_argument(
        "--artefacts", action="store_true", help="count artefacts as missing time"
    )
    parser.method.add_argument(
        "--artefact-scope",
        choices=SCOPES,
        default="all",
        help="leave an artefact out of all channels (default), or only its own",
    )
    parser.method.add_argument(
        "--artefact-limit",
        action="append",
        metavar="NAME=VALUE",
        help=f"set one of {', '.join(_LIMITS)}; 'off' turns a rule off",
    )
    parser.method.add_argument(
        "--combine", type=int, metavar="N", help="also list the bursts in which N channels agree"
    )
    parser.output.add_argument(
        "--summary", type=Path, metavar="CSV", help="write one summary of all recordings"
    )
    parser.output.add_argument("--epoch", type=float, metavar="S", help="summarise every S seconds")
    common.add_common(parser)


def _rules(args: common.Arguments) -> ArtefactRules | None:
    if not args.artefacts:
        not_applicable(args, "without --artefacts", "artefact_scope", "artefact_limit")
        return None
    limits: dict[str, Any] = {}
    for setting in args.artefact_limit or ():
        name, _, value = setting.partition("=")
        name = checks.choice(name.replace("-", "_"), "--artefact-limit", _LIMITS)
        try:
            limits[name] = None if value == "off" else float(value)
        except ValueError:
            raise ValueError(f"{name} must be a number or 'off', got {value!r}") from None
    return ArtefactRules(**limits, scope=args.artefact_scope)


def _detect(
    args: common.Arguments, detection: Detection, path: Path, earlier: Path | None
) -> Found:
    options = {
        "overwrite": args.overwrite,
        "workers": args.workers,
        "progress": sys.stderr.isatty(),
    }
    with common.open_chosen(path, args) as recording:
        return detection.run(recording, None if args.join else path, earlier, **options)


class _Outputs:
    """Where the results go: files for each recording, and tables for all of them."""

    def __init__(self, args: common.Arguments, files: batch.Batch) -> None:
        self._args, self._files = args, files
        self._tables = files.in_folder("events.tsv", "events.tsv")
        # One table of events, with a column that names the files.
        self.is_joint = self._tables is None and not files.single
        if self._tables is None:
            check_suffix(args.output, (".tsv",) if self.is_joint else (".tsv", ".edf"))
        if self.is_joint and args.resume:
            raise ValueError(
                f"--resume needs a folder with a result for each file, got {args.output}"
            )
        self.shared = [args.output] if self.is_joint else []
        if args.summary:
            self.shared.append(args.summary)
            if any(args.summary.resolve() == p.resolve() for f in files.paths for p in self.own(f)):
                raise ValueError(f"two outputs have the same name: {args.summary}")
        files.check_outputs(self.own)

    def own(self, path: Path) -> list[Path]:
        table = self._tables[path] if self._tables else self._args.output
        about = table.with_suffix(".json") if self._args.bids else sidecar(table)
        outputs = [] if self.is_joint else [table, about]
        if (picture := self._files.plot(path)) is not None:
            outputs.append(picture)
        return outputs

    def earlier(self, path: Path) -> Path | None:
        """The result to resume from."""
        return self._files.shared(self.own(path)[0]) if self._args.resume else None

    def add_to_shared(
        self, opened: list[BinaryIO], path: Path, found: Found, is_first: bool
    ) -> dict[str, Any]:
        """Returns what the tables' descriptions say of this recording."""
        args, source = self._args, found.about["source_path"]
        counted = {}
        if args.summary:
            table, name = opened[len(self.shared) - 1], self._files.names[path]
            counted["summary_rows"] = write_summary(
                table, args.summary.suffix, name, source, found.findings, args.epoch, is_first
            )
        if not self.is_joint:
            return {"source": str(path), "source_path": source} | counted
        write_events(opened[0], found.findings, is_first, str(path))
        return found.about | {"file": str(path)} | counted


def _check_options(args: common.Arguments) -> None:
    common.pictures(args.plot)
    if args.summary is None:
        not_applicable(args, "without --summary", "epoch")
    else:
        check_suffix(args.summary, (".csv", ".tsv"))
    if args.epoch is not None:
        checks.positive(args.epoch, "--epoch")


def run(args: common.Arguments) -> int:
    with batch.Batch(args) as files, contextlib.suppress(_NothingToWrite):
        settings = args.method, args.threshold, args.min_duration, _rules(args), args.combine
        detection = Detection(*settings, args.epoch, bool(args.montage), bool(args.plot))
        _check_options(args)
        _write_all(args, detection, files, _Outputs(args, files))
    return files.status()


def _write_all(
    args: common.Arguments, detection: Detection, files: batch.Batch, outputs: _Outputs
) -> None:
    shared, about = [*outputs.shared, *map(sidecar, outputs.shared)], detection.about()
    may_exist = args.overwrite or (args.resume and all(map(is_ours, outputs.shared)))
    earlier = {path: outputs.earlier(path) for path in files.paths}
    files.share_workers()
    with atomic_outputs(shared, files.inputs, may_exist) as opened:
        described: list[dict[str, Any]] = []
        for path, found in files.run(partial(_detect, args, detection), earlier):
            own = None if outputs.is_joint else detection
            write = partial(_write_own, found, outputs.own(path), own, args)
            if files.attempt(path, write):
                described.append(outputs.add_to_shared(opened, path, found, not described))
                _print_summary(path, found, args)
        if not described:
            raise _NothingToWrite
        for file in opened[len(outputs.shared) :]:
            write_description(file, about | {"recordings": described})


class _NothingToWrite(Exception):
    """Leaves the tables for all recordings unwritten."""


def _write_own(
    found: Found, outputs: list[Path], detection: Detection | None, args: common.Arguments
) -> None:
    """The events with their description, unless they go to a joint table, and any picture."""
    may_exist = args.overwrite or (args.resume and is_ours(outputs[0]))
    if not found.is_new:  # only a picture can still be missing
        detection, outputs = None, [path for path in outputs if not path.exists()]
    with atomic_outputs(outputs, found.files, may_exist) as files:
        if detection is not None:
            detection.write(found, files[0], files[1], outputs[0].suffix, args.bids)
        if args.plot and outputs:
            common.save_figure(partial(_draw, found, args.method), files[-1], outputs[-1])


def _draw(found: Found, method: str) -> Any:
    from .. import plot

    bursts, labels = found.findings.bursts, found.findings.labels
    title = f"{found.about['source']}: bursts by {method}"
    if found.trends is None:
        return plot.bursts(bursts, labels=labels, title=title)
    unit = METHODS[method].unit
    return plot.overview(*found.trends, labels, bursts=bursts, title=title, energy_unit=unit)


def _print_summary(path: Path, found: Found, args: common.Arguments) -> None:
    print(f"{path}: {len(found.findings.bursts)} bursts{'' if found.is_new else ', as before'}")
    if (shares := found.about["artefact_percentage"]) is not None:
        percent = {why: f"{float(f'{share:.2g}'):g} %" for why, share in shares.items() if share}
        total = percent.pop("total", None)
        reasons = ", ".join(f"{why} {share}" for why, share in percent.items())
        where = "all channels" if args.artefact_scope == "all" else "the channel they are in"
        if FLAT_ELECTRODE in percent and args.artefact_scope == "all":
            where += ", but a flat electrode only out of its pairs"
        print(
            f"artefacts: {total} of the time ({reasons}), left out of {where}"
            if total
            else "artefacts: none"
        )
    across = found.about["across_channels"]
    columns = [["channel", *found.findings.labels, *across]]
    for key, (heading, spec) in _HEADINGS.items():
        values = [*found.about["summary"][key], *(row[key] for row in across.values())]
        columns.append([heading, *("n/a" if v is None else format(v, spec) for v in values)])
    print(format_table(list(zip(*columns, strict=True))))
