"""One-line messages on standard error."""

import contextlib
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from .._engine import notices

USER_ERRORS = (ValueError, TypeError, OSError, ImportError, MemoryError)

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def say(message: str) -> None:
    line = f"eegenergy: {' '.join(message.split())}"
    if tqdm := sys.modules.get("tqdm"):  # it keeps any progress bars whole
        tqdm.tqdm.write(line, file=sys.stderr)
    else:
        print(line, file=sys.stderr)


def note(message: str) -> None:
    """Tell whoever listens on this thread: the terminal, or a job that reports to one."""
    (_listener.get() or say)(message)


def describe(error: BaseException, path: Path | None = None) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    text = "not enough memory" if isinstance(error, MemoryError) else str(error)
    return text if path is None or text.startswith(str(path)) else f"{path}: {text}"


class _Relay:
    """Shows other libraries' warnings as notes. Unlike `catch_warnings`, it keeps threads apart."""

    def __init__(self) -> None:
        self._otherwise = warnings.showwarning

    def __call__(self, message: Warning | str, *where: Any, **more: Any) -> None:
        if _listener.get() is None:
            self._otherwise(message, *where, **more)
        else:
            note(f"warning: {message}")


@contextlib.contextmanager
def warnings_to(listener: Callable[[str], None]) -> Iterator[None]:
    """Send this thread's notes and warnings to `listener`, each one once."""
    if not isinstance(warnings.showwarning, _Relay):
        warnings.showwarning = _Relay()
    told = set()

    def once(message: str) -> None:
        if message not in told:
            told.add(message)
            listener(message)

    token = _listener.set(once)
    try:
        with notices.listening(lambda message: once(f"warning: {message}")):
            yield
    finally:
        _listener.reset(token)


def format_table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
