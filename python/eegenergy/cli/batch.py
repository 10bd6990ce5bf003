"""One job for each of several files, here or on a Dask cluster. A bad file stops only itself."""

import contextlib
import sys
import traceback
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

from .._engine.memory import available_bytes
from .._engine.threads import in_order, thread_count
from ..io.cohort import distinct_names, expand
from ..io.formats.registry import SUFFIXES
from ..io.montage import MONTAGES, read_montage
from ..io.opening import is_collection, without_later_parts
from ..io.results import bids
from ..io.results.atomic import check_outputs, identities
from . import common
from .messages import USER_ERRORS, describe, say, warnings_to

Result = TypeVar("Result")

_MOST_NAMES = 3  # of the files that share a warning
# Bytes of memory for each file in flight. Some formats are also loaded whole.
_FOR_A_JOB, _FOR_A_FILE = 400 << 20, 4 << 30


def add_arguments(parser: common.Parser, without: str | None = None) -> None:
    """`without` says what a command that needs no file does then."""
    text = "files or folders" + (f" (default: {without})" if without else "")
    parser.input.add_argument(
        "files", type=Path, nargs="*" if without else "+", metavar="FILE", help=text
    )
    parser.input.add_argument(
        "--join", action="store_true", help="read all files as one recording, in order of time"
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on a Dask cluster that sees the same paths"
    )


@dataclass
class _Report(Generic[Result]):
    """What a job on another thread, or on a cluster, sends back."""

    result: Result | None = None
    error: str | None = None
    trace: str = ""
    notes: list[str] = field(default_factory=list)


def _attempt(
    job: Callable[..., Result],
    debug: bool,
    arguments: tuple[Any, ...],
    listener: Callable[[str], None] | None = None,
) -> _Report[Result]:
    report = _Report[Result]()
    with warnings_to(listener or report.notes.append):
        try:
            report.result = job(*arguments)
        except USER_ERRORS as error:
            report.error = describe(error, arguments[0])
            report.trace = traceback.format_exc() if debug else ""
    return report


class Batch:
    """The recordings that a command was given. Use it in a ``with`` statement."""

    def __init__(self, args: common.Arguments) -> None:
        self._args = args
        if args.montage is not None:
            read_montage(args.montage)  # a fault in it is no fault of each recording
            if args.montage.lower() not in MONTAGES:
                args.montage = str(self.shared(Path(args.montage)))
        self.single = len(args.files) == 1 and not is_collection(args.files[0])
        found = [file for given in args.files for file in expand(given)]
        found = without_later_parts(found)
        unique = {path.resolve(): path for path in found}
        if not unique:
            raise ValueError(f"found no recordings ({', '.join(SUFFIXES)}) in {args.files[0]}")
        self.paths = [self.shared(path) for path in unique.values()]
        self.inputs = self.paths
        args.joined = self.paths if args.join else None
        if args.join:  # the first file stands for them all
            self.single, self.paths = True, self.paths[:1]
        self.names = dict(zip(self.paths, distinct_names(self.paths), strict=True))
        self.failed: set[Path] = set()
        self._notes: dict[str, list[Path]] = defaultdict(list)  # for several files, until the end
        self._at_once, self._stack = 1, contextlib.ExitStack()

    def share_workers(self) -> None:
        """Let several files run at once. Each then gets its share of the threads."""
        if self._args.scheduler is None and len(self.paths) > 1:
            threads = thread_count(self._args.workers)
            sizes = [path.stat().st_size for path in self.paths if path.is_file()]
            fitting = available_bytes() / (_FOR_A_JOB + min(4 * max(sizes, default=0), _FOR_A_FILE))
            self._at_once = max(int(min(threads, len(self.paths), fitting)), 1)
            self._args.workers = threads // self._at_once

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """Print the notes on several files. One that repeats is printed once."""
        self._stack.close()
        for message, paths in self._notes.items():
            names = ", ".join(map(str, paths[:_MOST_NAMES]))
            more = " and others" if len(paths) > _MOST_NAMES else ""
            files = names if len(paths) == 1 else f"{len(paths)} files ({names}{more})"
            say(f"{files}: {message}")
        if self.failed and not self.single:
            say(f"{len(self.failed)} of {len(self.paths)} files failed")

    def shared(self, path: Path) -> Path:
        """Workers have their own working directory."""
        return path.absolute() if self._args.scheduler else path

    def plot(self, path: Path) -> Path | None:
        """Where this recording's own picture goes."""
        if (plot := self._args.plot) is None:
            return None
        return self.shared(
            plot if self.single else plot.with_stem(f"{plot.stem}_{self.names[path]}")
        )

    def in_folder(self, ending: str, bids_ending: str) -> dict[Path, Path] | None:
        """Each recording's output, if the output is a folder."""
        args = self._args
        if args.bids:
            outputs = {
                path: bids.output_path(args.output, path, name, args.command, bids_ending)
                for path, name in self.names.items()
            }
            bids.prepare(args.output, list(outputs.values()))
            return outputs
        if args.output.suffix and not args.output.is_dir():
            return None
        args.output.mkdir(exist_ok=True)
        return {path: args.output / f"{name}_{ending}" for path, name in self.names.items()}

    def fail(self, path: Path, message: str, trace: str = "") -> None:
        print(trace, end="", file=sys.stderr)
        say(f"error: {message}")
        self.failed.add(path)

    def attempt(self, path: Path, step: Callable[[], object]) -> bool:
        """Run a local step for one file, and return whether it went well."""
        report = _attempt(lambda _: step(), self._args.debug, (path,), partial(self._tell, path))
        if report.error is not None:
            self.fail(path, report.error, report.trace)
        return report.error is None

    def check_outputs(self, outputs: Callable[[Path], Sequence[Path]]) -> None:
        """Fail the files whose outputs cannot be written, before any work is spent on them."""
        inputs = identities(self.inputs)
        may_exist = self._args.overwrite or getattr(self._args, "resume", False)
        for path in self.paths:
            self.attempt(path, partial(check_outputs, outputs(path), inputs, may_exist))

    def run(
        self, job: Callable[..., Result], second: Mapping[Path, object] | None = None
    ) -> Iterator[tuple[Path, Result]]:
        """Yield the results of the files that succeed. `second` has one more argument each."""
        paths = [path for path in self.paths if path not in self.failed]
        calls = [(path,) if second is None else (path, second[path]) for path in paths]
        attempt = partial(_attempt, job, self._args.debug)
        reports: Generator[_Report[Result] | Exception, None, None]
        if self._args.scheduler is not None:
            from ..dask import map_on_cluster

            reports = map_on_cluster(attempt, calls, self._args.scheduler)
        elif self._at_once > 1:
            reports = in_order([partial(attempt, call) for call in calls], self._at_once)
        else:
            reports = (attempt(call, partial(self._tell, call[0])) for call in calls)
        self._stack.callback(reports.close)  # which stops the jobs, if the command is interrupted
        for path, report in zip(paths, reports, strict=True):
            if isinstance(report, Exception):
                trace = traceback.format_exception(report) if self._args.debug else []
                self.fail(path, describe(report, path), "".join(trace))
                continue
            for message in report.notes:
                self._tell(path, message)
            if report.result is None:
                self.fail(path, str(report.error), report.trace)
            else:
                yield path, report.result

    def _tell(self, path: Path, message: str) -> None:
        if self.single:
            say(message)
        else:
            self._notes[message].append(path)

    def status(self) -> int:
        return 1 if self.failed else 0
