"""A fast function that takes the calls it can from another library's."""

import functools
import inspect
import sys
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from types import CodeType, FunctionType
from typing import Any, NoReturn

import numpy as np

from ._forwarding import unpatched_copy

Function = Callable[..., Any]
Call = tuple[tuple[Any, ...], dict[str, Any]]  # the arguments by position, and by name

# The threads that the patch in force was given. The replacements have no argument for them.
workers: ContextVar[int | None] = ContextVar("workers", default=None)

_AGREES = 1e-9  # of the peak, on a trial
_LIBRARIES = ("eegenergy", "mne", "scipy")


class HandBack(Exception):
    """Raised by a fast function, with the reason why the original must take this call."""


def hand_back(reason: str) -> NoReturn:
    raise HandBack(reason)


def tried_on(calls: Callable[[], Iterable[Call]]) -> Callable[[Function], Function]:
    """Give a fast function the tiny calls on which it must agree with the installed original."""

    def note(fast: Function) -> Function:
        fast.trials = calls  # type: ignore[attr-defined]
        return fast

    return note


def trial_signal(*shape: int) -> Any:
    """Broadband samples with an offset, for a trial."""
    return 3 + np.sin(np.arange(np.prod(shape)) ** 1.7).reshape(shape)


class StandIn:
    def __init__(self, original: Function, fast: Function) -> None:
        self.original, self._fast = original, fast
        self._objection: str | None = None

    def objection(self) -> str:
        """Why this version of the original must take every call, if it must."""
        if self._objection is None:
            self._objection = self._try_out()
        return self._objection

    def _try_out(self) -> str:
        theirs = inspect.signature(self.original).parameters
        for place, own in enumerate(inspect.signature(self._fast).parameters.values()):
            if (
                own.name not in theirs
                or theirs[own.name].default != own.default
                or (own.kind is not own.KEYWORD_ONLY and list(theirs).index(own.name) != place)
            ):
                return "this version has another signature"
        for args, kwargs in self._fast.trials():  # type: ignore[attr-defined]
            try:
                found, expected = self._fast(*args, **kwargs), self.original(*args, **kwargs)
            except Exception:  # a version may refuse what another takes
                return "this version gives other results"
            if not self.difference(found, expected, args, kwargs) < _AGREES:
                return "this version gives other results"
        return ""

    def attempt(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> tuple[Any, str]:
        """The result, or else the reason why there is none.

        Errors in the arguments are left to the original, so that they are its own to the letter.
        """
        if objection := self.objection():
            return None, objection
        try:
            return self._fast(*args, **kwargs), ""
        except HandBack as refusal:
            return None, str(refusal)
        except (TypeError, ValueError, IndexError):
            try:
                inspect.signature(self._fast).bind(*args, **kwargs)
            except TypeError:
                return None, "an unknown or missing argument"
            return None, "unusual or invalid arguments"

    def spared(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Call:
        """The same call, on a copy of the data if it would change them."""
        try:
            bound = inspect.signature(self._fast).bind(*args, **kwargs)
        except TypeError:
            return args, kwargs
        data = bound.arguments.get("data")
        if bound.arguments.get("copy", True) is not True and isinstance(data, np.ndarray):
            bound.arguments["data"] = data.copy()
        return bound.args, bound.kwargs

    def difference(
        self, found: Any, expected: Any, args: tuple[Any, ...], kwargs: dict[str, Any]
    ) -> float:
        """The largest difference, relative to the peak. It is infinite if only one has a number."""
        if isinstance(expected, tuple):
            pairs = zip(found, expected, strict=True)
            return max(self.difference(a, b, args, kwargs) for a, b in pairs)
        known = np.isfinite(expected)
        if not np.array_equal(np.isfinite(found), known):
            return np.inf
        with np.errstate(invalid="ignore"):
            gaps = abs(found - expected)
        bound = inspect.signature(self._fast).bind(*args, **kwargs)
        if bound.arguments.get("output") == "phase":
            gaps = np.minimum(gaps, abs(2 * np.pi - gaps))
        largest, peak = (np.max(x, where=known, initial=0) for x in (gaps, abs(expected)))
        return float(largest / peak if peak else largest)


_CALL = (lambda function, args, kwargs: function(*args, **kwargs)).__code__  # all on one line


@functools.lru_cache(maxsize=256)
def _call_at(file: str, line: int, name: str) -> CodeType:
    return _CALL.replace(co_filename=file, co_firstlineno=line, co_name=name)


def as_the_user(function: Function, /, *args: Any, **kwargs: Any) -> Any:
    """Call another library from a frame that bears the user's file and line.

    SciPy and MNE place their warnings by walking up the stack, and would otherwise name ours.
    """
    frame = sys._getframe(1)
    while frame.f_back and _is_a_library(frame.f_globals.get("__name__") or "mne"):
        frame = frame.f_back
    code = _call_at(frame.f_code.co_filename, frame.f_lineno or 1, frame.f_code.co_name)
    return FunctionType(code, frame.f_globals)(function, args, kwargs)


def _is_a_library(module: str) -> bool:
    """MNE's decorators run in a namespace without a name, and its tests count as users."""
    return module.partition(".")[0] in _LIBRARIES and ".tests." not in module


def replacement(original: Function, fast: Function, module: str) -> Function:
    """A function of `module` with the original's signature, which tries `fast` first."""
    stand_in = StandIn(unpatched_copy(original), fast)

    @functools.wraps(original, updated=())
    def call(*args: Any, **kwargs: Any) -> Any:
        result, reason = stand_in.attempt(args, kwargs)
        return as_the_user(stand_in.original, *args, **kwargs) if reason else result

    call.__module__ = module  # where a pickle finds it
    return call
