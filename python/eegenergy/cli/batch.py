"""One job for each of several files, here or on a Dask cluster. A bad file stops only itself."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

from ..io.recording import SUFFIXES
from ..io.results import sidecar
from . import common
from .messages import USER_ERRORS, describe, say, warnings_to

Result = TypeVar("Result")


def add_arguments(parser: common.Parser) -> None:
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE", help="files or folders")
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="a Dask scheduler whose workers see the same paths"
    )


@dataclass
class _Report(Generic[Result]):
    """What a job on a cluster sends back."""

    result: Result | None = None
    error: str | None = None
    notes: list[str] = field(default_factory=list)


def _attempt(
    job: Callable[[Path], Result], path: Path, listener: Callable[[str], None] | None = None
) -> _Report[Result]:
    report = _Report[Result]()
    with warnings_to(listener or report.notes.append):
        try:
            report.result = job(path)
        except USER_ERRORS as error:
            report.error = describe(error, path)
    return report


class Batch:
    """The recordings that a command was given."""

    def __init__(self, args: common.Arguments) -> None:
        self._scheduler = args.scheduler
        self.single = len(args.files) == 1 and not args.files[0].is_dir()
        found = [file for given in args.files for file in _expand(given)]
        unique = {path.resolve(): path for path in found}
        if not unique:
            raise ValueError(f"found no recordings ({', '.join(SUFFIXES)}) in {args.files[0]}")
        # Workers have their own working directory.
        self.paths = [path.absolute() if args.scheduler else path for path in unique.values()]
        self.names = dict(zip(self.paths, _distinct_names(self.paths), strict=True))
        self.failed: list[Path] = []

    def fail(self, path: Path, message: str) -> None:
        say(f"error: {message}")
        self.failed.append(path)

    def each(self, step: Callable[[Path], object]) -> None:
        """Run a quick local step, such as a check, for each file that has not failed."""
        for path in self.paths:
            if path not in self.failed and (error := _attempt(step, path, say).error):
                self.fail(path, error)

    def run(self, job: Callable[[Path], Result]) -> Iterator[tuple[Path, Result]]:
        """Yield the results of the files that succeed."""
        paths = [path for path in self.paths if path not in self.failed]
        reports: Iterator[_Report[Result] | Exception]
        if self._scheduler is None:
            reports = (_attempt(job, path, partial(self._tell, path)) for path in paths)
        else:
            from ..dask import map_on_cluster

            reports = map_on_cluster(partial(_attempt, job), paths, self._scheduler)
        for path, report in zip(paths, reports, strict=True):
            if isinstance(report, Exception):
                self.fail(path, describe(report, path))
                continue
            for message in report.notes:
                self._tell(path, message)
            if report.result is None:
                self.fail(path, str(report.error))
            else:
                yield path, report.result

    def _tell(self, path: Path, message: str) -> None:
        say(message if self.single else f"{path}: {message}")

    def status(self) -> int:
        if self.failed and not self.single:
            say(f"{len(self.failed)} of {len(self.paths)} files failed")
        return 1 if self.failed else 0


def _expand(path: Path) -> list[Path]:
    """A folder's recordings, without the results that an earlier command left there."""
    if not path.is_dir():
        return [path]
    files = (file for file in sorted(path.iterdir()) if file.suffix.lower() in SUFFIXES)
    return [file for file in files if not file.name.startswith(".") and not _is_result(file)]


def _is_result(path: Path) -> bool:
    about = sidecar(path)
    return about.is_file() and about.read_bytes().startswith(b'{\n  "format"')


def _distinct_names(paths: Sequence[Path]) -> list[str]:
    stems = Counter(path.stem.lower() for path in paths)
    names = [
        path.stem
        if stems[path.stem.lower()] == 1
        else f"{path.absolute().parent.name}_{path.name.replace('.', '_')}"
        for path in paths
    ]
    taken = Counter(name.lower() for name in names)
    return [n if taken[n.lower()] == 1 else f"{n}_{k + 1}" for k, n in enumerate(names)]
