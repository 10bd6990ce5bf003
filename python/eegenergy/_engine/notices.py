"""Warnings that point at the caller's own line, or go to whoever listens on this thread."""

import contextlib
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextvars import ContextVar

Listener = Callable[[str], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_locks: dict[int, threading.RLock] = {}  # by process: a fork may inherit one locked


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    if (listener := _listener.get()) is not None:
        listener(message)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("eegenergy."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def ignored(option: str, reason: str) -> None:
    warn(f"{option} has no effect {reason}")


@contextlib.contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send our warnings on this thread to `listener`. All threads share Python's filters."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def silenced() -> contextlib.AbstractContextManager[None]:
    """Drop our warnings on this thread."""
    return listening(lambda message: None)


@contextlib.contextmanager
def others_silenced() -> Iterator[None]:
    """Drop the warnings of other libraries too.

    Threads take turns here, or one would restore the filters that another had set aside.
    """
    with (
        _locks.setdefault(os.getpid(), threading.RLock()),
        warnings.catch_warnings(action="ignore"),
        silenced(),
    ):
        yield
