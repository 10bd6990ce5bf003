"""Sends a function's calls elsewhere, by changing its code and keeping its identity.

Rebinding names would miss a library's own calls and stored references, and would break pickles.
"""

import inspect
from collections.abc import Callable
from types import FunctionType
from typing import Any

Handler = Callable[[tuple[Any, ...], dict[str, Any]], Any]

_forwarded: dict[Any, FunctionType] = {}  # each function's copy, which has its own code


def _forward(*args: Any, _eegenergy: Handler, **kwargs: Any) -> Any:
    return _eegenergy(args, kwargs)


def library_function(found: Any, module: str) -> FunctionType | None:
    """The function behind a module's name, unless that is a mock or someone else's."""
    if type(found) is not FunctionType or hasattr(found, "mock"):
        return None
    # Code can only be swapped for code with as many free variables, so go below any such wrapper.
    found = inspect.unwrap(found, stop=lambda each: not getattr(each, "__closure__", None))
    if type(found) is not FunctionType or found.__closure__:
        return None
    return found if str(found.__module__).split(".")[0] == module.split(".")[0] else None


def unpatched_copy(function: Any) -> Any:
    """A function that runs this one's own code, whatever happens to it later."""
    if function in _forwarded:
        return _forwarded[function]
    if type(function) is not FunctionType:
        return function
    parts = function.__name__, function.__defaults__, function.__closure__
    copy = FunctionType(function.__code__, function.__globals__, *parts)
    for name in ("__kwdefaults__", "__annotations__", "__qualname__", "__module__", "__doc__"):
        setattr(copy, name, getattr(function, name))
    vars(copy).update(vars(function))
    return copy


def forward(function: FunctionType, handler_for: Callable[[FunctionType], Handler]) -> None:
    """`handler_for` is given the copy. Each step leaves the function fit for other threads."""
    if function in _forwarded:
        return
    copy = _forwarded[function] = unpatched_copy(function)
    function.__kwdefaults__ = {**(copy.__kwdefaults__ or {}), "_eegenergy": handler_for(copy)}
    vars(function)["__wrapped__"] = copy  # for `inspect`
    function.__code__ = _forward.__code__


def restore_all() -> None:
    for function, copy in list(_forwarded.items()):
        function.__code__ = copy.__code__
        function.__kwdefaults__ = copy.__kwdefaults__
        if "__wrapped__" in vars(copy):
            vars(function)["__wrapped__"] = vars(copy)["__wrapped__"]
        else:
            vars(function).pop("__wrapped__", None)
        del _forwarded[function]
