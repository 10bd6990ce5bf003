"""Output files that appear whole or not at all."""

import contextlib
import os
import secrets
import signal
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from .description import read_description

Identities = frozenset[tuple[int, int | Path]]


def identities(paths: Iterable[Path]) -> Identities:
    """What tells these files from all others, under any name."""
    found = ((path, path.stat()) for path in paths if path.exists())
    # Some file systems under Windows give every file the number 0.
    return frozenset((about.st_dev, about.st_ino or path.resolve()) for path, about in found)


def _folded(path: Path) -> str:
    """The usual file systems of Windows and macOS take two letter cases for one name."""
    return str(path.resolve()) if sys.platform == "linux" else str(path.resolve()).casefold()


def check_outputs(outputs: Sequence[Path], inputs: Identities, overwrite: bool) -> None:
    """Refuse outputs that would harm an input, each other or, unasked, an earlier result."""
    if len({_folded(path) for path in outputs}) < len(outputs):
        raise ValueError(f"two outputs have the same name: {', '.join(map(str, outputs))}")
    for path in outputs:
        if not path.parent.is_dir():
            raise ValueError(f"the folder {path.parent} does not exist")
        if not path.exists():
            continue
        if identities([path]) & inputs:
            raise ValueError(f"{path} is an input, and cannot be an output")
        if not path.is_file():
            raise ValueError(f"{path} is not a regular file")
        if path.suffix.lower() == ".json" and read_description(path) is None:
            raise ValueError(
                f"{path} describes something else, and is never replaced; choose another name"
            )
        if not overwrite:
            raise ValueError(f"{path} exists; use --overwrite to replace it")


class _Draft:
    """A file that has no name until it is done, where the system allows, and else a hidden one."""

    def __init__(self, path: Path) -> None:
        self.target = path.resolve()
        self.hidden = self.target.with_name(f".eegenergy-{secrets.token_hex(8)}.part")
        descriptor = None
        if (nameless := getattr(os, "O_TMPFILE", 0)) and os.path.isdir("/proc/self/fd"):
            with contextlib.suppress(OSError):
                descriptor = os.open(self.target.parent, nameless | os.O_WRONLY, 0o666)
        self._nameless = descriptor is not None
        self.file = self.hidden.open("xb") if descriptor is None else os.fdopen(descriptor, "wb")

    def sync(self) -> None:
        self.file.flush()
        os.fsync(self.file.fileno())

    def name(self) -> None:
        """Close the file under its hidden name. Windows renames no file that is open."""
        if self._nameless:
            descriptor = self.file.fileno()
            # Any src_dir_fd makes Python call linkat, which follows the link in /proc.
            os.link(f"/proc/self/fd/{descriptor}", self.hidden, src_dir_fd=descriptor)
        self.file.close()
        if self.target.exists():  # and if a spreadsheet holds this one, no output may be replaced
            os.replace(self.target, self.target)

    def discard(self) -> None:
        with contextlib.suppress(OSError):  # a full disk fails again on the last flush
            self.file.close()
        self.hidden.unlink(missing_ok=True)


@contextlib.contextmanager
def _signals_deferred() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for pending in caught:
            signal.raise_signal(pending)


@contextlib.contextmanager
def atomic_outputs(
    outputs: Sequence[Path], inputs: Sequence[Path], overwrite: bool
) -> Iterator[list[BinaryIO]]:
    """Yield an open file for each output. They take their names once all are on the disk."""
    protected = identities(inputs)
    check_outputs(outputs, protected, overwrite)
    drafts: list[_Draft] = []
    try:
        for path in outputs:
            drafts.append(_Draft(path))
        yield [draft.file for draft in drafts]
        for draft in drafts:
            draft.sync()
        check_outputs(outputs, protected, overwrite)  # something may have appeared meanwhile
        with _signals_deferred():
            for draft in drafts:
                draft.name()
            for draft in reversed(drafts):  # the first is the result, and comes last
                os.replace(draft.hidden, draft.target)
    finally:
        for draft in drafts:
            draft.discard()


def check_suffix(path: Path, allowed: Sequence[str] = (".npy", ".csv", ".tsv")) -> None:
    if path.suffix.lower() not in allowed:
        raise ValueError(f"the output must end in {' or '.join(allowed)}, got {path.name!r}")
