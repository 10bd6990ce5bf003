"""Installs the replacements in SciPy and MNE, and in every module that has imported them."""

from __future__ import annotations

import functools
import sys
import threading
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.machinery import ModuleSpec
from types import FunctionType, ModuleType
from typing import Any, Self

from .._engine.threads import thread_count
from . import _mne, _replacement, _scipy
from ._replacement import Function, attempt, checked_against

# For each module that is watched, the fast function for each of its names.
_TARGETS: dict[str, dict[str, Function]] = {
    "scipy.signal": {
        "hilbert": _scipy.hilbert,
        "sosfiltfilt": _scipy.sosfiltfilt,
        "filtfilt": _scipy.filtfilt,
    },
    "mne.filter": {"filter_data": _mne.filter_data},
    "mne.time_frequency.tfr": {"tfr_array_morlet": _mne.tfr_array_morlet},
}

_patches: list[Patch] = []  # those in force, the latest last
_installed: dict[Function, Function] = {}  # the wrapper of each original
_lock = threading.RLock()


@dataclass
class Calls:
    """The calls of one function that eegenergy took, and those left to the original, by reason."""

    taken: int = 0
    handed_back: Counter[str] = field(default_factory=Counter)


class Report(dict[str, Calls]):
    """The `Calls` of each replaced function, by its name. It prints as a table."""

    def __repr__(self) -> str:
        lines = [f"{'function':<17} {'taken':>7}  handed back"]
        for name, calls in self.items():
            reasons = ", ".join(f"{n} ({why})" for why, n in calls.handed_back.most_common())
            lines.append(f"{name:<17} {calls.taken:>7}  {reasons or 0}")
        return "\n".join(lines)


class Patch:
    """The replacements, in force from `patch` until `undo` or the end of a ``with`` block."""

    def __init__(self, workers: int | None) -> None:
        self._workers = workers
        self._calls = {name: Calls() for functions in _TARGETS.values() for name in functions}

    def report(self) -> Report:
        """The calls that this process made while the patch was in force."""
        return Report(
            (name, Calls(calls.taken, calls.handed_back.copy()))
            for name, calls in self._calls.items()
        )

    def undo(self) -> None:
        """End this patch. The originals come back when no other patch is in force."""
        with _lock:
            if self not in _patches:
                return
            _patches.remove(self)
            if _patches:
                return
            sys.meta_path[:] = [finder for finder in sys.meta_path if finder is not _WATCHER]
            _rebind({wrapper: original for original, wrapper in _installed.items()})

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.undo()


def patch(workers: int | None = None) -> Patch:
    """Make SciPy and MNE use faster functions, with no other change to a program.

    It replaces SciPy's `hilbert`, `sosfiltfilt` and `filtfilt`, and MNE's `filter_data` and
    `tfr_array_morlet`. That includes modules that have already imported them by name, and a SciPy
    or MNE that is imported later. Forked worker processes inherit the patch. Spawned ones, such
    as joblib's, run the originals.

    Parameters
    ----------
    workers : int, optional
        The most threads for one call. By default, the cores this process may use.

    Returns
    -------
    Patch
        A context manager, with the methods ``undo()`` and ``report()``. Patches can be nested.

    Examples
    --------
    >>> import scipy.signal
    >>> with patch() as patched:
    ...     analytic = scipy.signal.hilbert(np.ones(8))
    >>> patched.report()["hilbert"].taken
    1
    """
    thread_count(workers)
    made = Patch(workers)
    with _lock:
        _patches.append(made)
        if len(_patches) == 1:
            sys.meta_path.insert(0, _WATCHER)
            for name in _TARGETS.keys() & sys.modules.keys():
                _wrap_functions_of(sys.modules[name])
            _rebind(_installed)
    return made


def _wrap_functions_of(module: ModuleType) -> None:
    for name, fast in _TARGETS[module.__name__].items():
        if (found := vars(module).get(name)) is None:
            continue
        original = getattr(found, "unpatched", found)
        if original not in _installed:
            _installed[original] = _wrapper(original, fast, name, module.__name__)
        setattr(module, name, _installed[original])


def _wrapper(original: Function, fast: Function, name: str, module: str) -> Function:
    fast = checked_against(original, fast)

    @functools.wraps(original)
    def call(*args: Any, **kwargs: Any) -> Any:
        if not (patches := _patches.copy()):  # someone has kept this function beyond the patch
            return original(*args, **kwargs)
        token = _replacement.workers.set(patches[-1]._workers)
        try:
            result, reason = attempt(fast, args, kwargs)
        finally:
            _replacement.workers.reset(token)
        for calls in (each._calls[name] for each in patches):
            if reason:
                calls.handed_back[reason] += 1
            else:
                calls.taken += 1
        return original(*args, **kwargs) if reason else result

    # A pickle names the library's own function, so that a worker needs no eegenergy.
    call.__module__ = module
    call.unpatched = original  # type: ignore[attr-defined]
    # SciPy's test helpers look each function up in a table of the array libraries it supports.
    table = getattr(sys.modules.get("scipy._lib._array_api"), "xp_capabilities_table", {})
    if original in table:
        table[call] = table[original]
    return call


def _rebind(replacements: dict[Function, Function]) -> None:
    """Replace these functions under whatever name a module holds them."""
    if not replacements:
        return
    for name, module in sys.modules.copy().items():
        # A pickle of one of SciPy's originals must still find it in its private module.
        if name.startswith("scipy.signal._") or not issubclass(type(module), ModuleType):
            continue
        names = object.__getattribute__(module, "__dict__")  # which does not wake a lazy module
        for key, value in names.copy().items():
            if type(value) is FunctionType and value in replacements:
                names[key] = replacements[value]


class _Watcher:
    """Finds a watched module as usual, and patches it as soon as it has been executed."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in _TARGETS:
            return None
        others = (f for f in sys.meta_path if f is not self and hasattr(f, "find_spec"))
        spec = next(filter(None, (f.find_spec(name, path, target) for f in others)), None)
        if spec is not None and spec.loader is not None:
            spec.loader = _PatchingLoader(spec.loader)  # type: ignore[assignment]
        return spec


class _PatchingLoader:
    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        with _lock:
            if _patches:
                _wrap_functions_of(module)


_WATCHER = _Watcher()
