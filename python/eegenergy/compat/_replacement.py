"""Wraps another library's function, so that a fast one takes the calls it can."""

import functools
import inspect
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, NoReturn

Function = Callable[..., Any]

# The threads that the patch in force was given. The replacements have no argument for them.
workers: ContextVar[int | None] = ContextVar("workers", default=None)


class HandBack(Exception):
    """Raised by a fast function, with the reason why the original must take this call."""


def hand_back(reason: str) -> NoReturn:
    raise HandBack(reason)


def attempt(fast: Function, args: tuple[Any, ...], kwargs: dict[str, Any]) -> tuple[Any, str]:
    """The result, or else the reason why there is none.

    Errors in the arguments are left to the original, so that they are its own to the letter.
    """
    try:
        return fast(*args, **kwargs), ""
    except HandBack as refusal:
        return None, str(refusal)
    except (TypeError, ValueError, IndexError):
        try:
            inspect.signature(fast).bind(*args, **kwargs)
        except TypeError:
            return None, "an unknown or missing argument"
        return None, "unusual or invalid arguments"


def checked_against(original: Function, fast: Function) -> Function:
    """`fast`, unless this version of the original gives its arguments other places or defaults."""

    def refuse(*args: Any, **kwargs: Any) -> NoReturn:
        hand_back("this version has another signature")

    theirs = inspect.signature(original).parameters
    for place, own in enumerate(inspect.signature(fast).parameters.values()):
        if own.name not in theirs or theirs[own.name].default != own.default:
            return refuse
        if own.kind is not own.KEYWORD_ONLY and list(theirs).index(own.name) != place:
            return refuse
    return fast


def replacement(original: Function, fast: Function, module: str) -> Function:
    """A function with the name, signature and documentation of the original, for `module`."""
    original = getattr(original, "unpatched", original)
    fast = checked_against(original, fast)

    @functools.wraps(original)
    def call(*args: Any, **kwargs: Any) -> Any:
        result, reason = attempt(fast, args, kwargs)
        return original(*args, **kwargs) if reason else result

    call.__module__ = module  # where a pickle finds it
    return call
